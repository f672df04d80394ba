package uniform

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file sums weight(k)·PᵏR step by step. It stops when the rest of the sum
// is bracketed, by one of two facts that hold because P has no negative entry:
//
//   - No later PʲR exceeds the greatest entry of PᵏR.
//   - Let S = Pᵏ1 be the chance of surviving k steps. If a·S ≤ PᵏR ≤ b·S in every
//     state, then that is so at every later step. With the leak for R, this also
//     brackets the hazard by which S falls, and the rest is a geometric sum.

// negligible is where a sum ends if its terms have been too small for float64.
const negligible = 1e-315

// A sum is a job under way.
type sum struct {
	*Job
	*weights
	column int
	scale  float64 // of the column, whose greatest entry starts at about 1
}

type sweeper struct {
	*Chain
	columns
	watch []int32
	steps float64
	// floor keeps positive entries from underflowing in discrete time, where a
	// zero is then exact.
	floor            float64
	survival, hazard int // columns, or -1
	hazardScale      float64
}

// sweep returns the jobs that are not done within the limit on steps.
func (c *Chain) sweep(ctx context.Context, jobs []*Job, watch []int32, limit float64, settings ergodic.Settings) ([]*Job, error) {
	s := &sweeper{Chain: c, watch: watch, survival: -1}
	sums, longest := s.begin(jobs)
	poll := 1 + 1_000_000/(len(c.stay)+len(c.moves.To))
	for k, check := 0, 0; ; k++ {
		s.steps = float64(k)
		sums = slices.DeleteFunc(sums, func(u *sum) bool { return s.add(u, k == check) })
		if len(sums) == 0 || s.steps >= limit {
			break
		}
		if k == check {
			check += 16 + k/32
		}
		if k%poll == 0 {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			settings.Progress(ergodic.Progress{Stage: "stepping through time", Done: min(s.steps, longest), Total: longest})
		}
		c.advance(&s.columns, s.floor, settings.Threads)
	}
	var left []*Job
	for _, u := range sums {
		floats.Scale(u.scale, u.Values)
		floats.AddConst(math.Inf(1), u.Errors)
		left = append(left, u.Job)
	}
	return left, nil
}

func (s *sweeper) begin(jobs []*Job) (sums []*sum, longest float64) {
	if s.discrete {
		s.floor = math.SmallestNonzeroFloat64 / s.least * 2
	}
	for _, j := range jobs {
		j.Values, j.Errors = make([]float64, len(s.watch)), make([]float64, len(s.watch))
		u := &sum{Job: j, weights: newWeights(j.Time*s.rate, s.discrete, j.Integral)}
		if u.column, u.scale = s.addScaled(j.Reward); j.Integral {
			u.scale /= s.rate
		}
		sums, longest = append(sums, u), max(longest, u.mean)
	}
	const worthBracketing = 1000 // steps
	if s.leaks && longest > worthBracketing {
		s.survival = s.columns.add(hugepage.Filled(len(s.stay), 1.0))
		s.hazard, s.hazardScale = s.addScaled(s.leak)
	}
	return sums, longest
}

// addScaled adds a column whose greatest entry is 1. Vectors in proportion,
// such as the leak and the rate into a target, mostly come to share one.
func (s *sweeper) addScaled(vector []float64) (column int, scale float64) {
	scale = floats.Max(vector)
	scaled := hugepage.Make[float64](len(vector))
	for i, x := range vector {
		if x > 0 {
			scaled[i] = max(x/scale, math.SmallestNonzeroFloat64, s.floor)
		}
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= 4*numeric.Epsilon*a }
	if i := slices.IndexFunc(s.sources, func(v []float64) bool { return slices.EqualFunc(v, scaled, near) }); i >= 0 {
		return i, scale
	}
	return s.columns.add(scaled), scale
}

// add adds the present term to a sum, and reports whether that finished it.
func (s *sweeper) add(u *sum, check bool) bool {
	weight, later := u.at(s.steps)
	x := s.column(u.column)
	if weight > 0 {
		for i, state := range s.watch {
			u.Values[i] += weight * x.at(int(state))
		}
	}
	if later == 0 {
		return s.finish(u, bracket{})
	}
	if !check {
		return false
	}
	low, high := math.Inf(1), 0.0
	for i := range x.pairs {
		low, high = min(low, x.at(i)), max(high, x.at(i))
	}
	if s.leaks {
		low = 0
	}
	return s.finish(u, bracket{low: low * later, high: high * later}) || s.survival >= 0 && s.finishByHazard(u)
}

// A bracket holds the rest of a sum.
type bracket struct {
	low, high float64
	surviving bool    // low and high are to be multiplied by the state's survival
	relative  float64 // rounding, beyond that of the steps
	absolute  float64
	margin    float64 // in a proof, how far rounding may have moved low and high
}

func (s *sweeper) finishByHazard(u *sum) bool {
	const faint = 1e-290 // a survival below this gives no reliable ratio
	x, survival, leak := s.column(u.column), s.column(s.survival), s.column(s.hazard)
	low, high, slow, fast := math.Inf(1), 0.0, math.Inf(1), 0.0
	b, faintest := bracket{surviving: true}, 1.0
	for i := range x.pairs {
		if alive := survival.at(i); alive > faint {
			ratio, hazard := x.at(i)/alive, leak.at(i)/alive*s.hazardScale
			low, high, slow, fast = min(low, ratio), max(high, ratio), min(slow, hazard), max(fast, hazard)
			faintest = min(faintest, alive)
		} else if alive > 0 || !s.discrete {
			b.absolute, faintest = faint*u.mean, 0
		}
	}
	least, ok := u.geometric(s.steps, fast)
	if !ok || slow > fast {
		return false
	}
	most, _ := u.geometric(s.steps, slow)
	if b.low, b.high = low*least, high*most; high > 0 {
		b.high = max(b.high, math.SmallestNonzeroFloat64)
	}
	if s.proved {
		outer, ok := s.provedBracket(u, numeric.Interval{Low: low, High: high}, numeric.Interval{Low: slow, High: fast}, faintest)
		b.margin = max(outer.High-b.high, b.low-outer.Low, 0)
		return ok && s.finish(u, b)
	}
	if b.relative = 2 * s.rounding(); !u.integral {
		b.relative *= 1 + fast*u.mean // the exponent magnifies an error in the hazard
	}
	return s.finish(u, b)
}

func (s *sweeper) rounding() float64 { return s.stepError*s.steps + 16*numeric.Epsilon }

// finish ends a sum if the bracket is narrow enough in every watched state.
func (s *sweeper) finish(u *sum, b bracket) bool {
	const spare = 256 // sums are cut far below the tolerance, since further digits come cheaply
	rest := func(state int32) (middle, radius float64) {
		factor := 0.5
		if b.surviving {
			factor *= s.column(s.survival).at(int(state))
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
				radius += b.margin * s.column(s.survival).at(int(state))
			}
			u.Errors[i] = s.provedError(u, value, radius)
		}
	}
	u.Route = fmt.Sprintf("%.0f steps over %d states", s.steps, len(s.stay))
	if !s.discrete {
		u.Route = "uniformisation, " + u.Route
	}
	return true
}
