package markov

import (
	"context"

	"github.com/ergodic/ergodic"
)

// A Lyapunov function vouches for what lies beyond a truncation. ctmc.Lyapunov documents it.
type Lyapunov struct {
	V      func(State) float64
	Region func(State) bool
	Scales []float64
}

// A Foster function shows that a chain comes back to finitely many states, and bounds what
// it earns on the way (Meyn and Tweedie, "Markov Chains and Stochastic Stability"). In each
// state that can be reached, V ≥ 0; and unless the chain stops there or the state is one of
// the exceptions, QV ≤ -1 and QV ≤ -|r|/scale for each reward r.
type Foster struct {
	V          func(State) float64
	Exceptions *Space // some may be out of reach, but the model has no fault in or after them
	// Scales has an entry for each reward. It is +Inf for one that V does not cover, and
	// 0 for one that is 0 in every state that can be reached.
	Scales []float64
}

// A Growth bounds the mean size of a reward r after any time, and rules out explosion. In
// each state that can be reached, V ≥ 1, V ≥ |r|/Scale, and QV ≤ Rate·V + Offset. V grows
// without bound as the state does. Rate and Offset are not negative.
type Growth struct {
	V                   func(State) float64
	Scale, Rate, Offset float64
}

// An Escape bounds from above the chance that the chain ever stops, from a state that can
// be reached. It is 1 where nothing is known, and falls towards 0 in some direction.
type Escape func(State) float64

// Expressions are the formulas of a chain, which allow reasoning about every state at once. They
// include the chain's rewards, in order, and the states in which a path stops, if there are any.
// A nil or false answer means that no proof was found, and nothing more.
type Expressions interface {
	// Foster is for the chain as started from a state, with at most so many exceptions.
	Foster(ctx context.Context, from State, most int) *Foster
	// Growth is for the first reward, and is chosen to be small up to the given time.
	Growth(ctx context.Context, time float64) *Growth
	Escape(ctx context.Context) Escape
	// Recurrent reports that the chain, unless it stops, returns for ever to the given states,
	// if perhaps after an infinite mean time. It is nil if that cannot be shown.
	Recurrent(ctx context.Context, most int) *Space
	// Unstable says why the chain may go on for ever without stopping or settling into a
	// stationary law, or do either only after an infinite mean time. Its load is above 1 only
	// if the chain may drift away for ever.
	Unstable(ctx context.Context) *ergodic.UnstableError
	// Vanishes reports that a reward is 0 in every state that can be reached.
	Vanishes(reward int) bool
	// Diverges is 1 or -1 if a reward, which far out has that sign only, has an infinite mean
	// until the chain stops or, if it never does, in the long run. Otherwise it is 0.
	Diverges(ctx context.Context, reward int) int
}
