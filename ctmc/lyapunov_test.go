package ctmc_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
)

// Two queues in series at load 0.9, whose mean is 18.
func TestAGivenFunctionCertifiesATandem(t *testing.T) {
	v := func(s ctmc.State) float64 { return float64(400*s[0]*s[0] + 20*(s[0]+s[1])*(s[0]+s[1])) }
	chain, _ := queues(0, 0)
	chain.Transitions = func(s ctmc.State, out *ctmc.Moves) {
		out.Add(9, s[0]+1, s[1])
		out.Add(10*indicator(s[0] > 0), s[0]-1, s[1]+1)
		out.Add(10*indicator(s[1] > 0), s[0], s[1]-1)
	}
	chain.Lyapunov = &ctmc.Lyapunov{V: v, Region: func(s ctmc.State) bool { return s[0]+s[1] < 250 }}
	result, err := chain.Solve(t.Context(), ergodic.Settings{Certify: true, Tolerance: 1e-6})
	require.NoError(t, err)
	assert.Equal(t, ergodic.Proved, result.Stability)
	assert.Equal(t, ergodic.Bound, result.Measures[0].Kind)
	assert.InDelta(t, 18, result.Measures[0].Value, result.Measures[0].Error)
}

func TestAFalseFunctionIsRefused(t *testing.T) {
	small := func(s ctmc.State) bool { return s[0] < 5 }
	for cause, function := range map[string]ctmc.Lyapunov{
		"outside its region":  {V: func(s ctmc.State) float64 { return float64(s[0]) }, Region: small},
		"not negative":        {V: func(s ctmc.State) float64 { return float64(s[0]*s[0]) - 1 }, Region: small},
		"both V and a region": {Region: small},
		"a positive scale":    {V: func(ctmc.State) float64 { return 1 }, Region: small, Scales: []float64{0}},
	} {
		chain, _ := queues(0.5)
		chain.Lyapunov = &function
		_, err := chain.Solve(t.Context(), ergodic.Settings{})
		assert.ErrorContains(t, err, cause)
	}
}

func TestNoFunctionMeansNoCertificate(t *testing.T) {
	chain, _ := queues(0.5, 0.5)
	_, err := chain.Solve(t.Context(), ergodic.Settings{Certify: true})
	require.ErrorAs(t, err, new(*ergodic.ToleranceError))
	assert.ErrorContains(t, err, "no Lyapunov function")
}

func TestARewardThatIsAlwaysZeroAddsNoStates(t *testing.T) {
	chain, _ := queues(0.5, 0.3)
	plain, err := chain.Solve(t.Context(), ergodic.Settings{})
	require.NoError(t, err)
	chain.Rewards = append(chain.Rewards, ctmc.Reward{Name: "nothing", Of: func(ctmc.State) float64 { return 0 }})
	both, err := chain.Solve(t.Context(), ergodic.Settings{})
	require.NoError(t, err)
	assert.Equal(t, plain.Route, both.Route)
	assert.Zero(t, both.Measures[1].Value)
	assert.Contains(t, fmt.Sprint(both.Warnings), "nothing")
}

func TestAnOverloadedFunctionIsUnstable(t *testing.T) {
	for _, loads := range [][]float64{{1.1}, {0.5, 1.1}} {
		chain, _ := queues(loads...)
		_, err := chain.Solve(t.Context(), ergodic.Settings{})
		assert.ErrorAs(t, err, new(*ergodic.UnstableError))
	}
}
