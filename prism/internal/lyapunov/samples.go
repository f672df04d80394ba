package lyapunov

import (
	"cmp"
	"math"
	"slices"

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
	sampled *markov.Space
	stepper *model.Stepper
	env     model.Env
	stops   model.Func
	earners []earner
	scratch sample
}

type earner struct {
	inState  model.Func
	onAction []model.Func
}

// searchWork is the budget of one survey: about a quarter of a second.
const searchWork = 8_000_000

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

// keep makes a state a sample, if it is a new one.
func (s *survey) keep(state []int) {
	if known := s.sampled.Len(); int(s.sampled.Number(state)) < known || !s.domain.Has(state) {
		return
	}
	s.budget.Spend(stepWork * (2 + len(s.model.Actions)))
	if x := s.observe(state); x != nil {
		s.samples = append(s.samples, &sample{slices.Clone(state), x.phase, x.distance, x.stopped, slices.Clone(x.rates), slices.Clone(x.targets), slices.Clone(x.earned)})
	}
}

// learn adds states to the samples, and reports whether any was new.
func (s *survey) learn(states [][]int) bool {
	before := len(s.samples)
	for _, state := range states {
		s.keep(state)
	}
	slices.SortStableFunc(s.samples, func(a, b *sample) int { return cmp.Compare(b.distance, a.distance) })
	return len(s.samples) > before
}

const (
	// horizon is the distance of the furthest samples, at which only the leading terms count.
	horizon = 1 << 44
	// Samples from remote on stand for infinity.
	remote = 1 << 37
)

// scalesFor returns the distances of the samples on a ray, which thin out as the rays grow many.
func scalesFor(rays int) []int {
	switch {
	case rays <= 16:
		return []int{1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 1 << 10, 1 << 11, 1 << 12, 1 << 13, 1 << 14, 1 << 16, 1 << 18, 1 << 21, 1 << 26, 1 << 32, 2 * remote, horizon}
	case rays <= 150:
		return []int{1, 2, 4, 8, 16, 32, 64, 128, 256, 1 << 10, 1 << 13, 1 << 18, 1 << 32, horizon}
	}
	return []int{1, 3, 8, 24, 64, 256, 1 << 12, 1 << 32, horizon}
}

// spread takes samples of each piece of the domain, on rays from its state nearest to the centre.
// A ray that meets a face goes on along it.
func (s *survey) spread() {
	rays := 0
	for _, piece := range s.domain.Pieces {
		rays += len(piece.Edges) * (len(piece.Edges) + 1) / 2
	}
	scales := scalesFor(rays)
	state := make([]int, len(s.centre))
	for _, piece := range s.domain.Pieces {
		anchor := s.nearest(piece)
		place := func(direction []int, scale int) {
			copy(state, piece.Origin)
			for j, e := range piece.Edges {
				t := min(max(anchor[j]+scale*direction[j], 0), e.Length)
				for i, step := range e.Step {
					state[i] += t * step
				}
			}
			s.keep(state)
		}
		place(anchor, 0)
		for _, state := range outposts(piece) {
			s.keep(state)
		}
		for _, direction := range directions(anchor, piece) {
			for _, scale := range scales {
				if s.budget.Spend(1) {
					place(direction, scale)
				}
			}
		}
	}
	s.learn(nil)
}

// nearest returns the steps along each edge that lead near to the centre, by coordinate descent.
func (s *survey) nearest(c symbolic.Cell) []int {
	t, state := make([]int, len(c.Edges)), c.Origin
	for range len(c.Edges) {
		for j, e := range c.Edges {
			along, length := 0.0, 0.0
			for i, step := range e.Step {
				along, length = along+float64(step)*float64(s.centre[i]-state[i]), length+float64(step*step)
			}
			best := min(max(t[j]+int(along/length), 0), e.Length)
			state, t[j] = e.From(state, best-t[j]), best
		}
	}
	return t
}

// directions lists the ways along one edge, along two, and along all, that stay in a cell at first.
func directions(anchor []int, c symbolic.Cell) (list [][]int) {
	var single []entry
	all := make([]int, len(anchor))
	for j, t := range anchor {
		if t < c.Edges[j].Length {
			single, all[j] = append(single, entry{j, 1}), 1
		}
		if t > 0 {
			single = append(single, entry{j, -1})
		}
	}
	for k, a := range single {
		for _, b := range single[:k+1] {
			if a == b || a.column != b.column {
				direction := make([]int, len(anchor))
				direction[a.column], direction[b.column] = int(a.value), int(b.value)
				list = append(list, direction)
			}
		}
	}
	if len(anchor) > 2 {
		list = append(list, all)
	}
	return list
}

// outposts lists states of a cell at the horizon: along each endless edge, along all of them, and
// along each with a little of another, where a term such as a²b leads.
func outposts(c symbolic.Cell) (states [][]int) {
	const little = 1 << 12
	steps := func(e symbolic.Edge) int { return horizon / max(slices.Max(e.Step), -slices.Min(e.Step)) }
	all := c.Origin
	for j, e := range c.Edges {
		if e.Length != symbolic.Endless {
			continue
		}
		far := e.From(c.Origin, steps(e))
		states, all = append(states, far), e.From(all, steps(e))
		for k, other := range c.Edges {
			if k != j && other.Length == symbolic.Endless && len(c.Edges) <= 3 {
				states = append(states, other.From(far, steps(other)/little))
			}
		}
	}
	if len(states) > 1 {
		states = append(states, all)
	}
	return states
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
