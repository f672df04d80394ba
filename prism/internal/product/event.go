package product

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// mostEvents caps the ways to take a branch from each part of an action, which can be exponentially many.
const mostEvents = 2000

// An event is one branch from each part of an action, so it leads from a state to at most one other.
type event struct {
	action        string
	share         float64 // one over the number of events of its action
	guards, rates []*syntax.Expr
	updates       []syntax.Update
	// fragile says that a guard may have a fault, which another must not hide by being tested first.
	fragile bool
}

// events returns nil if they are too many.
func events(m *model.Model) (all []event) {
	for _, a := range m.Actions {
		ways := []event{{action: a.Name}}
		for _, part := range a.Parts {
			var longer []event
			for _, c := range part {
				guards, fragile := conjuncts(c.Guard), math.IsInf(magnitude(c.Guard, m.Variables), 1)
				for _, b := range c.Branches {
					if len(all)+len(longer)+len(ways) > mostEvents {
						return nil
					}
					for _, w := range ways {
						longer = append(longer, event{a.Name, 0, slices.Concat(w.guards, guards), append(slices.Clip(w.rates), b.Rate),
							slices.Concat(w.updates, b.Updates), w.fragile || fragile})
					}
				}
			}
			ways = longer
		}
		for i := range ways {
			ways[i].share = 1 / float64(len(ways))
		}
		all = append(all, ways...)
	}
	return all
}

func conjuncts(e *syntax.Expr) []*syntax.Expr {
	if e.Op == syntax.And {
		return append(conjuncts(e.Args[0]), conjuncts(e.Args[1])...)
	}
	return []*syntax.Expr{e}
}

// magnitude bounds the size of an int. It is infinite, for any type, if the expression may have a fault.
func magnitude(e *syntax.Expr, variables []model.Variable) float64 {
	sum, product := 0.0, 1.0
	for _, a := range e.Args {
		size := magnitude(a, variables)
		sum, product = sum+size, product*max(size, 1)
	}
	switch {
	case math.IsInf(sum, 1):
		return sum
	case e.Type != syntax.Int:
		return 0
	case e.Op == syntax.Literal:
		return math.Abs(e.Value)
	case e.Op == syntax.Var:
		return max(-float64(variables[e.Index].Low), float64(variables[e.Index].High))
	case e.Op == syntax.Mul:
		sum = product
	case e.Op == syntax.Mod && e.Args[1].Op == syntax.Literal && e.Args[1].Value > 0:
	case !slices.Contains([]syntax.Op{syntax.Neg, syntax.Add, syntax.Sub, syntax.Min, syntax.Max, syntax.Cond}, e.Op):
		return math.Inf(1)
	}
	if sum > math.MaxInt32 {
		return math.Inf(1)
	}
	return sum
}

// split shares an event between the sides of a cut.
func (e *event) split(l layout) (sides [2]side) {
	var exprs [2][]*syntax.Expr
	place := func(x *syntax.Expr, half int) (*side, model.Func) {
		if _, read := l.readBy(x); read[lower] != 0 || e.fragile {
			half = lower
		}
		exprs[half] = append(exprs[half], x)
		return &sides[half], model.Compile(x)
	}
	for _, guard := range e.guards {
		s, f := place(guard, upper)
		s.guards = append(s.guards, f)
	}
	for _, rate := range e.rates {
		s, f := place(rate, upper)
		s.rates = append(s.rates, f)
	}
	for _, u := range e.updates {
		target := l[u.Target.Index]
		s, f := place(u.Value, target.half)
		s.updates, s.written[target.half] = append(s.updates, update{target, f}), s.written[target.half]|target.mask
	}
	for half := range sides {
		sides[half].reads, sides[half].read = l.readBy(exprs[half]...)
	}
	return sides
}
