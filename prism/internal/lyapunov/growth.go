package lyapunov

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

// Growth returns a polynomial V that grows like a power of the distance from the start, with
// QV ≤ Rate·V + Offset (condition CD0 of Meyn and Tweedie, "Stability of Markovian processes III",
// 1993). The rate is 0 if that can be, and else nearly the least that a linear program finds.
func (p *Prover) Growth(ctx context.Context, time float64) *markov.Growth {
	s := p.surveyFromStart(ctx)
	if s == nil {
		return nil
	}
	// The scale is twice the ratio of the reward to its power. Nearer in, a constant makes up for it.
	order, scale := 0, 1.0
	if len(s.rewards) > 0 {
		if order = s.order(0); order == uncovered {
			return nil
		}
		scale = cmp.Or(2*s.ratio(0, order, float64(min(order, 1))*farOut, math.Inf(1)), 1)
	}
	order = max(order, 1)
	// A variable that goes both ways needs an even power.
	for degree, b := range s.bases(slices.Compact([]int{order, order + order%2})...) {
		if growth := s.growth(b, degree, scale, time); growth != nil {
			return growth
		}
	}
	return nil
}

func (s *survey) growth(b *basis, degree int, scale, time float64) *markov.Growth {
	// A lower rate than this gains little in e^(rate·time), and may cost much in the offset.
	gentle := 1 / min(max(time, 1e-9), 1e15)
	least := 0.0
	for range mostFits {
		z, rate := s.slowest(b, degree, least, gentle)
		if z == nil {
			break
		}
		growth, witnesses := s.verifyGrowth(b.function(z, func(c float64) float64 { return c }), scale, rate)
		if growth != nil {
			return growth
		}
		if s.spreadFinely(); !s.learn(s.around(witnesses)) {
			least = max(2*rate, gentle)
		}
	}
	return nil
}

// slowest fits a function for the least rate from some value on, by bisection. It is nil if none does.
func (s *survey) slowest(b *basis, degree int, least, gentle float64) (z []float64, rate float64) {
	// A rate that grows with the state is far above fastest at the horizon.
	const fastest, precision = 1 << 28, 1.01
	if z = s.growing(b, degree, least, gentle); z != nil {
		return z, least
	}
	low := max(least, gentle)
	if z = s.growing(b, degree, low, gentle); z != nil {
		return z, low
	}
	rate = fastest
	z = s.growing(b, degree, rate, gentle)
	for z != nil && rate > precision*low {
		middle := math.Sqrt(low * rate)
		if fitted := s.growing(b, degree, middle, gentle); fitted != nil {
			z, rate = fitted, middle
		} else {
			low = middle
		}
	}
	return z, rate
}

// growing fits V ≥ distance^degree with QV ≤ rate·V + offset in the samples far out. It is nil if
// the remote ones need a much larger offset than the others.
func (s *survey) growing(b *basis, degree int, rate, gentle float64) []float64 {
	const muchLarger = 16
	margin := 0x1p-20
	if s.fine { // a fit has failed
		margin = 0x1p-4
	}
	costs := append(b.costs(), 1/gentle)
	offset := len(costs) - 1
	var nearer, remotest []constraint
	for _, x := range s.samples {
		if x.distance < farOut {
			break
		}
		row := b.withoutConstants(b.row(x))
		remotest = append(remotest, atLeast(math.Pow(x.distance, float64(degree)), 1, row, margin))
		slow := atLeast(0, -1, s.drift(b, x), margin)
		slow.entries = append(append(slow.entries, atLeast(0, rate, row, margin*rate).entries...), entry{offset, 1})
		if x.distance < remote {
			nearer = append(nearer, slow)
		} else {
			remotest = append(remotest, slow)
		}
	}
	sizes := slices.DeleteFunc(slices.Clone(remotest), func(c constraint) bool { return c.least == 0 })
	p := newProgram(costs, s.budget)
	if !p.require(append(sizes, nearer...)...) {
		return nil
	}
	before := p.z[offset]/gentle + b.size(p.z, typicalDistance)
	if !p.require(remotest...) || p.z[offset]/gentle+b.size(p.z, typicalDistance) > muchLarger*before {
		return nil
	}
	return p.z
}

// verifyGrowth finds the constants that make a Growth of a function.
func (s *survey) verifyGrowth(v *function, scale, rate float64) (*markov.Growth, [][]int) {
	lift, witnesses, ok := s.ceiling(s.shortfall(v, scale), 0.5)
	if !ok {
		return nil, witnesses
	}
	offset, witnesses, ok := s.ceiling(surplus(v, rate), 0x1p-10*(rate+s.busiest(v)))
	if !ok {
		return nil, witnesses
	}
	// With a constant that is not negative, QV ≤ rate·V + offset holds all the more.
	return &markov.Growth{V: v.above(max(lift, 0)), Scale: scale, Rate: rate, Offset: max(offset, 0)}, nil
}

// busiest is the largest traffic, as a function sees it, in the samples next to the start.
func (s *survey) busiest(v *function) (most float64) {
	for _, x := range s.samples {
		if x.distance <= typicalDistance {
			v.eachChange(x, func(rate, change, _ float64) { most = max(most, rate*math.Abs(change)) })
		}
	}
	return most + 0x1p-100
}

// shortfall is by how much a function falls short of 1, of half of each variable's distance from
// the centre, and, unless the scale is 0, of |r|/scale for the first reward.
func (s *survey) shortfall(v *function, scale float64) quantity {
	rewarded := scale > 0 && len(s.rewards) > 0
	return quantity{
		at: func(x *sample) float64 {
			needed := 1.0
			for i, variable := range s.model.Variables {
				if variable.Unbounded {
					needed = max(needed, math.Abs(float64(x.state[i]-s.centre[i]))/2)
				}
			}
			if rewarded {
				needed = max(needed, math.Abs(x.earned[0])/scale)
			}
			value, _ := v.at(x.state)
			return needed - value
		},
		on: func(view *symbolic.View) ([]symbolic.Enclosure, bool) {
			l := v.on(view)
			needs := []symbolic.Enclosure{symbolic.Number(1)}
			for i, variable := range s.model.Variables {
				if variable.Unbounded {
					needs = append(needs, l.centred[i].Scale(0.5), l.centred[i].Scale(-0.5))
				}
			}
			if rewarded {
				earned, ok := s.earned(view, 0)
				if !ok {
					return nil, false
				}
				earned = view.Div(earned, symbolic.Number(scale))
				needs = append(needs, earned, earned.Neg())
			}
			value := l.value()
			for k := range needs {
				needs[k] = needs[k].Sub(value)
			}
			return needs, true
		},
	}
}

// surplus is QV - rate·V, where QV is 0 once the path has stopped.
func surplus(v *function, rate float64) quantity {
	return quantity{
		at: func(x *sample) float64 {
			value, _ := v.at(x.state)
			drift, rounding := v.driftAt(x)
			return drift - rounding - rate*value
		},
		on: func(view *symbolic.View) (functions []symbolic.Enclosure, ok bool) {
			l, stopped := v.on(view), view.Stopped()
			resting := l.value().Scale(-rate)
			if stopped.Is(1) {
				return []symbolic.Enclosure{resting}, true
			}
			moves, ok := view.Moves()
			if !ok {
				return nil, false
			}
			drift, ok := l.drift(moves, nil)
			if functions = append(functions, drift.Add(resting)); !stopped.Is(0) {
				functions = append(functions, resting)
			}
			return functions, ok
		},
	}
}
