package property

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A Route is a way of answering queries on one model, for one run.
type Route interface {
	// size counts the states that have numbers.
	size() int
	// initialStates is empty for a matrix with no start.
	initialStates() []int
	describe(state int) string
	// order returns a comparison of states by their variables, which is how PRISM lists them.
	order() func(a, b int) int
	// refuse says why a node of a term is beyond this route, if it is.
	refuse(t *term) error
	// vector evaluates a state expression on the numbered states.
	vector(ctx context.Context, e *syntax.Expr) ([]float64, error)
	// solve settles each request, and notes the method, route, law and warnings
	// in the log. An error ends the run.
	solve(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) error
	// simulate is solve by simulation, for long-run requests.
	simulate(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) error
}

// The sites of a request that are not states.
const (
	everyState = -1 // the answer from each
	noStart    = -2 // the one answer of a long run that does not depend on the start
)

// A request is a query from one state or from all, with the best answer so far.
type request struct {
	*query
	site int
	// leftHolds and rightHolds give the nested operands in each state.
	leftHolds, rightHolds []float64

	settled        bool
	number                   // the answer, if it is the same from every state asked for
	values, errors []float64 // or else that from each
	// shortfall is set if the solver missed the tolerance that it was given.
	shortfall *ergodic.ToleranceError
}

func (r *request) at(state int) number {
	a := r.number
	if r.values != nil {
		a.Value, a.Error = r.values[state], r.errors[state]
	}
	// Only the graph of the chain gives an infinite answer. Any other has overflowed.
	if a.fault == nil && (math.IsNaN(a.Value) || a.Error != 0 && !(math.Abs(a.Value)+a.Error < math.Inf(1))) {
		a.fault = &ergodic.UndefinedError{Reason: "the value is beyond the range of a double"}
		if r.shortfall != nil {
			a.fault = r.shortfall
		}
	}
	return a
}

// settle records an answer, unless it is worse than one that is there already.
func (r *request) settle(a ctmc.Answer) {
	r.shortfall = nil
	// A tolerance can also be missed on the way, which leaves no value at all.
	if a.Err != nil && (!errors.As(a.Err, &r.shortfall) || a.Values == nil && a.Error == 0) {
		r.fail(a.Err)
		return
	}
	if !r.settled || a.Values != nil || a.Error <= r.Error {
		r.number, r.values, r.errors = fromMeasure(a.Measure), a.Values, a.Errors
	}
	r.settled = true
}

// fail records why there is no answer, unless an earlier attempt gave one.
func (r *request) fail(err error) {
	if !r.settled {
		r.fault = err
	}
}

// A logbook gathers what a run has to say beside its measures.
type logbook struct {
	method    ergodic.Method
	routes    []string
	warnings  []string
	law       *ergodic.Law
	lawFault  error
	stability ergodic.Stability
	truncated bool
	sampled   bool // the errors are confidence intervals
}

func (l *logbook) note(method ergodic.Method, route string) {
	if l.method == "" {
		l.method = method
	}
	if route != "" && !slices.Contains(l.routes, route) {
		l.routes = append(l.routes, route)
	}
}

// record notes all that a result says beside its measures and its law.
func (l *logbook) record(result *ergodic.Result) {
	l.note(result.Method, result.Route)
	l.warnings, l.stability = append(l.warnings, result.Warnings...), l.stability.And(result.Stability)
	l.truncated = l.truncated || result.Truncated
}

// route keeps to one line however many properties there are.
func (l *logbook) route() string {
	const shown = 2
	if len(l.routes) <= shown+1 {
		return strings.Join(l.routes, "; ")
	}
	return fmt.Sprintf("%s; and %d more routes", strings.Join(l.routes[:shown], "; "), len(l.routes)-shown)
}

// A longRunSolver solves for the rewards with the given numbers, and names each by its number.
type longRunSolver func(rewards []int, settings ergodic.Settings) (*ergodic.Result, error)

// solveLongRun settles groups of requests, each of which shares a reward, in one
// solution. If a measure or the law misses the tolerance, the rest are solved without it.
func solveLongRun(ctx context.Context, groups [][]*request, solve longRunSolver, settings ergodic.Settings, log *logbook) {
	settle := func(group int, m ergodic.Measure, err error) {
		for _, r := range groups[group] {
			r.settle(ctmc.Answer{Measure: m, Err: err})
		}
	}
	open := make([]int, len(groups))
	for i := range open {
		open[i] = i
	}
	for len(open) > 0 || settings.Law {
		result, err := solve(open, settings)
		if ctx.Err() != nil { // its checks may have been cut short
			return
		}
		if err == nil {
			for i, group := range open {
				settle(group, result.Measures[i], nil)
			}
			log.record(result)
			if settings.Law {
				log.law = result.Law
			}
			return
		}
		var missed *ergodic.ToleranceError
		if errors.As(err, &missed) {
			if i := slices.IndexFunc(open, func(group int) bool { return strconv.Itoa(group) == missed.Measure.Name }); i >= 0 {
				settle(open[i], missed.Measure, err)
				open = slices.Delete(open, i, i+1)
				continue
			}
		}
		if settings.Law {
			if log.lawFault, settings.Law = err, false; missed != nil {
				continue
			}
		}
		for _, group := range open {
			for _, r := range groups[group] {
				r.fail(err)
			}
		}
		return
	}
}

// lawVariables names the columns of a model's law.
func lawVariables(m *model.Model) []ergodic.Variable {
	variables := make([]ergodic.Variable, len(m.Variables))
	for i, v := range m.Variables {
		variables[i].Name = v.Name
		if v.Type == syntax.Bool {
			variables[i].Label = func(value int) string { return strconv.FormatBool(value != 0) }
		}
	}
	return variables
}
