package syntax

import (
	"slices"
	"strings"
)

// A chain has no choices, so min or max after these changes nothing.
var operatorLetters = map[string]byte{"P": 'P', "S": 'S', "R": 'R', "LRA": 'S', "T": 'T'}

// operatorLetter returns the letter of the operator that starts here, or 0.
func (p *parser) operatorLetter() byte {
	word := p.peek(0).text
	letter := operatorLetters[strings.TrimSuffix(strings.TrimSuffix(word, "min"), "max")]
	if letter == 0 || !p.atName() {
		return letter
	}
	// Storm's words are names in PRISM, so what follows has to tell.
	switch p.peek(1).text {
	case "=":
		if p.peek(2).text == "?" {
			return letter
		}
	case "<", "<=", ">", ">=":
		ahead := 2
		for p.peek(ahead).inArithmetic() {
			ahead++
		}
		if p.peek(ahead).text == "[" {
			return letter
		}
	}
	return 0
}

func (t token) inArithmetic() bool {
	if t.kind == wordToken {
		return t.text == "min" || t.text == "max" || !slices.Contains(keywords, t.text)
	}
	return t.kind == numberToken || slices.Contains([]string{"+", "-", "*", "/", "^", "(", ")", ","}, t.text)
}

// query parses an operator, within its filter if it has one in braces.
func (p *parser) query() *Expr {
	q, outer := &Query{Letter: p.operatorLetter()}, p.paths
	e := &Expr{Op: Operator, Pos: p.pos(), Query: q}
	p.take()
	if p.paths = nil; q.Letter == 'R' && p.accept("{") {
		q.Reward = p.expr()
		p.expect("}")
	}
	if p.at("min", "max") {
		p.take()
	}
	if op, ok := p.operator([]Op{Lt, Le, Gt, Ge}); ok {
		q.Compare, q.Bound = op, p.expr()
	} else if !p.accept("=") || !p.accept("?") {
		p.unexpected("=? or a bound such as >=0.5")
	}
	p.expect("[")
	switch q.Letter {
	case 'S':
		q.Right = p.expr()
	case 'P':
		q.PathFormula = p.probabilityPath()
	default:
		q.PathFormula = p.rewardPath(q.Letter)
	}
	if p.at("{") {
		e = p.bracedFilter(e)
	}
	p.close("]")
	p.paths = outer
	return e
}

// bracedFilter parses the older form of a filter: {states}, and then {min}, {max} or both.
func (p *parser) bracedFilter(operator *Expr) *Expr {
	e := &Expr{Op: Filter, Pos: p.pos(), Name: "state"}
	p.expect("{")
	e.Args = []*Expr{operator, p.expr()}
	for p.expect("}"); p.accept("{"); p.expect("}") {
		if !p.at("min", "max") {
			p.unexpected("min or max")
		}
		if extreme := p.take(); e.Name == "state" || e.Name == extreme {
			e.Name = extreme
		} else {
			e.Name = "range"
		}
	}
	if operator.Query.Bound != nil {
		if e.Name != "state" {
			e.Pos.Failf("{min} and {max} need a number, and an operator with a bound is true or false; write =? in place of the bound")
		}
		e.Name = "forall"
	}
	return e
}

const noLTL = "a path formula is one X, F, G, U, W or R, or its negation, and LTL is not supported"

// close expects a closing bracket, and names what is often found in its place.
func (p *parser) close(bracket string) {
	if p.properties && p.at("U", "W", "R") {
		p.pos().Failf("%s is not supported here: %s", p.take(), noLTL)
	}
	p.expect(bracket)
}

func (p *parser) rewardPath(letter byte) (f PathFormula) {
	switch pos := p.pos(); {
	case p.at("F", "("):
		if f = p.probabilityPath(); f.Path != Eventually || f.Negated {
			pos.Failf("the only path formula for %c is F, and LTL is not supported", letter)
		}
		if f.Lower != nil || f.Upper != nil {
			pos.Failf("a time bound on %c [ F ] is not supported", letter)
		}
	case letter == 'T':
		p.unexpected("F")
	case p.accept("S"), p.accept("LRA"):
	case p.accept("C"):
		if f.Path = Cumulative; p.accept("<=") {
			f.Upper = p.expr()
		}
	case p.accept("I"):
		p.expect("=")
		f.Path, f.Upper = Instant, p.expr()
	default:
		p.unexpected("S, F, C or I (other reward formulas and LTL are not supported)")
	}
	return f
}

// probabilityPath parses a path formula as an expression, since a bracket or a negation may open
// either it or its first operand. It then refuses any but one path operator at the top.
func (p *parser) probabilityPath() PathFormula {
	var paths []*Expr
	p.paths = &paths
	whole := p.pathOrExpr()
	p.paths = nil
	top, negated := whole, false
	for top.Op == Not {
		top, negated = top.Args[0], !negated
	}
	for _, path := range paths {
		if path != top {
			path.Pos.Failf("%s is not supported here: %s", path.Name, noLTL)
		}
	}
	if paths == nil {
		return PathFormula{Path: Now, Right: whole}
	}
	top.Query.Negated = negated
	return top.Query.PathFormula
}

var pathOperators = map[string]Path{"X": Next, "F": Eventually, "G": Globally, "U": Until, "W": WeakUntil, "R": Release}

// pathOrExpr parses what may stand in brackets.
func (p *parser) pathOrExpr() *Expr {
	left := p.expr()
	if p.paths == nil || !p.at("U", "W", "R") {
		return left
	}
	e := p.unaryPath()
	e.Query.Left = left
	return e
}

// unaryPath parses a path operator with its time bounds and the operand after it.
func (p *parser) unaryPath() *Expr {
	e := &Expr{Op: Operator, Pos: p.pos(), Query: &Query{}}
	e.Name = p.take()
	*p.paths = append(*p.paths, e)
	f := &e.Query.PathFormula
	if f.Path = pathOperators[e.Name]; f.Path != Next {
		p.timeBounds(f)
	}
	f.Right = p.expr()
	return e
}

func (p *parser) timeBounds(f *PathFormula) {
	time := func() *Expr { return p.nested(func() *Expr { return p.level(sumLevel) }) }
	switch {
	case p.at("<", "<="):
		f.UpperStrict = p.take() == "<"
		f.Upper = time()
	case p.at(">", ">="):
		f.LowerStrict = p.take() == ">"
		f.Lower = time()
	case p.accept("="):
		f.Lower = time()
		f.Upper = f.Lower
	case p.accept("["):
		f.Lower = p.expr()
		p.expect(",")
		f.Upper = p.expr()
		p.expect("]")
	}
}
