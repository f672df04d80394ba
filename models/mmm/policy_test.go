package mmm

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/models/internal/modeltest"
)

func randomTable(r *rand.Rand) Model {
	m := Model{Servers: 1 + r.IntN(5), ForegroundRate: 1, BackgroundRate: math.Exp(2*r.Float64() - 1),
		BackgroundProbability: []float64{0, 1, r.Float64(), r.Float64()}[r.IntN(4)], Cost: &Cost{1, 0.5, new(0.3)}}
	for range r.IntN(9) {
		m.ServersOn = append(m.ServersOn, r.IntN(m.Servers+1))
	}
	m.ServersOn = append(m.ServersOn, m.Servers)
	return m.atLoad([]float64{1e-3, 0.7 * r.Float64(), 0.7 * r.Float64()}[r.IntN(3)])
}

func TestTablesAgreeAcrossRoutes(t *testing.T) {
	testsize.Large(t)
	r := rand.New(rand.NewPCG(9, 10))
	byGenFunc := 0
	for range 40 {
		m := randomTable(r)
		modeltest.Agree(t, m, ergodic.QBD, ergodic.Direct)
		modeltest.Solve(t, m, ergodic.Settings{})
		if _, err := m.Solve(t.Context(), ergodic.Settings{Method: ergodic.GenFunc}); err != nil {
			require.ErrorContains(t, err, "servers_on")
			continue
		}
		byGenFunc++
		modeltest.Agree(t, m, ergodic.GenFunc, ergodic.Direct)
	}
	require.Greater(t, byGenFunc, 12)
}

func TestSwitchRateCountsEachMove(t *testing.T) {
	r := rand.New(rand.NewPCG(11, 12))
	for range 15 {
		m := randomTable(r).atLoad(0.6)
		on := func(jobs int) int { return m.ServersOn[min(max(jobs, 0), len(m.ServersOn)-1)] }
		change := func(from, to int) float64 { return math.Abs(float64(on(to) - on(from))) }
		result, want := modeltest.Solve(t, m, ergodic.Settings{Law: true}), 0.0
		for state, p := range result.Law.All {
			n := state[0] + state[1]
			first := min(state[0], on(n))
			leaving := float64(first)*m.ForegroundRate*(1-m.BackgroundProbability) + float64(min(state[1], on(n)-first))*m.BackgroundRate
			want += p * (m.ArrivalRate*change(n, n+1) + leaving*change(n, n-1))
		}
		require.InDelta(t, want, modeltest.Value(t, result, "switch_rate"), 1e-9)
		cost := modeltest.Value(t, result, "mean_jobs") + 0.5*modeltest.Value(t, result, "mean_servers_on") + 0.3*want
		require.InEpsilon(t, cost, modeltest.Value(t, result, "cost"), 1e-9)
	}
}

func TestTableOfAThreshold(t *testing.T) {
	table := figure10()
	table.Threshold, table.ServersOn = 0, []int{0, 0, 0, 0, 10}
	got := modeltest.Solve(t, table, ergodic.Settings{})
	want := modeltest.Solve(t, figure10(), ergodic.Settings{})
	require.Equal(t, want.Measures, got.Measures[:len(want.Measures)])
	// All 10 go on at each arrival that finds them off, and later off again.
	off := 1 - modeltest.Value(t, want, "mean_servers_on")/10
	require.InEpsilon(t, 2*10*5*off, modeltest.Value(t, got, "switch_rate"), 1e-9)
}

func TestRareSwitchesKeepTheirDigits(t *testing.T) {
	testsize.Large(t)
	m := figure10()
	m.Servers, m.Threshold, m.ArrivalRate, m.Cost = 50, 0, 25, &Cost{Switch: new(1.0)}
	modeltest.Agree(t, m, ergodic.GenFunc, ergodic.QBD)
}

func TestBadTables(t *testing.T) {
	for want, table := range map[string][]int{"must end with all 10": {0, 5}, "servers_on[1]": {0, 11, 10}, "servers_on[0]": {-1, 10}, "servers_on must": {}} {
		m := figure10()
		m.Threshold, m.ServersOn = 0, table
		_, err := m.Solve(t.Context(), ergodic.Settings{})
		require.ErrorContains(t, err, want)
	}
	m := figure10()
	m.ServersOn = []int{10}
	_, err := m.Solve(t.Context(), ergodic.Settings{})
	require.ErrorContains(t, err, "threshold cannot be given")
}
