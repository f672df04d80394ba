package genfunc

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A Model is [Queues] with named measures, as an [ergodic.Model]. Its methods other than
// genfunc work on its chain, and allow any shares below the boundary.
type Model struct {
	Queues      Queues
	Measures    []Measure
	RewardError float64   // the relative error of the values in Queues.Reward
	Switches    []float64 // an optional second reward like that one: the rate of switching servers
}

// A Measure is a sum of means, with weights that are not negative.
type Measure struct {
	Name                                           string
	Jobs, Foreground, Background, Reward, Switches float64
	PerArrival                                     bool // divides by the arrival rate, as in Little's law
}

// weighingError is the most relative error that [Measure.weigh] adds, with that of typed weights.
const weighingError = 10 * numeric.Rounding

// weigh returns the measure of some values. With no negative weight, it serves for their errors too.
func (w *Measure) weigh(jobs, foreground, background, reward, switches, arrivalRate float64) float64 {
	sum := w.Jobs*jobs + w.Foreground*foreground + w.Background*background + w.Reward*reward + w.Switches*switches
	if w.PerArrival {
		return sum / arrivalRate
	}
	return sum
}

// Model returns q with the measures mean_foreground, mean_background and, if Reward is set, mean_reward.
func (q Queues) Model() *Model {
	m := &Model{Queues: q, Measures: []Measure{{Name: "mean_foreground", Foreground: 1}, {Name: "mean_background", Background: 1}}}
	if q.Reward != nil {
		m.Measures = append(m.Measures, Measure{Name: "mean_reward", Reward: 1})
	}
	return m
}

// Routes lists genfunc, qbd, direct and simulate, in that order and at equal cost.
// Only direct certifies, so Auto takes no other if the settings ask for that.
func (m *Model) Routes(settings ergodic.Settings) ergodic.Routes {
	return ergodic.Routes{
		{Method: ergodic.GenFunc, Solve: m.byGenFunc, OnRequest: settings.Certify},
		{Method: ergodic.QBD, Solve: m.byQBD, OnRequest: settings.Certify},
		{Method: ergodic.Direct, Solve: m.byTruncation},
		{Method: ergodic.Simulate, Solve: m.bySimulation, OnRequest: true},
	}
}

// Methods lists the methods of the routes.
func (m *Model) Methods() []ergodic.Method { return m.Routes(ergodic.Settings{}).Methods() }

// Solve returns the measures, and the law if it is asked for.
func (m *Model) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	return m.Routes(settings).Solve(ctx, settings)
}

func (m *Model) check() error {
	for i := range m.Measures {
		if w := &m.Measures[i]; !(w.Jobs >= 0 && w.Foreground >= 0 && w.Background >= 0 && w.Reward >= 0 && w.Switches >= 0) {
			return param.Invalid("Measures", "must have weights of 0 or more, unlike %s", w.Name)
		}
	}
	return cmp.Or(param.NonNegative("RewardError", m.RewardError), m.Queues.checkReward("Switches", m.Switches))
}

func (m *Model) byGenFunc(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	if settings.Certify {
		return nil, m.unproved("the method genfunc only estimates its error; the method direct gives one")
	}
	solution, err := m.Queues.Solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	var switches Mean
	if m.Switches != nil && slices.Max(m.Switches) > 0 {
		again := m.Queues
		again.Reward, settings.Law = m.Switches, false
		second, err := again.Solve(ctx, settings)
		if err != nil {
			return nil, err
		}
		switches = second.Reward
	}
	return m.Result(solution, switches, settings)
}

// Result forms the measures from means that were found by the method of the settings,
// such as a closed form, and checks them against the tolerance.
func (m *Model) Result(solution *Solution, switches Mean, settings ergodic.Settings) (*ergodic.Result, error) {
	i, j, reward := numeric.Ball(solution.Foreground), numeric.Ball(solution.Background), numeric.Ball(solution.Reward).Widen(m.RewardError)
	jobs := i.Add(j).Widen(2 * numeric.Rounding) // for a weight or the arrival rate, and its product
	kind := ergodic.Estimate
	if solution.Proved && settings.Certify {
		kind, jobs, i, j = ergodic.Bound, jobs.Widen(weighingError), i.Widen(weighingError), j.Widen(weighingError)
		reward, switches = reward.Widen(weighingError), Mean(numeric.Ball(switches).Widen(weighingError))
	}
	result := &ergodic.Result{Method: settings.Method, Route: solution.Route, Law: solution.Law, Stability: ergodic.Proved,
		Measures: make([]ergodic.Measure, len(m.Measures))}
	for k := range m.Measures {
		w := &m.Measures[k]
		result.Measures[k] = ergodic.Measure{Name: w.Name, Kind: kind,
			Value: w.weigh(jobs.Value, i.Value, j.Value, reward.Value, switches.Value, m.Queues.ArrivalRate),
			Error: w.weigh(jobs.Error, i.Error, j.Error, reward.Error, switches.Error, m.Queues.ArrivalRate)}
	}
	return m.checked(result, cmp.Or(settings.Tolerance, ergodic.DefaultTolerance))
}

func (m *Model) checked(result *ergodic.Result, tolerance float64) (*ergodic.Result, error) {
	for _, measure := range result.Measures {
		if math.IsInf(measure.Value, 0) {
			return nil, param.Invalid("", "%s is too large for a 64-bit number; use other units", measure.Name)
		}
		if !measure.Meets(tolerance) {
			missed := &ergodic.ToleranceError{Measure: measure, Tolerance: tolerance, Inherent: m.Queues.newLoad().Sensitivity() > tolerance}
			if missed.Inherent {
				missed.Reason = "at this load, rounding the parameters to 64 bits changes the answer by that much"
			}
			return nil, missed
		}
	}
	return result, nil
}
