// Package property checks the properties of a PRISM model and answers them.
package property

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/base/spelling"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A Property has a checked term, or else the error for which it was refused.
type Property struct {
	name string
	term *term
	err  error
}

// A term is an expression whose leaves are state expressions and queries.
type term struct {
	op     syntax.Op
	typ    syntax.Type
	pos    syntax.Pos
	args   []*term
	state  *syntax.Expr // set in a leaf with no operator, and for the states of a filter
	query  *query       // set if op is Operator
	filter string       // set if op is Filter
	size   int          // nodes, counting shared ones each time
}

// A query is a P, S or R operator that asks for a number.
type query struct {
	pos         syntax.Pos
	path        syntax.Path
	reward      int // the index of a reward structure, or probability
	left, right *syntax.Expr
	from, to    float64 // both included
	complement  bool    // one minus the probability, which is found without subtraction
}

const (
	probability = -1
	largestTerm = 100_000
)

type checker struct {
	model  *model.Model
	scope  *model.Scope
	named  map[string]syntax.Property
	done   map[string]Property
	active map[string]bool
}

// Check checks each property, or supplies the defaults if there is none.
// Only a fault that concerns them all is an error.
func Check(m *model.Model, file *syntax.Properties, constants map[string]string) ([]Property, error) {
	scope, err := m.Scope.Extend(file.Definitions, constants)
	if err != nil {
		return nil, err
	}
	c := checker{m, scope, map[string]syntax.Property{}, map[string]Property{}, map[string]bool{}}
	var names []string
	for _, p := range file.List {
		if p.Name == "" {
			p.Name = p.Text
		}
		if earlier, ok := c.named[p.Name]; !ok {
			c.named[p.Name], names = p, append(names, p.Name)
		} else if earlier.Text != p.Text {
			return nil, p.Pos.Errorf("two properties are named %q", p.Name)
		}
	}
	if len(names) == 0 {
		return c.defaults(), nil
	}
	checked := make([]Property, len(names))
	for i, name := range names {
		checked[i] = c.property(name)
	}
	return checked, nil
}

func (c checker) property(name string) Property {
	p, ok := c.done[name]
	if ok {
		return p
	}
	if p = (Property{name: name, err: c.named[name].Err}); p.err == nil {
		c.active[name] = true
		p.term, p.err = c.term(c.named[name].Expr)
		delete(c.active, name)
	}
	c.done[name] = p
	return p
}

func (c checker) term(e *syntax.Expr) (*term, error) {
	t, err := c.compound(e)
	if t != nil || err != nil {
		return t, err
	}
	return c.leaf(e)
}

func (c checker) leaf(e *syntax.Expr) (*term, error) {
	state, err := c.scope.Expr(e, 0)
	if err != nil {
		return nil, err
	}
	return &term{typ: state.Type, pos: e.Pos, state: state, size: 1}, nil
}

// compound returns nil for an expression with no operator in it.
func (c checker) compound(e *syntax.Expr) (*term, error) {
	switch e.Op {
	case syntax.Operator:
		return c.operator(e)
	case syntax.Filter:
		return c.filter(e)
	case syntax.LabelRef:
		return c.reference(e)
	}
	args, plain := make([]*term, len(e.Args)), true
	var err error
	for i, arg := range e.Args {
		if args[i], err = c.compound(arg); err != nil {
			return nil, err
		}
		plain = plain && args[i] == nil
	}
	if plain {
		return nil, nil
	}
	for i, arg := range e.Args {
		if args[i] == nil {
			if args[i], err = c.leaf(arg); err != nil {
				return nil, err
			}
		}
	}
	return c.combine(e, args)
}

// combine finds the type of an operation by checking it on stand-ins for its arguments.
func (c checker) combine(e *syntax.Expr, args []*term) (*term, error) {
	if e.Op == syntax.Sub && args[0].is(1) && args[1].query != nil && args[1].query.reward == probability {
		return args[1].query.complemented().term(), nil
	}
	t, probe := &term{op: e.Op, pos: e.Pos, args: args, size: 1}, &syntax.Expr{Op: e.Op, Pos: e.Pos}
	for _, arg := range args {
		standIn := &syntax.Expr{Type: arg.typ, Pos: arg.pos, Value: 2}
		if arg.typ == syntax.Bool {
			standIn.Value = 1
		}
		probe.Args, t.size = append(probe.Args, standIn), t.size+arg.size
	}
	if t.size > largestTerm {
		return nil, e.Pos.Errorf("the property has more than %d operations", largestTerm)
	}
	probe, err := c.scope.Expr(probe, 0)
	if err != nil {
		return nil, err
	}
	t.typ = probe.Type
	return t, nil
}

func (t *term) is(value float64) bool {
	return t.args == nil && t.state != nil && t.state.Op == syntax.Literal && t.typ != syntax.Bool && t.state.Value == value
}

// reference resolves a quoted name that is not a label to the property of that name.
func (c checker) reference(e *syntax.Expr) (*term, error) {
	if _, ok := c.named[e.Name]; !ok || c.scope.HasLabel(e.Name) || e.Name == "init" || e.Name == "deadlock" {
		return nil, nil
	}
	if c.active[e.Name] {
		return nil, e.Pos.Errorf("the property %q depends on itself", e.Name)
	}
	p := c.property(e.Name)
	return p.term, p.err
}

func (c checker) filter(e *syntax.Expr) (*term, error) {
	if !slices.Contains([]string{"state", "min", "max", "avg"}, e.Name) {
		return nil, e.Pos.Errorf("the filter '%s' is not supported; there are state, min, max and avg", e.Name)
	}
	inner, err := c.term(e.Args[0])
	if err != nil {
		return nil, err
	}
	t := &term{op: syntax.Filter, typ: inner.typ, pos: e.Pos, filter: e.Name, args: []*term{inner}, size: inner.size + 1}
	switch {
	case inner.typ == syntax.Bool && e.Name != "state":
		return nil, e.Pos.Errorf("the filter '%s' needs a number, not a bool", e.Name)
	case e.Name == "avg":
		t.typ = syntax.Double
	}
	t.state = &syntax.Expr{Type: syntax.Bool, Pos: e.Pos, Value: 1}
	if len(e.Args) > 1 {
		t.state, err = c.scope.Expr(e.Args[1], syntax.Bool)
	}
	return t, err
}

func (c checker) operator(e *syntax.Expr) (*term, error) {
	parsed := e.Query
	q := &query{pos: e.Pos, path: parsed.Path, reward: probability}
	var err error
	if parsed.Letter == 'R' {
		q.reward, err = c.reward(e.Pos, parsed.Reward)
	}
	if err == nil && parsed.Left != nil {
		q.left, err = c.scope.Expr(parsed.Left, syntax.Bool)
	}
	if err == nil && parsed.Right != nil {
		q.right, err = c.scope.Expr(parsed.Right, syntax.Bool)
	}
	if err == nil {
		err = c.times(parsed, q)
	}
	if err != nil {
		return nil, err
	}
	if parsed.Bound == nil {
		return q.term(), nil
	}
	return c.comparison(parsed, q)
}

func (q *query) term() *term {
	return &term{op: syntax.Operator, typ: syntax.Double, pos: q.pos, query: q, size: 1}
}

func (q query) complemented() *query {
	q.complement = !q.complement
	return &q
}

func (c checker) comparison(parsed *syntax.Query, q *query) (*term, error) {
	bound, err := c.scope.Constant(parsed.Bound, syntax.Double)
	if err != nil {
		return nil, err
	}
	if q.reward == probability && !(bound >= 0 && bound <= 1) {
		return nil, parsed.Bound.Pos.Errorf("a bound on a probability must lie between 0 and 1, not %g", bound)
	}
	constant := func(value float64) *term {
		return &term{typ: syntax.Double, state: &syntax.Expr{Type: syntax.Double, Pos: q.pos, Value: value}}
	}
	args := []*term{q.term(), constant(bound)}
	// Next to 1 only the complement has the digits that decide. 1 - bound is exact.
	if q.reward == probability && bound > 1-1e-6 {
		args = []*term{constant(1 - bound), q.complemented().term()}
	}
	return &term{op: parsed.Compare, typ: syntax.Bool, pos: q.pos, args: args, size: 3}, nil
}

func (c checker) reward(pos syntax.Pos, choice *syntax.Expr) (int, error) {
	structures := c.model.Rewards
	switch {
	case len(structures) == 0:
		return 0, pos.Errorf("the model has no rewards")
	case choice == nil:
		return 0, nil
	case choice.Op == syntax.LabelRef:
		var names []string
		for _, r := range structures {
			names = append(names, r.Name)
		}
		if i := slices.Index(names, choice.Name); i >= 0 {
			return i, nil
		}
		return 0, choice.Pos.Errorf("the model has no rewards named %q; %s", choice.Name, spelling.Suggest(choice.Name, names))
	}
	number, err := c.scope.Constant(choice, syntax.Int)
	if err == nil && (number < 1 || int(number) > len(structures)) {
		err = choice.Pos.Errorf("the reward structures are numbered 1 to %d, not %g", len(structures), number)
	}
	return int(number) - 1, err
}

func (c checker) times(parsed *syntax.Query, q *query) (err error) {
	if q.from, err = c.time(parsed.Lower, 0); err != nil {
		return err
	}
	if q.to, err = c.time(parsed.Upper, math.Inf(1)); err != nil {
		return err
	}
	if q.from > q.to || parsed.UpperStrict && q.to == 0 {
		return q.pos.Errorf("no time lies within the bounds")
	}
	if c.model.Discrete && parsed.LowerStrict {
		q.from++
	}
	if c.model.Discrete && parsed.UpperStrict {
		q.to--
	}
	return nil
}

func (c checker) time(e *syntax.Expr, absent float64) (float64, error) {
	if e == nil {
		return absent, nil
	}
	t, err := c.scope.Constant(e, syntax.Double)
	switch {
	case err != nil:
		return 0, err
	case !(t >= 0) || math.IsInf(t, 0):
		return 0, e.Pos.Errorf("a time must be finite and not negative, not %g", t)
	case c.model.Discrete && t != math.Trunc(t):
		return 0, e.Pos.Errorf("a time in a dtmc is a whole number of steps, not %g", t)
	}
	return t, nil
}
