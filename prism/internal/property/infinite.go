package property

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/prism/internal/asymptotic"
	"github.com/ergodic/ergodic/prism/internal/lyapunov"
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

func (infinite) size() int { return 1 }

func (infinite) initialStates() []int { return []int{0} }

func (f infinite) describe(int) string { return f.model.Describe(f.walk.Start) }

func (infinite) order() func(a, b int) int { return cmp.Compare[int] }

func (infinite) refuse(t *term) error {
	const reason = "%s is not supported on a model with an unbounded variable; give the variable a range"
	switch {
	case t.op == syntax.Filter:
		return t.pos.Errorf(reason, "a filter")
	case t.nests():
		return t.pos.Errorf(reason, "an operator or a property inside another operator")
	}
	return nil
}

func (f infinite) vector(_ context.Context, e *syntax.Expr) ([]float64, error) {
	value := f.walk.Function(e)(f.walk.Start)
	if math.IsNaN(value) {
		return []float64{value}, f.walk.Err()
	}
	return []float64{value}, nil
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
	if err := f.longRuns(ctx, longRun, settings, log); err != nil && len(paths) == 0 && len(longRun) == len(requests) && log.method == "" {
		return cmp.Or(ctx.Err(), err)
	}
	for _, r := range paths {
		if err := f.sliced([]*request{r}).path(ctx, r, settings, log); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// longRuns solves each group of requests on the part of the model that it sees, and returns the
// first error. A queue that is proved to overflow is an error even if no request sees it.
func (f infinite) longRuns(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) (first error) {
	groups := f.byCone(requests)
	if settings.Law {
		groups = [][]*request{requests}
	}
	whole := f.withoutTallies(requests)
	overflow := sync.OnceValue(func() error { return unstable(ctx, whole) })
	for _, group := range groups {
		part := f.sliced(group)
		if settings.Law || settings.Method == ergodic.QBD && !part.model.Infinite() {
			part = f
		}
		var err error
		if unbounded(part.model) < unbounded(whole) {
			err = overflow()
		}
		if err == nil {
			err = part.walk.Cause(part.longRun(ctx, group, settings, log))
		}
		if first = cmp.Or(first, err); err == nil {
			continue
		}
		for _, r := range group {
			r.fail(err)
		}
		if settings.Law && log.law == nil {
			log.lawFault = err
		}
	}
	return first
}

func unbounded(m *model.Model) (count int) {
	for _, v := range m.Variables {
		if v.Unbounded {
			count++
		}
	}
	return count
}

func unstable(ctx context.Context, m *model.Model) error {
	if m.Infinite() {
		if verdict := lyapunov.New(m, nil, nil).Unstable(ctx); verdict != nil {
			return verdict
		}
	}
	return nil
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

// chain returns the chain with what its expressions show, for some requests whose paths may stop.
func (f infinite) chain(ctx context.Context, requests []*request, stop *syntax.Expr) ctmc.Chain {
	var terms []*syntax.Expr
	var rewards []lyapunov.Reward
	for _, r := range requests {
		switch {
		case r.reward != probability: // a condition can hide no more than the mass that is cut off
			terms = append(terms, f.terms(r.query)...)
			rewards = append(rewards, lyapunov.Reward{Structure: r.reward, StatesOnly: r.path == syntax.Instant})
		case r.path == syntax.Steady:
			rewards = append(rewards, lyapunov.Reward{Of: condition(r.right, !r.complement)})
		}
	}
	chain := f.walk.Chain
	if chain.Infinite {
		chain.Landmarks, chain.Expressions = asymptotic.Landmarks(ctx, f.model, terms), lyapunov.New(f.model, stop, rewards)
	}
	return chain
}

// condition returns an expression, or its negation.
func condition(e *syntax.Expr, holds bool) *syntax.Expr {
	if holds {
		return e
	}
	return &syntax.Expr{Op: syntax.Not, Type: syntax.Bool, Pos: e.Pos, Args: []*syntax.Expr{e}, Wide: e.Wide}
}

// set holds the states in which a condition is true, and not those in which it has a fault.
func (f infinite) set(condition *syntax.Expr) func(ctmc.State) bool {
	value := f.walk.Function(condition)
	return func(s ctmc.State) bool { return value(s) == 1 }
}

// path settles a request about the paths from the start. An error ends the run.
func (f infinite) path(ctx context.Context, r *request, settings ergodic.Settings, log *logbook) error {
	q := ctmc.PathQuery{Name: "its value", Question: r.question(), From: r.from, To: r.to}
	var stop *syntax.Expr
	if r.reward != probability {
		q.Reward = f.reward(r.query)
	}
	if r.right != nil {
		stop = condition(r.right, r.path != syntax.Globally)
		q.Target = f.set(stop)
	}
	if r.left != nil {
		barred := f.set(condition(r.left, false))
		q.Allowed = func(s ctmc.State) bool { return !barred(s) }
		stop = &syntax.Expr{Op: syntax.Or, Type: syntax.Bool, Pos: stop.Pos, Args: []*syntax.Expr{stop, condition(r.left, false)}, Wide: stop.Wide || r.left.Wide}
	}
	if settings.Law = false; settings.Method == ergodic.QBD {
		settings.Method = ergodic.Auto
	}
	chain := f.chain(ctx, []*request{r}, stop)
	if stop != nil {
		stops := f.walk.Function(stop)
		chain.Transitions = func(from ctmc.State, out *ctmc.Moves) {
			if f.walk.Transitions(from, out); math.IsNaN(stops(from)) {
				out.Add(math.NaN(), from...) // which stops the solver
			}
		}
	}
	answers, err := ctmc.Paths{Chain: chain, Discrete: f.model.Discrete}.Solve(ctx, []ctmc.PathQuery{q}, settings)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return err
	}
	a := answers[0]
	if fault := f.walk.Cause(a.Err); a.Err != nil && !errors.Is(fault, a.Err) {
		return fault
	}
	r.settle(a)
	if withdrawUnsettled([]*request{r}); r.fault == nil {
		log.record(&ergodic.Result{Method: a.Method, Route: a.Route, Stability: a.Stability, Warnings: a.Warnings, Truncated: f.walk.Infinite})
	}
	return nil
}

// next returns the chance that the first transition, which may be a loop, leads to the target.
func (f infinite) next(q *query) ctmc.Answer {
	target := f.set(condition(q.right, !q.complement))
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
	if err := f.walk.Err(); err != nil {
		return ctmc.Answer{Err: err}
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

// MostListed is the most states that are listed to see whether a model with unbounded variables is finite.
const MostListed = 200_000

// WorthListing returns how many of those some properties are worth. A filter or a nested operator needs
// a finite model, questions about paths share work on one, and the long run gains little.
func WorthListing(properties []Property) int {
	some := func(test func(*term) bool) bool {
		return slices.ContainsFunc(properties, func(p Property) bool { return p.term.contains(test) })
	}
	switch {
	case some(func(t *term) bool { return t.op == syntax.Filter || t.nests() }):
		return MostListed
	case some(func(t *term) bool { return t.query != nil && t.query.path != syntax.Steady }):
		return MostListed / 10
	}
	return MostListed / 400
}

// OneRoute reports whether every method computes the named property in the same way.
func OneRoute(properties []Property, name string) bool {
	return slices.ContainsFunc(properties, func(p Property) bool {
		return (p.name == name || p.listing && strings.HasPrefix(name, p.name+" (")) && !p.term.contains(func(t *term) bool { return t.query != nil && t.query.solvesEquations() })
	})
}
