package property

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

const (
	tightestTolerance = 1e-15
	mostRefinements   = 3
)

// A task is a property on its way to an answer.
type task struct {
	Property
	root     *node
	requests []*request
	answer   number
}

// Answer answers the properties together. Those that cancel, or lie close to a
// bound, are solved again more tightly. The settings are resolved.
func Answer(ctx context.Context, route Route, properties []Property, settings ergodic.Settings) (*ergodic.Result, error) {
	b := binder{route: route, requests: map[requestKey]*request{}}
	tasks := make([]*task, len(properties))
	var open []*task
	for i, p := range properties {
		t := &task{Property: p}
		if t.err == nil {
			t.err = b.bindTask(ctx, t)
		}
		if tasks[i] = t; t.err == nil {
			open = append(open, t)
		}
	}
	log, asked := &logbook{}, settings
	for round := 0; ; round++ {
		if err := route.solve(ctx, requestsOf(open), asked, log); err != nil {
			return nil, err
		}
		tightening := 1.0
		open = slices.DeleteFunc(open, func(t *task) bool {
			t.answer = t.root.at(ctx, 0)
			needed := t.tightening(settings.Tolerance)
			tightening = min(tightening, needed)
			return needed == 1
		})
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if len(open) == 0 || round == mostRefinements || asked.Tolerance <= tightestTolerance {
			return conclude(tasks, log, settings)
		}
		if log.sampled { // each digit costs a hundredfold
			tightening *= 3
		}
		asked.Law, asked.Tolerance = false, max(asked.Tolerance*tightening, tightestTolerance)
	}
}

func requestsOf(tasks []*task) (requests []*request) {
	seen := map[*request]bool{}
	for _, t := range tasks {
		for _, r := range t.requests {
			if !seen[r] {
				seen[r], requests = true, append(requests, r)
			}
		}
	}
	return requests
}

// accepted reports whether the answer meets the tolerance. A query by itself is
// judged by its solver, which knows when rewards of both signs cancel to zero.
func (t *task) accepted(tolerance float64) bool {
	if t.answer.fault != nil {
		return false
	}
	r := t.root.request
	return t.answer.measure("").Meets(tolerance) || r != nil && r.shortfall == nil
}

// tightening returns the factor by which to tighten the solvers' tolerance, or 1
// if that is not needed or cannot help.
func (t *task) tightening(tolerance float64) float64 {
	improvable := slices.ContainsFunc(t.requests, func(r *request) bool { return r.fault == nil && r.shortfall == nil })
	switch {
	case t.accepted(tolerance) || !improvable:
		return 1
	case errors.As(t.answer.fault, new(*ergodic.UndecidedError)):
		return 1e-3
	case t.answer.fault != nil:
		return 1
	}
	return min(0.1, tolerance*math.Abs(t.answer.Value)/t.answer.Error/4)
}

// failure says why a task has no answer, if it has none.
func (t *task) failure(tolerance float64) error {
	if err := cmp.Or(t.err, t.answer.fault); err != nil {
		return fmt.Errorf("property %s: %w", t.name, err)
	}
	if t.accepted(tolerance) {
		return nil
	}
	missed := &ergodic.ToleranceError{Measure: t.answer.measure(t.name), Tolerance: tolerance}
	for _, r := range t.requests {
		if r.shortfall != nil {
			missed.Reason = r.shortfall.Reason
		}
	}
	if t.term.args != nil && t.term.op != syntax.Filter {
		missed.Reason = "the arithmetic on its results magnifies their errors"
	}
	return missed
}

func conclude(tasks []*task, log *logbook, settings ergodic.Settings) (*ergodic.Result, error) {
	result := &ergodic.Result{Method: cmp.Or(log.method, ergodic.Direct), Route: log.route(), Law: log.law, Stability: log.stability, Truncated: log.truncated}
	result.SharedRoute = log.method == "" && result.Route != ""
	if settings.Method != ergodic.Auto {
		result.Method = settings.Method
	}
	for _, warning := range log.warnings {
		if !slices.Contains(result.Warnings, warning) {
			result.Warnings = append(result.Warnings, warning)
		}
	}
	var failures []error
	for _, t := range tasks {
		if err := t.failure(settings.Tolerance); err != nil {
			failures = append(failures, err)
			continue
		}
		m := t.answer.measure(t.name)
		if log.sampled && len(t.requests) > 0 {
			m.Kind = ergodic.Confidence
		}
		m.Boolean = t.term.typ == syntax.Bool
		result.Measures = append(result.Measures, m)
	}
	if log.lawFault != nil {
		failures = append(failures, fmt.Errorf("the distribution: %w", log.lawFault))
	}
	if failures != nil {
		return nil, &ergodic.PartialError{Result: result, Failures: failures}
	}
	return result, nil
}
