package study

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/param"
)

// An Uncertain parameter takes one of some values, independently of the others.
type Uncertain struct {
	Name    string
	Values  []ergodic.Value
	Weights []float64 // positive, and scaled to sum to 1; nil makes them equal
}

// mostScenarios bounds the work, since each point is solved in all of them.
const mostScenarios = 100_000

// listScenarios forms every combination of the uncertain values.
func (o *optimizer) listScenarios() error {
	o.scenarios, o.weights = []ergodic.Point{nil}, []float64{1}
	for i, u := range o.Uncertain {
		if u.Weights == nil {
			u.Weights = slices.Repeat([]float64{1}, len(u.Values))
		}
		total := floats.Sum(u.Weights)
		switch {
		case len(u.Values) == 0 || len(u.Weights) != len(u.Values):
			return param.Invalid(u.Name, "needs some values, with a weight for each or for none")
		case !(floats.Min(u.Weights) > 0 && total < math.Inf(1)):
			return param.Invalid(u.Name, "needs positive, finite weights")
		case slices.ContainsFunc(o.Vary, func(c Choice) bool { return c.Name == u.Name }):
			return param.Invalid(u.Name, "cannot be both varied and uncertain")
		case slices.ContainsFunc(o.Uncertain[:i], func(v Uncertain) bool { return v.Name == u.Name }):
			return param.Invalid(u.Name, "is made uncertain twice")
		case len(o.scenarios)*len(u.Values) > mostScenarios:
			return param.Invalid(u.Name, "brings the combinations of uncertain values above %d", mostScenarios)
		}
		var scenarios []ergodic.Point
		var weights []float64
		for s, scenario := range o.scenarios {
			for k, value := range u.Values {
				scenarios = append(scenarios, append(slices.Clip(scenario), ergodic.Assignment{Name: u.Name, Value: value}))
				weights = append(weights, o.weights[s]*u.Weights[k]/total)
			}
		}
		o.scenarios, o.weights = scenarios, weights
	}
	return nil
}

// expected averages the measures that every scenario has.
func (o *optimizer) expected(results []*ergodic.Result) *ergodic.Result {
	if len(o.Uncertain) == 0 {
		return results[0]
	}
	all := &ergodic.Result{Method: results[0].Method}
	for _, first := range results[0].Measures {
		mean, everywhere := ergodic.Measure{Name: "mean(" + first.Name + ")", Kind: ergodic.Estimate}, true
		for s, result := range results {
			m, ok := result.Measure(first.Name)
			mean.Value += o.weights[s] * m.Value
			mean.Error += o.weights[s] * m.Error
			if everywhere = everywhere && ok; m.Kind == ergodic.Confidence {
				mean.Kind, all.Method = m.Kind, result.Method
			}
		}
		if everywhere {
			all.Measures = append(all.Measures, mean)
		}
	}
	for _, result := range results {
		all.Warnings = append(all.Warnings, result.Warnings...)
		all.Stability, all.Truncated = all.Stability.And(result.Stability), all.Truncated || result.Truncated
	}
	return all
}
