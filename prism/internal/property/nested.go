package property

import (
	"cmp"
	"context"
	"fmt"
)

// A decision says in which states a condition holds.
type decision struct {
	holds     []float64
	estimated bool // it rests on errors that are not proved
	fault     error
}

// decide finds where a condition holds, or returns nothing for nil. A state in which the errors
// leave it open, however tightly it is solved, is a fault: either choice could change the answer.
func (r *run) decide(ctx context.Context, condition *term) (d decision, err error) {
	switch {
	case condition == nil:
	case condition.state != nil:
		d.holds, d.fault = r.route.vector(ctx, condition.state)
	default:
		var known bool
		if d, known = r.decided[condition]; !known {
			d = r.solveEverywhere(ctx, condition)
			r.decided[condition] = d
		}
	}
	return d, d.fault
}

func (r *run) solveEverywhere(ctx context.Context, condition *term) decision {
	t := &task{Property: Property{term: condition}, states: make([]int, r.route.size())}
	for state := range t.states {
		t.states[state] = state
	}
	var err error
	if t.root, err = r.bind(ctx, t, condition, everyState); err == nil {
		err = r.refine(ctx, []*task{t})
	}
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return decision{fault: err}
	}
	if t.answer.fault != nil {
		return decision{fault: fmt.Errorf("a condition within it, %w", t.answer.fault)}
	}
	d := decision{holds: make([]float64, len(t.values))}
	for state, v := range t.values {
		d.holds[state], d.estimated = v.Value, d.estimated || v.estimated
	}
	r.log.warnings = append(r.log.warnings, t.warnings...)
	return d
}
