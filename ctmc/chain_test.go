package ctmc_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/testing/testsize"
)

func birthDeath(up, down func(n int) float64, reward func(n int) float64) ctmc.Chain {
	return ctmc.Chain{
		Variables: []string{"n"}, Start: ctmc.State{0}, Infinite: true,
		Transitions: func(s ctmc.State, out *ctmc.Moves) {
			out.Add(up(s[0]), s[0]+1)
			if s[0] > 0 {
				out.Add(down(s[0]), s[0]-1)
			}
		},
		Rewards: []ctmc.Reward{{Name: "r", Of: func(s ctmc.State) float64 { return reward(s[0]) }}},
	}
}

func identity(n int) float64 { return float64(n) }

// tandem is a line of M/M/1 queues with arrivals at rate 1.
func tandem(rates ...float64) ctmc.Chain {
	return ctmc.Chain{
		Variables: []string{"a", "b", "c"}[:len(rates)], Start: make(ctmc.State, len(rates)), Infinite: true,
		Transitions: func(s ctmc.State, out *ctmc.Moves) {
			var next [4]int
			copy(next[:], s)
			next[0]++
			out.Add(1, next[:len(s)]...)
			for k, rate := range rates {
				copy(next[:], s)
				next[k]--
				next[k+1]++
				out.Add(rate*indicator(s[k] > 0), next[:len(s)]...)
			}
		},
		Rewards: []ctmc.Reward{{Name: "last", Of: func(s ctmc.State) float64 { return float64(s[len(s)-1]) }}},
	}
}

func TestTruncationsMatchClosedForms(t *testing.T) {
	testsize.Large(t)
	above := func(level int) func(int) float64 { return func(n int) float64 { return indicator(n >= level) } }
	extinction := birthDeath(func(n int) float64 { return 0.9 * float64(n) }, identity, func(n int) float64 { return indicator(n == 0) })
	extinction.Start = ctmc.State{40}
	for name, c := range map[string]struct {
		chain ctmc.Chain
		want  float64
	}{
		"light load":      {birthDeath(constant(1), constant(1e9+1), identity), 1e-9},
		"heavy load":      {birthDeath(constant(999), constant(1000), identity), 999},
		"far from start":  {birthDeath(constant(4000), identity, identity), 4000},
		"rare event":      {birthDeath(constant(1), constant(2), above(700)), math.Pow(0.5, 700)},
		"never":           {birthDeath(constant(1), constant(2), constant(0)), 0},
		"growing reward":  {birthDeath(constant(1), constant(2), func(n int) float64 { return math.Pow(1.75, float64(n)) }), 4},
		"transient start": {birthDeath(constant(1), func(n int) float64 { return 2 * above(301)(n) }, identity), 301},
		"finite in truth": {birthDeath(func(n int) float64 { return indicator(n < 4) }, constant(1), identity), 2},
		"dies out":        {extinction, 1},
		"two queues":      {tandem(1.5, 1.0625), 16},
		"three queues":    {tandem(17, 9, 5), 0.25},
	} {
		t.Run(name, func(t *testing.T) {
			for _, tolerance := range []float64{1e-3, 1e-9} {
				result, err := c.chain.Solve(t.Context(), ergodic.Settings{Tolerance: tolerance})
				require.NoError(t, err)
				m := result.Measures[0]
				require.LessOrEqual(t, math.Abs(m.Value-c.want), m.Error)
				require.LessOrEqual(t, m.Error, tolerance*m.Value)
			}
		})
	}
}

func TestTruncatedLawIsRightInEveryListedState(t *testing.T) {
	testsize.Large(t)
	result, err := tandem(2, 1.25).Solve(t.Context(), ergodic.Settings{Law: true})
	require.NoError(t, err)
	total := 0.0
	for s, p := range result.Law.All {
		require.InEpsilon(t, 0.1*math.Pow(0.5, float64(s[0]))*math.Pow(0.8, float64(s[1])), p, 1e-9, "state %v", s)
		total += p
	}
	require.InDelta(t, 1, total, ergodic.UnlistedMass)
}

func TestUnsettledTruncationsAreRefused(t *testing.T) {
	empty := func(n int) float64 { return indicator(n == 0) }
	mayEscape := birthDeath(func(n int) float64 { return 2 * float64(n) }, identity, empty)
	mayEscape.Start = ctmc.State{1}
	for name, chain := range map[string]ctmc.Chain{
		"overloaded":     birthDeath(constant(2), constant(1), empty),
		"null recurrent": birthDeath(constant(1), constant(1), empty),
		"infinite mean":  birthDeath(func(n int) float64 { return float64(n + 1) }, func(n int) float64 { return float64(n + 2) }, identity),
		"may escape":     mayEscape,
	} {
		t.Run(name, func(t *testing.T) {
			_, err := chain.Solve(t.Context(), ergodic.Settings{Tolerance: 1e-2, MaxStates: 20_000})
			if name == "overloaded" || name == "null recurrent" { // these repeat
				require.ErrorAs(t, err, new(*ergodic.UnstableError))
				_, err = chain.Solve(t.Context(), ergodic.Settings{Method: ergodic.Direct, Tolerance: 1e-2, MaxStates: 20_000})
			}
			require.ErrorAs(t, err, new(*ergodic.LimitError))
			require.ErrorContains(t, err, "stability could not be decided")
		})
	}
}

func TestExploreListsAFiniteChain(t *testing.T) {
	chain := birthDeath(func(n int) float64 { return indicator(n < 2) }, constant(3), identity)
	chain.Infinite = false
	g, states, err := chain.Explore(t.Context(), ergodic.Settings{})
	require.NoError(t, err)
	require.Equal(t, []ctmc.State{{0}, {1}, {2}}, states)
	require.Equal(t, -4.0, g.At(1, 1))
	result, err := chain.Solve(t.Context(), ergodic.Settings{})
	require.NoError(t, err)
	require.InEpsilon(t, 5.0/13, result.Measures[0].Value, 1e-15)
}

func TestBadDescriptionsNameTheState(t *testing.T) {
	short := tandem(2, 2)
	short.Transitions = func(_ ctmc.State, out *ctmc.Moves) { out.Add(1, 1) }
	for text, chain := range map[string]ctmc.Chain{
		"state n=4 is -1":        birthDeath(constant(1), func(n int) float64 { return float64(7 - 2*n) }, identity),
		"+Inf in state n=0":      birthDeath(constant(1), constant(2), func(n int) float64 { return 1 / float64(n) }),
		"does not give 2 values": short,
		"at least one variable":  {},
	} {
		_, err := chain.Solve(t.Context(), ergodic.Settings{})
		require.ErrorContains(t, err, text)
	}
}
