package loss_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/examples/loss"
	"github.com/ergodic/ergodic/study"
)

func TestLossIsErlangsFormula(t *testing.T) {
	const offered = 7.5
	want := 1.0
	for servers := 1; servers <= 60; servers++ {
		want = offered * want / (float64(servers) + offered*want)
		result, err := loss.Model{ArrivalRate: 2 * offered, Servers: servers, ServiceRate: 2}.Solve(t.Context(), ergodic.Settings{})
		require.NoError(t, err)
		got, _ := result.Measure("loss_probability")
		require.InEpsilon(t, want, got.Value, 1e-12, "%d servers", servers)
	}
}

func TestItsRoutesAgree(t *testing.T) {
	model := loss.Model{ArrivalRate: 2, Servers: 3, ServiceRate: 1}
	comparison, err := study.Check(t.Context(), model, ergodic.Settings{})
	require.NoError(t, err)
	require.Len(t, comparison.Results, 3)
	require.Empty(t, comparison.Disagreements)
}
