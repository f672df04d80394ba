package uniform

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file sums weight(k)·PᵏR step by step. It stops when the rest of the sum is
// bracketed: P has no negative entry, so no later PʲR exceeds the greatest entry
// of PᵏR, nor, unless the chain leaks, falls below the least.

const (
	negligible = 1e-315 // where a sum ends if its terms have been too small for float64
	nearlyDone = 1e-6   // the weight left, below which a sum may end between two checks
)

// A sum is a job under way.
type sum struct {
	*Job
	*weights
	column *column
	scale  float64 // of the column, whose greatest entry starts at about 1
	limit  float64 // on steps
	trial  float64 // the step after which the bracket by decay may be given up; 0 if it is not tried
}

type sweeper struct {
	*Chain
	crew    *parallel.Crew
	columns []*column
	watch   []int32
	steps   float64
	// floor keeps positive entries from underflowing in discrete time, where a
	// zero is then exact.
	floor float64
	decay *decay // nil unless it is tried
}

// sweep returns the jobs that are not done within their limits on steps.
func (c *Chain) sweep(ctx context.Context, jobs []*Job, watch []int32, limit func(*Job) float64, settings ergodic.Settings) ([]*Job, error) {
	s := &sweeper{Chain: c, watch: watch, crew: parallel.NewCrew(c.threads, len(c.parts))}
	defer s.crew.Dismiss()
	sums, longest := s.begin(jobs, limit)
	s.beginDecay(sums)
	poll, multiply := 1+4_000_000/(len(c.live)+c.entries+len(jobs)*len(watch)), s.multiplyPart
	left, nextLimit := []*Job(nil), 0.0
	for k, check := 0, 0; ; k++ {
		s.steps = float64(k)
		for i := 0; k == check && i < len(s.columns); i++ {
			s.findExtremes(s.columns[i])
		}
		sums = slices.DeleteFunc(sums, func(u *sum) bool { return s.add(u, k == check) })
		if k == check {
			if check += 16 + k/32; s.decay != nil {
				sums = s.finishByDecay(sums)
			}
			s.dropIdleColumns(sums)
		}
		if s.steps >= nextLimit {
			sums, left, nextLimit = s.giveUp(sums, left)
		}
		if len(sums) == 0 {
			return left, nil
		}
		if k%poll == 0 {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			settings.Progress(ergodic.Progress{Stage: "stepping through time", Done: min(s.steps, longest), Total: longest})
		}
		s.crew.Run(multiply)
		for _, x := range s.columns {
			x.now, x.next = x.next, x.now
		}
	}
}

// giveUp moves the sums that have reached their limits to the jobs that are left.
func (s *sweeper) giveUp(sums []*sum, left []*Job) (_ []*sum, _ []*Job, nextLimit float64) {
	nextLimit = math.Inf(1)
	sums = slices.DeleteFunc(sums, func(u *sum) bool {
		if s.steps < u.limit {
			nextLimit = min(nextLimit, u.limit)
			return false
		}
		floats.Scale(u.scale, u.Values)
		floats.AddConst(math.Inf(1), u.Errors)
		left = append(left, u.Job)
		return true
	})
	return sums, left, nextLimit
}

func (s *sweeper) begin(jobs []*Job, limit func(*Job) float64) (sums []*sum, longest float64) {
	if s.discrete {
		s.floor = math.SmallestNonzeroFloat64 / s.least * 2
	}
	byReward := map[*float64]sum{}
	for _, j := range jobs {
		j.Values, j.Errors = make([]float64, len(s.watch)), make([]float64, len(s.watch))
		u, known := byReward[&j.Reward[0]]
		if !known {
			u.column, u.scale = s.addScaled(j.Reward)
			byReward[&j.Reward[0]] = u
		}
		if u.Job, u.limit, u.weights = j, limit(j), newWeights(j.Time*s.rate, s.discrete, j.Integral); j.Integral {
			u.scale /= s.rate
		}
		sums, longest = append(sums, &u), max(longest, u.mean)
	}
	return sums, longest
}

// addScaled adds a column whose greatest entry is 1. Vectors in proportion,
// such as the leak and the rate into a target, mostly come to share one.
func (s *sweeper) addScaled(vector []float64) (_ *column, scale float64) {
	scale = floats.Max(vector)
	scaled := hugepage.Make[float64](len(vector))
	for i, x := range vector {
		if x > 0 {
			scaled[i] = max(x/scale, math.SmallestNonzeroFloat64, s.floor)
		}
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= 4*numeric.Epsilon*a }
	i := slices.IndexFunc(s.columns, func(x *column) bool { return slices.EqualFunc(x.source, scaled, near) })
	if i < 0 {
		i, s.columns = len(s.columns), append(s.columns, newColumn(scaled))
	}
	return s.columns[i], scale
}

func (s *sweeper) dropIdleColumns(sums []*sum) {
	s.columns = slices.DeleteFunc(s.columns, func(x *column) bool {
		return (s.decay == nil || x != s.decay.survival && x != s.decay.leaving) && !slices.ContainsFunc(sums, func(u *sum) bool { return u.column == x })
	})
}

// add adds the present term to a sum, and reports whether that finished it.
func (s *sweeper) add(u *sum, check bool) bool {
	weight, later := u.at(s.steps)
	switch watched, parts := len(s.watch), len(s.parts); {
	case weight == 0:
	case watched < leastPart:
		s.addTerm(u, weight, 0, watched)
	default:
		s.crew.Run(func(p int) { s.addTerm(u, weight, watched*p/parts, watched*(p+1)/parts) })
	}
	x := u.column.extremes
	eager := later < nearlyDone && len(s.watch) == 1 && s.entries > leastPart // where a look costs far less than a step
	return (check || later == 0 || eager) && s.finish(u, bracket{low: x.Low * later, high: x.High * later})
}

func (s *sweeper) addTerm(u *sum, weight float64, first, end int) {
	x, values := u.column.now.Entries(), u.Values[first:end]
	for i, state := range s.watch[first:end] {
		values[i] += weight * x[state]
	}
}

// A bracket holds the rest of a sum.
type bracket struct {
	low, high float64
	surviving bool    // low and high are to be multiplied by the state's survival
	relative  float64 // rounding, beyond that of the steps
	absolute  float64
	margin    float64 // in a proof, how far rounding may have moved low and high
}

func (s *sweeper) rounding() float64 { return s.stepError*s.steps + 16*numeric.Epsilon }

// finish ends a sum if the bracket is narrow enough in every watched state.
func (s *sweeper) finish(u *sum, b bracket) bool {
	const spare = 256 // sums are cut far below the tolerance, since further digits come cheaply
	rest := func(state int32) (middle, radius float64) {
		factor := 0.5
		if b.surviving {
			factor *= s.decay.survival.now.Entries()[state]
		}
		return factor * (b.high + b.low), factor * (b.high - b.low)
	}
	for i, state := range s.watch {
		middle, radius := rest(state)
		if !(radius <= max(u.Tolerance/spare, s.rounding()/4)*(u.Values[i]+middle)+negligible+s.floor) || math.IsInf(middle, 0) {
			return false
		}
	}
	underflow := (s.steps + 1) * (s.floor + negligible)
	if u.integral {
		underflow *= 1 + min(u.mean, s.steps)
	}
	for i, state := range s.watch {
		middle, radius := rest(state)
		value := u.Values[i] + middle
		if value == 0 && b.high == 0 && s.discrete {
			continue
		}
		u.Values[i] = value * u.scale
		u.Errors[i] = (radius+value*s.rounding()+middle*b.relative+b.absolute+underflow)*u.scale + math.SmallestNonzeroFloat64
		if s.proved {
			if b.surviving {
				radius += b.margin * s.decay.survival.now.Entries()[state]
			}
			u.Errors[i] = s.provedError(u, value, radius)
		}
	}
	u.Route = fmt.Sprintf("%.0f steps over %d states", s.steps, len(s.live))
	if !s.discrete {
		u.Route = "uniformisation, " + u.Route
	}
	return true
}
