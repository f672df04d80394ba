package ctmc

import (
	"context"
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

// An exploration is the part of a chain that is reached from its start, which is
// state 0, without leaving a set of states.
type exploration struct {
	*space
	rates *csr.Matrix
	exits []exit
	outer []int // the targets of the exits, end to end
}

func (e *exploration) beyond(exit int) State { return e.outer[exit*e.width:][:e.width] }

// An exit is a transition that leaves the set. Its entry in the rates is a loop
// until it is sent somewhere.
type exit struct {
	from, entry int32
}

// Explore lists the states of a finite chain, the start first, and returns its
// generator.
func (c Chain) Explore(ctx context.Context, settings ergodic.Settings) (*Generator, []State, error) {
	settings, err := c.resolve(settings)
	if err != nil {
		return nil, nil, err
	}
	if c.Infinite {
		return nil, nil, inputErrorf("the states of an infinite chain cannot be listed")
	}
	e, err := c.explore(ctx, nil, settings)
	if err != nil {
		return nil, nil, err
	}
	e.rates.Tidy()
	states := make([]State, e.len())
	for i := range states {
		states[i] = e.state(i)
	}
	return newGenerator(e.rates), states, nil
}

// explore searches breadth first. A nil admit lets in every state.
func (c Chain) explore(ctx context.Context, admit func(State) bool, settings ergodic.Settings) (*exploration, error) {
	width := len(c.Start)
	e := &exploration{space: newSpace(width), rates: csr.Empty()}
	e.number(c.Start)
	var moves Moves
	for i := 0; i < e.len(); i++ {
		if err := e.checkLimits(ctx, i, settings); err != nil {
			return nil, err
		}
		if err := c.Successors(e.state(i), &moves); err != nil {
			return nil, err
		}
		for k, rate := range moves.rates {
			target := moves.targets[k*width:][:width]
			if admit != nil && !admit(target) {
				e.exits, e.outer = append(e.exits, exit{int32(i), int32(len(e.rates.To))}), append(e.outer, target...)
				e.rates.Add(int32(i), rate)
			} else {
				e.rates.Add(e.number(target), rate)
			}
		}
		e.rates.EndRow()
	}
	return e, nil
}

func (e *exploration) checkLimits(ctx context.Context, done int, settings ergodic.Settings) error {
	if most := min(settings.MaxStates, csr.MaxEntries/2); len(e.values) > most*e.width {
		return &ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: int64(most)}
	}
	if done%4096 != 4095 {
		return nil
	}
	// Growing a slice holds it twice, and solving needs as much again.
	bytes := 4 * int64(8*len(e.values)+4*len(e.slots)+12*len(e.rates.To))
	if bytes > settings.MaxMemory || len(e.rates.To) > csr.MaxEntries/2 {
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
		return inputErrorf("a transition from state %s does not give %d values", c.describe(state), len(state))
	}
	for _, rate := range moves.rates {
		if !validRate(rate) {
			return inputErrorf("a rate in state %s is %g; it must be finite and not negative", c.describe(state), rate)
		}
	}
	return nil
}

// rewards tabulates the chain's rewards over the explored states.
func (c Chain) rewards(e *exploration) (names []string, rewards []rewardOf, err error) {
	for _, r := range c.Rewards {
		values := make([]float64, e.len())
		for i := range values {
			if values[i] = r.Of(e.state(i)); math.IsNaN(values[i]) || math.IsInf(values[i], 0) {
				return nil, nil, inputErrorf("reward %s is %g in state %s", r.Name, values[i], c.describe(e.state(i)))
			}
		}
		names, rewards = append(names, r.Name), append(rewards, func(state int) float64 { return values[state] })
	}
	return names, rewards, nil
}
