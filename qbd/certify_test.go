package qbd_test

import (
	"errors"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/qbd"
)

func certified() ergodic.Settings { return ergodic.Settings{Certify: true} }

func requireBounds(t *testing.T, want *big.Float, m ergodic.Measure) {
	t.Helper()
	require.Equal(t, ergodic.Bound, m.Kind)
	require.True(t, m.Meets(1e-9), "%+v", m)
	miss := of(0).Sub(want, of(m.Value))
	require.True(t, miss.Abs(miss).Cmp(of(m.Error)) <= 0, "%+v misses %v by %v", m, want, miss)
}

func TestBoundsHoldTheMeansOfRoundedRewards(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for range testsize.Draws(30) {
		servers, service := 1+random.IntN(1000), math.Ldexp(0.5+random.Float64(), 20*(random.IntN(3)-1))
		up, at, weight := float64(servers)*service*(0.85+0.13*random.Float64()), float64(servers+random.IntN(300)), random.Float64()
		down := func(n int) float64 { return float64(min(n, servers)) * service }
		chain := queue(servers, up, down)
		chain.Rewards = []ctmc.Reward{
			reward(func(n float64) float64 { return weight * n }),
			reward(func(n float64) float64 { return when(n >= at) }),
			reward(func(n float64) float64 { return when(n >= at) * (weight*n - weight*at) }),
			reward(func(n float64) float64 { return min(n, at) * min(n, at) * weight }),
			reward(func(n float64) float64 { return n * (n - 0.3) * (n + weight) / 7 }),
		}
		breaks := []int{int(at)}
		chain.Shapes = []qbd.Shape{{Degree: 1}, {Breaks: breaks}, {Degree: 1, Breaks: breaks}, {Degree: 2, Breaks: breaks}, {Degree: 3}}
		result, err := chain.Solve(t.Context(), certified())
		require.NoError(t, err)
		require.Equal(t, ergodic.Proved, result.Stability)
		for r, m := range result.Measures {
			total, mass, p := of(0), of(0), of(1)
			for n := range int(at) + 4000 { // the rest is below 1e-25
				total.Add(total, of(0).Mul(p, of(chain.Rewards[r].Of(ctmc.State{n}))))
				mass.Add(mass, p)
				p.Mul(p, of(up)).Quo(p, of(down(n+1)))
			}
			requireBounds(t, total.Quo(total, mass), m)
		}
	}
}

// Two kinds of arrival lead to the same state, and the sum of their rates is no float64.
func TestBoundsOnBatchesAtHeavyLoad(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 12))
	for range testsize.Draws(40) {
		size, load, share := 1+random.IntN(6), 1-math.Pow(10, -6*random.Float64()), random.Float64()
		rates := []float64{load * share / float64(size), load * (1 - share) / float64(size)}
		chain := queue(1, 0, nil)
		chain.Transitions = func(s ctmc.State, out *ctmc.Moves) {
			out.Add(rates[0], s[0]+size)
			out.Add(rates[1], s[0]+size)
			out.Add(when(s[0] > 0), s[0]-1)
		}
		result, err := chain.Solve(t.Context(), certified())
		require.NoError(t, err)
		exact := of(0).Add(of(rates[0]), of(rates[1]))
		exact.Mul(exact, of(float64(size)))
		exact.Quo(exact, of(0).Sub(of(1), exact))
		requireBounds(t, exact.Mul(exact, of(float64(size+1)/2)), result.Measures[0])
	}
}

func TestBoundsOnSlowPhases(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 14))
	for draw := range testsize.Draws(60) {
		spare, slow := math.Pow(10, -4*random.Float64()), math.Pow(10, -5*random.Float64())
		if draw%4 == 0 {
			spare, slow = 0.2, 1e-9
		}
		switches, burst := [2]float64{slow * (0.5 + random.Float64()), slow * (0.5 + random.Float64())}, 1+14*random.Float64()
		calm := (1 - spare) * (switches[0] + switches[1]) / (switches[1] + burst*switches[0])
		arrivals := [2]float64{calm, burst * calm}
		result, err := qbd.Process{Repeating: qbd.Level{
			Up:    mat.NewDiagDense(2, arrivals[:]),
			Local: mat.NewDense(2, 2, []float64{0, switches[0], switches[1], 0}),
			Down:  mat.NewDiagDense(2, []float64{1, 1}),
		}}.Solve(t.Context(), certified())
		require.NoError(t, err, "%g %g", spare, slow)
		requireBounds(t, modulatedMean(arrivals, switches, 1), result.Measures[0])
	}
}

func TestBoundsOnOneQueueAtEveryScale(t *testing.T) {
	for _, scale := range []float64{0x1p-200, 1, 0x1p200} {
		result, err := single(999999*scale, 1e6*scale).Solve(t.Context(), certified())
		require.NoError(t, err)
		requireBounds(t, of(999999), result.Measures[0])
		requireBounds(t, of(999999e6), result.Measures[1])
		requireBounds(t, of(0).Quo(of(999999), of(1e6)), result.Measures[2])
	}
	solution, err := single(1, 2).Stationary(t.Context(), certified())
	require.NoError(t, err)
	tail, err := solution.Tail(t.Context(), 900)
	require.NoError(t, err)
	requireBounds(t, of(0x1p-900), tail)
	fourth, err := solution.Moment(t.Context(), 4)
	require.NoError(t, err)
	requireBounds(t, of(75), fourth)
}

// Phases that affect nothing leave a queue's measures as they are, be they many, periodic or passing.
func TestBoundsOnAQueueBesideItsPhases(t *testing.T) {
	random := rand.New(rand.NewPCG(15, 16))
	for draw := range testsize.Draws(30) {
		n, load := 2+random.IntN(6), 1-math.Pow(10, -5*random.Float64())
		if draw == 0 {
			n = 70
		}
		local := randomLocal(random, n, math.Pow(10, 2-8*random.Float64()), float64(draw%2))
		if draw%3 == 1 { // nothing enters the first phase
			local.SetCol(0, make([]float64, n))
		}
		result, err := qbd.Process{Repeating: qbd.Level{
			Up: mat.NewDiagDense(n, slices.Repeat([]float64{load}, n)), Local: local, Down: mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)),
		}}.Solve(t.Context(), ergodic.Settings{Certify: true, Threads: 2})
		require.NoError(t, err)
		spare := of(0).Sub(of(1), of(load))
		mean := of(0).Quo(of(load), spare)
		for i, want := range []*big.Float{mean, of(0).Quo(mean, spare), of(load)} {
			requireBounds(t, want, result.Measures[i])
		}
	}
}

// setups is a farm whose idle servers turn off, and take a while to start again.
func setups(servers int, arrivals, start float64) qbd.Chain {
	return qbd.Chain{From: servers + 1, Chain: ctmc.Chain{
		Variables: []string{"jobs", "busy"}, Start: ctmc.State{0, 0},
		Transitions: func(s ctmc.State, out *ctmc.Moves) {
			out.Add(arrivals, s[0]+1, s[1])
			out.Add(float64(s[1]), s[0]-1, min(s[1], s[0]-1))
			out.Add(float64(min(s[0], servers)-s[1])*start, s[0], s[1]+1)
		},
		Rewards: []ctmc.Reward{
			{Name: "busy", Of: func(s ctmc.State) float64 { return float64(s[1]) }},
			{Name: "jobs", Of: func(s ctmc.State) float64 { return float64(s[0]) }},
		},
	}}
}

// With quick service and slow starts, entries of G underflow.
func TestBoundsOnSetupsKeepLittlesLaw(t *testing.T) {
	for _, c := range [][2]float64{{30, 0.1}, {0.5, 1e-2}, {1e-6, 1e-7}} {
		result, err := setups(60, c[0], c[1]).Solve(t.Context(), certified())
		require.NoError(t, err)
		requireBounds(t, of(c[0]), result.Measures[0])
	}
}

func TestARateThatWobblesWidensTheBound(t *testing.T) {
	down := func(n int) float64 { return 1 + 0x1p-50*when(n > 10) }
	_, err := queue(1, 1-1e-7, down).Solve(t.Context(), certified())
	require.ErrorAs(t, err, new(*ergodic.ToleranceError))
	result, err := queue(1, 0.5, down).Solve(t.Context(), certified())
	require.NoError(t, err)
	requireBounds(t, of(1), result.Measures[0])
}

func TestNoBoundIsGivenForARewardThatOnlyNearsItsShape(t *testing.T) {
	chain := queue(1, 0.9, func(int) float64 { return 1 })
	chain.Rewards[0] = reward(func(n float64) float64 { return n * (1 + 1e-12*math.Sin(n)) })
	_, err := chain.Solve(t.Context(), certified())
	missed, ok := errors.AsType[*ergodic.ToleranceError](err)
	require.True(t, ok, "%v", err)
	require.Contains(t, missed.Reason, "too far from a polynomial")
}

func BenchmarkCertify(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, model := range map[string]ergodic.Model{
		"heavy": single(0.999999, 1), "servers": queue(1000, 990, func(n int) float64 { return float64(min(n, 1000)) }),
		"setups": setups(200, 150, 0.1), "dense": qbd.Process{Repeating: randomLevel(b, random, 200, 0.99, 1)},
	} {
		for kind, settings := range map[string]ergodic.Settings{"plain": {}, "certified": certified()} {
			b.Run(name+"/"+kind, func(b *testing.B) {
				for b.Loop() {
					_, err := model.Solve(b.Context(), settings)
					require.NoError(b, err)
				}
			})
		}
	}
}
