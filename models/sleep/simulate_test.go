package sleep

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/models/internal/modeltest"
)

func TestSimulationAgreesWithTheFormulas(t *testing.T) {
	testsize.Large(t)
	for _, discipline := range []Discipline{FIFO, LCFS, PS, LAS} {
		for _, service := range []dist.Law{dist.Fixed(1), branches(0.8, 2, 0.4)} {
			m := suspending(0.4, service, discipline)
			m.IdleTimer, m.TimerMode, m.Sizes = dist.Fixed(2), Remembered, []float64{0.5, 1}
			if discipline == FIFO {
				m.Percentiles = []float64{90}
			}
			exact := meansOf(t, m)
			result := modeltest.Solve(t, m, ergodic.Settings{Method: ergodic.Simulate, Tolerance: 0.02})
			require.Len(t, result.Measures, 11+len(m.Percentiles))
			for _, got := range result.Measures {
				require.InDelta(t, exact(got.Name), got.Value, 2*got.Error, "%s under %s", got.Name, discipline)
			}
		}
	}
}

// Under LCFS with fixed sizes of 1, a job takes n if it starts a busy period of n
// jobs. At load 0.5 the Borel law gives 1, 2 and 3 the chances 0.607, 0.184 and 0.084.
func TestAutoSimulatesPercentiles(t *testing.T) {
	m := Model{ArrivalRate: 0.5, Service: dist.Fixed(1), Discipline: LCFS, Percentiles: []float64{70, 85}}
	result := modeltest.Solve(t, m, ergodic.Settings{})
	mean, _ := result.Measure("mean_response_time")
	require.Equal(t, ergodic.Estimate, mean.Kind)
	for name, want := range map[string]float64{"response_time_p70": 2, "response_time_p85": 3} {
		got, _ := result.Measure(name)
		require.Equal(t, ergodic.Confidence, got.Kind)
		require.InEpsilon(t, want, got.Value, 0.01)
	}
	_, err := m.Solve(t.Context(), ergodic.Settings{Method: ergodic.Formula})
	require.ErrorContains(t, err, "only under fifo")
}

func TestSimulationRefusesInfiniteMoments(t *testing.T) {
	for shape, want := range map[float64]string{1.5: "are infinite", 3: "infinite variance"} {
		m := Model{ArrivalRate: 0.1, Service: dist.Lomax{Shape: shape, Scale: 1}}
		_, err := m.Solve(t.Context(), ergodic.Settings{Method: ergodic.Simulate})
		require.ErrorContains(t, err, want)
	}
}
