package ctmc_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mathext"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/testing/testsize"
)

// lattice moves each variable up and down by one, and rewards their sum.
func lattice(width int, up, down func(s ctmc.State, v int) float64) ctmc.Chain {
	return ctmc.Chain{
		Variables: []string{"a", "b", "c", "d", "e", "f"}[:width], Start: make(ctmc.State, width), Infinite: true,
		Transitions: func(s ctmc.State, out *ctmc.Moves) {
			var next [6]int
			for v := range s {
				copy(next[:], s)
				next[v]++
				out.Add(up(s, v), next[:width]...)
				next[v] -= 2
				out.Add(down(s, v)*indicator(s[v] > 0), next[:width]...)
			}
		},
		Rewards: []ctmc.Reward{{Name: "sum", Of: func(s ctmc.State) (sum float64) {
			for _, n := range s {
				sum += float64(n)
			}
			return sum
		}}},
	}
}

func queues(loads ...float64) (chain ctmc.Chain, mean float64) {
	for _, load := range loads {
		mean += load / (1 - load)
	}
	return lattice(len(loads), func(_ ctmc.State, v int) float64 { return loads[v] }, func(ctmc.State, int) float64 { return 1 }), mean
}

func requireMean(t *testing.T, chain ctmc.Chain, settings ergodic.Settings, want float64) {
	t.Helper()
	result, err := chain.Solve(t.Context(), settings)
	require.NoError(t, err)
	require.InDelta(t, want, result.Measures[0].Value, result.Measures[0].Error+1e-15*want)
}

func TestRandomQueuesMatchTheProductForm(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for i := range 9 {
		loads := make([]float64, 1+i%3)
		for v := range loads {
			loads[v] = random.Float64() * []float64{0.999, 0.8, 0.25}[i%3]
		}
		chain, mean := queues(loads...)
		requireMean(t, chain, ergodic.Settings{Tolerance: math.Pow(10, -3-6*random.Float64())}, mean)
	}
}

// The limits on states are far below the boxes that hold the same mass.
func TestTheStatesFollowTheMass(t *testing.T) {
	t.Run("simplex", func(t *testing.T) {
		chain, mean := queues(0.02, 0.05, 0.03, 0.04, 0.01)
		requireMean(t, chain, ergodic.Settings{Tolerance: 1e-5, MaxStates: 30_000}, mean)
	})
	t.Run("ridge", func(t *testing.T) {
		testsize.Large(t)
		// Jobs join the shorter queue and leave the longer, so the sum is M/M/1.
		chain := lattice(2,
			func(s ctmc.State, v int) float64 { return 0.99 * indicator(s[v] < s[1-v]+1-v) },
			func(s ctmc.State, v int) float64 {
				return 0.1*indicator(s[v] > 0) + indicator(s[v] > s[1-v]-v)*(0.9-0.1*indicator(s[1-v] > 0))
			})
		requireMean(t, chain, ergodic.Settings{Tolerance: 1e-6, MaxStates: 100_000}, 99)
	})
	t.Run("far from the start", func(t *testing.T) {
		testsize.Large(t)
		chain := lattice(2, func(ctmc.State, int) float64 { return 1 }, func(s ctmc.State, v int) float64 { return 0.2 + 4.8*indicator(s[v] > 500) })
		requireMean(t, chain, ergodic.Settings{Tolerance: 1e-6, MaxStates: 100_000}, 1000)
	})
}

func TestLandmarksShowWhatLiesBehindAValley(t *testing.T) {
	testsize.Large(t)
	beyond := func(down func(n int) float64) ctmc.Chain {
		chain := birthDeath(constant(1), func(n int) float64 {
			if n > 2000 {
				return down(n)
			}
			return 2
		}, identity)
		chain.Landmarks = [][]int{{0, 2000}}
		return chain
	}
	requireMean(t, beyond(constant(1.5)), ergodic.Settings{}, 1)
	// The far mode is a Poisson law, whose weight is e^2300 times that of the near one.
	requireMean(t, beyond(func(n int) float64 { return float64(n) / 9000 }), ergodic.Settings{}, 9000)
	for _, down := range []float64{0, 0.9, 1} {
		_, err := beyond(constant(down)).Solve(t.Context(), ergodic.Settings{Tolerance: 1e-3, MaxStates: 30_000})
		require.ErrorAs(t, err, new(*ergodic.UnstableError))
		_, err = beyond(constant(down)).Solve(t.Context(), ergodic.Settings{Method: ergodic.Direct, Tolerance: 1e-3, MaxStates: 30_000})
		require.ErrorContains(t, err, "stability could not be decided")
	}
}

func TestInfiniteClosedClassesAreWeighed(t *testing.T) {
	// From 0 the chain becomes one of two queues, on the positive or negative side.
	chain := birthDeath(nil, nil, identity)
	chain.Transitions = func(s ctmc.State, out *ctmc.Moves) {
		n := s[0]
		out.Add(3*indicator(n >= 0)+4*indicator(n < -1), n+1)
		out.Add(indicator(n <= 0)+4*indicator(n > 1), n-1)
	}
	requireMean(t, chain, ergodic.Settings{}, 0.75*4-0.25*4/3)
}

func TestPathsOfInfiniteChainsMatchClosedForms(t *testing.T) {
	atLeast := func(n int) func(ctmc.State) bool { return func(s ctmc.State) bool { return s[0] >= n } }
	count := func(s ctmc.State) float64 { return float64(s[0]) }
	poisson, yule := birthDeath(constant(1), constant(0), identity), birthDeath(func(n int) float64 { return float64(n + 1) }, constant(0), identity)
	pair, _ := queues(1, 1)
	pair.Transitions = func(s ctmc.State, out *ctmc.Moves) { out.Add(1, s[0]+1, s[1]); out.Add(2, s[0], s[1]+1) }
	queue := birthDeath(constant(1), constant(2), identity)
	queue.Start = ctmc.State{30}
	empty := func(s ctmc.State) bool { return s[0] == 0 }
	for i, c := range []struct {
		paths ctmc.Paths
		query ctmc.PathQuery
		want  float64
	}{
		{ctmc.Paths{Chain: poisson}, ctmc.PathQuery{Target: atLeast(100), To: 2}, mathext.GammaIncReg(100, 2)},
		{ctmc.Paths{Chain: pair}, ctmc.PathQuery{Target: atLeast(40), To: 3}, mathext.GammaIncReg(40, 3)},
		{ctmc.Paths{Chain: pair}, ctmc.PathQuery{Target: atLeast(5), From: 1, To: 9}, mathext.GammaIncReg(5, 9)},
		{ctmc.Paths{Chain: pair}, ctmc.PathQuery{Question: ctmc.NotUntil, Target: atLeast(1), To: 30}, math.Exp(-30)},
		{ctmc.Paths{Chain: yule}, ctmc.PathQuery{Question: ctmc.RewardAt, Reward: count, To: 2}, math.Expm1(2)},
		{ctmc.Paths{Chain: poisson}, ctmc.PathQuery{Question: ctmc.RewardBy, Reward: count, To: 100}, 5000},
		{ctmc.Paths{Chain: birthDeath(constant(0.25), constant(0), identity), Discrete: true}, ctmc.PathQuery{Question: ctmc.RewardAt, Reward: count, To: 400}, 100},
		{ctmc.Paths{Chain: queue}, ctmc.PathQuery{Question: ctmc.RewardUntil, Target: empty, Reward: func(ctmc.State) float64 { return 1 }}, 30},
		{ctmc.Paths{Chain: queue}, ctmc.PathQuery{Target: empty, To: math.Inf(1)}, 1},
		{ctmc.Paths{Chain: queue}, ctmc.PathQuery{Question: ctmc.RewardInLongRun, Reward: count}, 1},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			answers, err := c.paths.Solve(t.Context(), []ctmc.PathQuery{c.query}, ergodic.Settings{})
			require.NoError(t, err)
			require.NoError(t, answers[0].Err)
			require.InDelta(t, c.want, answers[0].Value, answers[0].Error+1e-13*c.want)
			require.True(t, answers[0].Meets(1e-9))
		})
	}
}

func TestAHeavyEdgeInThreeDimensionsIsScouted(t *testing.T) {
	testsize.Large(t)
	chain := lattice(3, func(ctmc.State, int) float64 { return 16 }, func(s ctmc.State, v int) float64 { return float64(s[v]) })
	requireMean(t, chain, ergodic.Settings{Tolerance: 0.05, Method: ergodic.Iterative}, 48)
}
