package ctmc_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/testing/testsize"
)

// downhill joins two states so that their weights are 2^-height, exactly.
func (e *edges) downhill(a, b int, speed float64, height func(int) int) {
	e.add(a, b, math.Ldexp(speed, min(0, height(a)-height(b))))
	e.add(b, a, math.Ldexp(speed, min(0, height(b)-height(a))))
}

func weightsOf(states int, height func(int) int) (weights []*big.Float) {
	for s := range states {
		weights = append(weights, number(0).SetMantExp(number(1), -height(s)))
	}
	return weights
}

func TestCertifyDeepModes(t *testing.T) {
	random := rand.New(rand.NewPCG(17, 18))
	for _, bits := range []float64{20, 45, 55, 70, 190, 400, 930} {
		for _, size := range [][2]int{{300, 1}, {24, 20}} {
			length, width := size[0], size[1]
			height := func(s int) int {
				x, y := math.Sin(9*float64(s%length)/float64(length)), math.Sin(5*float64(s/length)/float64(width))
				return int(bits * max(x*x, y*y))
			}
			var e edges
			for s := range length * width {
				if s%length > 0 {
					e.downhill(s-1, s, 0.5+random.Float64(), height)
				}
				if s >= length {
					e.downhill(s-length, s, 0.5+random.Float64(), height)
				}
			}
			chain, peak := e.finite(t), make([]float64, e.states)
			peak[length/6] = 1
			chain.Rewards = append(someRewards(random, e.states), ctmc.RewardVector{Name: "peak", Values: peak})
			result, err := chain.Solve(t.Context(), ergodic.Settings{Certify: true})
			require.NoError(t, err, "%g bits on %v", bits, size)
			for r, m := range result.Measures {
				requireEnclosed(t, weightsOf(e.states, height), chain.Rewards[r].Values, m)
			}
		}
	}
}

// The memory allows iteration, but no elimination to fall back on.
func TestCertifyAStiffRingByIteration(t *testing.T) {
	testsize.Large(t)
	const spins = 14
	height := func(s int) (bits int) {
		for i := range spins {
			bits += 10 * (s>>i&1 ^ s>>((i+1)%spins)&1)
		}
		return bits
	}
	var e edges
	first := make([]float64, 1<<spins)
	for s := range first {
		for i := range spins {
			if to, speed := s|1<<i, 1.0; to != s {
				if height(to)/10 == height(s)/10 {
					speed = 0x1p-10 // a wall moves
				}
				e.downhill(s, to, speed, height)
			}
		}
		first[s] = float64(s & 1)
	}
	chain := e.finite(t)
	chain.Rewards = []ctmc.RewardVector{{Name: "first", Values: first}}
	result, err := chain.Solve(t.Context(), ergodic.Settings{Method: ergodic.Iterative, Certify: true, MaxMemory: 32 << 20})
	require.NoError(t, err)
	requireEnclosed(t, weightsOf(e.states, height), first, result.Measures[0])
}

// carryExactly is carry in 600 bits, by (I + Qt/2ᵏ)^(2ᵏ) in continuous time.
func carryExactly(chain ctmc.Transient, moving func(int) bool, last []*big.Float, reward []float64, time float64) []*big.Float {
	const halvings = 80
	n, step, steps := len(last), 1.0, new(big.Int)
	big.NewFloat(min(time, 1<<15)).Int(steps)
	if !chain.Discrete && time > 0 {
		step = math.Ldexp(min(time, 1<<15), -halvings)
		steps.Lsh(big.NewInt(1), halvings)
	}
	columns := make([][]*big.Float, n+1)
	for j := range columns {
		for i := range columns {
			columns[j] = append(columns[j], number(indicator(i == j)))
		}
	}
	for i := range n {
		for j := 0; j < n && moving(i); j++ {
			if j != i {
				columns[j][i].Mul(number(step), number(chain.Generator.At(i, j)))
				columns[i][i].Sub(columns[i][i], columns[j][i])
			}
			columns[n][i].Mul(number(step), number(reward[i]))
		}
	}
	apply := func(x []*big.Float) (y []*big.Float) {
		for i := range x {
			sum, term := number(0), number(0)
			for j := range x {
				sum.Add(sum, term.Mul(columns[j][i], x[j]))
			}
			if sum.MantExp(nil) < -1500 {
				sum = number(0) // adding numbers far apart in size is slow
			}
			y = append(y, sum)
		}
		return y
	}
	x := append(slices.Clone(last), number(1))
	for bit := range steps.BitLen() {
		if steps.Bit(bit) == 1 {
			x = apply(x)
		}
		var squared [][]*big.Float
		for _, column := range columns {
			squared = append(squared, apply(column))
		}
		columns = squared
	}
	return x[:n]
}

func exactAnswer(chain ctmc.Transient, q ctmc.Query) []*big.Float {
	none, all := make([]float64, len(q.Reward)), func(int) bool { return true }
	var zeros, rewards, v []*big.Float
	for s, r := range q.Reward {
		zeros, rewards, v = append(zeros, number(0)), append(rewards, number(r)), append(v, number(indicator(q.Target[s])))
	}
	switch q.Question {
	case ctmc.RewardAt:
		return carryExactly(chain, all, rewards, none, q.To)
	case ctmc.RewardBy:
		return carryExactly(chain, all, zeros, q.Reward, q.To)
	case ctmc.RewardUntil:
		return carryExactly(chain, func(s int) bool { return !q.Target[s] }, zeros, q.Reward, forever)
	case ctmc.RewardInLongRun:
		return carryExactly(chain, all, rewards, none, forever)
	}
	v = carryExactly(chain, func(s int) bool { return q.Allowed[s] && !q.Target[s] }, v, none, q.To-q.From)
	if from := q.From; from > 0 {
		if chain.Discrete {
			v, from = carryExactly(chain, all, v, none, 1), from-1
		}
		for s := range v {
			v[s] = number(0).Mul(v[s], number(indicator(q.Allowed[s])))
		}
		v = carryExactly(chain, func(s int) bool { return q.Allowed[s] }, v, none, from)
	}
	for s := 0; q.Question == ctmc.NotUntil && s < len(v); s++ {
		v[s] = number(0).Sub(number(1), v[s])
	}
	return v
}

func TestCertifiedQueriesHoldTheExactValues(t *testing.T) {
	r, asked, proved := rand.New(rand.NewPCG(21, 22)), 0, 0
	for trial := range testsize.Draws(60) {
		chain, queries := randomQueries(t, r)
		method := []ergodic.Method{ergodic.Auto, ergodic.Iterative}[trial%2]
		answers, err := chain.Solve(t.Context(), queries, ergodic.Settings{Certify: true, Method: method})
		require.NoError(t, err)
		for i, a := range answers {
			if asked++; a.Err != nil || a.Kind != ergodic.Bound {
				continue
			}
			proved++
			want := exactAnswer(chain, queries[i])
			if !queries[i].PerState {
				sum := number(0).Add(want[0], want[0])
				want, a.Values, a.Errors = []*big.Float{sum.Quo(sum.Add(sum, want[chain.Start[1]]), number(3))}, []float64{a.Value}, []float64{a.Error}
			}
			for s, got := range a.Values {
				if !math.IsInf(got, 1) {
					gap, _ := number(0).Sub(want[s], number(got)).Float64()
					// The reference is good to 1e-17 of a value, and a complement to 1e-100.
					require.LessOrEqual(t, math.Abs(gap), a.Errors[s]+1e-17*math.Abs(got)+1e-100, "trial %d: %+v: %+v", trial, queries[i], a)
				}
			}
		}
	}
	require.Greater(t, proved, asked*95/100)
}

func TestCertifiedStiffChainsAtLongTimes(t *testing.T) {
	// States 0 and 1 swap quickly and fail at one rate, so the life is exponential.
	const rate = 0x1p-40
	g, err := ctmc.NewGenerator(3, []int32{0, 1, 0, 1}, []int32{1, 0, 2, 2}, []float64{3, 7, rate, rate})
	require.NoError(t, err)
	q := ctmc.Query{Question: ctmc.NotUntil, Target: just(3, 2), To: 2 / rate}
	a := ask(t, ctmc.Transient{Generator: g, Start: []int{0}}, q, ergodic.Settings{Certify: true, MaxMemory: 1}) // too little to square
	require.Equal(t, ergodic.Bound, a.Kind)
	covers(t, math.Exp(-2), 2e-16, a)

	for leak, kind := range map[float64]ergodic.ErrorKind{0x1p-40: ergodic.Bound, 0x1p-100: ergodic.Estimate} {
		t.Run(fmt.Sprint(leak), func(t *testing.T) {
			g, err := ctmc.NewGenerator(4, []int32{0, 1, 2, 3, 0, 1}, []int32{1, 0, 3, 2, 2, 3}, []float64{1, 1, 1, 1, leak, leak})
			require.NoError(t, err)
			q := ctmc.Query{Question: ctmc.RewardAt, Reward: []float64{1, 1, 2, 2}, To: 1 / leak}
			a := ask(t, ctmc.Transient{Generator: g, Start: []int{0}}, q, ergodic.Settings{Certify: true})
			require.Equal(t, kind, a.Kind)
			covers(t, 2-math.Exp(-1), 2e-16, a)
		})
	}
}

func TestCertifiedPassagesOverAHighBarrier(t *testing.T) {
	for _, n := range []int{30, 60, 300, 990} {
		// Against a drift of 2 to 1, climbing from k to k+1 takes 2^(k+1) - 1.
		chain, top := onLine(t, n, 1, 2), math.Ldexp(1, n-1)
		q := ctmc.Query{Question: ctmc.RewardUntil, Target: just(n, n-1), Reward: slices.Repeat([]float64{1}, n)}
		a := ask(t, chain, q, ergodic.Settings{Certify: true})
		require.NoError(t, a.Err)
		requireEnclosed(t, []*big.Float{number(1), number(1)}, []float64{4 * top, -2 * float64(n+1)}, a.Measure)
	}
}
