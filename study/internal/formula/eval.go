package formula

import (
	"math"

	"github.com/ergodic/ergodic/internal/numeric"
)

// A Number is a value with an absolute error.
type Number struct{ Value, Error float64 }

// A Scope gives names their values in each of some weighted scenarios.
type Scope struct {
	Weights []float64 // which sum to 1
	Lookup  func(name string, scenario int) Number
}

// Names visits each name, and says whether mean(), min() or max() takes it over the scenarios.
func (e *Expr) Names(visit func(name string, wrapped bool)) {
	if e.name != "" {
		visit(e.name, false)
	}
	for _, arg := range e.args {
		arg.Names(func(name string, wrapped bool) { visit(name, wrapped || e.spansScenarios()) })
	}
}

func (e *Expr) spansScenarios() bool {
	return len(e.args) == 1 && (e.op == "mean" || e.op == "min" || e.op == "max")
}

// Value evaluates an expression. The error covers any values of the names within
// their errors. A name outside mean(), min() and max() is read in the first scenario.
func (s Scope) Value(e *Expr) Number { return s.in(0, e) }

func (s Scope) in(scenario int, e *Expr) Number {
	switch {
	case e.name != "":
		return s.Lookup(e.name, scenario)
	case e.op == "":
		return Number{Value: e.number}
	case e.op == "mean":
		var mean Number
		for i, weight := range s.Weights {
			mean = apply("+", mean, apply("*", Number{Value: weight}, s.in(i, e.args[0])))
		}
		return mean
	}
	result := s.in(scenario, e.args[0])
	if e.spansScenarios() {
		for i := range s.Weights {
			result = apply(e.op, result, s.in(i, e.args[0]))
		}
		return result
	}
	if len(e.args) == 1 {
		return apply(e.op, result, Number{})
	}
	for _, arg := range e.args[1:] {
		result = apply(e.op, result, s.in(scenario, arg))
	}
	return result
}

// apply finds the error at the corners of the arguments' intervals, since each
// operation is monotone in each argument on either side of zero.
func apply(op string, a, b Number) Number {
	result := Number{Value: operate(op, a.Value, b.Value)}
	if a.Error == 0 && b.Error == 0 || math.IsInf(result.Value, 0) {
		return result
	}
	for _, x := range a.corners() {
		for _, y := range b.corners() {
			result.Error = max(result.Error, math.Abs(operate(op, x, y)-result.Value))
		}
	}
	if result.Error += numeric.Epsilon * math.Abs(result.Value); math.IsNaN(result.Error) {
		result.Error = math.Inf(1)
	}
	return result
}

func (n Number) corners() []float64 {
	if math.Abs(n.Value) < n.Error {
		return []float64{n.Value - n.Error, 0, n.Value + n.Error}
	}
	return []float64{n.Value - n.Error, n.Value + n.Error}
}

func operate(op string, a, b float64) float64 {
	switch op {
	case "+":
		return a + b
	case "-":
		return a - b
	case "*":
		return a * b
	case "/":
		return a / b
	case "^":
		return math.Pow(a, b)
	case "min":
		return min(a, b)
	case "max":
		return max(a, b)
	case "abs":
		return math.Abs(a)
	case "sqrt":
		return math.Sqrt(a)
	case "exp":
		return math.Exp(a)
	}
	return math.Log(a)
}
