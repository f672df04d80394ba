package ctmc_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/testing/testsize"
)

var forever = math.Inf(1)

// onLine starts at state 0 of a birth and death chain.
func onLine(t *testing.T, n int, up, down float64) ctmc.Transient {
	var from, to []int32
	var rates []float64
	for i := range int32(n - 1) {
		from, to, rates = append(from, i, i+1), append(to, i+1, i), append(rates, up, down)
	}
	g, err := ctmc.NewGenerator(n, from, to, rates)
	require.NoError(t, err)
	return ctmc.Transient{Generator: g, Start: []int{0}}
}

func just(n, state int) []bool {
	set := make([]bool, n)
	set[state] = true
	return set
}

func ask(t *testing.T, chain ctmc.Transient, q ctmc.Query, settings ergodic.Settings) ctmc.Answer {
	t.Helper()
	answers, err := chain.Solve(t.Context(), []ctmc.Query{q}, settings)
	require.NoError(t, err)
	return answers[0]
}

// covers checks that the error holds a reference that is good to a relative slack.
func covers(t *testing.T, want, slack float64, a ctmc.Answer) {
	t.Helper()
	require.NoError(t, a.Err)
	require.InDelta(t, want, a.Value, a.Error+slack*math.Abs(want), a.Route)
}

func TestErlangTailsKeepRelativeAccuracy(t *testing.T) {
	for _, c := range []struct{ stages, time float64 }{{1, 1e-30}, {3, 2}, {30, 1}, {120, 1}, {5, 450}, {1500, 1400}, {1500, 2500}} {
		n := int(c.stages) + 1
		chain, q := onLine(t, n, 1, 0), ctmc.Query{Target: just(n, n-1), To: c.time}
		covers(t, mathext.GammaIncReg(c.stages, c.time), 1e-11, ask(t, chain, q, ergodic.Settings{}))
		q.Question = ctmc.NotUntil
		covers(t, mathext.GammaIncRegComp(c.stages, c.time), 1e-11, ask(t, chain, q, ergodic.Settings{}))
	}
}

func TestStiffChainsAtLongTimes(t *testing.T) {
	// States 0 and 1 swap quickly and fail at one rate, so the life is exponential.
	for _, rate := range []float64{1e-5, 1e-9, 1e-14, 1e-100} {
		g, err := ctmc.NewGenerator(3, []int32{0, 1, 0, 1}, []int32{1, 0, 2, 2}, []float64{3, 7, rate, rate})
		require.NoError(t, err)
		chain := ctmc.Transient{Generator: g, Start: []int{0}}
		for _, settings := range []ergodic.Settings{{}, {MaxMemory: 1}} { // the second cannot square
			for _, lives := range []float64{0.01, 1, 300} {
				q := ctmc.Query{Target: just(3, 2), Reward: []float64{1, 1, 0}, To: lives / rate}
				for question, want := range map[ctmc.Question]float64{
					ctmc.Until: -math.Expm1(-lives), ctmc.NotUntil: math.Exp(-lives), ctmc.RewardBy: -math.Expm1(-lives) / rate,
				} {
					q.Question = question
					covers(t, want, 1e-15*(1+lives), ask(t, chain, q, settings))
				}
				q.Question, q.Reward = ctmc.RewardAt, []float64{1, 0, 0}
				covers(t, 0.7*math.Exp(-lives), 1e-15*(1+lives), ask(t, chain, q, settings))
			}
		}
	}
}

func TestWeakCouplingIsNotMistakenForConvergence(t *testing.T) {
	g, err := ctmc.NewGenerator(4, []int32{0, 1, 2, 3, 0, 1}, []int32{1, 0, 3, 2, 2, 3}, []float64{1, 1, 1, 1, 1e-11, 1e-11})
	require.NoError(t, err)
	chain := ctmc.Transient{Generator: g, Start: []int{0}}
	q := ctmc.Query{Question: ctmc.RewardAt, Reward: []float64{1, 1, 2, 2}, To: 1e11}
	covers(t, 2-math.Exp(-1), 1e-15, ask(t, chain, q, ergodic.Settings{}))
	var missed *ergodic.ToleranceError
	require.ErrorAs(t, ask(t, chain, q, ergodic.Settings{MaxMemory: 1}).Err, &missed)
}

func TestFirstPassageOnALine(t *testing.T) {
	for _, n := range []int{5, 60, 500} {
		// Against a drift of 2 to 1, climbing from k to k+1 takes 2^(k+1) - 1.
		chain, top := onLine(t, n, 1, 2), math.Ldexp(1, n-1)
		q := ctmc.Query{Question: ctmc.RewardUntil, Target: just(n, n-1), Reward: slices.Repeat([]float64{1}, n)}
		covers(t, 2*top-float64(n)-1, 0, ask(t, chain, q, ergodic.Settings{}))
		chain.Start = []int{1}
		q = ctmc.Query{Target: q.Target, Allowed: slices.Repeat([]bool{true}, n), To: forever}
		q.Allowed[0] = false
		covers(t, 1/(top-1), 0, ask(t, chain, q, ergodic.Settings{}))
		q.PerState = true
		a := ask(t, chain, q, ergodic.Settings{})
		require.NoError(t, a.Err)
		for s, got := range a.Values {
			require.InDelta(t, (math.Ldexp(1, s)-1)/(top-1), got, a.Errors[s])
		}
	}
}

func TestTheGraphSettlesValuesExactly(t *testing.T) {
	chain := onLine(t, 4, 1, 0)
	chain.Discrete, chain.Start = true, []int{1}
	for _, c := range []struct {
		query ctmc.Query
		want  float64
	}{
		{ctmc.Query{Target: just(4, 3), To: 1}, 0},
		{ctmc.Query{Target: just(4, 3), To: 2}, 1},
		{ctmc.Query{Target: just(4, 3), From: 2, To: 2}, 1},
		{ctmc.Query{Target: just(4, 3), To: forever}, 1},
		{ctmc.Query{Target: just(4, 0), To: forever}, 0},
		{ctmc.Query{Question: ctmc.RewardUntil, Target: just(4, 0), Reward: make([]float64, 4)}, forever},
		{ctmc.Query{Question: ctmc.RewardBy, Reward: []float64{0, 0, 0, 1}, To: forever}, forever},
	} {
		a := ask(t, chain, c.query, ergodic.Settings{})
		require.NoError(t, a.Err)
		require.Equal(t, [2]float64{c.want, 0}, [2]float64{a.Value, a.Error}, "%+v", c.query)
	}
}

// carry returns, by dense arithmetic, the mean of last at a time plus the reward
// earned until then, when states that are not moving stand still.
func carry(chain ctmc.Transient, moving func(int) bool, last, reward []float64, time float64) []float64 {
	n := len(last)
	q := mat.NewDense(n+1, n+1, nil)
	for i := range n {
		for j := 0; j < n && moving(i); j++ {
			q.Set(i, j, chain.Generator.At(i, j))
			q.Set(i, n, reward[i])
		}
	}
	var e mat.Dense
	if time = min(time, 8192); chain.Discrete {
		for i := range n + 1 {
			q.Set(i, i, q.At(i, i)+1)
		}
		e.Pow(q, int(time))
	} else {
		q.Scale(time, q)
		e.Exp(q)
	}
	var result mat.VecDense
	result.MulVec(&e, mat.NewVecDense(n+1, append(slices.Clone(last), 1)))
	return result.RawVector().Data[:n]
}

func byDenseArithmetic(chain ctmc.Transient, q ctmc.Query) []float64 {
	none, all := make([]float64, len(q.Reward)), func(int) bool { return true }
	switch q.Question {
	case ctmc.RewardAt:
		return carry(chain, all, q.Reward, none, q.To)
	case ctmc.RewardBy:
		return carry(chain, all, none, q.Reward, q.To)
	case ctmc.RewardUntil:
		return carry(chain, func(s int) bool { return !q.Target[s] }, none, q.Reward, forever)
	case ctmc.RewardInLongRun:
		return carry(chain, all, q.Reward, none, forever)
	}
	v := slices.Clone(none)
	for s := range v {
		if q.Target[s] {
			v[s] = 1
		}
	}
	v = carry(chain, func(s int) bool { return q.Allowed[s] && !q.Target[s] }, v, none, q.To-q.From)
	if from := q.From; from > 0 {
		if chain.Discrete {
			v, from = carry(chain, all, v, none, 1), from-1
		}
		for s := range v {
			if !q.Allowed[s] {
				v[s] = 0
			}
		}
		v = carry(chain, func(s int) bool { return q.Allowed[s] }, v, none, from)
	}
	for s := 0; q.Question == ctmc.NotUntil && s < len(v); s++ {
		v[s] = 1 - v[s]
	}
	return v
}

func randomQueries(t *testing.T, r *rand.Rand) (ctmc.Transient, []ctmc.Query) {
	n := 2 + r.IntN(6)
	q := ctmc.Query{Allowed: make([]bool, n), Target: make([]bool, n), Reward: make([]float64, n)}
	var from, to []int32
	var rates []float64
	for s := range int32(n) {
		for range r.IntN(4) {
			from, to, rates = append(from, s), append(to, r.Int32N(int32(n))), append(rates, 0.2+r.Float64()/8)
		}
		q.Allowed[s], q.Target[s], q.Reward[s] = r.IntN(5) > 0, r.IntN(4) == 0, float64(r.IntN(2))*(r.Float64()-0.2)
	}
	g, err := ctmc.NewGenerator(n, from, to, rates)
	require.NoError(t, err)
	var queries []ctmc.Query
	for question := range ctmc.RewardInLongRun + 1 {
		for _, q.PerState = range []bool{false, true} {
			q.Question, q.From, q.To = question, 0, []float64{0, 1, 7, 300, 3001, forever}[r.IntN(6)]
			if question <= ctmc.NotUntil {
				q.From = []float64{0, 0, 1, 4}[r.IntN(4)]
				q.To += q.From
			} else if q.Allowed = nil; question != ctmc.RewardInLongRun {
				q.To = min(q.To, 2000)
			}
			queries = append(queries, q)
		}
	}
	return ctmc.Transient{Generator: g, Discrete: r.IntN(2) == 0, Start: []int{0, r.IntN(n), 0}}, queries
}

func TestQueriesAgreeWithDenseArithmetic(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 1))
	for trial := range testsize.Draws(400) {
		chain, queries := randomQueries(t, r)
		answers, err := chain.Solve(t.Context(), queries, ergodic.Settings{})
		require.NoError(t, err)
		for i, a := range answers {
			want, note := byDenseArithmetic(chain, queries[i]), fmt.Sprintf("trial %d: %+v: %+v", trial, queries[i], a)
			if !queries[i].PerState {
				want, a.Values, a.Errors = []float64{(2*want[0] + want[chain.Start[1]]) / 3}, []float64{a.Value}, []float64{a.Error}
			}
			if math.Abs(a.Value)+a.Error > 1e-250 || queries[i].PerState {
				require.NoError(t, a.Err, note)
			}
			for s, got := range a.Values {
				if queries[i].Question != ctmc.RewardUntil || !math.IsInf(got, 1) {
					require.InDelta(t, want[s], got, 1e-9*(1+math.Abs(got)), note)
				}
			}
		}
	}
}

func TestThreadsDoNotChangeTransientValues(t *testing.T) {
	const n = 50_000
	chain, q := onLine(t, n, 2, 0), ctmc.Query{Question: ctmc.RewardAt, Reward: make([]float64, n), To: 10}
	for s := range q.Reward {
		q.Reward[s] = float64(s)
	}
	chain.Start = []int{n/2 - 5}
	a := ask(t, chain, q, ergodic.Settings{Threads: 2})
	covers(t, n/2+15, 0, a)
	require.Equal(t, a, ask(t, chain, q, ergodic.Settings{Threads: 1}))
}

func TestBadQueriesFailAlone(t *testing.T) {
	chain, target := onLine(t, 2, 1, 1), just(2, 1)
	queries := []ctmc.Query{
		{Target: target, To: 1}, {To: 1}, {Target: target, To: -1}, {Target: target, To: math.NaN()},
		{Target: target, From: 2, To: 1}, {Question: 9}, {Question: ctmc.RewardAt, Reward: []float64{0, forever}},
		{Question: ctmc.RewardBy, Reward: []float64{1, -1}, To: forever},
	}
	answers, err := chain.Solve(t.Context(), queries, ergodic.Settings{})
	require.NoError(t, err)
	covers(t, -math.Expm1(-1), 0, answers[0])
	for _, a := range answers[1:] {
		require.ErrorAs(t, a.Err, new(*ergodic.InputError))
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = chain.Solve(ctx, queries, ergodic.Settings{})
	require.ErrorIs(t, err, context.Canceled)
}

func ExampleTransient() {
	// Two machines each fail at rate 0.01, and one is repaired at rate 1.
	g, _ := ctmc.NewGenerator(3, []int32{0, 1, 1}, []int32{1, 0, 2}, []float64{0.02, 1, 0.01})
	down := []bool{false, false, true}
	answers, _ := ctmc.Transient{Generator: g, Start: []int{0}}.Solve(context.Background(), []ctmc.Query{
		{Name: "down by 100", Question: ctmc.Until, Target: down, To: 100},
		{Name: "mean life", Question: ctmc.RewardUntil, Target: down, Reward: []float64{1, 1, 1}},
	}, ergodic.Settings{})
	for _, a := range answers {
		fmt.Printf("%s: %.4g\n", a.Name, a.Value)
	}
	// Output:
	// down by 100: 0.01905
	// mean life: 5150
}
