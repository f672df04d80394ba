package genfunc_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/genfunc"
	"github.com/ergodic/ergodic/genfunc/precision"
	"github.com/ergodic/ergodic/study"
)

// Three servers of speeds 4, 2 and 1, of which the foreground takes the fastest.
// The reward is the chance that all are busy.
func ExampleQueues_Model() {
	fastest := []float64{0, 4, 6, 7}
	model := genfunc.Queues{
		ArrivalRate: 3, ForegroundRate: 1, BackgroundRate: 0.5, BackgroundProbability: 0.25,
		Capacity: 7, Boundary: 3, Reward: []float64{0, 0, 0, 1},
		Share: func(i, j int) (foreground, background float64) {
			return fastest[min(i, 3)], fastest[min(i+j, 3)] - fastest[min(i, 3)]
		},
	}.Model()
	check, err := study.Check(context.Background(), model, ergodic.Settings{MaxEvents: 2e6})
	if err != nil {
		log.Fatal(err)
	}
	for _, result := range check.Results {
		fmt.Printf("%s: %.1f in the foreground\n", result.Method, result.Measures[0].Value)
	}
	fmt.Println(len(check.Disagreements), "disagreements")
	// Output:
	// genfunc: 1.1 in the foreground
	// qbd: 1.1 in the foreground
	// direct: 1.1 in the foreground
	// simulate: 1.1 in the foreground
	// 0 disagreements
}

func equalServers(m int, arrivalRate, q float64) genfunc.Queues {
	return genfunc.Queues{
		ArrivalRate: arrivalRate, ForegroundRate: 1, BackgroundRate: 1, BackgroundProbability: q,
		Capacity: float64(m), Boundary: m, Reward: append(make([]float64, m), 1),
		Share: func(i, j int) (float64, float64) { return float64(min(i, m)), float64(min(i+j, m) - min(i, m)) },
	}
}

// With q = 0, Erlang's delay formula gives the chance that all servers are busy.
func TestEachMethodFindsARareReward(t *testing.T) {
	const m, offered = 12, 0.05
	term, below := 1.0, 0.0
	for n := 1; n <= m; n++ {
		below, term = below+term, term*offered/float64(n)
	}
	busy := term / (1 - offered/m)
	for _, method := range []ergodic.Method{ergodic.GenFunc, ergodic.QBD, ergodic.Direct} {
		result, err := equalServers(m, offered, 0).Model().Solve(t.Context(), ergodic.Settings{Method: method})
		require.NoError(t, err, method)
		require.Len(t, result.Measures, 3)
		require.Equal(t, ergodic.Measure{Name: "mean_background", Kind: ergodic.Estimate}, result.Measures[1])
		require.InEpsilon(t, busy/(below+busy), result.Measures[2].Value, 1e-9, method)
	}
}

func TestEachMethodRefusesABadModel(t *testing.T) {
	for name, spoil := range map[string]func(*genfunc.Model){
		"no share":    func(m *genfunc.Model) { m.Queues.Share = nil },
		"no capacity": func(m *genfunc.Model) { m.Queues.Share = func(int, int) (float64, float64) { return 0, 0 } },
		"switches":    func(m *genfunc.Model) { m.Switches = []float64{1} },
		"weight":      func(m *genfunc.Model) { m.Measures[0].Reward = -1 },
	} {
		model := equalServers(3, 1, 0.5).Model()
		spoil(model)
		for _, method := range model.Methods() {
			_, err := model.Solve(t.Context(), ergodic.Settings{Method: method})
			require.ErrorAs(t, err, new(*ergodic.InputError), "%s by %s", name, method)
		}
	}
	_, err := equalServers(3, 2, 0.5).Chain()
	require.ErrorAs(t, err, new(*ergodic.UnstableError))
}

func TestSeriesMatchClosedForms(t *testing.T) {
	const z, terms = 0.25, 30
	type series = genfunc.Series[precision.Float]
	exp, geometric := series{1}, series{1}
	for k := 1; k < terms; k++ {
		exp, geometric = append(exp, exp[k-1]/precision.Float(k)), append(geometric, 1)
	}
	e, g := math.Exp(z), 1/(1-z)
	for want, got := range map[float64]series{
		e + g: exp.Add(geometric), e - g: exp.Sub(geometric), -3 * e: exp.Scale(-3), e * g: exp.Mul(geometric), e / g: exp.Div(geometric),
		2 + 2*z: exp.Add(geometric[:2]), e: exp, g: geometric,
	} {
		require.InDelta(t, want, float64(got.At(z)), 2e-15)
	}
	require.Zero(t, exp.Sub(nil).At(z))
}
