package property

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/base/spelling"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

func (c checker) operator(e *syntax.Expr) (*term, error) {
	parsed := e.Query
	q := &query{pos: e.Pos, reward: probability}
	var err error
	switch parsed.Letter {
	case 'R':
		q.reward, err = c.reward(e.Pos, parsed.Reward)
	case 'T':
		q.reward = c.clock()
	}
	if err == nil {
		err = c.path(parsed.PathFormula, q)
	}
	if err != nil {
		return nil, err
	}
	if known, ok := c.operandsOf[parsed]; ok {
		q.left, q.right = known[0], known[1]
	}
	c.operandsOf[parsed] = [2]*syntax.Expr{q.left, q.right}
	if parsed.Bound == nil {
		return q.term(), nil
	}
	return c.comparison(parsed, q)
}

// path reduces W, R and a bare condition to the paths that the solvers know.
func (c checker) path(f syntax.PathFormula, q *query) (err error) {
	if err = c.operands(f.Left, f.Right, q); err != nil {
		return err
	}
	not := func(e *syntax.Expr) *syntax.Expr { return condition(e, false) }
	and := func(a, b *syntax.Expr) *syntax.Expr {
		return &syntax.Expr{Op: syntax.And, Pos: a.Pos, Args: []*syntax.Expr{a, b}}
	}
	switch q.path, q.complement = f.Path, f.Negated; f.Path {
	case syntax.Now:
		q.path = syntax.Eventually // at the time 0
		return nil
	case syntax.WeakUntil:
		if f.Lower != nil {
			return f.Lower.Pos.Errorf("W takes no lower time bound, since that has no agreed meaning")
		}
		q.path, q.complement = syntax.Until, !f.Negated
		err = c.operands(and(f.Left, not(f.Right)), and(not(f.Left), not(f.Right)), q)
	case syntax.Release:
		q.path, q.complement = syntax.Until, !f.Negated
		err = c.operands(not(f.Left), not(f.Right), q)
	}
	if err != nil {
		return err
	}
	return c.times(f, q)
}

func (c checker) operands(left, right *syntax.Expr, q *query) (err error) {
	check := func(e *syntax.Expr) (plain *syntax.Expr, nested *term) {
		if e == nil || err != nil {
			return nil, nil
		}
		if nested, err = c.condition(e); err == nil && nested.state != nil {
			return nested.state, nil
		}
		return nil, nested
	}
	q.left, q.nestedLeft = check(left)
	q.right, q.nestedRight = check(right)
	return err
}

func (q *query) term() *term {
	t := &term{op: syntax.Operator, typ: syntax.Double, pos: q.pos, query: q, size: 1}
	for _, nested := range []*term{q.nestedLeft, q.nestedRight} {
		if nested != nil {
			t.size += nested.size
		}
	}
	return t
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
	return &term{op: parsed.Compare, typ: syntax.Bool, pos: q.pos, args: args, size: 2 + q.term().size}, nil
}

// clock returns the reward structure that earns 1 for each unit of time, or each step.
func (c checker) clock() int {
	one := func(typ syntax.Type) *syntax.Expr { return &syntax.Expr{Type: typ, Value: 1} }
	c.model.Rewards = append(c.model.Rewards[:c.rewards], syntax.Rewards{Items: []syntax.RewardItem{{Guard: one(syntax.Bool), Value: one(syntax.Double)}}})
	return c.rewards
}

func (c checker) reward(pos syntax.Pos, choice *syntax.Expr) (int, error) {
	structures := c.model.Rewards[:c.rewards]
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

func (c checker) times(parsed syntax.PathFormula, q *query) (err error) {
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
	t, err := c.clocks.Constant(e, syntax.Double)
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
