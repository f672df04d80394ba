package ctmc

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc/internal/truncation"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/markov"
)

// A projection puts a query to the finite chain of a [truncation.Path].
type projection struct {
	chain    Chain
	discrete bool
	query    PathQuery
}

func (p projection) within(ctx context.Context, e *markov.Exploration, rates *csr.Matrix, settings ergodic.Settings) (truncation.Answer, ergodic.Measure, error) {
	n, q := e.Len(), p.query
	set := func(has func(State) bool, lost, gone bool) []bool {
		if has == nil {
			return nil
		}
		members := make([]bool, n, n+2)
		for s := range members {
			members[s] = has(e.State(s))
		}
		return append(members, lost, gone)
	}
	// Whatever the question, a lost path adds nothing.
	query := Query{Name: q.Name, Question: q.Question, From: q.From, To: q.To, Allowed: set(q.Allowed, true, true), Target: set(q.Target, q.Question != Until, false)}
	if !q.isChance() {
		_, rewards, err := markov.Chain(p.chain).Tabulate(e)
		if err != nil {
			return truncation.Answer{}, ergodic.Measure{}, err
		}
		query.Reward = make([]float64, n+2)
		for s := range n {
			query.Reward[s] = rewards[0](s)
		}
	}
	halved := settings
	halved.Tolerance /= 2
	halved.MaxStates += 2
	leaving := Query{Name: q.Name, Question: Until, To: q.To, Target: append(make([]bool, n, n+2), true, false)}
	answers, err := Transient{Generator: newGenerator(rates), Discrete: p.discrete, Start: []int{0}}.Solve(ctx, []Query{query, leaving}, halved)
	if err != nil {
		return truncation.Answer{}, ergodic.Measure{}, err
	}
	a, lost := answers[0], answers[1]
	for _, answer := range answers {
		if answer.Err != nil && !errors.As(answer.Err, new(*ergodic.ToleranceError)) {
			err = answer.Err
		}
	}
	if a.Meets(settings.Tolerance) && !math.IsInf(a.Value, 0) {
		a.Err = nil
	}
	if math.IsInf(lost.Error, 0) {
		err = cmp.Or(err, lost.Err)
	}
	return truncation.Answer{Measure: a.Measure, Method: a.Method, Route: a.Route, Err: a.Err}, lost.Measure, err
}
