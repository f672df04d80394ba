package lyapunov

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

// Foster returns a polynomial for each phase that falls outside a finite set, fast enough to cover
// as many rewards as it can.
//
// A linear program fits the coefficients to samples, as Kumar and Meyn do for networks ("Stability of
// queueing networks and scheduling policies", 1995). States in which the proof fails join the samples.
func (p *Prover) Foster(ctx context.Context, from markov.State, most int) *markov.Foster {
	domain := p.domainFrom(ctx, from)
	if domain == nil {
		return nil
	}
	s := p.survey(domain, symbolic.NewBudget(ctx, searchWork), slices.Clone(from))
	s.recentre()
	s.spread()
	goals := s.goals(ctx)
	for k, g := range goals {
		// Each goal leaves some of the budget to the more modest ones.
		if proof := s.attain(ctx, g, most, searchWork/(1+k)/(1+k)); proof != nil {
			return proof
		}
	}
	return nil
}

// attain tries the degrees in turn. Rates that grow with the state need no more than the order of
// the weight, and queues one more; but a function that has a bottom needs a square.
func (s *survey) attain(ctx context.Context, g goal, most, work int) (best *markov.Foster) {
	degrees := []int{g.order, g.order + 1, g.order + 2, g.order + 3}
	if g.order == 1 {
		degrees[0], degrees[1] = 2, 1
	}
	s.budget = symbolic.NewBudget(ctx, work)
	for degree, b := range s.bases(degrees...) {
		if degree > g.order+1 && (best != nil || len(b.monomials) > fewMonomials) {
			break
		}
		kept := s.budget.Left() / 3 // for the bases that follow
		s.budget.Spend(kept)
		proof := s.foster(b, g, most)
		if s.budget.Spend(min(s.budget.Left(), 0) - kept); proof != nil {
			if best, most = proof, proof.Exceptions.Len()/2; 2*most < manyStates {
				break
			}
		}
	}
	return best
}

// A degree above the natural one seldom helps, so it is tried only if it has fewMonomials.
const fewMonomials = 20

// With manyStates as exceptions, a simpler function is tried too, to see if it has half as many.
const manyStates = 20000

// A goal says how fast a function should fall, and which rewards that covers.
type goal struct {
	weight func(*sample) float64
	order  int   // the power of the distance as which the weight grows
	orders []int // of the rewards that are covered; else vanishing or uncovered
}

// goals lists a power of the distance first, which also suits rewards that the samples miss. Then
// come the rewards themselves, for a chain that need not come back in every variable, or has few
// moments; and then fewer and fewer of them.
func (s *survey) goals(ctx context.Context) []goal {
	orders, sizes, top := make([]int, len(s.rewards)), make([]float64, len(s.rewards)), 0
	for r := range orders {
		orders[r] = s.order(r)
		sizes[r] = s.ratio(r, max(orders[r], 0), 0, math.Inf(1))
		if sizes[r] == 0 && s.vanishes(ctx, s.domain, r) {
			orders[r] = vanishing
		}
		top = max(top, orders[r])
	}
	goals := []goal{{func(x *sample) float64 { return math.Pow(x.distance, float64(max(top, 1))) }, max(top, 1), orders}}
	for order := top; order >= 0; order-- {
		if order > 0 && !slices.Contains(orders, order) {
			continue
		}
		covered := slices.Clone(orders)
		for r := range covered {
			if covered[r] > order {
				covered[r] = uncovered
			}
		}
		goals = append(goals, goal{order: order, orders: covered, weight: func(x *sample) float64 {
			weight := 1.0
			for r, own := range covered {
				if own > 0 {
					weight += math.Abs(x.earned[r]) / sizes[r]
				}
			}
			return weight
		}})
	}
	return goals
}

const (
	// mostFits limits the rounds of fitting and verifying for one basis.
	mostFits = 12
	// headroom is how many times faster than it must the function falls in the samples.
	headroom = 4
)

func (s *survey) foster(b *basis, g goal, most int) *markov.Foster {
	for round := range mostFits {
		fitted := s.falling(b, g.weight, round)
		if fitted.radius > min(manyStates*float64(1+most), remote/2) {
			return nil
		}
		unit := s.leastBeyond(fitted.radius, g.weight)
		v := b.function(fitted.z, func(c float64) float64 { return c * headroom / unit })
		scales := s.scales(g, unit)
		falls := s.falls(v, scales)
		falls.tolerated = (2 + fitted.radius) * (2 + float64(round*round)/4)
		exceptions, witnesses := s.exceptions(falls, most)
		if exceptions != nil {
			var lift float64
			var ok bool
			if lift, witnesses, ok = s.ceiling(negated(v), b.size(fitted.z, 1+fitted.radius)/unit/2); ok {
				return &markov.Foster{V: v.above(lift), Exceptions: exceptions, Scales: scales}
			}
		}
		if !s.learn(s.around(witnesses)) {
			break
		}
		s.spreadFinely()
	}
	return nil
}

// leastBeyond returns the least weight of a sample beyond a radius, or 1 if there is none.
func (s *survey) leastBeyond(radius float64, weight func(*sample) float64) float64 {
	least := math.Inf(1)
	for _, x := range s.samples {
		if x.distance > radius && !x.stopped {
			least = min(least, weight(x))
		}
	}
	if math.IsInf(least, 1) {
		return 1
	}
	return least
}

// scales returns for each reward its size where the weight is one unit.
func (s *survey) scales(g goal, unit float64) []float64 {
	scales := make([]float64, len(g.orders))
	for r, order := range g.orders {
		for _, x := range s.samples {
			if size := math.Abs(x.earned[r]); size > 0 && !x.stopped {
				if order > 0 {
					size /= max(1, g.weight(x)/unit)
				}
				scales[r] = max(scales[r], size)
			}
		}
		switch {
		case order == uncovered:
			scales[r] = math.Inf(1)
		case order != vanishing && scales[r] == 0:
			scales[r] = 1
		}
	}
	return scales
}

// falls is the claim that QV ≤ -1 and QV ≤ -|r|/scale.
func (s *survey) falls(v *function, scales []float64) claim {
	counts := func(scale float64) bool { return scale > 0 && !math.IsInf(scale, 1) }
	return claim{
		at: func(x *sample) (excess, rounding float64) {
			needed := 1.0
			for r, scale := range scales {
				if counts(scale) {
					needed = max(needed, math.Abs(x.earned[r])/scale)
				}
			}
			drift, rounding := v.driftAt(x)
			return drift + needed, rounding + needed*roundingShare
		},
		on: func(view *symbolic.View, moves []symbolic.Move) (holds, fails bool) {
			drift, ok := v.on(view).drift(moves, nil)
			if !ok {
				return false, false
			}
			if excess := drift.Add(symbolic.Number(1)); !view.AtMostZero(excess) {
				return false, view.Positive(excess)
			}
			view.Forget()
			for r, scale := range scales {
				if counts(scale) && !outweighs(view, drift.Scale(-scale), view.Earned(s.earnings[r], moves), scale) {
					return false, false
				}
			}
			return true, false
		},
	}
}

// outweighs reports whether |a| ≤ bound, where the bound is known to be at least some number ≥ 0.
func outweighs(v *symbolic.View, bound, a symbolic.Enclosure, least float64) bool {
	values := v.Range(a)
	return !a.Faulty() && (values.High <= least || v.AtMostZero(a.Sub(bound))) && (-values.Low <= least || v.AtMostZero(a.Add(bound).Neg()))
}

func negated(v *function) quantity {
	return quantity{
		at: func(x *sample) float64 { value, _ := v.at(x.state); return -value },
		on: func(view *symbolic.View) ([]symbolic.Enclosure, bool) {
			return []symbolic.Enclosure{v.on(view).value().Neg()}, true
		},
	}
}
