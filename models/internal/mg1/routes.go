package mg1

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/ergodic/ergodic"
)

// A Solver is one way to solve a queue.
type Solver = func(context.Context, ergodic.Settings) (*ergodic.Result, error)

// Routes lists the ways to solve a single server. The obstacle, if any, is that of the chain.
func Routes(formula, chain, simulation Solver, obstacle string) ergodic.Routes {
	return ergodic.Routes{
		{Method: ergodic.Formula, Solve: formula},
		{Method: ergodic.QBD, Obstacle: obstacle, Solve: chain},
		{Method: ergodic.Direct, Obstacle: obstacle, Solve: chain},
		{Method: ergodic.Simulate, Solve: simulation},
	}
}

// Solve takes one of [Routes]. Auto and GenFunc are other names for the formula, which
// is the quickest and most accurate, and does not pay for building the chain.
func Solve(ctx context.Context, settings ergodic.Settings, formula, simulation Solver, build func() (chain Solver, obstacle string)) (*ergodic.Result, error) {
	switch settings.Method {
	case "", ergodic.Auto, ergodic.Formula, ergodic.GenFunc:
		return ergodic.Routes{{Method: cmp.Or(settings.Method, ergodic.Auto), Solve: formula}}.Solve(ctx, settings)
	}
	chain, obstacle := build()
	return Routes(formula, chain, simulation, obstacle).Solve(ctx, settings)
}

// Partial returns a result, within an [*ergodic.PartialError] if there are failures.
func Partial(result *ergodic.Result, failures []error) (*ergodic.Result, error) {
	if len(failures) > 0 {
		return nil, &ergodic.PartialError{Result: result, Failures: failures}
	}
	return result, nil
}

// Answered undoes [Partial].
func Answered(result *ergodic.Result, err error) (_ *ergodic.Result, failures []error, _ error) {
	if partial, ok := errors.AsType[*ergodic.PartialError](err); ok && partial.Result != nil {
		return partial.Result, partial.Failures, nil
	}
	return result, nil, err
}

// AddSimulated adds simulated percentiles to exact means, and returns the reasons for
// any that are missing.
func AddSimulated(ctx context.Context, settings ergodic.Settings, result *ergodic.Result, simulate Solver) (failures []error, err error) {
	settings.Law = false
	simulated, failures, err := Answered(simulate(ctx, settings))
	if err != nil {
		return []error{err}, ctx.Err()
	}
	result.Measures = append(result.Measures, slices.DeleteFunc(simulated.Measures, func(m ergodic.Measure) bool { return !IsPercentile(m.Name) })...)
	result.Route += "; percentiles by " + simulated.Route
	result.Warnings = append(result.Warnings, simulated.Warnings...)
	return failures, ctx.Err()
}
