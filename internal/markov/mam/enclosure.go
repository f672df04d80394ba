package mam

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/markov/mam/enclose"
)

// This file encloses G and R. With q the total rate out of each phase, they are the least solutions of
//
//	q G = D + (L + U G) G   and   R q = U + R (L + U G).
//
// An error in them grows about as 1/(1 - load)² on its way to a mean, so they get twice the digits
// of a float64. The enclosures also hold level by level for blocks that vary within their radii.

// A correction is what rounding lost when a rate was added to an entry of a block.
type correction struct {
	entry *float64
	lost  float64
}

// exactly returns a block as the chain gives it, times a scale.
func (s *Structure) exactly(block kernel.Matrix, scale float64) enclose.Matrix {
	lost := map[*float64]enclose.Number{}
	for _, c := range s.corrections {
		lost[c.entry] = lost[c.entry].Add(enclose.Of(c.lost))
	}
	factor := enclose.Number{High: scale, Radius: scale * s.wobble}
	return enclose.Build(block.Rows, block.Cols, func(i, j int) enclose.Number {
		entry := &block.Row(i)[j]
		return enclose.Of(*entry).Add(lost[entry]).Mul(factor)
	})
}

// enclosures returns R, and L + U G in the scale of the reduction.
func (l *law) enclosures(w enclose.Multiplier) (rate, within enclose.Matrix, ok bool) {
	up, local, down := l.exactly(l.Up, l.reduction.scale), l.exactly(l.Local, l.reduction.scale), l.exactly(l.Down, l.reduction.scale)
	out := make([]enclose.Number, l.n)
	for i := range out {
		for j := range l.n {
			out[i] = out[i].Add(up.At(i, j)).Add(local.At(i, j)).Add(down.At(i, j))
		}
	}
	roughG, roughR, factors, err := l.fundamental(l.Blocks)
	if err != nil {
		return rate, within, false
	}
	g, ok := enclose.Equation{
		Rate:  func(i, _ int) enclose.Number { return out[i] },
		Image: func(g enclose.Matrix) enclose.Matrix { return down.Add(w.Fine(local.Add(w.Fine(up, g)), g)) },
		Change: func(g, step enclose.Matrix) enclose.Matrix {
			return w.Coarse(local.Add(w.Coarse(up, g)), step).Add(w.Coarse(w.Coarse(up, step), g.Add(step)))
		},
		Solve: l.steinSolver(factors, up.Rough(), roughG),
	}.Minimal(roughG)
	if !ok {
		return rate, within, false
	}
	within = local.Add(w.Fine(up, g))
	rate, ok = enclose.Equation{
		Rate:   func(_, j int) enclose.Number { return out[j] },
		Image:  func(r enclose.Matrix) enclose.Matrix { return up.Add(w.Fine(r, within)) },
		Change: func(_, step enclose.Matrix) enclose.Matrix { return w.Coarse(step, within) },
		Solve: func(b kernel.Matrix) kernel.Matrix {
			x := scaled(b, 1)
			l.SolveLeft(x, factors, 1)
			return x
		},
	}.Minimal(roughR)
	return rate, within, ok
}

// steinSolver solves X = N B + (N U) X G. It sums (N U)ᵏ N B Gᵏ by doubling the
// number of terms (Smith, "Matrix equation XA + BX = C").
func (r *reduction) steinSolver(factors, up, g kernel.Matrix) func(b kernel.Matrix) kernel.Matrix {
	const mostDoublings, faded, negligible = 64, 1e-3, 1e-17
	left, right := []kernel.Matrix{scaled(up, 1)}, []kernel.Matrix{g}
	r.Solve(factors, left[0], 1)
	return func(b kernel.Matrix) kernel.Matrix {
		x := scaled(b, 1)
		r.Solve(factors, x, 1)
		for k := 0; k < mostDoublings && !r.Stopped(); k++ {
			if k == len(left) {
				left, right = append(left, r.product(left[k-1], left[k-1])), append(right, r.product(right[k-1], right[k-1]))
			}
			more, done := r.product(r.product(left[k], x), right[k]), floats.Max(left[k].Data) < faded
			for i, term := range more.Data {
				done = done && math.Abs(term) <= negligible*math.Abs(x.Data[i])
				x.Data[i] += term
			}
			if done {
				break
			}
		}
		return x
	}
}
