package lyapunov

import (
	"cmp"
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
	phase    int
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
	*x = sample{state: state, phase: s.domain.Phase(state), distance: s.distance(state), earned: x.earned[:0]}
	err := s.stepper.Step(state)
	s.env = model.Env{Values: state, Initial: slices.Equal(state, s.start), Deadlock: len(s.stepper.Rates) == 0}
	x.stopped = s.stops != nil && s.stops(&s.env) != 0
	if x.phase < 0 || s.env.Fault != nil || err != nil && !x.stopped {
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
	return append(list, &sample{slices.Clone(state), x.phase, x.distance, x.stopped, slices.Clone(x.rates), slices.Clone(x.targets), slices.Clone(x.earned)})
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

// order returns the whole power of the distance that bounds a reward on the samples. It is -1 if
// the reward has a fault.
func (s *survey) order(reward int) int {
	const slack = 0.02 // for terms of lower order
	var far, near, nearDistance float64
	for _, x := range s.samples {
		switch size := math.Abs(x.earned[reward]); {
		case math.IsNaN(size) && !x.stopped:
			return -1
		case math.IsNaN(size):
		case x.distance >= remote:
			far = max(far, size)
		default:
			near, nearDistance = max(near, size), max(nearDistance, x.distance)
		}
	}
	if far <= near || near == 0 {
		return 0
	}
	return int(math.Ceil(math.Log(far/near)/math.Log(s.samples[0].distance/nearDistance) - slack))
}
