package mmm

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/models/internal/modeltest"
)

var byGenFunc = ergodic.Settings{Method: ergodic.GenFunc}

func figure10() Model {
	return Model{Servers: 10, Threshold: 3, ArrivalRate: 5, ForegroundRate: 1, BackgroundRate: 0.2, BackgroundProbability: 0.1}
}

// atLoad sets the arrival rate.
func (m Model) atLoad(load float64) Model {
	m.ArrivalRate = load * float64(m.Servers) / (1/m.ForegroundRate + m.BackgroundProbability/m.BackgroundRate)
	return m
}

func randomModel(r *rand.Rand, servers int) Model {
	unit := []float64{1, 1, 1e-9, 1e9}[r.IntN(4)]
	m := Model{
		Servers: 1 + r.IntN(servers), ForegroundRate: unit, BackgroundRate: unit * math.Exp(8*r.Float64()-4),
		BackgroundProbability: []float64{0, 1, 1e-6, r.Float64(), r.Float64(), r.Float64()}[r.IntN(6)],
		Cost:                  &Cost{Holding: 1, Energy: r.Float64()},
	}
	m.Threshold = []int{0, m.Servers - 1, r.IntN(m.Servers)}[r.IntN(3)]
	return m.atLoad([]float64{1e-9, 1e-3, 0.8 * r.Float64(), 0.8 * r.Float64(), 0.8 * r.Float64()}[r.IntN(5)])
}

func TestReferences(t *testing.T) {
	for _, r := range modeltest.References[Model](t) {
		if r.Model.Servers <= 30 {
			r.Check(t, ergodic.GenFunc)
		}
	}
}

func TestReferencesByDirectAndAuto(t *testing.T) {
	testsize.Large(t)
	for _, r := range modeltest.References[Model](t) {
		if r.Model.Servers <= 30 && r.Name != "load 0.99" {
			r.Check(t, ergodic.Direct)
		}
		r.Check(t, ergodic.Auto)
	}
}

func TestRoutesAgree(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range testsize.Draws(40) {
		modeltest.Agree(t, randomModel(r, 12), ergodic.GenFunc, ergodic.Direct)
	}
}

func TestRoutesAgreeForManyServers(t *testing.T) {
	testsize.Large(t)
	many := figure10()
	many.Servers, many.Threshold = 50, 35
	modeltest.Agree(t, many.atLoad(0.8), ergodic.GenFunc, ergodic.Direct)
}

func TestLawIsBalanced(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range testsize.Draws(60) {
		m := randomModel(r, 9)
		result := modeltest.Solve(t, m, ergodic.Settings{Method: ergodic.GenFunc, Law: true})
		modeltest.CheckLaw(t, result, func(i, j int) [4]float64 {
			if i+j <= m.Threshold {
				return [4]float64{m.ArrivalRate}
			}
			first, q := float64(min(i, m.Servers))*m.ForegroundRate, m.BackgroundProbability
			return [4]float64{m.ArrivalRate, first * (1 - q), first * q, float64(min(j, max(m.Servers-i, 0))) * m.BackgroundRate}
		})
	}
}

// With no threshold the foreground is an M/M/m queue, however heavy the load.
func TestForegroundIsErlangC(t *testing.T) {
	for _, load := range []float64{1e-12, 0.01, 0.5, 0.99, 0.99999} {
		m := figure10()
		m.Threshold = 0
		m = m.atLoad(load)
		offered, blocked := m.ArrivalRate/m.ForegroundRate, 1.0
		for k := 1; k <= m.Servers; k++ {
			blocked = offered * blocked / (float64(k) + offered*blocked)
		}
		rho := offered / float64(m.Servers)
		want := offered + blocked/(1-rho*(1-blocked))*rho/(1-rho)
		require.InEpsilon(t, want, modeltest.Value(t, modeltest.Solve(t, m, byGenFunc), "mean_foreground"), 1e-13)
	}
}

// With the highest threshold every server that is on is busy.
func TestHighestThresholdWastesNoServer(t *testing.T) {
	m := figure10()
	m.Threshold = 9
	for _, load := range []float64{1e-30, 1e-6, 0.3, 0.9999} {
		require.InEpsilon(t, 10*load, modeltest.Value(t, modeltest.Solve(t, m.atLoad(load), byGenFunc), "mean_servers_on"), 1e-13)
	}
}

func TestRefusals(t *testing.T) {
	for key, change := range map[string]func(*Model){
		"servers":                func(m *Model) { m.Servers = 0 },
		"threshold":              func(m *Model) { m.Threshold = 10 },
		"arrival_rate":           func(m *Model) { m.ArrivalRate = math.NaN() },
		"background_rate":        func(m *Model) { m.BackgroundRate = 0 },
		"background_probability": func(m *Model) { m.BackgroundProbability = -0.1 },
		"cost.energy":            func(m *Model) { m.Cost = &Cost{Energy: math.Inf(1)} },
	} {
		m := figure10()
		change(&m)
		_, err := m.Solve(t.Context(), ergodic.Settings{})
		var input *ergodic.InputError
		require.ErrorAs(t, err, &input)
		require.Equal(t, key, input.Key)
	}

	_, err := figure10().atLoad(1).Solve(t.Context(), ergodic.Settings{})
	require.ErrorAs(t, err, new(*ergodic.UnstableError))
	_, err = figure10().atLoad(1-1e-10).Solve(t.Context(), ergodic.Settings{})
	require.ErrorAs(t, err, new(*ergodic.ToleranceError))
	_, err = figure10().Solve(t.Context(), ergodic.Settings{Method: ergodic.GenFunc, Law: true, MaxStates: 500})
	require.ErrorAs(t, err, new(*ergodic.LimitError))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = figure10().Solve(cancelled, ergodic.Settings{})
	require.ErrorIs(t, err, context.Canceled)
}

func TestAutoFallsBackOnGenFunc(t *testing.T) {
	m := figure10()
	m.Servers = 30
	m = m.atLoad(0.3)
	require.Equal(t, ergodic.QBD, modeltest.Solve(t, m, ergodic.Settings{}).Method)
	require.Equal(t, ergodic.GenFunc, modeltest.Solve(t, m, ergodic.Settings{MaxStates: 20}).Method)
}

func TestTenServersTakeOneRunInFloat64(t *testing.T) {
	quick := modeltest.Solve(t, figure10(), ergodic.Settings{})
	exact := modeltest.Solve(t, figure10(), ergodic.Settings{Method: ergodic.GenFunc, Tolerance: 1e-14})
	require.Contains(t, quick.Route, "in 53 bits")
	require.NotContains(t, exact.Route, "in 53 bits")
	for k, m := range quick.Measures {
		require.InDelta(t, exact.Measures[k].Value, m.Value, m.Error, m.Name)
	}
}

func BenchmarkTenServers(b *testing.B) {
	m := figure10()
	for b.Loop() {
		if _, err := m.Solve(b.Context(), ergodic.Settings{}); err != nil {
			b.Fatal(err)
		}
	}
}

func ExampleModel_Solve() {
	model := Model{Servers: 10, Threshold: 5, ArrivalRate: 5, ForegroundRate: 1, BackgroundRate: 0.2, BackgroundProbability: 0.1}
	result, err := model.Solve(context.Background(), ergodic.Settings{})
	if err != nil {
		fmt.Println(err)
		return
	}
	on, _ := result.Measure("mean_servers_on")
	fmt.Printf("%.9f servers on, by %s\n", on.Value, result.Method)
	// Output: 8.919861857 servers on, by genfunc
}
