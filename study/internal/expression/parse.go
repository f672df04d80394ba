// Package expression reads and evaluates the objectives and constraints of an
// optimisation: arithmetic on named numbers that carry errors.
package expression

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic/internal/base/spelling"
)

// An Expr is a parsed expression.
type Expr struct {
	Text   string // as it was written
	op     string // an operator or a function; empty for a name or a constant
	name   string
	number float64
	args   []*Expr
}

// An Inequality says that Low is at most High, or less if it is Strict.
type Inequality struct {
	Low, High *Expr
	Strict    bool
	Reversed  bool // written with High on the left
}

var (
	numberPattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
	// A measure's name may end in a number such as 1e-05.
	namePattern = regexp.MustCompile(`^[\pL_](_[\d.]+e[-+]\d\d+|[\pL\d_.]|\[\d+\])*`)
	functions   = []string{"mean", "min", "max", "abs", "sqrt", "exp", "log"}
)

const longest = 10_000 // which also limits the depth of recursion

// A parser keeps its first fault, and then sees no more text.
type parser struct {
	text, rest string
	err        error
}

func newParser(text string) *parser {
	p := &parser{text: text, rest: text}
	if len(text) > longest {
		p.text = text[:20] + "..."
		p.fail("it is longer than %d characters", longest)
	}
	return p
}

// Parse reads an expression.
func Parse(text string) (*Expr, error) {
	p := newParser(text)
	e := p.sum()
	return e, p.finish()
}

// ParseInequalities reads "a<=b", "a>b" or a run such as "a<=b<=c".
func ParseInequalities(text string) (list []Inequality, err error) {
	p := newParser(text)
	for left := p.sum(); ; {
		sign := p.take("<=", ">=", "<", ">")
		if sign == "" {
			break
		}
		right := p.sum()
		next := Inequality{Low: left, High: right, Strict: len(sign) == 1}
		if sign[0] == '>' {
			next.Low, next.High, next.Reversed = right, left, true
		}
		list, left = append(list, next), right
	}
	if p.take("=") != "" {
		p.fail("an equation cannot be met exactly; give a range, as in 1.99<=x<=2.01")
	} else if len(list) == 0 {
		p.expected("<=, >=, < or >")
	}
	return list, p.finish()
}

func (p *parser) fail(format string, args ...any) {
	if p.err == nil {
		p.err, p.rest = fmt.Errorf("in %q: %s", p.text, fmt.Sprintf(format, args...)), ""
	}
}

func (p *parser) expected(what string) {
	if p.rest == "" {
		p.fail("expected %s at the end", what)
	}
	p.fail("expected %s at %q", what, p.rest)
}

func (p *parser) finish() error {
	if strings.TrimSpace(p.rest) != "" {
		p.expected("an operator (quote a name that has other characters)")
	}
	return p.err
}

// take consumes the first of the tokens that comes next, if any does.
func (p *parser) take(tokens ...string) string {
	p.rest = strings.TrimLeft(p.rest, " \t\r\n")
	for _, token := range tokens {
		if rest, ok := strings.CutPrefix(p.rest, token); ok {
			p.rest = rest
			return token
		}
	}
	return ""
}

// since gives an expression the text that was read after from.
func (p *parser) since(from string, e Expr) *Expr {
	e.Text = strings.TrimSpace(from[:len(from)-len(p.rest)])
	return &e
}

func (p *parser) sum() *Expr     { return p.run(p.product, "+", "-") }
func (p *parser) product() *Expr { return p.run(p.power, "*", "/") }

func (p *parser) run(operand func() *Expr, operators ...string) *Expr {
	from := p.rest
	left := operand()
	for op := p.take(operators...); op != ""; op = p.take(operators...) {
		left = p.since(from, Expr{op: op, args: []*Expr{left, operand()}})
	}
	return left
}

func (p *parser) power() *Expr {
	from := p.rest
	if sign := p.take("-", "+"); sign != "" {
		return p.since(from, Expr{op: sign, args: []*Expr{{}, p.power()}})
	}
	base := p.since(from, p.atom())
	if p.take("^", "**") == "" {
		return base
	}
	return p.since(from, Expr{op: "^", args: []*Expr{base, p.power()}})
}

func (p *parser) atom() Expr {
	if p.take("(") != "" {
		inner := p.sum()
		p.close()
		return *inner
	}
	if quote := p.take(`"`, "'", "`"); quote != "" {
		name, rest, closed := strings.Cut(p.rest, quote)
		if p.rest = rest; !closed || name == "" {
			p.fail("expected a name and a closing %s", quote)
		}
		return Expr{name: name}
	}
	if digits := numberPattern.FindString(p.rest); digits != "" {
		number, err := strconv.ParseFloat(p.take(digits), 64)
		if err != nil {
			p.fail("%s is too large", digits)
		}
		return Expr{number: number}
	}
	name := p.take(namePattern.FindString(p.rest))
	if name == "" {
		p.expected("a number or a name")
	}
	if p.take("(") != "" {
		return p.call(name)
	}
	return Expr{name: name}
}

func (p *parser) call(name string) Expr {
	if !slices.Contains(functions, name) {
		p.fail("%s is not a function; %s", name, spelling.Suggest(name, functions))
	}
	args := []*Expr{p.sum()}
	for p.take(",") != "" {
		args = append(args, p.sum())
	}
	if p.close(); len(args) > 1 && name != "min" && name != "max" {
		p.fail("%s takes one argument", name)
	}
	return Expr{op: name, args: args}
}

func (p *parser) close() {
	if p.take(")") == "" {
		p.expected("a closing bracket")
	}
}
