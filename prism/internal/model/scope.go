package model

import (
	"maps"
	"slices"
	"strings"

	"github.com/ergodic/ergodic/internal/base/spelling"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// maxNodes caps an expression with its formulas expanded, which can be
// exponentially larger than its text.
const maxNodes = 500_000

type symbolKind uint8

const (
	constantSymbol symbolKind = iota
	formulaSymbol
	variableSymbol
	labelSymbol
)

type symbol struct {
	syntax.Definition
	kind  symbolKind
	index int  // of a variable
	wide  bool // an unbounded variable
}

// A Scope holds the names that expressions may use. It never changes, so it is
// safe for concurrent use.
type Scope struct{ names, labels map[string]*symbol }

// Extend returns a scope with further definitions. The given texts replace the
// values of the constants that they name. A definition is checked where it is used.
func (s *Scope) Extend(d syntax.Definitions, given map[string]string) (*Scope, error) {
	wider := &Scope{map[string]*symbol{}, map[string]*symbol{}}
	maps.Copy(wider.names, s.names)
	maps.Copy(wider.labels, s.labels)
	constants := slices.Clone(d.Constants)
	for i, c := range constants {
		if text, ok := given[c.Name]; ok {
			value, err := syntax.ParseExpr("the value of "+c.Name, text)
			if err != nil {
				return nil, err
			}
			constants[i].Value = value
		}
	}
	return wider, syntax.Catch(func() {
		for _, c := range constants {
			declare(wider.names, &symbol{Definition: c, kind: constantSymbol})
		}
		for _, f := range d.Formulas {
			declare(wider.names, &symbol{Definition: f, kind: formulaSymbol})
		}
		for _, l := range d.Labels {
			if _, ok := builtInLabels[l.Name]; ok {
				l.Pos.Failf("the label %q is built in and cannot be defined", l.Name)
			}
			declare(wider.labels, &symbol{Definition: l, kind: labelSymbol})
		}
	})
}

var builtInLabels = map[string]syntax.Op{"init": syntax.Initial, "deadlock": syntax.Deadlock}

func declare(table map[string]*symbol, s *symbol) {
	if table[s.Name] != nil {
		s.Pos.Failf("%s is defined twice", s.Name)
	}
	table[s.Name] = s
}

// HasLabel reports whether a label is defined or built in.
func (s *Scope) HasLabel(name string) bool {
	_, builtIn := builtInLabels[name]
	return builtIn || s.labels[name] != nil
}

// Expr returns an expression with its names resolved, its types checked and its
// constant parts folded. Want may be zero for any type; an int passes for a double.
func (s *Scope) Expr(e *syntax.Expr, want syntax.Type) (checked *syntax.Expr, err error) {
	err = syntax.Catch(func() { checked = s.checker().typed(e, want, "the expression") })
	return checked, err
}

// Constant returns the value of an expression that must not depend on the state.
func (s *Scope) Constant(e *syntax.Expr, want syntax.Type) (value float64, err error) {
	err = syntax.Catch(func() { value = s.checker().constant(e, want, "the expression") })
	return value, err
}

// A checker fails through Pos.Failf. Copies share their maps and count.
type checker struct {
	*Scope
	renames []map[string]string // applied in turn
	fixed   string              // what is being checked, if it must not depend on the state
	open    map[*symbol]bool    // the definitions being expanded
	values  map[*symbol]float64 // of constants
	nodes   *int
}

func (s *Scope) checker() checker {
	return checker{Scope: s, open: map[*symbol]bool{}, values: map[*symbol]float64{}}
}

func (c checker) rename(name string) string {
	for _, renames := range c.renames {
		if renamed, ok := renames[name]; ok {
			name = renamed
		}
	}
	return name
}

func (c checker) typed(e *syntax.Expr, want syntax.Type, what string) *syntax.Expr {
	c.nodes = new(int)
	checked := c.expr(e)
	at := *checked
	at.Pos = e.Pos // the use, not the formula behind it
	requireType(&at, want, what)
	return &at
}

func (c checker) constant(e *syntax.Expr, want syntax.Type, what string) float64 {
	c.fixed = what
	var env Env
	value := Compile(c.typed(e, want, what))(&env)
	if env.Fault != nil {
		env.Fault.Pos.Failf("%s", env.Fault.Reason)
	}
	return value
}

func (c checker) expr(e *syntax.Expr) *syntax.Expr {
	if *c.nodes++; *c.nodes > maxNodes {
		e.Pos.Failf("the expression has more than %d terms once its formulas are expanded", maxNodes)
	}
	switch e.Op {
	case syntax.Literal:
		return e
	case syntax.Ident:
		return c.identifier(e)
	case syntax.LabelRef:
		return c.label(e)
	case syntax.Operator, syntax.Filter:
		e.Pos.Failf("a nested P, S, R or filter is not supported here")
	}
	if name := c.rename(e.Name); name != e.Name && syntax.IsFunction(name) {
		e = syntax.Call(e.Pos, name, e.Args)
	}
	checked := &syntax.Expr{Op: e.Op, Pos: e.Pos, Args: make([]*syntax.Expr, len(e.Args))}
	for i, a := range e.Args {
		checked.Args[i] = c.expr(a)
		checked.Wide = checked.Wide || checked.Args[i].Wide
	}
	checked.Type = typeOf(checked)
	if (e.Op == syntax.Min || e.Op == syntax.Max) && len(e.Args) == 1 {
		return checked.Args[0]
	}
	return fold(checked)
}

func suggest[T any](name string, known map[string]T) string {
	if len(known) == 0 {
		return ""
	}
	return "; " + strings.TrimLeft(spelling.Suggest(name, slices.Sorted(maps.Keys(known))), ";: ")
}

func (c checker) identifier(e *syntax.Expr) *syntax.Expr {
	// A formula is expanded, and its text is renamed, unless a renaming replaces the formula itself.
	name, all := e.Name, c.renames
	for i, renames := range all {
		if renamed, ok := renames[name]; ok {
			name, c.renames = renamed, all[i+1:]
		}
	}
	s := c.names[name]
	if s == nil {
		if c.labels[name] != nil {
			e.Pos.Failf("unknown name %s; a property names a label in double quotes: %q", name, name)
		}
		e.Pos.Failf("unknown name %s%s", name, suggest(name, c.names))
	}
	switch s.kind {
	case variableSymbol:
		c.needState(e.Pos, "the variable "+s.Name)
		return &syntax.Expr{Op: syntax.Var, Type: s.Type, Pos: e.Pos, Name: s.Name, Index: s.index, Wide: s.wide}
	case constantSymbol:
		return &syntax.Expr{Type: s.Type, Pos: e.Pos, Value: c.valueOf(s, e.Pos)}
	}
	defer c.enter(s)()
	return c.expr(s.Value)
}

func (c checker) needState(pos syntax.Pos, culprit string) {
	if c.fixed != "" {
		pos.Failf("%s must be constant, but depends on %s", c.fixed, culprit)
	}
}

func (c checker) enter(s *symbol) (leave func()) {
	if c.open[s] {
		s.Pos.Failf("%s is defined in terms of itself (a cyclic definition)", s.Name)
	}
	c.open[s] = true
	return func() { delete(c.open, s) }
}

func (c checker) valueOf(s *symbol, use syntax.Pos) float64 {
	if s.Value == nil {
		use.Failf("the constant %s has no value; set it with --const %s=VALUE", s.Name, s.Name)
	}
	value, known := c.values[s]
	if !known {
		defer c.enter(s)()
		c.renames = nil // a constant has one value in every module
		value = c.constant(s.Value, s.Type, "the value of "+s.Name)
		c.values[s] = value
	}
	return value
}

func (c checker) label(e *syntax.Expr) *syntax.Expr {
	if op, ok := builtInLabels[e.Name]; ok {
		c.needState(e.Pos, "the label "+e.Name)
		return &syntax.Expr{Op: op, Type: syntax.Bool, Pos: e.Pos}
	}
	s := c.labels[e.Name]
	if s == nil {
		e.Pos.Failf("unknown label %q%s", e.Name, suggest(e.Name, c.labels))
	}
	defer c.enter(s)()
	checked := c.expr(s.Value)
	requireType(checked, syntax.Bool, "a label")
	return checked
}
