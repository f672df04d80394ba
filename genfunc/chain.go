package genfunc

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/sim"
)

// A chain is a checked [Model] as a Markov chain.
type chain struct {
	*problem
	ctmc.Chain
	model    *Model
	measures []Measure   // those of the rewards
	rare     [][]float64 // the rewards by total that may come from unlikely states alone
}

// Chain returns the queues as a Markov chain, with the rewards of [Queues.Model].
func (q Queues) Chain() (ctmc.Chain, error) { return q.Model().Chain() }

// Chain returns the Markov chain, with a reward for each measure. It starts from a likely
// state, and has a Lyapunov function.
func (m *Model) Chain() (ctmc.Chain, error) {
	c, err := m.chain(context.Background())
	if err == nil {
		c.Lyapunov = c.lyapunov()
	}
	return c.Chain, err
}

func (m *Model) chain(ctx context.Context) (chain, error) {
	p, err := m.Queues.newProblem()
	if err = cmp.Or(err, m.check()); err != nil {
		return chain{}, err
	}
	if _, _, err := p.checkShares(ctx, p.Boundary, false); err != nil {
		return chain{}, err
	}
	c := chain{problem: p, model: m, measures: slices.Clone(m.Measures), Chain: ctmc.Chain{
		Variables: []string{"foreground", "background"}, Start: p.likelyState(), Infinite: true, Transitions: p.transitions(0, math.MaxInt),
	}}
	for _, w := range m.Measures {
		c.Rewards = append(c.Rewards, ctmc.Reward{Name: w.Name, Of: func(x ctmc.State) float64 {
			n := x[0] + x[1]
			return w.weigh(float64(n), float64(x[0]), float64(x[1]), p.reward(n), atTotal(m.Switches, n), p.ArrivalRate)
		}})
	}
	// A truncation must reach the last total with a rare reward, split as the loads are.
	last := 0
	for _, reward := range [...][]float64{p.Reward, m.Switches} {
		if p.earns(reward) && slices.Contains(reward[p.floor+1:], 0) {
			c.rare = append(c.rare, reward)
			for n, x := range reward {
				if x > 0 {
					last = max(last, n)
				}
			}
			j := p.inBackground(last)
			c.Landmarks = [][]int{{last - j, last + 1}, {j}}
		}
	}
	return c, nil
}

// earns reports whether a reward is above 0 at some total that recurs.
func (p *problem) earns(reward []float64) bool {
	return reward != nil && slices.Max(reward[p.floor:]) > 0
}

// inBackground returns the background's part of some jobs, in proportion to its load.
func (p *problem) inBackground(jobs int) int {
	foreground, background := 1/p.ForegroundRate, p.BackgroundProbability/p.BackgroundRate
	return int(float64(jobs) * background / (foreground + background))
}

// likelyState has as many jobs as the mode of a birth-death chain with the same mean work.
func (p *problem) likelyState() ctmc.State {
	jobs, height, best := p.floor, 0.0, 0.0
	for n := p.floor + 1; n <= p.Boundary; n++ {
		speed, _ := p.Share(n, 0)
		if height += math.Log(p.load.Value * p.Capacity / speed); height > best {
			jobs, best = n, height
		}
	}
	if p.shared || p.BackgroundProbability == 0 {
		return ctmc.State{jobs - p.inBackground(jobs), p.inBackground(jobs)}
	}
	return ctmc.State{0, jobs}
}

// transitions keeps the foreground queue from low to high.
func (p *problem) transitions(low, high int) func(ctmc.State, *ctmc.Moves) {
	return func(from ctmc.State, out *ctmc.Moves) {
		i, j, q := from[0], from[1], p.BackgroundProbability
		first, second := p.Share(i, j)
		if i < high {
			out.Add(p.ArrivalRate, i+1, j)
		}
		if i > low {
			out.Add(first*p.ForegroundRate*(1-q), i-1, j)
			out.Add(first*p.ForegroundRate*q, i-1, j+1)
		}
		if j > 0 {
			out.Add(second*p.BackgroundRate, i, j-1)
		}
	}
}

// onChain makes a route of a solver. It keeps from it the measures that are 0 in every
// state, since a truncation or a simulation would go on in search of another value.
func (m *Model) onChain(ctx context.Context, settings ergodic.Settings, kind ergodic.ErrorKind,
	solve func(chain, context.Context, ergodic.Settings) (*ergodic.Result, error)) (*ergodic.Result, error) {
	c, err := m.chain(ctx)
	if err != nil {
		return nil, err
	}
	var zeros []int
	for i, w := range slices.Backward(m.Measures) {
		if w.Jobs+w.Foreground == 0 && (w.Background == 0 || c.BackgroundProbability == 0) &&
			(w.Reward == 0 || !c.earns(c.Reward)) && (w.Switches == 0 || !c.earns(m.Switches)) {
			zeros, c.Rewards = append(zeros, i), slices.Delete(c.Rewards, i, i+1)
			c.measures = slices.Delete(c.measures, i, i+1)
		}
	}
	result, err := solve(c, ctx, settings)
	if err != nil {
		return nil, err
	}
	for _, i := range slices.Backward(zeros) {
		result.Measures = slices.Insert(result.Measures, i, ergodic.Measure{Name: m.Measures[i].Name, Kind: kind})
	}
	return result, nil
}

func (m *Model) byQBD(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	if settings.Certify {
		return nil, m.unproved("the method qbd cuts the foreground queue; the method direct gives one")
	}
	return m.onChain(ctx, settings, ergodic.Estimate, chain.solveQBD)
}

func (m *Model) byTruncation(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	kind := ergodic.Estimate
	if settings.Certify {
		kind = ergodic.Bound
	}
	return m.onChain(ctx, settings, kind, func(c chain, ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
		if c.Lyapunov = c.lyapunov(); settings.Certify {
			return c.solveAs(ctx, c.Chain, c.productError()+weighingError, settings)
		}
		return c.solveAs(ctx, c.Chain, 0, settings)
	})
}

func (m *Model) bySimulation(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	return m.onChain(ctx, settings, ergodic.Confidence, func(c chain, ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
		walk := sim.Walk(c.Chain)
		walk.Stability = ergodic.Proved
		return walk.Solve(ctx, settings)
	})
}

// unproved refuses to certify a sound model by a route that has only estimates.
func (m *Model) unproved(reason string) error {
	_, err := m.Queues.newProblem()
	return cmp.Or(err, error(&ergodic.ToleranceError{Measure: ergodic.Measure{Value: math.NaN(), Error: math.Inf(1)}, Reason: reason}))
}

// solveAs solves a model that stands for the chain up to a relative error, and adds
// that and the rounding of the parameters to each measure's own.
func (c chain) solveAs(ctx context.Context, model ergodic.Model, relative float64, settings ergodic.Settings) (*ergodic.Result, error) {
	tolerance := cmp.Or(settings.Tolerance, ergodic.DefaultTolerance)
	relative = relative + c.load.Sensitivity() + c.model.RewardError
	settings.Tolerance = max(tolerance-relative, tolerance/2)
	result, err := model.Solve(ctx, settings)
	if missed, ok := errors.AsType[*ergodic.ToleranceError](err); ok && missed.Tolerance > 0 {
		missed.Tolerance, missed.Inherent = tolerance, c.load.Sensitivity() > tolerance
	}
	if err != nil {
		return nil, err
	}
	for i, m := range result.Measures {
		result.Measures[i].Error += relative * math.Abs(m.Value)
	}
	return c.model.checked(result, tolerance)
}
