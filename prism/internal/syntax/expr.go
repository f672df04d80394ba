package syntax

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	maxNesting = 1000
	maxChain   = 100_000 // operators in a row, each of which deepens the tree
)

// levels lists the operators from the loosest to the tightest.
var levels = [][]Op{{Implies}, {Iff}, {Or}, {And}, {Not}, {Eq, Ne}, {Lt, Le, Gt, Ge}, {Add, Sub}, {Mul, Div}, {Pow}, {Neg}}

const sumLevel = 7

var functions = map[string]struct {
	op   Op
	args int // 0 for any number
}{
	"min": {Min, 0}, "max": {Max, 0}, "floor": {Floor, 1}, "ceil": {Ceil, 1}, "round": {Round, 1},
	"pow": {Pow, 2}, "mod": {Mod, 2}, "log": {Log, 2},
}

// ParseExpr parses one expression, such as the value of a constant.
func ParseExpr(path, text string) (e *Expr, err error) {
	p := newParser(path, text)
	err = Catch(func() {
		if e = p.expr(); !p.done() {
			p.unexpected("the end of the expression")
		}
	})
	return e, err
}

func (p *parser) nested(parse func() *Expr) *Expr {
	if p.depth++; p.depth > maxNesting {
		p.pos().Failf("the expression is nested more than %d deep", maxNesting)
	}
	e := parse()
	p.depth--
	return e
}

func (p *parser) expr() *Expr {
	return p.nested(func() *Expr {
		e := p.level(0)
		pos := p.pos()
		if !p.accept("?") {
			return e
		}
		yes := p.expr()
		p.expect(":")
		return &Expr{Op: Cond, Pos: pos, Args: []*Expr{e, yes, p.expr()}}
	})
}

func (p *parser) operator(among []Op) (Op, bool) {
	i := slices.IndexFunc(among, func(op Op) bool { return p.at(op.String()) })
	if i < 0 {
		return Literal, false
	}
	p.take()
	return among[i], true
}

func (p *parser) level(n int) *Expr {
	if n == len(levels) {
		return p.primary()
	}
	same := func() *Expr { return p.level(n) }
	if op, pos := levels[n][0], p.pos(); op == Not || op == Neg {
		if p.accept(op.String()) {
			return &Expr{Op: op, Pos: pos, Args: []*Expr{p.nested(same)}}
		}
		return p.level(n + 1)
	}
	e := p.level(n + 1)
	for range maxChain {
		pos := p.pos()
		switch op, ok := p.operator(levels[n]); {
		case !ok:
			return e
		case op == Implies || op == Pow:
			return &Expr{Op: op, Pos: pos, Args: []*Expr{e, p.nested(same)}}
		default:
			e = &Expr{Op: op, Pos: pos, Args: []*Expr{e, p.level(n + 1)}}
		}
	}
	p.pos().Failf("the expression has more than %d operators in a row", maxChain)
	return nil
}

func (p *parser) primary() *Expr {
	pos, t := p.pos(), p.peek(0)
	_, isFunction := functions[t.text]
	switch {
	case t.kind == numberToken:
		return number(pos, p.take())
	case p.accept("true"):
		return &Expr{Type: Bool, Pos: pos, Value: 1}
	case p.accept("false"):
		return &Expr{Type: Bool, Pos: pos}
	case p.accept("("):
		e := p.pathOrExpr()
		p.close(")")
		return e
	case p.properties && p.operatorLetter() != 0:
		return p.query()
	case p.accept("func"):
		p.expect("(")
		name := p.take()
		p.expect(",")
		return p.call(pos, name)
	case isFunction && p.peek(1).text == "(":
		p.next += 2
		return p.call(pos, t.text)
	case p.atName() && (p.properties && t.text != "multi" || p.peek(1).text != "("):
		return &Expr{Op: Ident, Pos: pos, Name: p.take()}
	case p.atName():
		return p.call(pos, t.text)
	case p.properties:
		return p.propertyPrimary()
	}
	p.unexpected("an expression")
	return nil
}

func number(pos Pos, text string) *Expr {
	value, err := strconv.ParseFloat(text, 64)
	digits, _, _ := strings.Cut(strings.ToLower(text), "e")
	if err != nil || value == 0 && strings.ContainsAny(digits, "123456789") {
		pos.Failf("%s is beyond the range of a double", text)
	}
	if strings.ContainsAny(text, ".eE") {
		return &Expr{Type: Double, Pos: pos, Value: value}
	}
	if value > math.MaxInt32 {
		pos.Failf("integer overflow: %s is too large for an int; write %s.0 for a double", text, text)
	}
	return &Expr{Type: Int, Pos: pos, Value: value}
}

// call parses the arguments of a function and the closing bracket.
func (p *parser) call(pos Pos, name string) *Expr {
	if !IsFunction(name) {
		pos.Failf("the function '%s' is not supported; there are min, max, floor, ceil, round, pow, mod and log", name)
	}
	args := []*Expr{p.expr()}
	for p.accept(",") {
		args = append(args, p.expr())
	}
	p.expect(")")
	return Call(pos, name, args)
}

// IsFunction reports whether a name is that of a function.
func IsFunction(name string) bool {
	_, known := functions[name]
	return known
}

// Call applies a function, and fails if it takes another number of arguments. The
// expression keeps the Name, which a copy of a module may change.
func Call(pos Pos, name string, args []*Expr) *Expr {
	f := functions[name]
	if f.args != 0 && len(args) != f.args {
		pos.Failf("%s takes %d argument(s), not %d", name, f.args, len(args))
	}
	return &Expr{Op: f.op, Pos: pos, Name: name, Args: args}
}
