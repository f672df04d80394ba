package mam

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/markov/mam/enclose"
	"github.com/ergodic/ergodic/internal/numeric"
)

// decay encloses the decay of the tail from block to block. That is the greatest spectral radius
// of R on a strongly connected set of phases which the mass of the first block leads to. The
// upper end takes in every entry of R that may be positive, and the lower those that must be.
func (f *folding) decay(l *law) numeric.Interval {
	roots := []int32{}
	for _, state := range slices.Concat(f.chain.Closed...) {
		if phase := state - int32(l.boundary()); phase >= 0 {
			roots = append(roots, phase)
		}
	}
	rate, least := f.sums.squares[0], kernel.NewMatrix(l.n, l.n)
	for k := range least.Data {
		least.Data[k] = max(rate.At(k/l.n, k%l.n).Least(), 0)
	}
	low := l.radius(least, roots).Low
	if f.leak != 0 { // a dropped rate may lead anywhere
		roots = nil
	}
	return numeric.Interval{Low: low, High: l.radius(rate.Sizes(), roots).High}
}

// radius encloses the spectral radius of the part of a matrix that the roots lead to.
func (r *reduction) radius(a kernel.Matrix, roots []int32) (all numeric.Interval) {
	component, count := pattern(a).Components(roots)
	for c := range count {
		var phases []int
		for i, own := range component {
			if own == c {
				phases = append(phases, i)
			}
		}
		part := r.perron(enclose.Build(len(phases), len(phases), func(i, j int) enclose.Number { return enclose.Of(a.Row(phases[i])[phases[j]]) }))
		all = numeric.Interval{Low: max(all.Low, part.Low), High: max(all.High, part.High)}
	}
	return all
}

// perron encloses the spectral radius of an irreducible matrix A. It lies between the least and the
// greatest (A x)ᵢ/xᵢ for any positive x (Collatz and Wielandt). The row sums of a high power of A + cI
// make those close, even if A is periodic.
func (r *reduction) perron(a enclose.Matrix) numeric.Interval {
	const mostSquarings = 64
	power, bounds := scaled(a.Rough(), 1), numeric.Interval{High: math.Inf(1)}
	shift := floats.Min(RowSums(power)) // the radius at most
	for i := range a.Rows {
		power.Row(i)[i] += shift
	}
	if a.Rows == 1 {
		return numeric.Point(shift)
	}
	for k := 0; k < mostSquarings && !(bounds.Width() < 16*float64(a.Rows+4)*numeric.Epsilon*bounds.Low); k++ {
		power = scaled(power, 1/floats.Max(power.Data))
		x := RowSums(power)
		if !(floats.Min(x) > 0) {
			break
		}
		image := enclose.Multiplier{Worker: r.Worker}.Coarse(a, enclose.Exactly(columnVector(x)))
		low, high := math.Inf(1), 0.0
		for i, own := range x {
			ratio := image.At(i, 0).Mul(enclose.Inverse(own))
			low, high = min(low, ratio.Least()), max(high, ratio.Size())
		}
		bounds = numeric.Interval{Low: max(bounds.Low, low), High: min(bounds.High, high)}
		power = r.product(power, power)
	}
	return bounds
}
