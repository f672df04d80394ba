package farm

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ergodic/ergodic"
)

const (
	// autoStates is the largest chain that Auto solves in preference to simulating,
	// unless the tolerance is out of a simulation's reach or the limit is the user's.
	autoStates = 1_000_000
	// autoPhases is the same for the phases of one server's chain under round robin.
	autoPhases = 1000
	// finestSimulation is the least tolerance for which Auto turns from a chain to simulation.
	finestSimulation = 1e-4
)

// Methods lists the routes to the answer, the most exact first.
func (m Model) Methods() []ergodic.Method {
	m, err := m.checked()
	if err != nil {
		return []ergodic.Method{ergodic.Formula, ergodic.QBD, ergodic.Direct, ergodic.Iterative, ergodic.Simulate}
	}
	return slices.DeleteFunc([]ergodic.Method{ergodic.Formula, ergodic.QBD, ergodic.Direct, ergodic.Iterative, ergodic.Simulate},
		func(method ergodic.Method) bool { return m.obstacle(method) != "" })
}

// obstacle says why an exact method does not apply, if it does not.
func (m Model) obstacle(method ergodic.Method) string {
	switch {
	case method == ergodic.Formula && !m.Policy.static():
		return fmt.Sprintf("policy %s is not static", m.Policy)
	case method == ergodic.Formula && !m.closedForm(m.Policy):
		return "under ps with setups there is a formula only for a fixed size, or an exponential size split at random"
	case method == ergodic.QBD && m.Policy.shortestQueue():
		return fmt.Sprintf("under %s every queue is a level", m.Policy)
	case method == ergodic.QBD || method == ergodic.Direct || method == ergodic.Iterative:
		return m.noChain()
	}
	return ""
}

// Solve returns the measures. Auto takes a formula if there is one, then the Markov
// chain if it is not too large, and otherwise simulates. If only some measures have
// an answer, they come in an [*ergodic.PartialError].
func (m Model) Solve(ctx context.Context, given ergodic.Settings) (*ergodic.Result, error) {
	m, err := m.checked()
	if err != nil {
		return nil, err
	}
	settings, err := given.Resolve(m.Methods())
	if refusal, ok := errors.AsType[*ergodic.MethodError](err); ok {
		refusal.Reason = m.obstacle(refusal.Method)
	}
	switch {
	case err != nil:
		return nil, err
	case m.searches():
		return m.search(ctx, given)
	case settings.Method == ergodic.Auto:
		return m.byBestRoute(ctx, given, settings)
	case settings.Method == ergodic.Simulate && settings.Law:
		return nil, errNoLaw
	case settings.Method == ergodic.Simulate:
		return m.simulate(ctx, given)
	}
	solve := m.byChain
	if settings.Method == ergodic.Formula {
		solve = m.byFormula
	}
	result, err := solve(ctx, settings)
	if err != nil || len(m.Percentiles) == 0 {
		return result, err
	}
	return nil, &ergodic.PartialError{Result: result, Failures: []error{&ergodic.MethodError{
		Method: settings.Method, Reason: "it gives means but no percentiles", Offered: []ergodic.Method{ergodic.Auto, ergodic.Simulate}}}}
}

func (m Model) byBestRoute(ctx context.Context, given, settings ergodic.Settings) (result *ergodic.Result, err error) {
	optional := !given.Law && !settings.LimitsStates() && (given.Tolerance == 0 || given.Tolerance >= finestSimulation)
	switch {
	case m.obstacle(ergodic.Formula) == "" && !given.Law:
		result, err = m.byFormula(ctx, settings)
	case m.noChain() != "" && given.Law:
		return nil, errNoLaw
	case m.noChain() != "" || optional && m.largeChain():
		return m.simulate(ctx, given)
	default:
		if optional {
			settings.MaxStates = autoStates
		}
		result, err = m.byChain(ctx, settings)
		if _, large := errors.AsType[*ergodic.LimitError](err); large && optional {
			return m.simulate(ctx, given)
		}
	}
	if err != nil || len(m.Percentiles) == 0 {
		return result, err
	}
	return m.addPercentiles(ctx, given, result)
}

// largeChain reports a chain that is plainly beyond what Auto spends.
func (m Model) largeChain() bool {
	c := m.machine()
	if m.Policy.shortestQueue() {
		return c.roughStates(m.load(m.capacity()).Value) > 0.4*autoStates
	}
	return slices.ContainsFunc(c.nodes, func(s node) bool { return c.turns*(c.service.Phases()+s.setup.Phases()) > autoPhases })
}

// roughStates guesses the size of a shortest-queue truncation, from a fit to measured
// ones: the totals of jobs that matter, times the ways in which queues may differ.
func (c machine) roughStates(load float64) float64 {
	totals, n := max(-32/math.Log(load), 5), float64(len(c.nodes))
	if c.sorted {
		return totals * n * (n + 1) * (n + 2) * (n + 3) / 24
	}
	stages := 1.0
	for _, s := range c.nodes {
		stages *= float64(c.service.Phases() + s.setup.Phases())
	}
	return totals * math.Pow(min(totals/5, 1.3*math.Sqrt(totals), 16)*math.Pow(stages, 1/n), n-1)
}

// addPercentiles adds simulated percentiles to exact means.
func (m Model) addPercentiles(ctx context.Context, given ergodic.Settings, result *ergodic.Result) (*ergodic.Result, error) {
	given.Law = false
	simulated, err := m.simulate(ctx, given)
	var failures []error
	if partial, ok := errors.AsType[*ergodic.PartialError](err); ok {
		simulated, failures = partial.Result, partial.Failures
	} else if err != nil {
		failures = []error{err}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if simulated != nil {
		for _, measure := range simulated.Measures {
			if strings.HasPrefix(measure.Name, "response_time_p") {
				result.Measures = append(result.Measures, measure)
			}
		}
		result.Route += "; percentiles by " + simulated.Route
		result.Warnings = append(result.Warnings, simulated.Warnings...)
	}
	if len(failures) > 0 {
		return nil, &ergodic.PartialError{Result: result, Failures: failures}
	}
	return result, nil
}
