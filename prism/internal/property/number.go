package property

import (
	"cmp"
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A number is a value with its absolute error, or the fault for which there is
// none. False is 0 and true is 1.
type number struct {
	numeric.Ball
	estimated bool // the error is not proved
	fault     error
}

func fromMeasure(m ergodic.Measure) number {
	return number{Ball: numeric.Ball{Value: m.Value, Error: m.Error}, estimated: m.Kind != ergodic.Bound}
}

func (a number) measure(name string) ergodic.Measure {
	m := ergodic.Measure{Name: name, Value: a.Value, Error: a.Error, Kind: ergodic.Bound}
	if a.Value == 0 {
		m.Value = 0 // not -0
	}
	if a.estimated {
		m.Kind = ergodic.Estimate
	}
	return m
}

func (a number) is(value float64) bool { return a.fault == nil && a.Is(value) }

// looseness is the relative error.
func (a number) looseness() float64 {
	if a.Error == 0 {
		return 0
	}
	return a.Error / math.Abs(a.Value)
}

func exactly(value float64) number { return number{Ball: numeric.Ball{Value: value}} }

func truth(holds bool) number {
	if holds {
		return exactly(1)
	}
	return number{}
}

func undecided(a, b number) number {
	return number{fault: &ergodic.UndecidedError{Left: a.measure(""), Right: b.measure("")}}
}

// unary applies an operator of one argument.
func unary(op syntax.Op, a number) number {
	switch {
	case a.fault != nil:
		return a
	case op == syntax.Min, op == syntax.Max:
		return a
	case op == syntax.Neg:
		a.Ball = a.Neg()
		return a
	case op == syntax.Not:
		a.Value = 1 - a.Value
		return a
	}
	whole, step := math.Floor, math.Round(a.Value)
	switch op {
	case syntax.Ceil:
		whole = math.Ceil
	case syntax.Round:
		whole, step = func(x float64) float64 { return math.Floor(x + 0.5) }, math.Floor(a.Value)+0.5
	}
	if ends := a.Interval(); whole(ends.Low) != whole(ends.High) {
		return undecided(a, exactly(step))
	}
	return number{Ball: numeric.Ball{Value: whole(a.Value)}, estimated: a.estimated}
}

// binary applies an operator of two arguments.
func binary(op syntax.Op, a, b number) number {
	// One side can settle these, whatever is wrong with the other.
	switch {
	case op == syntax.Implies:
		return binary(syntax.Or, unary(syntax.Not, a), b)
	case op == syntax.And && a.is(0), op == syntax.Or && a.is(1):
		return a
	case op == syntax.And && b.is(0), op == syntax.Or && b.is(1):
		return b
	case a.fault != nil || b.fault != nil:
		return number{fault: cmp.Or(a.fault, b.fault)}
	}
	c := operate(op, a, b)
	c.estimated = a.estimated || b.estimated
	switch {
	case c.fault != nil:
	case math.IsNaN(c.Value):
		c.fault = &ergodic.UndefinedError{Reason: fmt.Sprintf("%s is not defined for %g and %g", op, a.Value, b.Value)}
	case !math.IsInf(c.Value, 0), math.IsInf(a.Value, 0), math.IsInf(b.Value, 0), a.is(0), b.is(0):
	default:
		c.fault = &ergodic.UndefinedError{Reason: fmt.Sprintf("%s of %g and %g is beyond the range of a double", op, a.Value, b.Value)}
	}
	return c
}

func operate(op syntax.Op, a, b number) number {
	switch op {
	case syntax.And, syntax.Or:
		return b
	case syntax.Add:
		return number{Ball: a.Add(b.Ball)}
	case syntax.Sub:
		return number{Ball: a.Sub(b.Ball)}
	case syntax.Mul:
		return a.signed(b, a.Mul(b.Ball))
	case syntax.Div:
		return quotient(a, b)
	case syntax.Min:
		return number{Ball: a.Min(b.Ball)}
	case syntax.Max:
		return number{Ball: a.Max(b.Ball)}
	case syntax.Pow:
		p := a.signed(b, a.Pow(b.Ball))
		if math.IsNaN(p.Value) {
			p.fault = cmp.Or(a.signFault(), b.signFault())
		} else if !(p.Error < math.Inf(1)) {
			return undecided(a, number{})
		}
		return p
	case syntax.Log:
		return quotient(number{Ball: a.Log(), fault: a.signFault()}, number{Ball: b.Log(), fault: b.signFault()})
	case syntax.Mod:
		if b.Value <= 0 {
			return exactly(math.NaN())
		}
		return exactly(a.Value - b.Value*math.Floor(a.Value/b.Value))
	}
	return compare(op, a, b)
}

// signed returns a result of a and b that depends on their signs if either is infinite.
func (a number) signed(b number, result numeric.Ball) number {
	if math.IsInf(a.Value, 0) || math.IsInf(b.Value, 0) {
		return number{Ball: result, fault: cmp.Or(a.signFault(), b.signFault())}
	}
	return number{Ball: result}
}

// signFault is the fault of an operation that needs to know the sign of a.
func (a number) signFault() error {
	if !a.HasSign() {
		return undecided(a, number{}).fault
	}
	return a.fault
}

func quotient(a, b number) number {
	if b.is(0) {
		return number{Ball: numeric.Ball{Value: a.Value * math.Inf(1)}, fault: a.signFault()}
	}
	return number{Ball: a.Div(b.Ball), fault: cmp.Or(a.fault, b.signFault())}
}

// compare answers only if every pair of values within the errors gives that answer.
func compare(op syntax.Op, a, b number) number {
	x, y := a.Interval(), b.Interval()
	var surely, surelyNot bool
	switch op {
	case syntax.Lt:
		surely, surelyNot = x.High < y.Low, x.Low >= y.High
	case syntax.Le:
		surely, surelyNot = x.High <= y.Low, x.Low > y.High
	case syntax.Gt:
		surely, surelyNot = x.Low > y.High, x.High <= y.Low
	case syntax.Ge:
		surely, surelyNot = x.Low >= y.High, x.High < y.Low
	default:
		surely, surelyNot = a.is(b.Value) && b.is(a.Value), x.High < y.Low || y.High < x.Low
		if op == syntax.Ne {
			surely, surelyNot = surelyNot, surely
		}
	}
	if !surely && !surelyNot {
		return undecided(a, b)
	}
	return truth(surely)
}
