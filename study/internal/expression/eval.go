package expression

import (
	"math"

	"github.com/ergodic/ergodic/internal/numeric"
)

// A Scope gives names their values in each of some weighted scenarios.
type Scope struct {
	Weights []float64 // which sum to 1
	Lookup  func(name string, scenario int) numeric.Ball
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
func (s Scope) Value(e *Expr) numeric.Ball { return s.in(0, e) }

func (s Scope) in(scenario int, e *Expr) numeric.Ball {
	switch {
	case e.name != "":
		return s.Lookup(e.name, scenario)
	case e.op == "":
		return numeric.Ball{Value: e.number}
	case e.op == "mean":
		var mean numeric.Ball
		for i, weight := range s.Weights {
			mean = apply("+", mean, apply("*", numeric.Ball{Value: weight}, s.in(i, e.args[0])))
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
		return apply(e.op, result, numeric.Ball{})
	}
	for _, arg := range e.args[1:] {
		result = apply(e.op, result, s.in(scenario, arg))
	}
	return result
}

// apply takes arithmetic on exact numbers as exact, so that a constraint on
// parameters alone, such as 0.1*k <= 0.5, is never in doubt.
func apply(op string, a, b numeric.Ball) numeric.Ball {
	if math.IsNaN(b.Value) { // which min and max would drop
		return b
	}
	result := operations[op](a, b)
	if a.Error == 0 && b.Error == 0 {
		result.Error = 0
	} else if math.IsNaN(result.Error) {
		result.Error = math.Inf(1)
	}
	return result
}

// A function of one argument ignores the second.
var operations = map[string]func(a, b numeric.Ball) numeric.Ball{
	"+": numeric.Ball.Add, "-": numeric.Ball.Sub, "*": numeric.Ball.Mul, "/": numeric.Ball.Div, "^": numeric.Ball.Pow,
	"min": numeric.Ball.Min, "max": numeric.Ball.Max,
	"abs":  func(a, _ numeric.Ball) numeric.Ball { return numeric.Ball{Value: math.Abs(a.Value), Error: a.Error} },
	"sqrt": func(a, _ numeric.Ball) numeric.Ball { return a.Pow(numeric.Ball{Value: 0.5}) },
	"exp":  func(a, _ numeric.Ball) numeric.Ball { return a.Exp() },
	"log":  func(a, _ numeric.Ball) numeric.Ball { return a.Log() },
}
