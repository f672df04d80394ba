package ergodic_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
)

func TestRoutesFallBackInOrderOfCost(t *testing.T) {
	refusal, limit := &ergodic.MethodError{}, &ergodic.LimitError{}
	missed, inherent := &ergodic.ToleranceError{}, &ergodic.ToleranceError{Inherent: true}
	unstable, partial := &ergodic.UnstableError{}, &ergodic.PartialError{Failures: []error{missed}}
	for name, c := range map[string]struct {
		outcomes [3]error // cheapest first
		tried    int
		want     error
	}{
		"the cheapest answers":         {tried: 1},
		"a refusal and a limit":        {[3]error{refusal, limit, nil}, 3, nil},
		"the first real failure":       {[3]error{refusal, missed, limit}, 3, missed},
		"no method can do better":      {[3]error{inherent}, 1, inherent},
		"instability is the answer":    {[3]error{limit, unstable}, 2, unstable},
		"a partial answer is returned": {[3]error{partial}, 1, partial},
	} {
		var tried []ergodic.Method
		route := func(method ergodic.Method, cost float64, outcome error) ergodic.Route {
			return ergodic.Route{Method: method, Cost: cost, Solve: func(_ context.Context, s ergodic.Settings) (*ergodic.Result, error) {
				assert.Zero(t, s.Tolerance, "the route chooses its own default")
				tried = append(tried, s.Method)
				return nil, outcome
			}}
		}
		_, err := ergodic.Routes{
			{Method: ergodic.Formula, Obstacle: "none is known"}, {Method: ergodic.Simulate, OnRequest: true},
			route(ergodic.QBD, 2, c.outcomes[1]), route(ergodic.Direct, 2, c.outcomes[2]), route(ergodic.GenFunc, 1, c.outcomes[0]),
		}.Solve(t.Context(), ergodic.Settings{})
		assert.Equal(t, c.want, err, name)
		assert.Equal(t, []ergodic.Method{ergodic.GenFunc, ergodic.QBD, ergodic.Direct}[:c.tried], tried, name)
	}
}

func TestAMethodThatIsAskedForIsUsedOrRefused(t *testing.T) {
	limit := &ergodic.LimitError{}
	routes := ergodic.Routes{
		{Method: ergodic.Formula, Obstacle: "none is known"},
		{Method: ergodic.Direct, Solve: func(context.Context, ergodic.Settings) (*ergodic.Result, error) { return nil, limit }},
		{Method: ergodic.QBD},
	}
	_, err := routes.Solve(t.Context(), ergodic.Settings{Method: ergodic.Direct})
	assert.Same(t, limit, err)
	_, err = routes.Solve(t.Context(), ergodic.Settings{Method: ergodic.Formula})
	refusal, ok := errors.AsType[*ergodic.MethodError](err)
	require.True(t, ok)
	assert.Equal(t, &ergodic.MethodError{Method: ergodic.Formula, Reason: "none is known", Offered: []ergodic.Method{ergodic.Direct, ergodic.QBD}}, refusal)
}

func TestALimitAtItsDefaultIsStillTheCallers(t *testing.T) {
	for given, want := range map[int]bool{0: false, 1000: true, ergodic.DefaultMaxStates: true} {
		settings := ergodic.Settings{MaxStates: given}
		for range 3 { // solvers resolve the settings that they are passed again
			assert.Equal(t, want, settings.LimitsStates(), given)
			settings, _ = settings.Resolve(nil)
		}
	}
}
