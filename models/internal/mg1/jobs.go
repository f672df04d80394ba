package mg1

import (
	"context"
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/genfunc"
)

// jobs returns E[z^N] at z = exp(w). N is the number in a queue that is never off,
// plus that at a random time off (Fuhrmann and Cooper, "Stochastic decompositions in the
// M/G/1 queue with generalized vacations").
func (q Queue) jobs(w complex128) complex128 {
	if w == 0 {
		return 1
	}
	z := exp(w)
	batch := q.Batch.at(z)
	u := Real(q.Rate) * batch.Rest
	service := Laplace(q.Service, u)
	return Real(q.Spare) * service.Value * z.Rest / (z.Rest - service.Rest) * q.Off.Jobs(batch, u)
}

// logJobs returns log E[z^N] at a real w > 0, or NaN if the series may diverge there.
func (q Queue) logJobs(w float64) float64 {
	z := exp(Real(w))
	u := Real(q.Rate) * q.Batch.at(z).Rest
	inside := q.Batch.converges(z) && -real(u) < min(q.Service.Reach(), q.Off.Reach())
	if !inside || !(real(z.Rest-Laplace(q.Service, u).Rest) < 0) {
		return math.NaN()
	}
	return math.Log(real(q.jobs(Real(w))))
}

// radius returns that of the circle which suits the last entries listed: where the
// Chernoff bound of the tail is small, unless a singularity comes first.
func (q Queue) radius() float64 {
	const depth, step = 25, 1e-3 // the bound is exp(-depth), near the unlisted mass; step is for its slope
	low, high := 0.0, 30.0
	for range 36 {
		w := (low + high) / 2
		here := q.logJobs(w)
		if slope := (q.logJobs(w*(1+step)) - here) / step; slope-here < depth {
			low = w
		} else {
			high = w
		}
	}
	return math.Exp(low)
}

// listable refuses at once a tail so heavy that the inversion would give up after
// minutes. Jobs gather all through one long service, or one long time off.
func (q Queue) listable() error {
	const longest = 1 << 19 // jobs: about as many as the inversion can list
	rate := q.Rate * q.Batch.Mean()
	time := longest / rate
	if beyond := rate*q.Service.Excess(1, time) + q.Spare*q.Off.Overrun(time); beyond > 2*ergodic.UnlistedMass {
		return &ergodic.ToleranceError{
			Measure:   ergodic.Measure{Name: "the listed mass of the law", Value: 1 - beyond, Error: beyond, Kind: ergodic.Estimate},
			Tolerance: ergodic.UnlistedMass,
			Reason:    fmt.Sprintf("the tail is too long to list: about %.0e of the mass or more lies beyond %d jobs", beyond, longest),
		}
	}
	return nil
}

func (q Queue) addLaw(ctx context.Context, result *ergodic.Result, settings ergodic.Settings) error {
	if err := q.listable(); err != nil {
		return err
	}
	probabilities, errors, err := genfunc.Counts{At: q.jobs, Radius: q.radius(), Noise: q.noise()}.Probabilities(ctx, settings)
	if err != nil {
		return err
	}
	tolerance := settings.Tolerance
	if tolerance == 0 {
		tolerance = genfunc.DefaultInversionTolerance
	}
	rough, worst := 0, 0.0
	for n, p := range probabilities {
		if errors[n] > tolerance*p {
			rough, worst = rough+1, max(worst, errors[n])
		}
	}
	if rough > 0 {
		result.Warnings = append(result.Warnings, fmt.Sprintf(
			"%d small entries of the law are right only to an absolute error of %.0e, not to a relative one of %g", rough, worst, tolerance))
	}
	result.Route += "; law by inverting its generating function"
	result.Law = lawOfJobs(probabilities)
	return nil
}

// Marginal returns the law of a chain's first variable, the number of jobs, with a weight on each state.
func Marginal(law *ergodic.Law, weight func(ctmc.State) float64) *ergodic.Law {
	var probabilities []float64
	for state, p := range law.All {
		for len(probabilities) <= state[0] {
			probabilities = append(probabilities, 0)
		}
		probabilities[state[0]] += weight(state) * p
	}
	return lawOfJobs(probabilities)
}

func lawOfJobs(probabilities []float64) *ergodic.Law {
	return &ergodic.Law{
		Variables: []ergodic.Variable{{Name: "jobs"}},
		All: func(yield func([]int, float64) bool) {
			state := []int{0}
			for n, p := range probabilities {
				if state[0] = n; !yield(state, p) {
					return
				}
			}
		},
	}
}
