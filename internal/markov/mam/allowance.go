package mam

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/markov/mam/enclose"
	"github.com/ergodic/ergodic/internal/numeric"
)

// enclosed returns a polynomial for each phase, whose radii take in every value of the piece.
//
// A reward in float64 is no exact polynomial. Its shape is taken to declare that each value is
// within a few roundings of one, measured against the terms of that polynomial in powers of the
// level. The allowance goes into the values that are interpolated, and into the result.
func (p piece) enclosed() (terms enclose.Matrix, ok bool) {
	roundings := enclose.Of(float64(4+4*p.degree) * numeric.Epsilon)
	moments, rows := p.moments(p.advance(p.law.first, p.first), p.degree+1), make([][]enclose.Number, p.n)
	for phase := range rows {
		at, spacing := p.rewardIn(p.reward, phase, p.first), p.spacing(phase, moments)
		values := make([]enclose.Number, p.degree+1)
		for k := range values {
			values[k] = enclose.Of(at(k * spacing))
		}
		// In powers of the level, the terms of Σ c kᵈ come to at most Σ |c| (k + 2 origin)ᵈ.
		origin := math.Abs(float64(p.stateAt(nil, phase, p.first)[p.Level])) / float64(p.Span)
		var allowance powerSeries
		for _, c := range slices.Backward(throughValues(values, spacing)) {
			allowance = allowance.times(enclose.Of(2*origin), enclose.Of(1))
			allowance[0] = allowance[0].Add(enclose.Of(c.Size()).Mul(roundings))
		}
		for k := range values {
			values[k].Radius = allowance.at(k * spacing).Size()
		}
		own := throughValues(values, spacing)
		for d := range own {
			own[d] = own[d].Add(enclose.Number{Radius: allowance[d].Size()})
		}
		for _, k := range checkpoints(p.degree, spacing, p.end-p.first) {
			if miss := own.at(k).Sub(enclose.Of(at(k))); !(math.Abs(miss.High) <= miss.Radius) {
				return terms, false
			}
		}
		rows[phase] = own
	}
	return enclose.Build(p.n, p.degree+1, func(phase, d int) enclose.Number { return rows[phase][d] }), true
}

// A powerSeries holds the coefficients of 1, k, k², ….
type powerSeries []enclose.Number

func (f powerSeries) at(k int) (value enclose.Number) {
	x := enclose.Of(float64(k >> 32 << 32)).Add(enclose.Of(float64(k & (1<<32 - 1)))) // exact beyond 2^53
	for _, c := range slices.Backward(f) {
		value = value.Mul(x).Add(c)
	}
	return value
}

// times returns f × (a + b k).
func (f powerSeries) times(a, b enclose.Number) powerSeries {
	product := make(powerSeries, len(f)+1)
	for d, c := range f {
		product[d], product[d+1] = product[d].Add(c.Mul(a)), c.Mul(b)
	}
	return product
}

// throughValues returns the polynomial with the given values at 0, h, 2h, …, by Newton's forward differences.
func throughValues(values []enclose.Number, h int) (f powerSeries) {
	differences := slices.Clone(values)
	for k := 1; k < len(values); k++ {
		for i := len(values) - 1; i >= k; i-- {
			differences[i] = differences[i].Sub(differences[i-1])
		}
	}
	for k, difference := range slices.Backward(differences) { // times (n/h - k)/(k+1)
		share := enclose.Inverse(float64(k + 1))
		f = f.times(share.Mul(enclose.Of(-float64(k))), share.Mul(enclose.Inverse(float64(h))))
		f[0] = f[0].Add(difference)
	}
	return f
}

func seriesIn(terms enclose.Matrix, row int) powerSeries {
	f := make(powerSeries, terms.Cols)
	for d := range f {
		f[d] = terms.At(row, d)
	}
	return f
}
