package modeltest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
)

// Spread draws a number whose logarithm is uniform between those of the ends.
func Spread(random *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, random.Float64())
}

// CheckLyapunov tests a chain's function in the states nearest to the start, and in those that
// far draws. Unless the region is large, it also tests that no way into it leads only from outside.
func CheckLyapunov(t *testing.T, chain ctmc.Chain, far func() ctmc.State) {
	t.Helper()
	const listed, drawn = 1500, 300
	l := chain.Lyapunov
	require.NotNil(t, l)
	require.Len(t, l.Scales, len(chain.Rewards))
	inside, whole := reachable(t, chain, l.Region, listed)
	near, _ := reachable(t, chain, func(ctmc.State) bool { return true }, listed)
	for name, x := range near {
		if checkDrift(t, chain, x); whole && l.Region(x) && inside[name] == nil {
			require.Fail(t, "the region is not connected", "%v", x)
		}
	}
	for range drawn {
		checkDrift(t, chain, far())
	}
}

func checkDrift(t *testing.T, chain ctmc.Chain, x ctmc.State) {
	l := chain.Lyapunov
	var moves ctmc.Moves
	require.NoError(t, chain.Successors(x, &moves))
	drift, most := 0.0, -1.0
	for rate, to := range moves.All() {
		drift += rate * (l.V(to) - l.V(x))
	}
	for r, reward := range chain.Rewards {
		most = min(most, -math.Abs(reward.Of(x))/l.Scales[r])
	}
	if !(l.V(x) >= 0 && (l.Region(x) || drift <= most)) {
		require.Fail(t, "V does not fall", "at %v it is %g, with a drift of %g and not %g", x, l.V(x), drift, most)
	}
}

// reachable lists, nearest first, about so many states that the start leads to through allowed ones.
func reachable(t *testing.T, chain ctmc.Chain, allowed func(ctmc.State) bool, most int) (states map[string]ctmc.State, whole bool) {
	states = map[string]ctmc.State{fmt.Sprint(chain.Start): chain.Start}
	var moves ctmc.Moves
	for queue := []ctmc.State{chain.Start}; len(queue) > 0 && len(states) < most; queue = queue[1:] {
		require.NoError(t, chain.Successors(queue[0], &moves))
		for _, to := range moves.All() {
			if name := fmt.Sprint(to); states[name] == nil && allowed(to) {
				states[name] = slices.Clone(to)
				queue = append(queue, states[name])
			}
		}
	}
	return states, len(states) < most
}

// Certified solves a model with a proof, and checks that each bound holds the value of another method.
func Certified(t *testing.T, model ergodic.Model, method, other ergodic.Method) {
	t.Helper()
	proved := Solve(t, model, ergodic.Settings{Method: method, Certify: true})
	require.Equal(t, ergodic.Proved, proved.Stability)
	for _, m := range Solve(t, model, ergodic.Settings{Method: other}).Measures {
		bound, _ := proved.Measure(m.Name)
		require.Equal(t, ergodic.Bound, bound.Kind, m.Name)
		require.InDelta(t, m.Value, bound.Value, m.Error+bound.Error, m.Name)
	}
}
