package sleep

import (
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/numeric"
)

// By theorem 3, the best policy never sleeps, or sleeps at once in one state with
// one threshold k. With x = k + λE[D], such a sleep gives
//
//	E[T] = t[0] + t[1]·x + t[2]/x        E[P] = p[0] + p[1]/x.
type curves struct {
	t [3]float64
	p [2]float64
}

func (s *station) curves(r response, state State) curves {
	lambda, mean := s.ArrivalRate, state.Setup.Moment(1)
	step, variance := r.slope.Value/(2*lambda), max(state.Setup.Moment(2)-mean*mean, 0)
	return curves{
		t: [3]float64{r.awake.Value - step, step, step * lambda * (mean + lambda*variance)},
		p: [2]float64{s.load.Value*s.Power.Busy + s.load.Spare*state.Power, s.load.Spare * lambda * mean * (s.setupPower() - state.Power)},
	}
}

// erwsTurn returns the x of the only local minimum of ERWS, or 0 if there is none.
func (c curves) erwsTurn(delay, energy float64) float64 {
	if falling := delay*c.t[2] + energy*c.p[1]; falling > 0 {
		return math.Sqrt(falling / (delay * c.t[1]))
	}
	return 0
}

// erpTurn is the same for ERP, whose slope has the sign of ax³ - bx - d. That is
// convex, so Newton's method falls to its largest root.
func (c curves) erpTurn() float64 {
	a, b, d := c.t[1]*c.p[0], c.t[0]*c.p[1]+c.t[2]*c.p[0], 2*c.t[2]*c.p[1]
	if b <= 0 && d <= 0 {
		return 0
	}
	x := math.Sqrt(max(b, 0)/a) + math.Cbrt(max(d, 0)/a)
	for range 200 {
		next := x - (a*x*x*x-b*x-d)/(3*a*x*x-b)
		if !(next < x && next > 0) {
			break
		}
		x = next
	}
	return x
}

// An objective is a cost to which theorem 3 applies.
type objective struct {
	name string
	of   func(response, power numeric.Ball) numeric.Ball
	turn func(curves) float64
}

const (
	flatThreshold    = 1e4     // beyond it, the costs of neighbours differ by less than their rounding
	largestThreshold = 1 << 52 // float64 holds every whole number up to it
)

// A candidate is a pure policy. State 0 never sleeps, and the others count from 1.
type candidate struct {
	cost             numeric.Ball
	state, threshold int
	endless          bool // the cost falls for ever as the threshold grows
}

func (s *station) best(r response, goal objective) candidate {
	cost := func(options ...option) numeric.Ball {
		c := s.cycle(dist.Fixed(0), options)
		return goal.of(s.given(r, c), s.power(c))
	}
	best := candidate{cost: cost()}
	for i, name := range s.names {
		state := s.SleepStates[name]
		if math.IsInf(state.Setup.Moment(2), 1) {
			continue
		}
		turn := goal.turn(s.curves(r, state))
		ideal := min(max(turn-s.ArrivalRate*state.Setup.Moment(1), 1), largestThreshold)
		below, above := int(ideal), int(ideal)+1
		if ideal > flatThreshold {
			below, above = int(math.Round(ideal)), int(math.Round(ideal))
		}
		for _, k := range [...]int{1, below, above} {
			if c := cost(option{state, name, k, 1}); c.Value < best.cost.Value {
				best = candidate{c, i + 1, k, k >= largestThreshold}
			}
		}
	}
	return best
}

// advise adds the best policies to a result, as measures and in words.
func (s *station) advise(result *ergodic.Result, r response) {
	for _, goal := range [...]objective{
		{"erws", s.erws, func(c curves) float64 { return c.erwsTurn(s.weights()) }},
		{"erp", numeric.Ball.Mul, curves.erpTurn},
	} {
		best, name := s.best(r, goal), "best_"+goal.name
		if best.endless {
			result.Warnings = append(result.Warnings, fmt.Sprintf("no policy is best for %s: it keeps falling as the threshold of %s grows", goal.name, s.names[best.state-1]))
			continue
		}
		words := "never sleep"
		if best.state > 0 {
			words = fmt.Sprintf("sleep at once in %s with threshold %d", s.names[best.state-1], best.threshold)
		}
		result.Route += "; best for " + goal.name + ": " + words
		result.Measures = append(result.Measures, estimate(name, best.cost),
			ergodic.Measure{Name: name + "_state", Value: float64(best.state), Kind: ergodic.Estimate},
			ergodic.Measure{Name: name + "_threshold", Value: float64(best.threshold), Kind: ergodic.Estimate})
	}
}
