package qbd_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/qbd"
)

// An M/M/1 queue whose jobs arrive in batches of five.
func ExampleChain() {
	chain := qbd.Chain{From: 1, Chain: ctmc.Chain{
		Variables: []string{"jobs"},
		Start:     ctmc.State{0},
		Transitions: func(s ctmc.State, out *ctmc.Moves) {
			out.Add(0.18, s[0]+5)
			if s[0] > 0 {
				out.Add(1, s[0]-1)
			}
		},
		Rewards: []ctmc.Reward{{Name: "jobs", Of: func(s ctmc.State) float64 { return float64(s[0]) }}},
	}}
	result, err := chain.Solve(context.Background(), ergodic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.9f\n", result.Measures[0].Value)
	// Output: 27.000000000
}

func reward(of func(n float64) float64) ctmc.Reward {
	return ctmc.Reward{Name: "r", Of: func(s ctmc.State) float64 { return of(float64(s[0])) }}
}

func when(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func queue(from int, up float64, down func(n int) float64) qbd.Chain {
	return qbd.Chain{From: from, Chain: ctmc.Chain{
		Variables: []string{"n"}, Start: ctmc.State{0},
		Transitions: func(s ctmc.State, out *ctmc.Moves) {
			out.Add(up, s[0]+1)
			out.Add(when(s[0] > 0)*down(s[0]), s[0]-1)
		},
		Rewards: []ctmc.Reward{reward(func(n float64) float64 { return n })},
	}}
}

func TestPiecewisePolynomialRewards(t *testing.T) {
	const up, down = 99999.0, 100000.0
	power := func(n float64) float64 { return math.Exp(n * math.Log1p(-1/down)) }
	solution, err := queue(1, up, func(int) float64 { return down }).Stationary(t.Context(), ergodic.Settings{})
	require.NoError(t, err)
	for name, c := range map[string]struct {
		of    func(n float64) float64
		shape qbd.Shape
		want  float64
	}{
		"far tail":   {func(n float64) float64 { return when(n > 5e5) }, qbd.Shape{Breaks: []int{500001}}, power(500001)},
		"short head": {func(n float64) float64 { return when(n < 100) }, qbd.Shape{Breaks: []int{100}}, -math.Expm1(100 * math.Log1p(-1/down))},
		"one level":  {func(n float64) float64 { return when(n == 777) }, qbd.Shape{Breaks: []int{777, 778}}, power(777) / down},
		"excess":     {func(n float64) float64 { return 0.1 * max(n-3e5, 0) }, qbd.Shape{Degree: 1, Breaks: []int{300000}}, 0.1 * up * power(3e5)},
		"capped":     {func(n float64) float64 { return min(n, 7e4) }, qbd.Shape{Degree: 1, Breaks: []int{70000}}, up * (1 - power(7e4))},
		"cube":       {func(n float64) float64 { return n * (n - 1) * (n - 2) / 7 }, qbd.Shape{Degree: 3}, 6 * up * up * up / 7},
	} {
		t.Run(name, func(t *testing.T) {
			m, err := solution.Mean(t.Context(), reward(c.of), c.shape)
			require.NoError(t, err)
			requireCovers(t, c.want, m, 1e-9)
		})
	}
	_, err = solution.Mean(t.Context(), reward(math.Sqrt), qbd.Shape{Degree: 2})
	require.ErrorContains(t, err, "not a polynomial")
}

func TestALongBoundaryAndAFalseDeclaration(t *testing.T) {
	late := func(n int) float64 { return 1 + when(n > 5000) }
	result, err := queue(5001, 1, late).Solve(t.Context(), ergodic.Settings{})
	require.NoError(t, err)
	requireCovers(t, (5000*5001/2+5002)/5002.0, result.Measures[0], 1e-9)

	_, err = queue(1, 0.5, late).Solve(t.Context(), ergodic.Settings{})
	require.ErrorContains(t, err, "do not repeat from n=1")
	_, err = queue(2, 3, func(n int) float64 { return float64(min(n, 2)) }).Solve(t.Context(), ergodic.Settings{Method: ergodic.Direct})
	require.ErrorContains(t, err, "the load is 1.5")
}

// Random chains have jumps both ways, phases that may be transient or tied to the
// parity of the level, and a start anywhere.
func TestRandomDescriptionsAgreeWithTruncation(t *testing.T) {
	testsize.Large(t)
	type rule struct {
		phase, next, jump, least int
		rate                     float64
	}
	random := rand.New(rand.NewPCG(7, 8))
	solved := 0
	for range 60 {
		phases := 1 + random.IntN(4)
		var rules []rule
		for k := range phases + 1 + random.IntN(6) {
			jump := random.IntN(8) - 4
			rules = append(rules, rule{k % phases, random.IntN(phases), jump, random.IntN(2) * random.IntN(6), 0.2 + random.Float64()})
		}
		chain := qbd.Chain{Level: 1, From: 5, Shapes: []qbd.Shape{{Degree: 2, Breaks: []int{23}}}, Chain: ctmc.Chain{
			Variables: []string{"phase", "n"}, Start: ctmc.State{0, random.IntN(12)},
			Transitions: func(s ctmc.State, out *ctmc.Moves) {
				for _, r := range rules {
					out.Add(r.rate*when(s[0] == r.phase && s[1] >= r.least), r.next, max(s[1]+r.jump, 0))
				}
			},
			Rewards: []ctmc.Reward{{Name: "r", Of: func(s ctmc.State) float64 { return 1 + float64(s[0]*s[1]) + when(s[1] >= 23)*float64(s[1]*s[1]) }}},
		}}
		exact, exactErr := chain.Solve(t.Context(), ergodic.Settings{})
		chain.Infinite = true
		truncated, err := chain.Chain.Solve(t.Context(), ergodic.Settings{Method: ergodic.Direct, MaxStates: 4000})
		if err != nil {
			continue
		}
		if refusal := new(ergodic.MethodError); errors.As(exactErr, &refusal) {
			continue
		}
		require.NoError(t, exactErr, "%v from %v", rules, chain.Start)
		require.InDelta(t, truncated.Measures[0].Value, exact.Measures[0].Value, truncated.Measures[0].Error+exact.Measures[0].Error, "%v", rules)
		proved, err := chain.Solve(t.Context(), certified())
		require.NoError(t, err, "%v from %v", rules, chain.Start)
		require.InDelta(t, exact.Measures[0].Value, proved.Measures[0].Value, exact.Measures[0].Error+proved.Measures[0].Error, "%v", rules)
		solved++
	}
	require.Greater(t, solved, 30)
}

func TestAWalkThatIsAbsorbedIsNotCalledUnstable(t *testing.T) {
	walk := queue(1, 1, nil)
	walk.Start = ctmc.State{3}
	walk.Transitions = func(s ctmc.State, out *ctmc.Moves) {
		out.Add(when(s[0] > 0), s[0]+1)
		out.Add(when(s[0] > 0), s[0]-1)
	}
	_, err := walk.Solve(t.Context(), ergodic.Settings{})
	var refusal *ergodic.MethodError
	require.ErrorAs(t, err, &refusal)
}
