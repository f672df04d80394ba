package farm

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/models/internal/modeltest"
)

func undecidedFarm(servers int, load float64, policy Policy) Model {
	return Model{
		ArrivalRate: load * float64(servers), Size: dist.Exponential(1), Discipline: LCFS, Policy: policy, EnergyWeight: 1,
		Servers: slices.Repeat([]Server{{Speed: 1, Power: 1, SwitchOff: Best, Setup: dist.Fixed(1)}}, servers),
	}
}

// Under a random split, switching off adds λs(2+λs)/2(1+λs) jobs and saves e(1-ρ)/(1+λs).
func TestSearchFindsEachServersOwnBest(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, servers := range []int{1, 3, 6, 12, 30} {
		m := undecidedFarm(servers, 0.4, Random)
		var want []SwitchOff
		for i := range m.Servers {
			s, e := 2*random.Float64(), 2*random.Float64()
			m.Servers[i].Setup, m.Servers[i].Power = dist.Fixed(s), e
			want = append(want, map[bool]SwitchOff{true: Never, false: Instant}[0.4*s*(2+0.4*s)/2 > 0.6*e])
		}
		chosen, result, err := m.BestAlwaysOn(t.Context(), ergodic.Settings{})
		require.NoError(t, err)
		for i, s := range chosen.Servers {
			assert.Equal(t, want[i], s.SwitchOff)
			assert.Equal(t, Best, m.Servers[i].SwitchOff)
		}
		assert.Equal(t, ergodic.Formula, result.Method)
		assert.Empty(t, result.Warnings)
	}
}

func TestSearchUsesSymmetry(t *testing.T) {
	result := modeltest.Solve(t, undecidedFarm(20, 0.8, Random), ergodic.Settings{})
	assert.Contains(t, result.Route, "best of 21 choices")
	assert.InDelta(t, 20, modeltest.Value(t, result, "always_on"), 0)
}

// A separate simulator has 4.021 ± 0.003, with the first two servers on.
func TestSearchBySimulation(t *testing.T) {
	testsize.Large(t)
	result := modeltest.Solve(t, undecidedFarm(4, 0.3, JSQ), ergodic.Settings{})
	assertCovers(t, result, "cost", 4.021, 0.003)
	assert.Contains(t, result.Route, "always on: servers 1, 2")
	assert.InDelta(t, 2, modeltest.Value(t, result, "always_on"), 0)
}

func TestSearchNamesChoicesThatTie(t *testing.T) {
	for _, policy := range []Policy{Random, LWL} {
		m := undecidedFarm(1, 0.3, policy)
		m.Servers[0].Setup, m.EnergyWeight = nil, 0
		result := modeltest.Solve(t, m, bySimulation)
		require.Len(t, result.Warnings, 1)
		assert.Contains(t, result.Warnings[0], "too close to tell from the best: server 1")
	}
}

func TestSearchLeavesOnAServerWhoseSetupMakesTheMeanInfinite(t *testing.T) {
	for _, policy := range []Policy{Random, LWL} {
		m := undecidedFarm(2, 0.1, policy)
		m.Servers[1].Setup = dist.Lomax{Shape: 1.5, Scale: 0.01}
		assert.InDelta(t, 1, modeltest.Value(t, modeltest.Solve(t, m, ergodic.Settings{}), "always_on_2"), 0)
	}
}
