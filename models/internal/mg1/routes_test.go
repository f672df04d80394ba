package mg1

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
)

func TestSolveTakesTheRouteAskedFor(t *testing.T) {
	named := func(route string) Solver {
		return func(_ context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
			return &ergodic.Result{Method: settings.Method, Route: route}, nil
		}
	}
	solve := func(method ergodic.Method, obstacle string) (*ergodic.Result, error) {
		return Solve(t.Context(), ergodic.Settings{Method: method}, named("formula"), named("simulation"), func() (Solver, string) { return named("chain"), obstacle })
	}
	for method, want := range map[ergodic.Method]string{
		ergodic.Auto: "formula", ergodic.Formula: "formula", ergodic.GenFunc: "formula",
		ergodic.QBD: "chain", ergodic.Direct: "chain", ergodic.Simulate: "simulation",
	} {
		result, err := solve(method, "")
		require.NoError(t, err)
		require.Equal(t, &ergodic.Result{Method: method, Route: want}, result)
	}
	_, err := solve(ergodic.QBD, "no phases")
	require.Equal(t, &ergodic.MethodError{Method: ergodic.QBD, Reason: "no phases", Offered: []ergodic.Method{ergodic.Formula, ergodic.Simulate}}, err)
}
