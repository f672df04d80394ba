package symbolic

import (
	"slices"

	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A Move is a transition from the states of a cell. In a dtmc its rate is its probability.
type Move struct {
	Rate    Enclosure // 0 in the states in which it is not enabled
	Action  int       // its place in Model.Actions
	Changes []Change  // the other variables keep their values
}

// A Change gives a variable a new value.
type Change struct {
	Variable int
	To, By   Enclosure // the new value, and that less the old
}

// Target returns the state to which a move leads.
func (v *View) Target(m Move) []Enclosure {
	target := slices.Clone(v.State)
	for _, c := range m.Changes {
		target[c.Variable] = c.To
	}
	return target
}

// mostMoves limits the combinations of synchronised commands.
const mostMoves = 1 << 12

// Moves lists the transitions that may be enabled, self-loops included, whether or not the path
// has stopped. It is not ok if one is faulty. On the cells of a Domain, no rate is negative and no
// variable leaves its range, whether or not the enclosures show it.
func (v *View) Moves() (moves []Move, ok bool) {
	var choices Enclosure
	moves, ok = make([]Move, 0, len(v.system.actions)), true
	for action, parts := range v.system.actions {
		first, ways, sound := len(moves), Number(1), true
		for k, part := range parts {
			start := len(moves)
			var enabled Enclosure
			var fine bool
			moves, enabled, fine = v.outcomes(moves, action, part)
			if fine && len(moves) == start {
				moves, ways, sound = moves[:first], Enclosure{}, true
				break
			}
			ways, sound = ways.Mul(enabled), sound && fine && (start-first)*(len(moves)-start) <= mostMoves
			if k > 0 && sound {
				moves = append(moves[:first], synchronise(moves[first:start], moves[start:])...)
			}
		}
		choices, ok = choices.Add(ways), ok && sound
	}
	if ok && v.system.Model.Discrete {
		count := v.Range(choices)
		shared := Within(interval{Low: max(count.Low, 1), High: max(count.High, 1)})
		for k := range moves {
			moves[k].Rate = v.Div(moves[k].Rate, shared)
		}
	}
	v.work += moveWork * len(moves)
	return moves, ok
}

// moveWork is the cost of listing a move and of using it.
const moveWork = 15

func synchronise(these, those []Move) (both []Move) {
	for _, a := range these {
		for _, b := range those {
			both = append(both, Move{a.Rate.Mul(b.Rate), a.Action, slices.Concat(a.Changes, b.Changes)})
		}
	}
	return both
}

// outcomes appends the branches of one module's commands, and counts the commands that are enabled.
func (v *View) outcomes(moves []Move, action int, commands []command) (_ []Move, enabled Enclosure, ok bool) {
	ok = true
	for _, c := range commands {
		guard := v.Value(c.guard)
		if guard.Is(0) {
			continue
		}
		enabled = enabled.Add(guard)
		weight := guard
		if v.system.Model.Discrete {
			weight = guard.Mul(v.normaliser(c))
		}
		ok = ok && !weight.faulty
		for _, b := range c.branches {
			if rate := v.Value(b.rate); !rate.Is(0) {
				m := Move{weight.Mul(rate), action, make([]Change, len(b.updates))}
				for k, u := range b.updates {
					m.Changes[k] = v.change(u)
					ok = ok && !m.Changes[k].To.faulty
				}
				moves, ok = append(moves, m), ok && !rate.faulty
			}
		}
	}
	return moves, enabled, ok
}

func (v *View) change(u update) Change {
	to := v.Value(u.value)
	if u.jump != nil {
		return Change{u.variable, to, v.Value(u.jump)}
	}
	return Change{u.variable, to, to.Sub(v.State[u.variable])}
}

// As in the model, the probabilities of a command may miss 1 by sumSlack, and beyond sumRounding
// they are scaled to sum to 1.
const sumSlack, sumRounding = 1e-5, 1e-14

func (v *View) normaliser(c command) Enclosure {
	terms := make([]Enclosure, len(c.branches))
	for k, b := range c.branches {
		terms[k] = v.Value(b.rate)
	}
	sum := c.total.bounds
	if c.total.Is(0) {
		sum = v.Range(Sum(terms))
	}
	switch miss := max(sum.High-1, 1-sum.Low); {
	case miss <= sumRounding:
		return Number(1)
	case miss <= sumSlack:
		return Within(one.Div(sum).Hull(one))
	}
	return fault
}

// identicalSum multiplies out the rates, with an unknown for each part that is not a sum or a product.
// It returns their sum if no unknown is left in it, and else 0.
func identicalSum(branches []branch) Enclosure {
	var parts []*Formula
	var expand func(*Formula) polynomial
	expand = func(f *Formula) polynomial {
		switch f.Op {
		case syntax.Literal:
			return constant(numeric.Point(f.Value))
		case syntax.Add:
			return expand(f.args[0]).plus(expand(f.args[1]))
		case syntax.Sub:
			return expand(f.args[0]).plusTimes(term{0, one.Neg()}, expand(f.args[1]))
		case syntax.Mul:
			return expand(f.args[0]).times(expand(f.args[1]))
		}
		if !slices.Contains(parts, f) {
			parts = append(parts, f)
		}
		return polynomial{{unknown(min(slices.Index(parts, f), unknowns-1)), one}}
	}
	var sum polynomial
	for _, b := range branches {
		sum = sum.plus(expand(b.rate))
	}
	if !sum.isConstant() || len(parts) > unknowns {
		return Enclosure{}
	}
	return Within(sum.offset())
}

// An Earning is a reward: a formula, or the items of a structure.
type Earning struct{ items []item }

type item struct {
	guard, value *Formula // a nil guard always holds
	onAction     bool
	action       string
}

// Earning prepares a checked expression as a reward.
func (s *System) Earning(e *syntax.Expr) Earning { return Earning{[]item{{value: s.Formula(e)}}} }

// Structure prepares a reward structure, with or without its items on actions.
func (s *System) Structure(structure int, statesOnly bool) (e Earning) {
	for _, it := range s.Model.Rewards[structure].Items {
		if !it.OnAction || !statesOnly {
			e.items = append(e.items, item{s.Formula(it.Guard), s.Formula(it.Value), it.OnAction, it.Action})
		}
	}
	return e
}

// OnActions reports whether some item is earned on transitions.
func (e Earning) OnActions() bool {
	return slices.ContainsFunc(e.items, func(it item) bool { return it.onAction })
}

// Earned encloses what is earned in a unit of time, given the moves of the view.
func (v *View) Earned(e Earning, moves []Move) Enclosure {
	var terms []Enclosure
	for _, it := range e.items {
		value := func() Enclosure {
			if it.guard == nil {
				return v.Value(it.value)
			}
			if guard := v.Value(it.guard); !guard.faulty {
				return v.choose(guard, it.value, nil, 0)
			}
			return fault
		}
		if !it.onAction {
			terms = append(terms, value())
			continue
		}
		for _, m := range moves {
			if v.system.Model.Actions[m.Action].Name == it.action {
				terms = append(terms, m.Rate.Mul(value()))
			}
		}
	}
	return Sum(terms)
}

// LogEarned encloses a lower bound on the logarithm of what is earned in a state, which it finds
// even where an exponential overflows. It is faulty unless that is shown to be positive.
func (v *View) LogEarned(e Earning) Enclosure {
	var values []*Formula
	for _, it := range e.items {
		switch {
		case it.guard != nil && v.Value(it.guard).Is(0):
		case it.onAction || it.guard != nil && !v.Value(it.guard).Is(1):
			return fault
		default:
			values = append(values, it.value)
		}
	}
	return v.logOfSum(values)
}

// logOfSum takes the term that grows most, if none is negative.
func (v *View) logOfSum(terms []*Formula) Enclosure {
	best := fault
	for _, f := range terms {
		var log Enclosure
		switch f.Op {
		case syntax.Pow:
			log = v.Value(f.args[1]).Mul(v.Log(v.Value(f.args[0])))
		case syntax.Mul:
			log = v.logOfSum(f.args[:1]).Add(v.logOfSum(f.args[1:]))
		case syntax.Div:
			log = v.logOfSum(f.args[:1]).Sub(v.Log(v.Value(f.args[1])))
		case syntax.Add:
			log = v.logOfSum(f.args)
		default:
			log = v.Log(v.Value(f))
		}
		switch {
		case log.faulty && !v.AtMostZero(v.Value(f).Neg()):
			return fault
		case !log.faulty && (best.faulty || log.Terms() > best.Terms()):
			best = log
		}
	}
	return best
}
