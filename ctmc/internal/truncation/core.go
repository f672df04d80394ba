package truncation

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file finds the states that a truncation must hold if a Foster function is to vouch
// for the rest.

// mostExceptions caps the states where a Foster function need not fall. Holding more would
// cost far more than the truncation itself, which is worth while only for a certificate.
func mostExceptions(c markov.Chain, settings ergodic.Settings) int {
	const plain, certified = 60_000, 2_000_000
	if settings.Certify || len(c.Start) == 1 {
		return min(certified, settings.MaxStates)
	}
	return min(plain, settings.MaxStates)
}

// fosterOf returns the chain's Foster function, or nil if it has none that is of use.
func fosterOf(ctx context.Context, c markov.Chain, settings ergodic.Settings) (*markov.Foster, error) {
	given, most := c.Lyapunov, mostExceptions(c, settings)
	switch {
	case given == nil && c.Expressions == nil:
		return nil, nil
	case given == nil:
		settings.Progress(ergodic.Progress{Stage: "proving stability"})
		return c.Expressions.Foster(ctx, c.Start, most), ctx.Err()
	case given.V == nil || given.Region == nil:
		return nil, markov.Invalid("a Lyapunov function needs both V and a region")
	case given.Scales != nil && (len(given.Scales) != len(c.Rewards) || slices.ContainsFunc(given.Scales, func(s float64) bool { return !(s > 0) })):
		return nil, markov.Invalid("a Lyapunov function needs a positive scale for each of the %d rewards, or none", len(c.Rewards))
	}
	f := &markov.Foster{V: given.V, Scales: given.Scales}
	if f.Scales == nil {
		f.Scales = slices.Repeat([]float64{1}, len(c.Rewards))
	}
	// From a start outside the region, the chain can go down V until it is inside.
	way := newDescent(c, f.V, spaceOf(c.Start))
	for inside := given.Region(c.Start); !inside && way.set.Len() < most; inside = given.Region(c.Start) {
		if err := way.extend(ctx, way.set.Len()+1); err != nil || way.expanded == way.set.Len() {
			return nil, cmp.Or(err, markov.Invalid("the chain never enters the region of its Lyapunov function"))
		}
		c.Start = way.set.State(way.set.Len() - 1)
	}
	settings.MaxStates = most
	e, err := c.Explore(ctx, given.Region, settings)
	if errors.As(err, new(*ergodic.LimitError)) || !given.Region(c.Start) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	f.Exceptions = e.Space
	return f, nil
}

// ofFinite returns the function 0 for a chain that turns out to have few states, or else nil.
func ofFinite(ctx context.Context, c markov.Chain, settings ergodic.Settings) *markov.Foster {
	const few = 200_000
	settings.MaxStates = min(settings.MaxStates, few)
	e, err := c.Explore(ctx, nil, settings)
	if err != nil {
		return nil
	}
	return &markov.Foster{V: zero, Exceptions: e.Space, Scales: slices.Repeat([]float64{1}, len(c.Rewards))}
}

func zero(markov.State) float64 { return 0 }

func spaceOf(states ...markov.State) *markov.Space {
	space := markov.NewSpace(len(states[0]))
	for _, s := range states {
		space.Number(s)
	}
	return space
}

func none(markov.State) bool { return false }

// A descent adds to a set of states those next to it, the least in V first. That fills the
// gaps between the exceptions, since from any other state some transition leads down.
type descent struct {
	chain    markov.Chain
	v        func(markov.State) float64
	set      *markov.Space
	expanded int // the states of the set whose neighbours are known
	beside   *frontier
}

func newDescent(c markov.Chain, v func(markov.State) float64, set *markov.Space) *descent {
	return &descent{chain: c, v: v, set: set, beside: &frontier{states: markov.NewSpace(set.Width)}}
}

func (d *descent) extend(ctx context.Context, size int) error {
	var moves markov.Moves
	for ctx.Err() == nil {
		for ; d.expanded < d.set.Len(); d.expanded++ {
			if err := d.chain.Successors(d.set.State(d.expanded), &moves); err != nil {
				return err
			}
			for _, to := range moves.All() {
				if !d.set.Has(to) && !d.beside.states.Has(to) {
					d.beside.offer(to, 1, 1+d.v(to))
				}
			}
		}
		if d.beside.Len() == 0 {
			break
		}
		if d.set.Number(d.beside.states.State(int(d.beside.take().state))); d.set.Len() >= size {
			break
		}
	}
	return ctx.Err()
}

// core explores a set that holds some roots, which keep their numbers, with ever more
// states about them until it is accepted. It returns nil if that takes too many.
func core(ctx context.Context, c markov.Chain, v func(markov.State) float64, roots *markov.Space, settings ergodic.Settings, accept func(*markov.Exploration) bool) (*markov.Exploration, error) {
	const margin, mostLarger = 256, 16
	d, most := newDescent(c, v, roots.Clone()), min(mostLarger*(roots.Len()+smallSet), settings.MaxStates)
	for size := min(roots.Len()*5/4+margin, most); size <= most; size *= 2 {
		if err := d.extend(ctx, size); err != nil {
			return nil, err
		}
		e, err := c.ExploreFrom(ctx, d.set, none, settings)
		if err != nil || accept(e) {
			return e, err
		}
		if len(e.Exits) == 0 {
			break
		}
	}
	return nil, nil
}

// basin adds to a set the states that are little higher in V, and further from its bottom, than the exceptions.
// The chain seldom climbs out of those, whereas the weights in a set that it soon leaves show only
// where the exits were sent. It returns nil unless they are thick, and not too many.
func basin(ctx context.Context, c markov.Chain, f *markov.Foster, e *markov.Exploration, settings ergodic.Settings) (*markov.Exploration, error) {
	const perException, mostStates = 200, 1_500_000
	const higher, further = 4, 1.2
	bottom := slices.MinFunc(e.States(), func(a, b markov.State) int { return cmp.Compare(f.V(a), f.V(b)) })
	var top, reach float64
	for _, s := range f.Exceptions.States() {
		top, reach = max(top, higher*f.V(s)), max(reach, further*float64(markov.Distance(s, bottom)))
	}
	inside := func(s markov.State) bool { return float64(markov.Distance(s, bottom)) <= reach && f.V(s) <= top }
	settings.MaxStates = min(settings.MaxStates, perException*f.Exceptions.Len(), mostStates)
	flooded, err := c.Extend(ctx, e, e.Clone(), inside, settings)
	if errors.As(err, new(*ergodic.LimitError)) || err == nil && (flooded.Len() < 2*e.Len() || !thick(flooded)) {
		return nil, nil
	}
	return flooded, err
}

// spread marks some states and those that they lead to, through states not yet marked.
func spread(m *csr.Matrix, marked []bool, goals ...int32) {
	for _, s := range goals {
		marked[s] = true
	}
	for i := 0; i < len(goals); i++ {
		for _, s := range m.Targets(goals[i]) {
			if !marked[s] {
				marked[s], goals = true, append(goals, s)
			}
		}
	}
}

// commonGoal returns one of the first states to which all of them lead, or -1. If they
// are the exceptions, which the chain visits for ever, that state is in its only closed class.
func commonGoal(e *markov.Exploration, first int) int32 {
	sources, marked, last := e.Rates.Sources(), make([]bool, e.Len()), int32(-1)
	for s := range int32(first) {
		if !marked[s] {
			spread(sources, marked, s)
			last = s
		}
	}
	clear(marked)
	if spread(sources, marked, last); slices.Contains(marked[:first], false) {
		return -1
	}
	return last
}

// headroom covers the rounding in V, and in the sums of positive terms that make up a bound.
const headroom = 1 + 1e-6

func costOf(f *markov.Foster, rewards []markov.RewardOf, state int) float64 {
	cost := 1.0
	for r, reward := range rewards {
		if f.Scales[r] > 0 {
			cost = max(cost, math.Abs(reward(state))/f.Scales[r])
		}
	}
	return cost
}

// checkDrift returns an error if a Foster function is not what it claims to be in some
// state of a set, to within the rounding of its drift.
func checkDrift(c markov.Chain, e *markov.Exploration, f *markov.Foster, rewards []markov.RewardOf) error {
	const roundings = 64
	v := make([]float64, e.Len())
	for s := range v {
		v[s] = f.V(e.State(s))
	}
	exit := 0
	for s, here := range v {
		var drift, size float64
		for k := e.Rates.Start[s]; k < e.Rates.Start[s+1]; k++ {
			there := v[e.Rates.To[k]]
			if exit < len(e.Exits) && e.Exits[exit].Entry == k {
				there, exit = f.V(e.Beyond(exit)), exit+1
			}
			drift, size = drift+e.Rates.Rate[k]*(there-here), size+e.Rates.Rate[k]*(there+here)
		}
		wanted := -costOf(f, rewards, s)
		if !(here >= 0 && here <= math.MaxFloat64) {
			return markov.Invalid("the Lyapunov function is %g in state %s; it must be finite and not negative", here, markov.Describe(c.Variables, e.State(s)))
		} else if !(drift <= wanted/headroom+roundings*numeric.Epsilon*size) && !f.Exceptions.Has(e.State(s)) {
			why := "outside its region it must be at most"
			if c.Lyapunov != nil && c.Lyapunov.Region(e.State(s)) {
				why = "the start does not lead there within its region, so it must be at most"
			}
			return markov.Invalid("the Lyapunov function has a drift of %g in state %s; %s %g", drift, markov.Describe(c.Variables, e.State(s)), why, wanted)
		}
	}
	return nil
}
