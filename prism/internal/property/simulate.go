package property

import (
	"cmp"
	"context"
	"errors"
	"strconv"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/prism/internal/syntax"
	"github.com/ergodic/ergodic/sim"
)

// Simulated narrows a route to the properties that simulation answers.
type Simulated struct{ Route }

func (s Simulated) refuse(t *term) error {
	switch {
	case t.query != nil && t.query.path != syntax.Steady:
		return &ergodic.MethodError{Method: ergodic.Simulate, Reason: "it gives long-run values only"}
	case t.typ == syntax.Bool && t.contains(func(t *term) bool { return t.query != nil }):
		return &ergodic.MethodError{Method: ergodic.Simulate, Reason: "a confidence interval cannot decide a comparison; ask for the value with =?"}
	}
	return s.Route.refuse(t)
}

func (s Simulated) solve(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) error {
	log.sampled = true
	return s.simulate(ctx, requests, settings, log)
}

func sample(ctx context.Context, chain ctmc.Finite, groups [][]*request, settings ergodic.Settings, log *logbook) {
	if len(groups) > 0 {
		result, err := sim.Finite(chain).Solve(ctx, settings)
		settleSimulated(groups, result, err, log)
	}
}

// simulate walks a chain that has not been explored.
func (f infinite) simulate(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) error {
	if len(requests) == 0 {
		return nil
	}
	if err := unstable(ctx, f.withoutTallies(requests)); err != nil {
		return err
	}
	if f.model.Infinite() {
		f = f.sliced(requests)
	}
	chain := f.walk.Chain
	for i, r := range requests {
		chain.Rewards = append(chain.Rewards, ctmc.Reward{Name: strconv.Itoa(i), Of: f.reward(r.query)})
	}
	if !chain.Infinite {
		log.warnings = append(log.warnings, "the model was not explored first, so the simulation assumes one closed class that its runs can cross")
	}
	result, err := sim.Walk(chain).Solve(ctx, settings)
	settleSimulated(singly(requests), result, err, log)
	if fault := f.walk.Cause(err); !errors.Is(fault, err) {
		return fault
	}
	return ctx.Err()
}

// settleSimulated settles groups of requests from one simulation, whose measures
// are named by the groups' numbers.
func settleSimulated(groups [][]*request, result *ergodic.Result, err error, log *logbook) {
	failures := []error{err}
	if partial, ok := errors.AsType[*ergodic.PartialError](err); ok {
		result, failures = partial.Result, partial.Failures
	}
	result = cmp.Or(result, &ergodic.Result{})
	result.Method = ergodic.Simulate
	log.record(result)
	for i, group := range groups {
		m, ok := result.Measure(strconv.Itoa(i))
		for _, r := range group {
			if ok {
				r.settle(ctmc.Answer{Measure: m})
			} else {
				r.fail(failureOf(strconv.Itoa(i), failures))
			}
		}
	}
}

// failureOf finds why a measure is missing. One failure may stand for all.
func failureOf(name string, failures []error) error {
	for _, err := range failures {
		if missed, ok := errors.AsType[*ergodic.ToleranceError](err); ok && missed.Measure.Name == name {
			own := *missed
			own.Measure.Name = "its value"
			return &own
		}
	}
	if missed, ok := errors.AsType[*ergodic.ToleranceError](failures[0]); ok {
		other := *missed
		other.Measure.Name = "a value simulated with it"
		return &other
	}
	return failures[0]
}
