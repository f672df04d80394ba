package ctmc_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/testing/testsize"
)

// clusters are random strongly connected chains, joined in a ring by weak links.
func clusters(random *rand.Rand, count, size int, coupling float64) *edges {
	e, name := &edges{}, random.Perm(count*size)
	for c := range count {
		member := func() int { return name[c*size+random.IntN(size)] }
		for s := range size {
			e.add(name[c*size+s], name[c*size+(s+1)%size], 0.1+random.Float64())
			e.add(name[c*size+s], member(), 3*random.Float64())
		}
		e.add(member(), name[(c+1)%count*size], coupling*(0.1+random.Float64()))
	}
	return e
}

// hardChains defeat an iteration that stops on small changes, or sweeps one way.
func hardChains(random *rand.Rand) map[string]*edges {
	chains := map[string]*edges{
		"two clusters":       clusters(random, 2, 700, 1e-11),
		"clusters at 1e-25":  clusters(random, 3, 400, 1e-25),
		"clusters at 1e-5":   clusters(random, 5, 300, 1e-5),
		"many small":         clusters(random, 300, 6, 1e-9),
		"one cluster":        clusters(random, 1, 1500, 1),
		"ring":               {},
		"ring the other way": {},
	}
	for s := range 3 {
		chains["ring"].add(s, (s+1)%3, float64(1+s))
		chains["ring the other way"].add((s+1)%3, s, float64(1+s))
	}
	// No rate is small here, yet the two ends hardly communicate.
	barrier := func(x int) float64 { return []float64{0.1, 9}[x/12] }
	chains["barrier"], _ = product(random, 25, barrier, constant(0.9))
	chains["diffusion"], _ = product(random, 50, constant(1), constant(0.99))
	chains["rare corner"], _ = product(random, 11, constant(0.01), constant(0.1), constant(2))
	return chains
}

func someRewards(random *rand.Rand, n int) []ctmc.RewardVector {
	half, single, signed := make([]float64, n), make([]float64, n), make([]float64, n)
	for s := range n {
		half[s], signed[s] = indicator(s%2 == 0), 3*random.Float64()-1
	}
	single[random.IntN(n)] = 1
	return []ctmc.RewardVector{{Name: "half", Values: half}, {Name: "single", Values: single}, {Name: "signed", Values: signed}}
}

func TestIterationAgreesWithEliminationWithinItsError(t *testing.T) {
	seeds := uint64(2)
	if testing.Short() {
		seeds = 1
	}
	for seed := range seeds {
		for name, e := range hardChains(rand.New(rand.NewPCG(seed, 11))) {
			chain := e.finite(t)
			chain.Rewards = someRewards(rand.New(rand.NewPCG(seed, 12)), e.states)
			want, err := chain.Solve(t.Context(), ergodic.Settings{Method: ergodic.Direct})
			require.NoError(t, err)
			for _, tolerance := range []float64{1e-4, 1e-9} {
				t.Run(fmt.Sprint(name, seed, tolerance), func(t *testing.T) {
					got, err := chain.Solve(t.Context(), ergodic.Settings{Method: ergodic.Iterative, Tolerance: tolerance})
					require.NoError(t, err)
					require.Equal(t, ergodic.Iterative, got.Method)
					for i, m := range got.Measures {
						require.InDelta(t, want.Measures[i].Value, m.Value, m.Error+want.Measures[i].Error, m.Name)
					}
				})
			}
		}
	}
}

func TestIterationGetsEveryProbabilityWhenTheLawIsWanted(t *testing.T) {
	e, _ := product(rand.New(rand.NewPCG(1, 2)), 10, constant(1e-4), constant(0.5), constant(30))
	got, err := e.finite(t).Stationary(t.Context(), ergodic.Settings{Method: ergodic.Iterative})
	require.NoError(t, err)
	require.InEpsilonSlice(t, e.solve(t).Probabilities, got.Probabilities, 1e-9)
}

func TestIterationRefusesAToleranceOutOfReach(t *testing.T) {
	chain := clusters(rand.New(rand.NewPCG(1, 2)), 1, 200, 1).finite(t)
	chain.Rewards = someRewards(rand.New(rand.NewPCG(1, 2)), 200)
	_, err := chain.Solve(t.Context(), ergodic.Settings{Method: ergodic.Iterative, Tolerance: 1e-16})
	var tolerance *ergodic.ToleranceError
	require.ErrorAs(t, err, &tolerance)
}

func TestAutoChoosesByFill(t *testing.T) {
	testsize.Large(t)
	random := rand.New(rand.NewPCG(1, 2))
	plane, _ := product(random, 100, constant(0.9), constant(0.8))
	wide, _ := product(random, 3, constant(1), constant(2), constant(3), constant(1), constant(2), constant(3), constant(1), constant(2), constant(3), constant(1))
	for want, e := range map[ergodic.Method]*edges{ergodic.Direct: plane, ergodic.Iterative: wide} {
		result, err := e.finite(t).Solve(t.Context(), ergodic.Settings{})
		require.NoError(t, err)
		require.Equal(t, want, result.Method)
	}
}

// requireEnclosed compares in 600 bits, so that a bound one rounding too narrow fails.
func requireEnclosed(t *testing.T, weights []*big.Float, reward []float64, m ergodic.Measure) {
	t.Helper()
	sum, total := number(0), number(0)
	for s, w := range weights {
		sum.Add(sum, number(0).Mul(w, number(reward[s])))
		total.Add(total, w)
	}
	gap := sum.Sub(sum.Quo(sum, total), number(m.Value))
	require.Equal(t, ergodic.Bound, m.Kind)
	require.LessOrEqual(t, gap.Abs(gap).Cmp(number(m.Error)), 0, "%s is off by %g, beyond %g", m.Name, gap, m.Error)
}

func TestCertifiedIntervalsHoldTheExactMean(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 14))
	for range 25 {
		e := clusters(random, 1+random.IntN(3), 2+random.IntN(15), math.Pow(10, -11*random.Float64()))
		chain, weights := e.finite(t), e.gauss()
		chain.Rewards = someRewards(random, e.states)
		for _, method := range chain.Methods() {
			result, err := chain.Solve(t.Context(), ergodic.Settings{Method: method, Certify: true})
			require.NoError(t, err)
			for r, m := range result.Measures {
				requireEnclosed(t, weights, chain.Rewards[r].Values, m)
			}
		}
	}
}

func TestCertifyHardChains(t *testing.T) {
	testsize.Large(t)
	random := rand.New(rand.NewPCG(15, 16))
	for name, e := range hardChains(random) {
		chain := e.finite(t)
		chain.Rewards = someRewards(random, e.states)[:1]
		want, err := chain.Solve(t.Context(), ergodic.Settings{Method: ergodic.Direct})
		require.NoError(t, err)
		for _, method := range chain.Methods() {
			t.Run(fmt.Sprint(name, method), func(t *testing.T) {
				got, err := chain.Solve(t.Context(), ergodic.Settings{Method: method, Certify: true})
				require.NoError(t, err)
				require.InDelta(t, want.Measures[0].Value, got.Measures[0].Value, got.Measures[0].Error+want.Measures[0].Error)
			})
		}
	}
}

func TestCertifyARareEvent(t *testing.T) {
	e, weights := line(101, constant(0.01))
	chain, full := e.finite(t), make([]float64, 101)
	full[100] = 1
	chain.Rewards = []ctmc.RewardVector{{Name: "full", Values: full}}
	for _, method := range chain.Methods() {
		result, err := chain.Solve(t.Context(), ergodic.Settings{Method: method, Certify: true})
		require.NoError(t, err)
		requireEnclosed(t, weights, full, result.Measures[0])
	}
}

func TestCertifySeveralClosedClasses(t *testing.T) {
	var e edges
	e.add(0, 1, 1)
	e.add(0, 3, 3)
	e.add(1, 2, 1)
	e.add(2, 1, 2)
	chain := e.finite(t, 0)
	for _, method := range chain.Methods() {
		result, err := chain.Solve(t.Context(), ergodic.Settings{Method: method, Certify: true})
		require.NoError(t, err)
		require.Equal(t, method, result.Method)
		for s, m := range result.Measures {
			reward := make([]float64, 4)
			reward[s] = 1
			requireEnclosed(t, []*big.Float{number(0), number(2), number(1), number(9)}, reward, m)
		}
	}
}
