package ctmc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file answers questions without an end time. From the start they are
// long-run questions about a chain that starts again whenever it ends.

// withExits returns the rows of the live states, and the new numbers of the live
// start states. All other states become the next one, or the one after if they
// are in the second set.
func (b *batch) withExits(live []int32, second []bool) (m *csr.Matrix, start []int32) {
	n := int32(len(live))
	rename := hugepage.Filled(b.rates.Len(), n)
	for _, s := range members(second) {
		rename[s] = n + 1
	}
	for i, s := range live {
		rename[s] = int32(i)
	}
	for _, s := range b.start {
		if rename[s] < n {
			start = append(start, rename[s])
		}
	}
	m = b.rates.Rows(live, rename)
	b.tidy(m)
	return m, start
}

// tidy adds up repeated transitions, unless that rounding would spoil a proof.
func (b *batch) tidy(m *csr.Matrix) {
	if !b.settings.Certify {
		m.Tidy()
	}
}

// chanceFromStart finds the chance of leaving the open states for the goal, where
// each of them can leave both for it and for elsewhere.
func (b *batch) chanceFromStart(ctx context.Context, v *stateValues, open, goal []bool) error {
	live, watch := b.visited(v, open)
	if len(live) == 0 {
		return nil
	}
	m, start := b.withExits(live, goal)
	m.EndRow()
	m.EndRow()
	settings := b.settings
	settings.Tolerance /= 2
	d, err := markov.NewLongRun(m, start).Absorption(ctx, settings)
	if err != nil {
		return err
	}
	chance := d.Probabilities[1]
	for _, place := range watch {
		v.value[live[place]], v.err[live[place]] = chance, chance*float64(d.Relative[1])+markov.Underflow
	}
	v.note(d.Route, d.Method)
	return nil
}

// totalsFromStart divides the long-run mean of each reward by the rate of starts.
func (b *batch) totalsFromStart(ctx context.Context, p *pass) error {
	n := len(p.live)
	m, start := b.withExits(p.live, nil)
	for _, s := range start {
		m.Add(s, 1)
	}
	m.EndRow()
	b.tidy(m)
	restarting := make([]float64, n+1)
	restarting[n] = float64(len(start))
	chain := markov.Irreducible{Rates: m, Rewards: []markov.RewardOf{func(s int) float64 { return restarting[s] }}}
	for _, job := range p.jobs {
		reward := append(slices.Clip(job.Reward), 0)
		chain.Rewards = append(chain.Rewards, func(s int) float64 { return reward[s] })
	}
	settings := b.settings
	settings.Tolerance /= 4
	if settings.Certify {
		return b.proveFromStart(ctx, p, chain, settings)
	}
	d, err := chain.Solve(ctx, settings)
	if err != nil {
		return err
	}
	p.method = d.Method
	starts := d.Mean("", chain.Rewards[0])
	for j, job := range p.jobs {
		earned := d.Mean("", chain.Rewards[j+1])
		total, err := earned.Value/starts.Value, math.Inf(1)
		if starts.Value > 0 {
			err = earned.Error/starts.Value + total*(starts.Error/starts.Value+markov.PassageRounding(n))
		} else {
			total = math.Inf(1)
		}
		job.Values, job.Errors, job.Route = hugepage.Filled(len(p.watch), total), hugepage.Filled(len(p.watch), err), d.Route
	}
	return nil
}

// proveFromStart is totalsFromStart with bounds. The first reward of the chain is the rate of starts.
func (b *batch) proveFromStart(ctx context.Context, p *pass, chain markov.Irreducible, settings ergodic.Settings) error {
	if chain.SuitsElimination(ctx, settings) {
		return b.totalsFromEach(ctx, p)
	}
	d, means, err := longRunMeans(ctx, chain.Rates, chain.Rewards, settings)
	if err != nil {
		return err
	}
	p.method = d.Method
	for j, job := range p.jobs {
		total := means[j+1].Div(means[0])
		if math.IsInf(total.Value, 0) || math.IsNaN(total.Value) {
			return errUnproved
		}
		job.Values, job.Errors, job.Route = hugepage.Filled(len(p.watch), total.Value), hugepage.Filled(len(p.watch), total.Error), d.Route
	}
	return nil
}

// errUnproved makes a query fall back on an estimate.
var errUnproved = errors.New("no bound could be proved")

// longRunMeans solves an irreducible chain, and proves the errors if the settings ask for that.
func longRunMeans(ctx context.Context, m *csr.Matrix, rewards []markov.RewardOf, settings ergodic.Settings) (*markov.Law, []numeric.Ball, error) {
	l := markov.NewLongRun(m, nil)
	d, err := l.Solve(ctx, rewards, settings)
	if err != nil {
		return nil, nil, err
	}
	means, balls := d.Means(make([]string, len(rewards)), rewards), make([]numeric.Ball, len(rewards))
	if settings.Certify {
		err = l.Certify(ctx, means, rewards, settings)
	}
	for r, mean := range means {
		balls[r] = numeric.Ball{Value: mean.Value, Error: mean.Error}
	}
	return d, balls, err
}

func (b *batch) totalsFromEach(ctx context.Context, p *pass) error {
	n := len(p.live)
	m, _ := b.withExits(p.live, nil)
	m.EndRow()
	var rewards [][]float64
	for _, job := range p.jobs {
		rewards = append(rewards, append(slices.Clip(job.Reward), 0))
	}
	totals, sweeps := markov.SqueezeTotals(ctx, m, int32(n), rewards, b.settings)
	route := fmt.Sprintf("iteration on %d states: %d sweeps", n, sweeps)
	if p.method = ergodic.Iterative; totals == nil {
		var err error
		if totals, err = markov.Totals(ctx, m, int32(n), rewards, b.settings); err != nil {
			return fmt.Errorf("finding a value for every state: %w", err)
		}
		p.method, route = ergodic.Direct, fmt.Sprintf("elimination of %d states", n)
	}
	for j, job := range p.jobs {
		job.Values, job.Errors, job.Route = make([]float64, len(p.watch)), make([]float64, len(p.watch)), route
		for i, place := range p.watch {
			if job.Values[i], job.Errors[i] = totals[j][place].Value, totals[j][place].Error; math.IsInf(job.Values[i], 0) {
				job.Errors[i] = math.Inf(1) // only the graph makes a value truly infinite
			}
		}
	}
	return nil
}

// longRunValues solves each closed class. A transient state then earns the mean
// of the class that it ends in.
func (b *batch) longRunValues(ctx context.Context, q Query, v *stateValues) error {
	var roots []int32
	if !q.PerState {
		roots = b.start
	}
	l, settings := markov.NewLongRun(b.rates, roots), b.settings
	settings.Tolerance /= 4
	var m numeric.Ball
	for c, class := range l.Closed {
		m = numeric.Ball{Value: q.Reward[class[0]]}
		if slices.ContainsFunc(class, func(s int32) bool { return q.Reward[s] != m.Value }) {
			d, means, err := longRunMeans(ctx, l.ChainOf(c), []markov.RewardOf{func(i int) float64 { return q.Reward[class[i]] }}, settings)
			if err != nil {
				return err
			}
			m, v.routes = means[0], nil
			v.note(d.Route, d.Method)
		}
		for _, s := range class {
			v.value[s], v.err[s] = m.Value, m.Error
		}
	}
	transient := make([]bool, len(v.value))
	for _, s := range l.Transient {
		if transient[s] = true; len(l.Closed) == 1 {
			v.value[s], v.err[s] = m.Value, m.Error
		}
	}
	if len(l.Closed) == 1 {
		return nil
	}
	// The signs are kept apart, so that no flow cancels before its error is known.
	gains, losses := make([]float64, len(v.value)), make([]float64, len(v.value))
	for s, x := range v.value {
		if gains[s], losses[s] = max(x, 0), min(x, 0); v.err[s] < b.settings.Tolerance*math.Abs(x) {
			v.relative = max(v.relative, v.err[s]/math.Abs(x))
		} else {
			v.absolute = max(v.absolute, v.err[s])
		}
	}
	for _, s := range l.Transient {
		v.err[s] = v.absolute
	}
	for _, values := range [][]float64{gains, losses} {
		flow := b.flow(transient, values)
		if b.settings.Certify && slices.ContainsFunc(flow, func(x float64) bool { return x != 0 && numeric.Underflow(x) > 0 }) {
			return errUnproved
		}
		b.earn(v, transient, flow, math.Inf(1), true)
	}
	return nil
}
