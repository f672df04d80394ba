package property

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/prism/internal/asymptotic"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// infinite numbers only the start state.
type infinite struct {
	model *model.Model
	walk  *model.Walk
}

// Infinite returns the route for a model with unbounded variables.
func Infinite(m *model.Model) (Route, error) {
	walk, err := m.Chain()
	return infinite{m, walk}, err
}

func (infinite) initialStates() int { return 1 }

func (infinite) refuse(t *term) error {
	if t.op == syntax.Filter {
		return t.pos.Errorf("a filter is not supported on a model with an unbounded variable; give the variable a range")
	}
	return nil
}

func (f infinite) vector(_ context.Context, e *syntax.Expr) ([]float64, error) {
	value := f.walk.Function(e)(f.walk.Start)
	return []float64{value}, f.walk.Err()
}

func (f infinite) solve(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) error {
	var longRun, paths []*request
	for _, r := range requests {
		switch {
		case r.path == syntax.Steady:
			longRun = append(longRun, r)
		case r.path == syntax.Next:
			r.settle(f.next(r.query))
		case settings.Method == ergodic.QBD && r.solvesEquations():
			r.fail(&ergodic.MethodError{Method: ergodic.QBD, Reason: "it gives long-run values only"})
		default:
			paths = append(paths, r)
		}
	}
	if len(longRun) > 0 || settings.Law {
		if err := f.longRun(ctx, longRun, settings, log); err != nil {
			if len(longRun) == len(requests) && log.method == "" {
				return cmp.Or(f.walk.Err(), ctx.Err(), err)
			}
			for _, r := range longRun {
				r.fail(err)
			}
			if settings.Law && log.law == nil {
				log.lawFault = err
			}
		}
	}
	err := f.paths(ctx, paths, settings, log)
	return cmp.Or(f.walk.Err(), ctx.Err(), err)
}

func (f infinite) reward(q *query) func(ctmc.State) float64 {
	if q.path == syntax.Instant {
		return f.walk.StateReward(q.reward)
	}
	if q.reward != probability {
		return f.walk.Reward(q.reward)
	}
	holds := f.walk.Function(q.right)
	if q.complement {
		return func(s ctmc.State) float64 { return 1 - holds(s) }
	}
	return holds
}

// terms returns the expressions on which the answer to a query depends.
func (f infinite) terms(q *query) []*syntax.Expr {
	terms := slices.DeleteFunc([]*syntax.Expr{q.left, q.right}, func(e *syntax.Expr) bool { return e == nil })
	if q.reward != probability {
		for _, item := range f.model.Rewards[q.reward].Items {
			terms = append(terms, &syntax.Expr{Op: syntax.Cond, Type: syntax.Double, Args: []*syntax.Expr{item.Guard, item.Value, {Type: syntax.Double}}})
		}
	}
	return terms
}

// chain returns the chain with the landmarks of its commands and of some requests.
func (f infinite) chain(ctx context.Context, requests []*request) ctmc.Chain {
	var terms []*syntax.Expr
	for _, r := range requests {
		if r.reward != probability { // a condition can hide no more than the mass that is cut off
			terms = append(terms, f.terms(r.query)...)
		}
	}
	chain := f.walk.Chain
	chain.Landmarks = asymptotic.Landmarks(ctx, f.model, terms)
	return chain
}

func (f infinite) set(condition *syntax.Expr, holds bool) func(ctmc.State) bool {
	value := f.walk.Function(condition)
	return func(s ctmc.State) bool { return (value(s) != 0) == holds }
}

func (f infinite) paths(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) error {
	if len(requests) == 0 {
		return nil
	}
	queries := make([]ctmc.PathQuery, len(requests))
	for i, r := range requests {
		q := ctmc.PathQuery{Name: "its value", Question: r.question(), From: r.from, To: r.to}
		if r.reward != probability {
			q.Reward = f.reward(r.query)
		}
		if r.left != nil {
			q.Allowed = f.set(r.left, true)
		}
		if r.right != nil {
			q.Target = f.set(r.right, r.path != syntax.Globally)
		}
		queries[i] = q
	}
	if settings.Law = false; settings.Method == ergodic.QBD {
		settings.Method = ergodic.Auto
	}
	answers, err := ctmc.Paths{Chain: f.chain(ctx, requests), Discrete: f.model.Discrete}.Solve(ctx, queries, settings)
	for i, a := range answers {
		requests[i].settle(a)
		log.note(a.Method, a.Route)
	}
	withdrawUnsettled(requests)
	return err
}

// next returns the chance that the first transition, which may be a loop, leads to the target.
func (f infinite) next(q *query) ctmc.Answer {
	target := f.set(q.right, !q.complement)
	var hit, miss, terms float64
	add := func(rate float64, to ctmc.State) {
		if terms++; target(to) {
			hit += rate
		} else {
			miss += rate
		}
	}
	if f.walk.Each(f.walk.Start, add); terms == 0 {
		add(1, f.walk.Start)
	}
	m := ergodic.Measure{Value: hit / (hit + miss), Kind: ergodic.Estimate}
	if hit > 0 && miss > 0 {
		m.Error = (terms+4)*numeric.Epsilon*m.Value + numeric.Underflow(m.Value)
	}
	return ctmc.Answer{Measure: m}
}

// withdrawUnsettled withdraws the answers of truncations that have not settled.
func withdrawUnsettled(requests []*request) {
	for _, r := range requests {
		if r.shortfall != nil {
			r.shortfall.Measure.Name = "its value"
			r.fault = r.shortfall
		}
	}
}

// solvesEquations reports whether the method of the settings has a part in the answer.
func (q *query) solvesEquations() bool {
	return q.path == syntax.Steady || q.path != syntax.Next && math.IsInf(q.to, 1)
}

func (t *term) contains(test func(*term) bool) bool {
	return t != nil && (test(t) || slices.ContainsFunc(t.args, func(a *term) bool { return a.contains(test) }))
}

// OnlyLongRun reports whether the properties ask for nothing but long-run values from the start.
func OnlyLongRun(properties []Property) bool {
	return !slices.ContainsFunc(properties, func(p Property) bool {
		return p.term.contains(func(t *term) bool { return t.op == syntax.Filter || t.query != nil && t.query.path != syntax.Steady })
	})
}

// OneRoute reports whether every method computes the named property in the same way.
func OneRoute(properties []Property, name string) bool {
	return slices.ContainsFunc(properties, func(p Property) bool {
		return p.name == name && !p.term.contains(func(t *term) bool { return t.query != nil && t.query.solvesEquations() })
	})
}
