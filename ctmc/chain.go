// Package ctmc solves Markov chains. A [Chain] is described by a start state
// and a function from a state to its transitions, and may be infinite. A
// [Generator] is a finite chain held as a sparse matrix.
package ctmc

import (
	"context"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
)

// A State holds one value for each variable of a chain.
type State = []int

// A Reward is a named function of the state. Its fields are Name, a string, and Of,
// a func(State) float64.
type Reward = markov.Reward

// Moves collects the transitions out of one state. Add(rate, to...) records one. A
// rate of zero is dropped, a transition back to the same state changes nothing, and
// those to the same state add up. All yields each rate and target.
type Moves = markov.Moves

// A Chain describes a continuous-time Markov chain. For a discrete-time chain
// give probabilities as rates: the stationary law is the same.
//
// Its functions must depend on the state alone, must not keep or change it,
// and may be called from several goroutines at once.
type Chain struct {
	// Variables names the coordinates of a state.
	Variables []string
	// Start is the state at time 0. A truncation grows around it, so an
	// infinite chain is solved soonest from a likely state.
	Start State
	// Transitions adds to out each way of leaving a state.
	Transitions func(from State, out *Moves)
	// Infinite says that endlessly many states can be reached, so that the
	// chain has to be truncated.
	Infinite bool
	// Landmarks is nil, or lists for each variable the values near which a rate
	// or reward changes its form. A truncation reaches past them, however
	// unlikely they are, or fails.
	Landmarks [][]int
	// Rewards are the functions whose long-run means are the measures.
	Rewards []Reward
	// Lyapunov, if set, vouches for the states beyond a truncation, and lets the long
	// run be certified. Without it they are searched, and stability is assumed.
	Lyapunov *Lyapunov
	// Expressions is set by package prism, whose formulas allow a Lyapunov function
	// to be found and verified.
	Expressions markov.Expressions
}

// A Lyapunov function shows that an infinite chain is stable. Its fields are:
//
//   - V, a func(State) float64 that is nowhere negative. Its drift QV in a state is the
//     sum over the transitions of the rate times the change in V.
//   - Region, a func(State) bool that holds in finitely many states, all of which the
//     chain can reach from its start without leaving them, if it can reach them at all.
//   - Scales, nil or a positive float64 for each reward; nil makes them all 1.
//
// Outside the region, QV must be at most -1, and at most -|r|/scale for each reward r.
// That is checked in the states that are solved, and taken on trust beyond them.
type Lyapunov = markov.Lyapunov

// Methods lists the routes by which a chain can be solved.
func (c Chain) Methods() []ergodic.Method {
	if c.Infinite {
		return c.infiniteRoutes(ergodic.Settings{}).Methods()
	}
	return Finite{}.Methods()
}

// Successors fills moves with the transitions out of a state, and checks them.
func (c Chain) Successors(state State, moves *Moves) error {
	return markov.Chain(c).Successors(state, moves)
}

// Explore lists the states of a finite chain, the start first, and returns its
// generator.
func (c Chain) Explore(ctx context.Context, settings ergodic.Settings) (*Generator, []State, error) {
	settings, err := c.resolve(settings)
	if err != nil {
		return nil, nil, err
	}
	if c.Infinite {
		return nil, nil, markov.Invalid("the states of an infinite chain cannot be listed")
	}
	e, err := markov.Chain(c).Explore(ctx, nil, settings)
	if err != nil {
		return nil, nil, err
	}
	e.Rates.Tidy()
	return newGenerator(e.Rates), e.States(), nil
}
