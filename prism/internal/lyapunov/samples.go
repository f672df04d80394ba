package lyapunov

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

// A sample is a state of the domain, with all that the model computes there.
type sample struct {
	state    []int
	distance float64 // from the centre, plus 1
	stopped  bool
	rates    []float64
	targets  []int     // end to end
	earned   []float64 // NaN for a reward that has a fault
}

func (s *sample) target(k int) []int { return s.targets[k*len(s.state):][:len(s.state)] }

// A survey is one search for a function: the domain, and the samples that steer the search.
type survey struct {
	*Prover
	domain *symbolic.Domain
	budget *symbolic.Budget
	centre []int
	// pieces are those of the domain. If there are moduli, each variable has one remainder on each.
	pieces []symbolic.Cell
	moduli []int

	samples []*sample // the furthest first
	// A fit must hold beyond the horizon too, unasked. If not, it leans on its lower terms.
	beyond   []*sample
	sampled  *markov.Space
	fine     bool // the samples lie in many directions
	profiles []profiles
	stepper  *model.Stepper
	env      model.Env
	stops    model.Func
	earners  []earner
	scratch  sample
}

type earner struct {
	inState  model.Func
	onAction []model.Func
}

// searchWork is the budget of one search: about a fifth of a second.
const searchWork = 5_000_000

func (p *Prover) survey(domain *symbolic.Domain, budget *symbolic.Budget, centre []int) *survey {
	s := &survey{Prover: p, domain: domain, budget: budget, centre: centre, sampled: markov.NewSpace(len(centre)), stepper: p.model.Stepper()}
	s.pieces = domain.Pieces
	s.fixRemainders()
	if p.stop != nil {
		s.stops = model.Compile(p.stop)
	}
	for _, r := range p.rewards {
		switch {
		case r.Of != nil:
			s.earners = append(s.earners, earner{inState: model.Compile(r.Of)})
		case r.StatesOnly:
			s.earners = append(s.earners, earner{inState: p.model.StateReward(r.Structure)})
		default:
			s.earners = append(s.earners, earner{p.model.StateReward(r.Structure), p.model.ActionRewards(r.Structure)})
		}
	}
	return s
}

// surveyFromStart samples the chain about its start. It is nil if no domain was found.
func (p *Prover) surveyFromStart(ctx context.Context) *survey {
	domain := p.domain(ctx)
	if domain == nil {
		return nil
	}
	s := p.survey(domain, symbolic.NewBudget(ctx, searchWork), p.start)
	s.spread()
	return s
}

func (s *survey) distance(state []int) float64 {
	sum := 1.0
	for i, x := range state {
		if !s.domain.IsPhase[i] {
			sum += math.Abs(float64(x - s.centre[i]))
		}
	}
	return sum
}

// observe evaluates the model in a state. The sample lasts until the next call, and is nil if the
// state has a fault or a phase that the domain lacks.
func (s *survey) observe(state []int) *sample {
	s.budget.Spend(stepWork * (2 + len(s.model.Actions)))
	x := &s.scratch
	*x = sample{state: state, distance: s.distance(state), earned: x.earned[:0]}
	err := s.stepper.Step(state)
	s.env = model.Env{Values: state, Initial: slices.Equal(state, s.start), Deadlock: len(s.stepper.Rates) == 0}
	x.stopped = s.stops != nil && s.stops(&s.env) != 0
	if s.domain.Phase(state) < 0 || s.env.Fault != nil || err != nil && !x.stopped {
		return nil
	}
	if !x.stopped {
		x.rates, x.targets = s.stepper.Rates, s.stepper.Targets
	}
	for _, e := range s.earners {
		sum := e.inState(&s.env)
		for k, rate := range x.rates {
			if e.onAction != nil && e.onAction[s.stepper.Actions[k]] != nil {
				sum += rate * e.onAction[s.stepper.Actions[k]](&s.env)
			}
		}
		if s.env.Fault != nil || math.IsInf(sum, 0) {
			sum, s.env.Fault = math.NaN(), nil
		}
		x.earned = append(x.earned, sum)
	}
	return x
}

// stepWork is the cost of one observation, for each action of the model.
const stepWork = 5

// keep adds a state to a list of samples, if it is new. Rates near the end of the floats would spoil a fit.
func (s *survey) keep(list []*sample, state []int) []*sample {
	const fastest = 1e150
	if known := s.sampled.Len(); int(s.sampled.Number(state)) < known || !s.domain.Has(state) {
		return list
	}
	x := s.observe(state)
	if x == nil || floats.Sum(x.rates) > fastest {
		return list
	}
	return append(list, &sample{slices.Clone(state), x.distance, x.stopped, slices.Clone(x.rates), slices.Clone(x.targets), slices.Clone(x.earned)})
}

// learn adds states to the samples, and reports whether any was new.
func (s *survey) learn(states [][]int) bool {
	before := len(s.samples)
	for _, state := range states {
		s.samples = s.keep(s.samples, state)
	}
	slices.SortStableFunc(s.samples, func(a, b *sample) int { return cmp.Compare(b.distance, a.distance) })
	return len(s.samples) > before
}

// highestOrder is that of a sixth moment. Beyond it, the powers at the horizon near the end of the floats.
const highestOrder = 6

// These stand in for the order of a reward that no power bounds, and of one that is always 0.
const uncovered, vanishing = -1, -2

// order returns the least whole power of the distance that bounds a reward on the samples. A
// reward that has a fault is uncovered.
func (s *survey) order(reward int) int {
	if slices.ContainsFunc(s.samples, func(x *sample) bool { return math.IsNaN(x.earned[reward]) && !x.stopped }) {
		return uncovered
	}
	const slack = 1.2 // enough for terms of lower order, but not for a logarithm
	for order := range highestOrder + 1 {
		near := s.ratio(reward, order, farOut, remote)
		if near == 0 || s.ratio(reward, order, remote, math.Inf(1)) <= slack*near {
			return order
		}
	}
	return uncovered
}

// ratio returns the largest |reward| / distance^order of the samples between two distances.
func (s *survey) ratio(reward, order int, from, to float64) (largest float64) {
	for _, x := range s.samples {
		if size := math.Abs(x.earned[reward]); size > 0 && from <= x.distance && x.distance < to {
			for range order {
				size /= x.distance
			}
			largest = max(largest, size)
		}
	}
	return largest
}
