package property

import (
	"context"
	"slices"

	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// pollEvery is how many states are evaluated between two looks at the context.
const pollEvery = 1000

// A node is a term that is bound to the states of a chain.
type node struct {
	*term
	inputs  []*node
	request *request  // of a query
	values  []float64 // of a state expression that is not constant
	states  []int     // of a filter
	// estimated says that an error without proof decided the states of a filter, or an operand of a query.
	estimated bool
}

type requestKey struct {
	query query
	site  int
}

// bindTask finds what has to be solved for a property.
func (r *run) bindTask(ctx context.Context, t *task) (err error) {
	root, initial := t.term, r.route.initialStates()
	site := noStart
	switch {
	case t.listing:
		return r.bindListing(ctx, t)
	case len(initial) == 1:
		site = initial[0]
	case len(initial) > 1 && !root.filter.reduces():
		over := &term{typ: syntax.Bool, state: &syntax.Expr{Op: syntax.Initial, Type: syntax.Bool, Pos: root.pos}}
		root = &term{op: syntax.Filter, typ: root.typ, pos: root.pos, filter: allAgree, args: []*term{root}, over: over}
		if root.typ == syntax.Bool {
			root.filter = forAll
		}
	}
	t.states = []int{max(site, 0)}
	t.root, err = r.bind(ctx, t, root, site)
	return err
}

func (r *run) bindListing(ctx context.Context, t *task) error {
	n := &node{term: t.term}
	err := r.route.refuse(t.term)
	if err == nil {
		err = r.choose(ctx, n)
	}
	if err != nil {
		return err
	}
	t.states = n.states
	slices.SortFunc(t.states, r.route.order())
	if t.root, err = r.bind(ctx, t, t.term.args[0], n.site()); err == nil {
		t.root.estimated = t.root.estimated || n.estimated
	}
	return err
}

// bind prepares a term for evaluation in one state, or in every state.
func (r *run) bind(ctx context.Context, owner *task, t *term, site int) (*node, error) {
	n, err := &node{term: t}, r.route.refuse(t)
	switch {
	case err != nil:
	case site == noStart && t.needsStart():
		err = t.pos.Errorf("this depends on where the chain starts; name a state with --start STATE")
	case t.query != nil:
		err = r.bindQuery(ctx, n, site)
		owner.requests = append(owner.requests, n.request)
	case t.op == syntax.Filter && !t.filter.prints():
		err = r.choose(ctx, n)
		site = n.site()
	case t.state != nil && t.state.Op != syntax.Literal:
		n.values, err = r.route.vector(ctx, t.state)
	}
	n.inputs = make([]*node, len(t.args))
	for i := 0; err == nil && i < len(t.args); i++ {
		n.inputs[i], err = r.bind(ctx, owner, t.args[i], site)
	}
	return n, err
}

// needsStart leaves out the long run, whose solver knows whether the start matters.
func (t *term) needsStart() bool {
	return t.query != nil && t.query.path != syntax.Steady || t.state != nil && t.state.Op != syntax.Literal || t.filter == argMin || t.filter == argMax
}

func (r *run) bindQuery(ctx context.Context, n *node, site int) error {
	left, err := r.decide(ctx, n.query.nestedLeft)
	if err != nil {
		return err
	}
	right, err := r.decide(ctx, n.query.nestedRight)
	if err != nil {
		return err
	}
	key := requestKey{*n.query, site}
	if r.requests[key] == nil {
		r.requests[key] = &request{query: n.query, site: site, leftHolds: left.holds, rightHolds: right.holds}
	}
	n.request, n.estimated = r.requests[key], left.estimated || right.estimated
	return nil
}

// choose finds the states of a filter.
func (r *run) choose(ctx context.Context, n *node) error {
	chosen, err := r.decide(ctx, n.over)
	if err != nil {
		return err
	}
	for state, holds := range chosen.holds {
		if holds != 0 {
			n.states = append(n.states, state)
		}
	}
	switch n.estimated = chosen.estimated; {
	case len(n.states) == 0:
		return n.pos.Errorf("no reachable state satisfies the filter")
	case len(n.states) > 1 && n.filter == onlyState:
		return n.pos.Errorf("the filter needs exactly one state, but %d satisfy it; use min, max or avg", len(n.states))
	case n.filter == first:
		n.states = []int{slices.MinFunc(n.states, r.route.order())}
	}
	return nil
}

// site returns where a filter needs its operand.
func (n *node) site() int {
	if len(n.states) == 1 {
		return n.states[0]
	}
	return everyState
}

// An evaluation finds the values of nodes whose requests are settled.
type evaluation struct {
	stopped   func() error
	tolerance float64
	filters   map[*node]number // which are the same in every state
	warnings  []string
}

func (e *evaluation) at(n *node, state int) number {
	value := e.value(n, state)
	value.estimated = value.estimated || n.estimated
	return value
}

func (e *evaluation) value(n *node, state int) number {
	switch {
	case n.request != nil:
		return n.request.at(state)
	case n.filter.prints():
		return e.at(n.inputs[0], state)
	case n.op == syntax.Filter:
		if _, ok := e.filters[n]; !ok {
			e.filters[n] = e.filter(n)
		}
		if !n.filter.reduces() {
			return e.attains(n, state, e.filters[n])
		}
		return e.filters[n]
	case n.values != nil:
		return exactly(n.values[state])
	case n.state != nil:
		return exactly(n.state.Value)
	}
	result := e.at(n.inputs[0], state)
	switch {
	case len(n.inputs) == 1:
		return unary(n.op, result)
	case n.op == syntax.Cond && result.fault != nil:
		return result
	case n.op == syntax.Cond:
		chosen := e.at(n.inputs[2-int(result.Value)], state)
		chosen.estimated = chosen.estimated || result.estimated
		return chosen
	}
	for _, input := range n.inputs[1:] {
		result = binary(n.op, result, e.at(input, state))
	}
	return result
}
