// Package foreback holds what the Foreground-Background models with two phases
// share: their chain, their measures and the choice of a route.
package foreback

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/genfunc"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/numeric"
)

// Cost holds the weights of the mean jobs and of the mean reward.
type Cost struct{ Holding, Energy float64 }

// A System is a pair of queues whose reward measures the energy it uses.
type System struct {
	genfunc.Queues
	Energy      string  // the name of the reward's measure
	EnergyError float64 // the relative error of the reward's values
	Cost        *Cost
	Switching   *Switching // nil if switches are not counted
	Load        param.Load
}

// Check validates the keys that the models share, sets the load, and refuses
// an unstable system with the given explanation.
func (s *System) Check(load string) error {
	err := cmp.Or(
		param.Positive("arrival_rate", s.ArrivalRate),
		param.Positive("foreground_rate", s.ForegroundRate),
		param.Positive("background_rate", s.BackgroundRate),
		param.Probability("background_probability", s.BackgroundProbability))
	if s.Cost != nil {
		err = cmp.Or(err, param.NonNegative("cost.holding", s.Cost.Holding), param.NonNegative("cost.energy", s.Cost.Energy))
	}
	if s.Switching != nil {
		err = cmp.Or(err, param.NonNegative("cost.switch", s.Switching.Weight))
	}
	if err != nil {
		return err
	}
	s.Load = param.NewLoad(s.ArrivalRate, s.Capacity,
		param.Phase{Share: 1, Rate: s.ForegroundRate}, param.Phase{Share: s.BackgroundProbability, Rate: s.BackgroundRate})
	return s.Load.Stable(load)
}

// Chain returns the system as a chain that starts from a recurrent state.
func (s *System) Chain(foreground, background int) ctmc.Chain {
	jobs := func(x ctmc.State) float64 { return float64(x[0] + x[1]) }
	energy := func(x ctmc.State) float64 { return s.Reward[min(x[0]+x[1], s.Boundary)] }
	rewards := []ctmc.Reward{
		{Name: "mean_jobs", Of: jobs},
		{Name: "mean_foreground", Of: func(x ctmc.State) float64 { return float64(x[0]) }},
		{Name: "mean_background", Of: func(x ctmc.State) float64 { return float64(x[1]) }},
		{Name: "mean_response_time", Of: func(x ctmc.State) float64 { return jobs(x) / s.ArrivalRate }},
		{Name: s.Energy, Of: energy},
	}
	switchCost := func(ctmc.State) float64 { return 0 }
	if w := s.Switching; w != nil {
		switches := func(x ctmc.State) float64 { return w.Rates[min(x[0]+x[1], s.Boundary)] }
		switchCost = func(x ctmc.State) float64 { return w.Weight * switches(x) }
		rewards = append(rewards, ctmc.Reward{Name: switchRate, Of: switches})
	}
	if c := s.Cost; c != nil {
		rewards = append(rewards, ctmc.Reward{Name: "cost", Of: func(x ctmc.State) float64 {
			return c.Holding*jobs(x) + c.Energy*energy(x) + switchCost(x)
		}})
	}
	return ctmc.Chain{
		Variables:   []string{"foreground", "background"},
		Start:       ctmc.State{foreground, background},
		Infinite:    true,
		Landmarks:   s.landmarks(),
		Rewards:     rewards,
		Transitions: s.transitions(0, math.MaxInt),
	}
}

// transitions keeps the foreground queue from low to high.
func (s *System) transitions(low, high int) func(ctmc.State, *ctmc.Moves) {
	return func(from ctmc.State, out *ctmc.Moves) {
		i, j, q := from[0], from[1], s.BackgroundProbability
		first, second := s.Share(i, j)
		if i < high {
			out.Add(s.ArrivalRate, i+1, j)
		}
		if i > low {
			out.Add(first*s.ForegroundRate*(1-q), i-1, j)
			out.Add(first*s.ForegroundRate*q, i-1, j+1)
		}
		out.Add(second*s.BackgroundRate, i, j-1)
	}
}

// GenFunc solves the system by generating functions.
func (s *System) GenFunc(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	settings.Method = ergodic.GenFunc
	solution, err := s.Solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	switches, err := s.meanSwitches(ctx, settings)
	if err != nil {
		return nil, err
	}
	return s.result(ergodic.GenFunc, solution, switches, settings.Tolerance)
}

// Direct solves a truncation of the system's chain.
func (s *System) Direct(ctx context.Context, chain ctmc.Chain, settings ergodic.Settings) (*ergodic.Result, error) {
	settings.Method = ergodic.Direct
	return s.numerically(ctx, KnownZeros{chain, s.zeros()}, 0, settings)
}

// numerically solves a chain that stands for the system up to a relative error,
// and adds that and the rounding of the parameters to each measure's own.
func (s *System) numerically(ctx context.Context, chain ergodic.Model, relative float64, settings ergodic.Settings) (*ergodic.Result, error) {
	tolerance := settings.Tolerance
	rounding := relative + s.Load.Sensitivity() + s.EnergyError
	settings.Tolerance = max(tolerance-rounding, tolerance/2)
	result, err := chain.Solve(ctx, settings)
	if missed, ok := errors.AsType[*ergodic.ToleranceError](err); ok {
		missed.Tolerance = tolerance
	}
	if err != nil {
		return nil, err
	}
	for i := range result.Measures {
		m := &result.Measures[i]
		m.Error += rounding * math.Abs(m.Value)
	}
	return s.checked(result, tolerance)
}

// Result turns a solution into measures, and checks them against the tolerance.
func (s *System) Result(method ergodic.Method, solution *genfunc.Solution, tolerance float64) (*ergodic.Result, error) {
	return s.result(method, solution, genfunc.Mean{}, tolerance)
}

func (s *System) result(method ergodic.Method, solution *genfunc.Solution, switches genfunc.Mean, tolerance float64) (*ergodic.Result, error) {
	result := &ergodic.Result{Method: method, Route: solution.Route, Law: solution.Law, Measures: make([]ergodic.Measure, 0, 6)}
	add := func(name string, value, err float64) {
		result.Measures = append(result.Measures, ergodic.Measure{Name: name, Value: value, Error: err, Kind: ergodic.Estimate})
	}
	first, second, energy := solution.Foreground, solution.Background, solution.Reward
	energy.Error += s.EnergyError * energy.Value
	jobs := first.Value + second.Value
	jobsError := first.Error + second.Error + 3*numeric.Rounding*jobs
	add("mean_jobs", jobs, jobsError)
	add("mean_foreground", first.Value, first.Error)
	add("mean_background", second.Value, second.Error)
	add("mean_response_time", jobs/s.ArrivalRate, jobsError/s.ArrivalRate)
	add(s.Energy, energy.Value, energy.Error)
	weight := 0.0
	if s.Switching != nil {
		weight = s.Switching.Weight
		add(switchRate, switches.Value, switches.Error)
	}
	if c := s.Cost; c != nil {
		add("cost", c.Holding*jobs+c.Energy*energy.Value+weight*switches.Value,
			c.Holding*jobsError+c.Energy*energy.Error+weight*switches.Error)
	}
	return s.checked(result, tolerance)
}

func (s *System) checked(result *ergodic.Result, tolerance float64) (*ergodic.Result, error) {
	for _, m := range result.Measures {
		if math.IsInf(m.Value, 0) {
			return nil, param.Invalid("", "%s is too large for a 64-bit number; use other units", m.Name)
		}
		if !m.Meets(tolerance) {
			missed := &ergodic.ToleranceError{Measure: m, Tolerance: tolerance}
			if s.illPosed(tolerance) {
				missed.Reason = "at this load, rounding the parameters to 64 bits changes the answer by that much"
			}
			return nil, missed
		}
	}
	return result, nil
}

// illPosed reports whether rounding the parameters alone exceeds the tolerance,
// so that no route can meet it.
func (s *System) illPosed(tolerance float64) bool { return s.Load.Sensitivity() > tolerance }

// A Route is one way to the answer.
type Route func() (*ergodic.Result, error)

// Either takes the first route, and the second if the first does not apply or
// falls short. If both fail it reports the first failure that is not a refusal.
func (s *System) Either(tolerance float64, first, second Route) (*ergodic.Result, error) {
	result, err := first()
	if err == nil {
		return result, nil
	}
	_, refused := errors.AsType[*ergodic.MethodError](err)
	_, missed := errors.AsType[*ergodic.ToleranceError](err)
	_, limited := errors.AsType[*ergodic.LimitError](err)
	if !refused && (!missed && !limited || s.illPosed(tolerance)) {
		return nil, err
	}
	result, other := second()
	if other == nil || refused || errors.Is(other, context.Canceled) || errors.Is(other, context.DeadlineExceeded) {
		return result, other
	}
	return nil, err
}
