package sim_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/sim"
)

// twoQueues are served at rate 1, and each gets jobs at a rate that depends on both.
func twoQueues(arrival func(own, other int) float64) ctmc.Chain {
	return ctmc.Chain{
		Variables: []string{"a", "b"}, Start: ctmc.State{0, 0}, Infinite: true,
		Rewards: []ctmc.Reward{{Name: "a", Of: func(s ctmc.State) float64 { return float64(s[0]) }}},
		Transitions: func(s ctmc.State, out *ctmc.Moves) {
			out.Add(arrival(s[0], s[1]), s[0]+1, s[1])
			out.Add(arrival(s[1], s[0]), s[0], s[1]+1)
			out.Add(float64(min(s[0], 1)), s[0]-1, s[1])
			out.Add(float64(min(s[1], 1)), s[0], s[1]-1)
		},
	}
}

func overloadedIf(far func(own, other int) bool) ctmc.Chain {
	return twoQueues(func(own, other int) float64 {
		if far(own, other) {
			return 2
		}
		return 0.3
	})
}

func TestFarStartsExposeWhatTheRunsMiss(t *testing.T) {
	for name, far := range map[string]func(own, other int) bool{
		"a far mode":           func(own, _ int) bool { return own > 100 && own < 500 },
		"a far overload":       func(own, _ int) bool { return own > 900 },
		"a corner of overload": func(own, other int) bool { return min(own, other) > 60 },
	} {
		_, err := sim.Walk(overloadedIf(far)).Solve(t.Context(), ergodic.Settings{Tolerance: 0.05})
		assert.ErrorAs(t, err, new(*sim.StrandedError), name)
	}
}

func TestStabilityOfAWalk(t *testing.T) {
	solve := func(chain ctmc.Chain) *ergodic.Result {
		result, err := sim.Walk(chain).Solve(t.Context(), ergodic.Settings{Tolerance: 0.05})
		require.NoError(t, err)
		assert.InDelta(t, 3.0/7, result.Measures[0].Value, 3*result.Measures[0].Error)
		return result
	}
	// This rate is not a number far out, which only ends the search there.
	result := solve(twoQueues(func(own, _ int) float64 { return 0.3 + 0*math.Exp(float64(own)) }))
	assert.Equal(t, ergodic.Assumed, result.Stability)
	assert.Len(t, result.Warnings, 1)

	chain := twoQueues(func(int, int) float64 { return 0.3 })
	chain.Lyapunov = &ctmc.Lyapunov{
		V:      func(s ctmc.State) float64 { return float64(s[0]*s[0] + s[1]*s[1]) },
		Region: func(s ctmc.State) bool { return s[0]+s[1] < 10 },
	}
	result = solve(chain)
	assert.Equal(t, ergodic.Proved, result.Stability)
	assert.Empty(t, result.Warnings)
}
