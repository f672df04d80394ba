package mam_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/markov/mam"
	"github.com/ergodic/ergodic/internal/testing/testsize"
)

func constant(rate float64) func(int) float64 { return func(int) float64 { return rate } }

func jobs(n float64) float64 { return n }

// queue has a ring of phases that affects nothing.
func queue(phases int, up, down func(n int) float64, rewards ...func(n float64) float64) markov.Chain {
	c := markov.Chain{Variables: []string{"n", "phase"}, Start: markov.State{0, 0}, Transitions: func(s markov.State, out *markov.Moves) {
		out.Add(up(s[0]), s[0]+1, s[1])
		out.Add(when(s[0] > 0)*down(s[0]), s[0]-1, s[1])
		out.Add(when(phases > 1), s[0], (s[1]+1)%phases)
	}}
	for _, of := range rewards {
		c.Rewards = append(c.Rewards, markov.Reward{Name: "r", Of: func(s markov.State) float64 { return of(float64(s[0])) }})
	}
	return c
}

func step(at int, before, after float64) func(int) float64 {
	return func(n int) float64 { return before*when(n < at) + after*when(n >= at) }
}

// productForm sums the law of a queue until it has died away.
func productForm(up, down func(int) float64, reward func(float64) float64) float64 {
	total, mass := 0.0, 0.0
	for n, p := 0, 1.0; p > 1e-200; n++ {
		total, mass = total+p*reward(float64(n)), mass+p
		p *= up(n) / down(n+1)
	}
	return total / mass
}

func TestProbingAgreesWithTheProductForm(t *testing.T) {
	rewards := []func(float64) float64{
		jobs,
		func(float64) float64 { return 0 },
		func(n float64) float64 { return when(n == 77) },
		func(n float64) float64 { return 0.1 * max(n-300, 0) },
		func(n float64) float64 { return min(n*n, 250_000) },
		func(n float64) float64 { return (n - 12.3) * (n - 12.3) * n / 7 },
	}
	for name, c := range map[string]struct {
		phases   int
		up, down func(int) float64
	}{
		"light":        {1, constant(0.5), constant(1)},
		"many phases":  {50, constant(0.999), constant(1)},
		"many servers": {2, constant(290), func(n int) float64 { return float64(min(n, 300)) }},
		"late relief":  {1, constant(1), step(5000, 1, 2)},
	} {
		t.Run(name, func(t *testing.T) {
			result, err := mam.Probe(t.Context(), queue(c.phases, c.up, c.down, rewards...), defaults(t))
			require.NoError(t, err)
			require.Equal(t, ergodic.Assumed, result.Stability)
			require.Contains(t, result.Warnings[0], "in every state up to n=")
			for r, m := range result.Measures {
				want := productForm(c.up, c.down, rewards[r])
				require.InDelta(t, want, m.Value, 1e-10*want, "reward %d", r)
			}
		})
	}
}

func TestProbingFindsWhatLiesBeyondTheSweep(t *testing.T) {
	testsize.Large(t)
	const load = 0.99999
	far := queue(1, constant(load), constant(1), func(n float64) float64 { return when(n >= 4e5) })
	result, err := mam.Probe(t.Context(), far, defaults(t))
	require.NoError(t, err)
	require.InEpsilon(t, math.Pow(load, 4e5), result.Measures[0].Value, 1e-9)

	marked := queue(1, constant(load), constant(1), func(n float64) float64 { return when(n == 6e5) })
	marked.Landmarks = [][]int{{600_000}, nil}
	result, err = mam.Probe(t.Context(), marked, defaults(t))
	require.NoError(t, err)
	require.InEpsilon(t, (1-load)*math.Pow(load, 6e5), result.Measures[0].Value, 1e-9)
}

func TestProbingFindsOverloads(t *testing.T) {
	for _, from := range []int{0, 200, 5000, 30_000} {
		reward := jobs
		if from == 0 { // an overload in plain sight is reported, whatever the reward
			reward = math.Sqrt
		}
		_, err := mam.Probe(t.Context(), queue(1+from%3, step(from, 0.5, 1.1), constant(1), reward), defaults(t))
		unstable, ok := errors.AsType[*ergodic.UnstableError](err)
		require.True(t, ok, "from %d: %v", from, err)
		require.InDelta(t, 1.1, unstable.Load, 1e-12)
	}
}

func TestProbingDownwardsGivesTheLaw(t *testing.T) {
	settings := defaults(t)
	settings.Law = true
	result, err := mam.Probe(t.Context(), markov.Chain{
		Variables: []string{"stock"}, Start: markov.State{3},
		Transitions: func(s markov.State, out *markov.Moves) {
			out.Add(1, s[0]-1)
			out.Add(2*when(s[0] < 5), s[0]+1)
		},
		Rewards: []markov.Reward{{Name: "stock", Of: func(s markov.State) float64 { return float64(s[0]) }}},
	}, settings)
	require.NoError(t, err)
	require.InDelta(t, 4, result.Measures[0].Value, 1e-12)
	require.Equal(t, "stock", result.Law.Variables[0].Name)
	mass := 0.0
	for state, p := range result.Law.All {
		require.InEpsilon(t, math.Ldexp(1, state[0]-6), p, 1e-12)
		mass += p
	}
	require.InDelta(t, 1, mass, ergodic.UnlistedMass)
}

func tandem() markov.Chain {
	return markov.Chain{Variables: []string{"a", "b"}, Start: markov.State{0, 0}, Transitions: func(s markov.State, out *markov.Moves) {
		out.Add(0.5, s[0]+1, s[1])
		out.Add(when(s[0] > 0), s[0]-1, s[1]+1)
		out.Add(when(s[1] > 0), s[0], s[1]-1)
	}}
}

func ownServers() markov.Chain {
	return queue(1, constant(3), func(n int) float64 { return float64(n) }, jobs)
}

func TestProbingRefusesAfterFewCalls(t *testing.T) {
	marked := queue(1, constant(0.5), constant(1), jobs)
	marked.Landmarks = [][]int{{1e9}, nil}
	for reason, c := range map[string]markov.Chain{
		"both a and b":       tandem(),
		"still change":       ownServers(),
		"a few polynomials":  queue(3, constant(0.5), constant(1), math.Sqrt),
		"too far":            marked,
		"no variable":        queue(1, step(100, 1, 0), constant(1)),
		"must be finite and": queue(1, step(500, 0.5, -1), constant(1)),
	} {
		calls, transitions := 0, c.Transitions
		c.Transitions = func(s markov.State, out *markov.Moves) { calls++; transitions(s, out) }
		_, err := mam.Probe(t.Context(), c, defaults(t))
		require.ErrorAs(t, err, new(*ergodic.MethodError))
		require.ErrorContains(t, err, reason)
		require.Less(t, calls, 16_000, reason)
	}
}

func TestProbingVisitsOnlyRealStatesAndAgreesWithTheDeclaration(t *testing.T) {
	random, settings, solved := rand.New(rand.NewPCG(3, 4)), defaults(t), 0
	for draw := range 12 {
		declared, shapes := randomChain(random)
		c, reached := declared.Chain, markov.NewSpace(2)
		reached.Number(c.Start)
		check := func(s markov.State) {
			if !reached.Has(s) {
				t.Fatalf("draw %d: %v was not reached", draw, s)
			}
		}
		c.Transitions = func(s markov.State, out *markov.Moves) {
			check(s)
			declared.Transitions(s, out)
			for _, to := range out.All() {
				reached.Number(to)
			}
		}
		c.Rewards = []markov.Reward{{Of: func(s markov.State) float64 { check(s); return declared.Rewards[0].Of(s) }}}
		got, err := mam.Probe(t.Context(), c, settings)
		if errors.As(err, new(*ergodic.MethodError)) {
			continue
		}
		s, wantErr := declared.Stable(t.Context(), settings)
		if err != nil {
			require.ErrorAs(t, err, new(*ergodic.UnstableError))
			require.ErrorAs(t, wantErr, new(*ergodic.UnstableError))
			continue
		}
		require.NoError(t, wantErr)
		solution, err := s.Solution(t.Context(), settings)
		require.NoError(t, err)
		want, err := solution.Means(t.Context(), declared.Rewards, shapes)
		require.NoError(t, err)
		require.InDelta(t, want[0].Value, got.Measures[0].Value, want[0].Error+got.Measures[0].Error)
		solved++
	}
	require.Greater(t, solved, 1)
}

func BenchmarkProbe(b *testing.B) {
	for name, c := range map[string]markov.Chain{
		"one phase": queue(1, constant(0.5), constant(1), jobs), "50 phases": queue(50, constant(0.999), constant(1), jobs),
		"tandem": tandem(), "own servers": ownServers(), "root": queue(1, constant(0.5), constant(1), math.Sqrt),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_, _ = mam.Probe(b.Context(), c, defaults(b))
			}
		})
	}
}
