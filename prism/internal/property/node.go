package property

import (
	"context"
	"fmt"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A node is a term that is bound to the states of a chain.
type node struct {
	*term
	inputs  []*node
	request *request  // of a query
	values  []float64 // of a state expression that is not constant
	states  []int     // of a filter
}

// The filters that stand around a property when there are several initial states.
const (
	allHold  = "forall"
	allAgree = "agree"
)

type requestKey struct {
	query *query
	site  int
}

// A binder finds what has to be solved for each term.
type binder struct {
	route    Route
	requests map[requestKey]*request
}

func (b binder) bindTask(ctx context.Context, t *task) (err error) {
	root := t.term
	if b.route.initialStates() > 1 && root.op != syntax.Filter {
		initial := &syntax.Expr{Op: syntax.Initial, Type: syntax.Bool, Pos: root.pos}
		root = &term{op: syntax.Filter, typ: root.typ, pos: root.pos, filter: allAgree, args: []*term{root}, state: initial}
		if root.typ == syntax.Bool {
			root.filter = allHold
		}
	}
	t.root, err = b.bind(ctx, t, root, 0)
	return err
}

// bind prepares a term for evaluation in one state, or in every state.
func (b binder) bind(ctx context.Context, owner *task, t *term, site int) (*node, error) {
	n, err := &node{term: t}, b.route.refuse(t)
	switch {
	case err != nil:
	case t.query != nil:
		key := requestKey{t.query, site}
		if b.requests[key] == nil {
			b.requests[key] = &request{query: t.query, site: site}
		}
		n.request = b.requests[key]
		owner.requests = append(owner.requests, n.request)
	case t.op == syntax.Filter:
		if n.states, err = b.filtered(ctx, t); len(n.states) == 1 {
			site = n.states[0]
		} else {
			site = everyState
		}
	case t.state != nil && t.state.Op != syntax.Literal:
		n.values, err = b.route.vector(ctx, t.state)
	}
	n.inputs = make([]*node, len(t.args))
	for i := 0; err == nil && i < len(t.args); i++ {
		n.inputs[i], err = b.bind(ctx, owner, t.args[i], site)
	}
	return n, err
}

func (b binder) filtered(ctx context.Context, t *term) (states []int, err error) {
	chosen, err := b.route.vector(ctx, t.state)
	if err != nil {
		return nil, err
	}
	for state, holds := range chosen {
		if holds != 0 {
			states = append(states, state)
		}
	}
	switch {
	case len(states) == 0:
		return nil, t.pos.Errorf("no reachable state satisfies the filter")
	case len(states) > 1 && t.filter == "state":
		return nil, t.pos.Errorf("the filter 'state' needs exactly one state, but %d satisfy it; use min, max or avg", len(states))
	}
	return states, nil
}

// at evaluates the node from a state, once its requests are settled.
func (n *node) at(ctx context.Context, state int) number {
	return (&evaluation{ctx.Err, map[*node]number{}}).at(n, state)
}

// An evaluation remembers its filters, whose values are the same in every state.
type evaluation struct {
	stopped func() error
	filters map[*node]number
}

func (e *evaluation) at(n *node, state int) number {
	switch {
	case n.request != nil:
		return n.request.at(state)
	case n.op == syntax.Filter:
		if _, ok := e.filters[n]; !ok {
			e.filters[n] = e.filter(n)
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

func (e *evaluation) filter(n *node) number {
	switch n.filter {
	case "min":
		return e.reduce(syntax.Min, n.inputs[0], n.states)
	case "max":
		return e.reduce(syntax.Max, n.inputs[0], n.states)
	case "avg":
		return binary(syntax.Div, e.reduce(syntax.Add, n.inputs[0], n.states), exactly(float64(len(n.states))))
	case allHold:
		return e.reduce(syntax.And, n.inputs[0], n.states)
	case allAgree:
		return agreed(e.reduce(syntax.Min, n.inputs[0], n.states), e.reduce(syntax.Max, n.inputs[0], n.states))
	}
	return e.at(n.inputs[0], n.states[0])
}

// reduce goes by halves, which keeps the rounding of a sum small.
func (e *evaluation) reduce(op syntax.Op, n *node, states []int) number {
	if len(states) == 1 {
		return e.at(n, states[0])
	}
	if len(states) > 1000 && e.stopped() != nil {
		return number{fault: e.stopped()}
	}
	half := len(states) / 2
	return binary(op, e.reduce(op, n, states[:half]), e.reduce(op, n, states[half:]))
}

// agreed returns the one value of a property, given its extremes over the initial states.
func agreed(least, greatest number) number {
	switch differ := binary(syntax.Lt, least, greatest); {
	case least.fault != nil:
		return least
	case differ.is(1):
		return number{fault: &ergodic.UndefinedError{Reason: fmt.Sprintf(
			`it ranges from %.10g to %.10g over the initial states; choose with filter(min, ..., "init"), or max or avg`, least.Value, greatest.Value)}}
	case least.Value == greatest.Value:
		least.Error = max(least.Error, greatest.Error)
	default:
		least.Error = max(least.Error, greatest.Value-least.Value+greatest.Error)
	}
	return least
}
