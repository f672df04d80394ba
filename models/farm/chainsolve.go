package farm

import (
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/models/internal/mg1"
	"github.com/ergodic/ergodic/qbd"
)

// widestChain is the most servers whose joint chain is tried.
const widestChain = 16

var errNoLaw = &ergodic.InputError{Reason: "the distribution of the jobs needs the farm's Markov chain: method direct or iterative, " +
	"a policy that ignores sizes, phase-type setups, and an exponential size (or a phase-type one under fifo)"}

// byChain solves the chain of the whole farm. Under a policy that ignores the queues
// each server is a chain of its own, which is enough for the means.
func (m Model) byChain(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	if settings.Certify && m.Policy.optimised() {
		return nil, mg1.Unproved("the split of " + string(m.Policy) + " comes from a search")
	}
	whole, cutsError := m.machine(), 0.0
	if m.Policy.static() {
		s, err := m.split(ctx, "policy", m.Policy)
		if err != nil {
			return nil, err
		}
		for i, f := range s.flows {
			whole.nodes[i].rate = f.rate
		}
		cutsError = m.runningError(s)
	}
	inner, solve := settings, whole.solveApart
	inner.Tolerance *= 0.9
	if m.Policy.shortestQueue() || settings.Law {
		whole.sorted = whole.sorted && !settings.Law
		solve = whole.solveTogether
	}
	result, err := solve(ctx, inner)
	if err != nil {
		return nil, err
	}
	jobs, _ := result.Measure("mean_jobs")
	running, _ := result.Measure("running_cost")
	load, sizeError := m.load(m.capacity()), dist.MomentError(m.Size, 1)
	if m.Policy == Random || m.Policy == RoundRobin {
		load = m.load(m.Servers[m.slowest()].Speed * float64(len(m.Servers)))
	}
	jobs.Kind = mg1.KindOf(result.Measures...)
	jobs.Error += jobs.Value * (load.Sensitivity() + sizeError/load.Spare + dist.MomentError(m.Size, 2) + m.setupError())
	running.Error += running.Value * (sizeError + m.powerError())
	steady, _ := m.steadyPower()
	running.Value, running.Error = running.Value+steady, running.Error+cutsError
	return m.finish(result, jobs, running, settings.Tolerance)
}

func (c machine) solveTogether(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	if settings.Method == ergodic.QBD || len(c.nodes) > widestChain {
		return nil, errNoLaw
	}
	chain := c.chain()
	if c.policy.shortestQueue() {
		chain.Lyapunov = c.lyapunov()
	}
	result, err := chain.Solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	if result.Route = "the farm's chain: " + result.Route; result.Law != nil {
		result.Law = lawOfJobs(result.Law, len(c.nodes))
	}
	return result, nil
}

func (c machine) solveApart(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	if settings.Method == ergodic.Auto {
		settings.Method = ergodic.QBD
	}
	total := &ergodic.Result{Method: settings.Method, Measures: []ergodic.Measure{
		{Name: "mean_jobs", Kind: ergodic.Bound}, {Name: "running_cost", Kind: ergodic.Bound}}}
	var last *ergodic.Result
	for i, server := range c.nodes {
		if c.policy != RoundRobin && server.rate == 0 {
			continue
		}
		if last == nil || !c.nodes[i-1].resembles(server) {
			one := c
			one.nodes = c.nodes[i : i+1]
			var err error
			if last, err = (qbd.Chain{Chain: one.chain(), From: 2}).Solve(ctx, settings); err != nil {
				return nil, fmt.Errorf("servers[%d]: %w", i, err)
			}
		}
		for k, part := range last.Measures[:min(2, len(last.Measures))] {
			total.Measures[k].Value += part.Value
			total.Measures[k].Error += part.Error
			total.Measures[k].Kind = mg1.KindOf(total.Measures[k], part)
		}
		total.Stability, total.Truncated = total.Stability.And(last.Stability), total.Truncated || last.Truncated
		total.Warnings = slices.Compact(append(total.Warnings, last.Warnings...))
	}
	total.Route = "a chain for each server; the last: " + last.Route
	return total, nil
}

func (a node) resembles(b node) bool {
	return a.rate == b.rate && reflect.DeepEqual(a.Server, b.Server)
}

// lawOfJobs sums a law over all but its first variables.
func lawOfJobs(full *ergodic.Law, servers int) *ergodic.Law {
	type entry struct {
		jobs        []int
		probability float64
	}
	var entries []entry
	for state, probability := range full.All {
		entries = append(entries, entry{slices.Clone(state[:servers]), probability})
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return slices.Compare(a.jobs, b.jobs) })
	return &ergodic.Law{Variables: full.Variables[:servers], All: func(yield func([]int, float64) bool) {
		sum := 0.0
		for i, e := range entries {
			if sum += e.probability; i+1 < len(entries) && slices.Equal(e.jobs, entries[i+1].jobs) {
				continue
			}
			if !yield(slices.Clone(e.jobs), sum) {
				return
			}
			sum = 0
		}
	}}
}
