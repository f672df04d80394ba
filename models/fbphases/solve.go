package fbphases

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/models/internal/foreback"
)

// mostChainPhases is where a truncation outgrows memory at all but light loads.
const mostChainPhases = 6

// Methods lists the routes to the answer.
func (m Model) Methods() []ergodic.Method {
	return []ergodic.Method{ergodic.Formula, ergodic.Direct, ergodic.Iterative, ergodic.Simulate}
}

// Solve returns the measures, and the law if it is asked for.
func (m Model) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	stages, err := m.check()
	if err != nil {
		return nil, err
	}
	if settings.Method == ergodic.Simulate {
		return m.withZeros(stages).Solve(ctx, settings)
	}
	if settings, err = settings.Resolve(m.Methods()); err != nil {
		return nil, err
	}
	var result *ergodic.Result
	switch {
	case settings.Method == ergodic.Formula && settings.Law:
		return nil, &ergodic.MethodError{Method: ergodic.Formula, Reason: "it gives means, not the distribution", Offered: ctmc.Chain{}.Methods()}
	case settings.Method == ergodic.Formula, settings.Method == ergodic.Auto && !settings.Law:
		result = m.formula(stages)
	default:
		if result, err = m.truncate(ctx, stages, settings); err != nil {
			return nil, err
		}
	}
	for _, measure := range result.Measures {
		if !(measure.Value <= math.MaxFloat64) {
			return nil, param.Invalid("", "%s is too large for a 64-bit number; use other units", measure.Name)
		}
	}
	if missed, ok := errors.AsType[*ergodic.ToleranceError](result.Check(settings.Tolerance)); ok {
		missed.Reason = "at this load, rounding the parameters to 64 bits changes the answer by that much"
		return nil, missed
	}
	return result, nil
}

// truncate solves the chain, and adds a relative error for the rounding of the parameters.
func (m Model) truncate(ctx context.Context, stages []stage, settings ergodic.Settings) (*ergodic.Result, error) {
	if len(m.Rates) > mostChainPhases {
		return nil, &ergodic.MethodError{Method: settings.Method,
			Reason: fmt.Sprintf("the chain, which gives the distribution, takes at most %d phases; the method formula gives the means", mostChainPhases)}
	}
	rounding := stages[len(stages)-1].sensitivity()
	settings.Tolerance = max(settings.Tolerance-rounding, settings.Tolerance/2)
	result, err := m.withZeros(stages).Solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	for i := range result.Measures {
		result.Measures[i].Error += rounding * result.Measures[i].Value
	}
	return result, nil
}

// withZeros returns the chain, in which the queues beyond the stages stay empty.
func (m Model) withZeros(stages []stage) foreback.KnownZeros {
	chain := foreback.KnownZeros{Chain: m.chain()}
	for k := len(stages); k < len(m.Rates); k++ {
		chain.Zero = append(chain.Zero, "mean_"+queueName(k))
	}
	return chain
}

// Chain describes the model as a Markov chain, with a reward for each measure.
func (m Model) Chain() (ctmc.Chain, error) {
	if _, err := m.check(); err != nil {
		return ctmc.Chain{}, err
	}
	return m.chain(), nil
}

func (m Model) chain() ctmc.Chain {
	jobs := func(x ctmc.State) (sum float64) {
		for _, n := range x {
			sum += float64(n)
		}
		return sum
	}
	chain := ctmc.Chain{
		Start: make(ctmc.State, len(m.Rates)), Infinite: true, Transitions: m.transitions,
		Rewards: []ctmc.Reward{
			{Name: "mean_jobs", Of: jobs},
			{Name: "mean_response_time", Of: func(x ctmc.State) float64 { return jobs(x) / m.ArrivalRate }},
		},
	}
	for k := range m.Rates {
		chain.Variables = append(chain.Variables, queueName(k))
		chain.Rewards = append(chain.Rewards, ctmc.Reward{Name: "mean_" + queueName(k), Of: func(x ctmc.State) float64 { return float64(x[k]) }})
	}
	return chain
}

func (m Model) transitions(from ctmc.State, out *ctmc.Moves) {
	to := append(make([]int, 0, mostChainPhases), from...)
	to[0]++
	out.Add(m.ArrivalRate, to...)
	to[0]--
	k := slices.IndexFunc(to, func(n int) bool { return n > 0 })
	if k < 0 {
		return
	}
	to[k]--
	if k == len(to)-1 {
		out.Add(m.Rates[k], to...)
		return
	}
	q := m.ContinueProbabilities[k]
	out.Add(m.Rates[k]*(1-q), to...)
	to[k+1]++
	out.Add(m.Rates[k]*q, to...)
}

// check returns the stages of a valid and stable model.
func (m Model) check() ([]stage, error) {
	switch {
	case len(m.Rates) == 0:
		return nil, param.Invalid("rates", "must hold at least one rate")
	case len(m.ContinueProbabilities) != len(m.Rates)-1:
		return nil, param.Invalid("continue_probabilities", "must have one value fewer than the %d rates, not %d", len(m.Rates), len(m.ContinueProbabilities))
	}
	err := cmp.Or(param.Positive("arrival_rate", m.ArrivalRate),
		param.Each("rates", m.Rates, param.Positive), param.Each("continue_probabilities", m.ContinueProbabilities, param.Probability))
	if err != nil {
		return nil, err
	}
	stages := m.stages()
	last := stages[len(stages)-1]
	load := param.Load{Value: last.load, Spare: 1 - last.load - last.loadError}
	return stages, load.Stable("it is arrival_rate × the mean service time over all phases")
}
