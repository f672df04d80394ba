package symbolic

import (
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A System is a model whose paths end where a condition holds. It is for one goroutine.
type System struct {
	Model    *model.Model
	stop     *Formula
	actions  [][][]command // the commands of each part of each action
	formulas []*Formula
	named    map[string]*Formula
}

// A Formula is an expression of a system. Equal expressions share one, and so one enclosure.
type Formula struct {
	*syntax.Expr
	number int
	args   []*Formula
	reads  []int      // the variables on which it depends
	exact  model.Func // nil if it depends on more than the variables
	// same is a ≤ or = that means the same, or if negated the opposite. It is nil for other formulas.
	same    *Formula
	negated bool
}

type command struct {
	guard    *Formula
	branches []branch
	// total is the sum of the rates, if that is the same whatever their parts are, as in p + (1-p).
	total Enclosure
}

type branch struct {
	rate    *Formula
	updates []update
}

type update struct {
	variable int
	value    *Formula
	// jump is the new value less the old. It is nil unless that is plain to see, as in n'=n+1.
	jump *Formula
}

// Compile prepares a model. Stop is a checked condition, or nil if paths never end.
func Compile(m *model.Model, stop *syntax.Expr) *System {
	s := &System{Model: m, named: map[string]*Formula{}}
	if stop == nil {
		stop = &syntax.Expr{Type: syntax.Bool}
	}
	s.stop = s.Formula(stop)
	for _, a := range m.Actions {
		parts := make([][]command, len(a.Parts))
		for i, commands := range a.Parts {
			for _, c := range commands {
				parts[i] = append(parts[i], s.command(c))
			}
		}
		s.actions = append(s.actions, parts)
	}
	return s
}

func (s *System) command(text syntax.Command) command {
	c := command{guard: s.Formula(text.Guard)}
	for _, b := range text.Branches {
		compiled := branch{rate: s.Formula(b.Rate)}
		for _, u := range b.Updates {
			compiled.updates = append(compiled.updates, update{u.Target.Index, s.Formula(u.Value), s.jump(u)})
		}
		c.branches = append(c.branches, compiled)
	}
	if s.Model.Discrete {
		c.total = identicalSum(c.branches)
	}
	return c
}

func (s *System) jump(u syntax.Update) *Formula {
	e := u.Value
	if e.Op != syntax.Add && e.Op != syntax.Sub || e.Args[0].Op != syntax.Var || e.Args[0].Index != u.Target.Index {
		return nil
	}
	if e.Op == syntax.Add {
		return s.Formula(e.Args[1])
	}
	return s.Formula(&syntax.Expr{Op: syntax.Neg, Type: syntax.Double, Args: e.Args[1:]})
}

// Formula prepares a checked expression.
func (s *System) Formula(e *syntax.Expr) *Formula {
	if e.Op == syntax.Initial {
		return s.Formula(s.initial())
	}
	f := &Formula{Expr: e}
	name := fmt.Appendf(nil, "%d %d %d %x", e.Op, e.Type, e.Index, math.Float64bits(e.Value))
	known := e.Op != syntax.Deadlock && e.Op != syntax.Operator && e.Op != syntax.Filter
	for _, a := range e.Args {
		arg := s.Formula(a)
		f.args, name = append(f.args, arg), fmt.Appendf(name, " %d", arg.number)
		known = known && arg.exact != nil
	}
	if same := s.named[string(name)]; same != nil {
		return same
	}
	e.Walk(func(node *syntax.Expr) {
		if known = known && node.Op != syntax.Initial; node.Op == syntax.Var && !slices.Contains(f.reads, node.Index) {
			f.reads = append(f.reads, node.Index)
		}
	})
	if known {
		f.exact = model.Compile(e)
	}
	if plain := plainComparisons[e.Op]; plain.op != 0 {
		sides := []*syntax.Expr{e.Args[plain.left], e.Args[1-plain.left]}
		f.same, f.negated = s.Formula(&syntax.Expr{Op: plain.op, Type: syntax.Bool, Args: sides}), plain.negated
	}
	f.number = len(s.formulas)
	s.formulas, s.named[string(name)] = append(s.formulas, f), f
	return f
}

var plainComparisons = map[syntax.Op]struct {
	op      syntax.Op
	left    int
	negated bool
}{syntax.Gt: {syntax.Le, 0, true}, syntax.Ge: {syntax.Le, 1, false}, syntax.Lt: {syntax.Le, 1, true}, syntax.Ne: {syntax.Eq, 0, true}}

// lowerPower returns the next lower fractional power of the same base, if the model has one. Writing
// n^0.7 as n^0.5 × n^0.2 shows that it outgrows n^0.5.
func (s *System) lowerPower(f *Formula) (lower *Formula) {
	exponent := func(g *Formula) float64 {
		if g == nil || g.Op != syntax.Pow || g.args[0] != f.args[0] || g.args[1].Op != syntax.Literal || g.args[1].Value == math.Floor(g.args[1].Value) {
			return 0
		}
		return g.args[1].Value
	}
	if own := exponent(f); own > 0 && own < exponentMask {
		for _, g := range s.formulas {
			if exponent(lower) < exponent(g) && exponent(g) < own {
				lower = g
			}
		}
	}
	return lower
}

// initial writes the label "init" as a condition on the variables.
func (s *System) initial() *syntax.Expr {
	all := &syntax.Expr{Type: syntax.Bool, Value: 1}
	for i, v := range s.Model.Variables {
		sides := []*syntax.Expr{{Op: syntax.Var, Type: v.Type, Index: i}, {Type: v.Type, Value: float64(v.Init)}}
		all = &syntax.Expr{Op: syntax.And, Type: syntax.Bool, Args: []*syntax.Expr{all, {Op: syntax.Eq, Type: syntax.Bool, Args: sides}}}
	}
	return all
}

// Moduli returns for each variable the least common multiple of the small numbers that divide it under mod.
func (s *System) Moduli() []int {
	moduli := slices.Repeat([]int{1}, len(s.Model.Variables))
	for _, f := range s.formulas {
		if f.Op == syntax.Mod && f.args[1].Op == syntax.Literal && f.args[1].Value >= 1 && f.args[1].Value <= mostResidues {
			for _, i := range f.reads {
				moduli[i] *= int(f.args[1].Value) / gcd(moduli[i], int(f.args[1].Value))
			}
		}
	}
	return moduli
}

// Start returns the initial state.
func (s *System) Start() []int {
	state := make([]int, len(s.Model.Variables))
	for i, v := range s.Model.Variables {
		state[i] = v.Init
	}
	return state
}
