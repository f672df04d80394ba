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
}

type command struct {
	guard    *Formula
	branches []branch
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
	f.number = len(s.formulas)
	s.formulas, s.named[string(name)] = append(s.formulas, f), f
	return f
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

// Start returns the initial state.
func (s *System) Start() []int {
	state := make([]int, len(s.Model.Variables))
	for i, v := range s.Model.Variables {
		state[i] = v.Init
	}
	return state
}
