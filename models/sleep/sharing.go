package sleep

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/base/param"
)

// sharing is the integral equation of processor sharing with batches,
//
//	g(x) = P(X > x) + λ ∫ P(X > t) g(|x-t|) dt,    t from 0 to ∞.
//
// G(x), the integral of g up to x, is what one mate adds to the response time of
// a job of size x. The kernel has mass ρ, so g ≤ 1/(1-ρ) with no need of a second moment.
type sharing struct {
	law        dist.Law
	rate, mean float64
	load       param.Load
	sizes      []float64
}

func (s *station) sharing() sharing { return sharing{s.Service, s.rate, s.size, s.load, s.Sizes} }

func isExponential(law dist.Law) bool {
	form := law.PhaseType()
	return form != nil && form.Phases() == 1 && len(law.Atoms()) == 0
}

// solve returns E[G(X)] and then G at each size. It aims at a relative tolerance.
func (e sharing) solve(ctx context.Context, tolerance float64) ([]amount, error) {
	if isExponential(e.law) {
		spare := e.load.Spare
		all := []amount{{value: e.mean / (2 * spare)}}
		for _, size := range e.sizes {
			all = append(all, amount{value: -math.Expm1(-spare*size/e.mean) * e.mean * (1 + spare) / (2 * spare * spare)})
		}
		return all, nil
	}
	end := e.end()
	// Further out, what G gains is lost beside x/(1-ρ).
	limit := max(end, 1e15*e.mean/e.load.Spare)
	e.sizes = slices.Clone(e.sizes)
	for i, size := range e.sizes {
		e.sizes[i] = min(size, limit)
		end = max(end, e.sizes[i])
	}
	if len(e.law.Atoms()) > 0 {
		return e.byCells(ctx, end, tolerance)
	}
	return e.byPanels(ctx, end, tolerance)
}

// end returns a size beyond which g has no effect on smaller ones. That effect is
// the product of g there and of the work that larger jobs have left, over 1-ρ.
func (e sharing) end() float64 {
	x, negligible := e.mean, 1e-28*e.mean*e.load.Spare*e.load.Spare
	for x < 1e150*e.mean && dist.Survival(e.law, x) > 0 && dist.Survival(e.law, x)*e.law.Excess(1, x) > negligible {
		x *= 2
	}
	return x
}

// tidy sorts some points, and makes them run from 0 to the end without repeats.
func tidy(points []float64, end float64) []float64 {
	points = slices.DeleteFunc(append(slices.Clone(points), 0, end), func(x float64) bool { return !(x >= 0 && x <= end) })
	slices.Sort(points)
	return slices.Compact(points)
}

// A ladder follows the values of ever finer discretisations.
type ladder struct {
	tolerance float64
	floor     float64   // the relative error that they all share
	values    []float64 // the latest
	steps     []float64 // from the ones before
}

func (e sharing) ladder(tolerance float64) *ladder {
	return &ladder{tolerance: tolerance, floor: 1e-11 + 1e-12/e.load.Spare}
}

// climb returns the next values with their errors, and whether all are within tolerance.
// One small step may be chance, so the step before it counts too.
func (l *ladder) climb(now []float64) (all []amount, done bool) {
	var steps []float64
	for i, before := range l.values {
		steps = append(steps, math.Abs(now[i]-before))
	}
	done = l.steps != nil
	for i, earlier := range l.steps {
		a := amount{now[i], max(2*steps[i], earlier/8)}
		done = done && a.err <= max(l.tolerance, l.floor)*a.value
		all = append(all, a.blurred(l.floor))
	}
	l.values, l.steps = now, steps
	return all, done
}
