package mam

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/markov/mam/enclose"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file encloses Σ Rᵏ r(k), which is what a reward earns in the repeating blocks for each
// unit of time that the chain spends in a phase of the first. If r is a polynomial, then so is
//
//	r'(k) = r(2k) + R r(2k+1),
//
// and the sum is that of (R²)ᵏ r'(k), over half as many terms. Nothing is subtracted.

type excursions struct {
	*law
	w       enclose.Multiplier
	squares []enclose.Matrix // R, R², R⁴, …
	// fine counts the squares that need all digits. The error of a later one is
	// multiplied too few times to matter.
	fine      int
	tolerance float64
}

// extend prepares for rewards whose last piece begins at the given block, or sooner.
func (e *excursions) extend(farthest int) {
	const share = 1.0 / 64 // of the tolerance
	reach := math.Ldexp(4, len(e.strides))
	reach += min(float64(farthest), 64*reach) // beyond that a tail underflows
	if _, fine := math.Frexp(reach * float64(e.n+4) * numeric.Epsilon / (share * e.tolerance)); fine > e.fine {
		e.squares, e.fine = e.squares[:min(len(e.squares), e.fine+1)], fine
	}
}

func (e *excursions) square(j int) enclose.Matrix {
	if j == len(e.squares) {
		multiply := e.w.Coarse
		if j <= e.fine {
			multiply = e.w.Fine
		}
		e.squares = append(e.squares, multiply(e.squares[j-1], e.squares[j-1]))
	}
	return e.squares[j]
}

// earned returns the sum as a column.
func (e *excursions) earned(reward markov.Reward, shape Shape) (sum enclose.Matrix, err error) {
	edges := e.edges(shape)
	e.extend(edges[len(edges)-2])
	sum = enclose.Build(e.n, 1, func(int, int) enclose.Number { return enclose.Number{} })
	for k := len(edges) - 2; k >= 0; k-- {
		p := piece{e.law, reward, shape.Degree, edges[k], edges[k+1]}
		// Far from level 0, rounding may be large beside the first values of a power.
		if p.degree > 1 || p.end-p.first <= termByTerm {
			p.first = min(p.first+termByTerm, p.end)
		}
		if p.first < p.end {
			terms, ok := p.enclosed()
			if !ok {
				return sum, obstacleError("rounding moves its reward too far from a polynomial")
			}
			if p.end < math.MaxInt {
				sum = e.finite(terms, p.end-p.first, sum)
			} else if sum, ok = e.endless(terms); !ok {
				return sum, obstacleError("the drift could not be proved to be downwards")
			}
		}
		for block := p.first - 1; block >= edges[k]; block-- {
			values := enclose.Build(e.n, 1, func(phase, _ int) enclose.Number { return enclose.Of(e.rewardIn(reward, phase, block)(0)) })
			sum = values.Add(e.w.Fine(e.squares[0], sum))
		}
	}
	return sum, nil
}

// halved pairs the terms of a sum over the powers of one square. Each row holds a polynomial.
func (e *excursions) halved(terms enclose.Matrix, j int) enclose.Matrix {
	substitute := func(shift float64) enclose.Matrix { // 2k + shift for k
		return enclose.Build(terms.Rows, terms.Cols, func(phase, d int) (c enclose.Number) {
			for power := d; power < terms.Cols && (power == d || shift != 0); power++ {
				c = c.Add(terms.At(phase, power).Mul(enclose.Of(math.Ldexp(math.Round(choose(float64(power), d)), d))))
			}
			return c
		})
	}
	return substitute(0).Add(e.w.Fine(e.square(j), substitute(1)))
}

// finite sums so many terms, and adds that power of R times what comes after them.
func (e *excursions) finite(terms enclose.Matrix, count int, after enclose.Matrix) enclose.Matrix {
	for j := 0; ; j, count = j+1, count/2 {
		if count%2 == 1 {
			last := enclose.Build(e.n, 1, func(phase, _ int) enclose.Number { return seriesIn(terms, phase).at(count - 1) })
			after = last.Add(e.w.Fine(e.square(j), after))
		}
		if count == 1 {
			return after
		}
		terms = e.halved(terms, j)
	}
}

// endless halves the sum until the square S is negligible. If m adds up the sizes of the
// coefficients and v ≥ m + 2ᵈ S v, then all terms but the first come to at most 2ᵈ S v.
// For the reward 1, that proves that the chain is stable.
func (e *excursions) endless(terms enclose.Matrix) (sum enclose.Matrix, ok bool) {
	const negligible, mostHalvings = 0x1p-80, 70
	j := 0
	for ; !(floats.Max(e.square(j).Sizes().Data) < negligible); j++ {
		if j == mostHalvings || e.Stopped() {
			return sum, false
		}
		terms = e.halved(terms, j)
	}
	first, v := RowSums(terms.Sizes()), make([]float64, e.n)
	for range e.n + 2 { // each round carries the reward one more step against the pattern of S
		moved := e.w.Coarse(e.square(j), enclose.Exactly(columnVector(v))).Sizes().Data
		rest, enough := floats.ScaleTo(make([]float64, e.n), math.Ldexp(1, terms.Cols-1), moved), true
		for i := range v {
			need := 2 * (first[i] + rest[i]) // the factor covers rounding
			enough, v[i] = enough && v[i] >= need, max(v[i], 2*need)
		}
		if enough {
			return enclose.Build(e.n, 1, func(i, _ int) enclose.Number { return terms.At(i, 0).Add(enclose.Number{Radius: rest[i]}) }), true
		}
	}
	return sum, false
}
