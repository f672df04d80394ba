package fb2phase

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/genfunc"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/models/internal/foreback"
)

// Methods lists the routes to the answer. Formula is among them only if the
// speeds allow a closed form.
func (m Model) Methods() []ergodic.Method {
	if hasFormula(m.speeds()) {
		return []ergodic.Method{ergodic.Formula, ergodic.GenFunc, ergodic.QBD, ergodic.Direct, ergodic.Simulate}
	}
	return []ergodic.Method{ergodic.GenFunc, ergodic.QBD, ergodic.Direct, ergodic.Simulate}
}

// Solve returns the measures, and the law if it is asked for.
func (m Model) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	system, err := m.system()
	if err != nil {
		return nil, err
	}
	speeds := m.speeds()
	if settings.Method == ergodic.Simulate {
		return system.Simulate(ctx, chain(system, speeds), settings)
	}
	refusal := formulaRefusal(speeds, settings.Law)
	if settings.Method == ergodic.Formula && refusal != "" {
		return nil, &ergodic.MethodError{Method: ergodic.Formula, Reason: refusal, Offered: []ergodic.Method{ergodic.GenFunc, ergodic.QBD, ergodic.Direct}}
	}
	if settings, err = settings.Resolve(m.Methods()); err != nil {
		return nil, err
	}
	genFunc := func() (*ergodic.Result, error) { return system.GenFunc(ctx, settings) }
	direct := func() (*ergodic.Result, error) { return system.Direct(ctx, chain(system, speeds), settings) }
	switch {
	case settings.Method == ergodic.GenFunc:
		return genFunc()
	case settings.Method == ergodic.Direct:
		return direct()
	case settings.Method == ergodic.QBD:
		return system.QBD(ctx, chain(system, speeds), settings)
	case refusal == "":
		return system.Result(ergodic.Formula, formula(system), settings.Tolerance)
	}
	return system.Either(settings.Tolerance, genFunc, direct)
}

// Chain describes the model as a Markov chain, with a reward for each measure.
// It starts from a likely state.
func (m Model) Chain() (ctmc.Chain, error) {
	system, err := m.system()
	if err != nil {
		return ctmc.Chain{}, err
	}
	return chain(system, m.speeds()), nil
}

// chain starts where a birth-death chain with the same mean work is likeliest.
func chain(s *foreback.System, speeds []float64) ctmc.Chain {
	work := s.Load.Value * s.Capacity
	jobs, height, best := 0, 0.0, 0.0
	for n := 1; n < len(speeds); n++ {
		if speeds[n] == 0 {
			jobs, height, best = n, 0, 0
		} else if height += math.Log(work / speeds[n]); height > best {
			jobs, best = n, height
		}
	}
	if s.BackgroundProbability == 0 {
		return s.Chain(jobs, 0)
	}
	return s.Chain(0, jobs)
}

// speeds returns s_0 to s_K, with K ≥ 1 and no needless repeats of the last.
func (m Model) speeds() []float64 {
	speeds := m.Speeds
	switch len(speeds) {
	case 0:
		return []float64{0, 1}
	case 1:
		return []float64{speeds[0], speeds[0]}
	}
	for len(speeds) > 2 && speeds[len(speeds)-1] == speeds[len(speeds)-2] {
		speeds = speeds[:len(speeds)-1]
	}
	return speeds
}

func (m Model) system() (*foreback.System, error) {
	if m.Speeds != nil && len(m.Speeds) == 0 {
		return nil, param.Invalid("speeds", "must list at least one speed; leave it out for [0, 1]")
	}
	if err := param.Each("speeds", m.Speeds, param.NonNegative); err != nil {
		return nil, err
	}
	speeds := slices.Clone(m.speeds())
	k := len(speeds) - 1
	if speeds[k] == 0 {
		return nil, param.Invalid(fmt.Sprintf("speeds[%d]", len(m.Speeds)-1), "must be above 0: the last speed holds for every longer queue")
	}
	exponent := 2.0
	if m.PowerExponent != nil {
		exponent = *m.PowerExponent
	}
	power, err := powers(speeds, exponent)
	if err != nil {
		return nil, err
	}
	system := &foreback.System{
		Queues: genfunc.Queues{
			ArrivalRate: m.ArrivalRate, ForegroundRate: m.ForegroundRate, BackgroundRate: m.BackgroundRate,
			BackgroundProbability: m.BackgroundProbability,
			Capacity:              speeds[k], Boundary: k, Reward: power,
			Share: func(i, j int) (foreground, background float64) {
				switch {
				case i > 0:
					return speeds[min(i+j, k)], 0
				case j > 0:
					return 0, speeds[min(j, k)]
				}
				return 0, 0
			},
		},
		Energy: "mean_power", EnergyError: (2*exponent + 2) * numeric.Rounding, Cost: (*foreback.Cost)(m.Cost),
	}
	return system, system.Check("it is arrival_rate × (1/foreground_rate + background_probability/background_rate) / the last speed")
}

// powers returns the power at each speed. A stopped server draws none, even
// with an exponent of 0.
func powers(speeds []float64, exponent float64) ([]float64, error) {
	if err := param.NonNegative("power_exponent", exponent); err != nil {
		return nil, err
	}
	power := make([]float64, len(speeds))
	for n, speed := range speeds {
		if speed > 0 {
			power[n] = math.Pow(speed, exponent)
		}
		if math.IsInf(power[n], 0) {
			return nil, param.Invalid("power_exponent", "is too large: the power %g^%g overflows", speed, exponent)
		}
	}
	return power, nil
}
