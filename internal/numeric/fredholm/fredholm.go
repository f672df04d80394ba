// Package fredholm solves the integral equation of the second kind
//
//	g(x) = k(x) + λ ∫ k(t) g(|x-t|) dt,    t from 0 to ∞,
//
// where k falls from at most 1 to 0, and λ∫k < 1. Both methods are in Atkinson,
// "The Numerical Solution of Integral Equations of the Second Kind".
package fredholm

import (
	"errors"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/numeric"
)

// A Kernel is the function k.
type Kernel interface {
	// Split returns 1 - k(x) and k(x).
	Split(x float64) (fallen, left float64)
	// Limited returns the integral of n·tⁿ⁻¹·k(t) up to x, and Excess that of
	// n·(t-x)ⁿ⁻¹·k(t) from x on.
	Limited(n int, x float64) float64
	Excess(n int, x float64) float64
}

// An Equation asks for the integral of k·g, and then for that of g up to each of Limits.
type Equation struct {
	Kernel    Kernel
	Rate      float64 // λ
	Mass      float64 // ∫k
	Gap       float64 // 1 - λ∫k, to full relative accuracy
	Limits    []float64
	Tolerance float64 // relative. It is an aim: the errors say what was reached
}

// ErrSingular reports a Gap too small for the discrete equations to have a solution.
var ErrSingular = errors.New("the integral equation is singular")

func (e Equation) k(x float64) float64 {
	_, left := e.Kernel.Split(x)
	return left
}

// truncated returns the equation with an end beyond which g has no effect on the
// answers. That effect is k·∫k there, over the square of Gap.
func (e Equation) truncated() (_ Equation, end float64) {
	const (
		negligible = 1e-28 // the square of what rounding leaves
		farthest   = 1e150 // in units of Mass: its square does not overflow
		saturated  = 1e15  // in units of Mass/Gap: further out, the integral of g is lost beside its limit
	)
	for end = e.Mass; end < farthest*e.Mass && e.k(end) > 0 && e.k(end)*e.Kernel.Excess(1, end) > negligible*e.Mass*e.Gap*e.Gap; {
		end *= 2
	}
	most := max(end, saturated*e.Mass/e.Gap)
	e.Limits = slices.Clone(e.Limits)
	for i, x := range e.Limits {
		e.Limits[i] = min(x, most)
		end = max(end, e.Limits[i])
	}
	return e, end
}

// mesh sorts some points, and makes them run from 0 to the end without repeats.
func mesh(points []float64, end float64) []float64 {
	points = slices.DeleteFunc(append(slices.Clone(points), 0, end), func(x float64) bool { return !(x >= 0 && x <= end) })
	slices.Sort(points)
	return slices.Compact(points)
}

// A refinement holds the latest answers of ever finer discretisations, and the
// changes that led to them.
type refinement struct{ values, changes []float64 }

// add returns the next answers with their errors, and whether all are within tolerance.
// One small change may be chance, so the change before it counts too.
func (r *refinement) add(e Equation, now []float64) (all []numeric.Ball, done bool) {
	shared := 1e-11 + 1e-12/e.Gap // the relative error of k and of rounding, which no refinement shows
	var changes []float64
	for i, before := range r.values {
		changes = append(changes, math.Abs(now[i]-before))
	}
	done = r.changes != nil
	for i, earlier := range r.changes {
		b := numeric.Ball{Value: now[i], Error: max(2*changes[i], earlier/8)}
		done = done && b.Error <= max(e.Tolerance, shared)*b.Value
		all = append(all, b.Widen(shared))
	}
	r.values, r.changes = now, changes
	return all, done
}
