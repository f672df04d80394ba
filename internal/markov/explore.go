package markov

import (
	"context"
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

// An Exploration is the part of a chain that is reached from its start, which is
// state 0, without leaving a set of states.
type Exploration struct {
	*Space
	Rates *csr.Matrix
	Exits []Exit
	outer []int // the targets of the exits, end to end
}

// Beyond returns the state that an exit leads to.
func (e *Exploration) Beyond(exit int) State { return e.outer[exit*e.Width:][:e.Width] }

// An Exit is a transition that leaves the set. Its entry in the rates is a loop
// until it is sent somewhere.
type Exit struct {
	From, Entry int32
}

// Explore searches breadth first. A nil admit lets in every state.
func (c Chain) Explore(ctx context.Context, admit func(State) bool, settings ergodic.Settings) (*Exploration, error) {
	roots := NewSpace(len(c.Start))
	roots.Number(c.Start)
	return c.ExploreFrom(ctx, roots, admit, settings)
}

// ExploreFrom is Explore from several states, which keep their numbers. It adds to their space.
func (c Chain) ExploreFrom(ctx context.Context, roots *Space, admit func(State) bool, settings ergodic.Settings) (*Exploration, error) {
	width := roots.Width
	e := &Exploration{Space: roots, Rates: csr.Empty()}
	var moves Moves
	for i := 0; i < e.Len(); i++ {
		if err := e.checkLimits(ctx, i, settings); err != nil {
			return nil, err
		}
		if err := c.Successors(e.State(i), &moves); err != nil {
			return nil, err
		}
		for k, rate := range moves.rates {
			target := moves.targets[k*width:][:width]
			if admit != nil && !admit(target) && !e.Has(target) {
				e.Exits, e.outer = append(e.Exits, Exit{int32(i), int32(len(e.Rates.To))}), append(e.outer, target...)
				e.Rates.Add(int32(i), rate)
			} else {
				e.Rates.Add(e.Number(target), rate)
			}
		}
		e.Rates.EndRow()
	}
	return e, nil
}

func (e *Exploration) checkLimits(ctx context.Context, done int, settings ergodic.Settings) error {
	if most := min(settings.MaxStates, csr.MaxEntries/2); len(e.values) > most*e.Width {
		return &ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: int64(most)}
	}
	if done%4096 != 4095 {
		return nil
	}
	// Growing a slice holds it twice, and solving needs as much again.
	bytes := 4 * int64(8*len(e.values)+4*len(e.slots)+12*len(e.Rates.To))
	if bytes > settings.MaxMemory || len(e.Rates.To) > csr.MaxEntries/2 {
		return &ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: settings.MaxMemory, Reached: fmt.Sprintf("%d states were explored", done)}
	}
	settings.Progress(ergodic.Progress{Stage: "exploring", Done: float64(done)})
	return ctx.Err()
}

// Successors fills moves with the transitions out of a state, and checks them.
func (c Chain) Successors(state State, moves *Moves) error {
	moves.rates, moves.targets = moves.rates[:0], moves.targets[:0]
	c.Transitions(state, moves)
	if len(moves.targets) != len(moves.rates)*len(state) {
		return Invalid("a transition from state %s does not give %d values", Describe(c.Variables, state), len(state))
	}
	for _, rate := range moves.rates {
		if !ValidRate(rate) {
			return Invalid("a rate in state %s is %g; it must be finite and not negative", Describe(c.Variables, state), rate)
		}
	}
	return nil
}

// Tabulate tabulates the chain's rewards over the explored states.
func (c Chain) Tabulate(e *Exploration) (names []string, rewards []RewardOf, err error) {
	for _, r := range c.Rewards {
		values := make([]float64, e.Len())
		for i := range values {
			if values[i] = r.Of(e.State(i)); math.IsNaN(values[i]) || math.IsInf(values[i], 0) {
				return nil, nil, Invalid("reward %s is %g in state %s", r.Name, values[i], Describe(c.Variables, e.State(i)))
			}
		}
		names, rewards = append(names, r.Name), append(rewards, func(state int) float64 { return values[state] })
	}
	return names, rewards, nil
}

// OnEdge sums a function over the states that have an exit.
func (e *Exploration) OnEdge(of func(state int) float64) (sum float64) {
	for k, x := range e.Exits {
		if k == 0 || x.From != e.Exits[k-1].From {
			sum += of(int(x.From))
		}
	}
	return sum
}
