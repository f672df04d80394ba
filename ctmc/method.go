package ctmc

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc/internal/iterate"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/gth"
)

// NewAnalysis returns an empty analysis, for [ergodic.Settings].
func NewAnalysis() ergodic.Analysis { return new(gth.Analyses) }

// A rewardOf gives the reward of each state.
type rewardOf = func(state int) float64

// An irreducibleChain is a chain in which every state leads to every other, with
// what is wanted of it.
type irreducibleChain struct {
	rates *csr.Matrix // without loops
	// first is the first state of interest. The law is that given one of them.
	first int32
	// rewards, numbered from first, have the means that must meet the tolerance.
	// With none, every probability must.
	rewards []rewardOf
}

// solve finds the law by the method that the settings ask for. Auto takes
// elimination if its predicted work is less than that of iteration, and the
// other method if the first fails.
func (c irreducibleChain) solve(ctx context.Context, settings ergodic.Settings) (*Distribution, error) {
	switch settings.Method {
	case ergodic.Direct:
		return c.eliminate(ctx, nil, settings)
	case ergodic.Iterative:
		return c.iterate(ctx, settings)
	}
	solver, cheap, err := c.planElimination(ctx, settings)
	if err != nil {
		return nil, err
	}
	var limit *ergodic.LimitError
	if cheap {
		d, err := c.eliminate(ctx, solver, settings)
		if !errors.As(err, &limit) {
			return d, err
		}
	}
	d, err := c.iterate(ctx, settings)
	if cheap || ctx.Err() != nil || err == nil && !d.stalled {
		return d, err
	}
	if exact, failure := c.eliminate(ctx, solver, settings); !errors.As(failure, &limit) {
		return exact, failure
	}
	return d, err
}

// planElimination leaves the solver nil if the chain is plainly too wide.
func (c irreducibleChain) planElimination(ctx context.Context, settings ergodic.Settings) (solver *gth.Solver, cheap bool, err error) {
	// Costs are in multiplications on the dense kernels. Below a few tenths of a
	// second, elimination's accuracy in every state is worth more than time.
	const small, free, perTransitionSwept = 2000, 1e10, 40
	if c.rates.Len() <= small {
		return nil, true, nil
	}
	analysis := gth.AnalysisOf(c.rates, settings)
	shape := analysis.Shape(ctx, c.rates)
	depth, width := shape.Depth, shape.Width
	budget := max(free, perTransitionSwept*float64(len(c.rates.To))*float64(max(100, 2*depth)))
	// A tree is wide, yet has no fill.
	treeLike := 2*len(c.rates.To) <= 5*c.rates.Len()
	if (width > gth.Widest || math.Pow(float64(width), 3) > budget) && !treeLike {
		return nil, false, nil
	}
	if solver, err = analysis.Solver(ctx, c.rates, settings); err == nil && treeLike {
		err = solver.Refine(ctx, c.rates)
	}
	return solver, err == nil && solver.Work() <= budget, err
}

func (c irreducibleChain) eliminate(ctx context.Context, solver *gth.Solver, settings ergodic.Settings) (_ *Distribution, err error) {
	if solver == nil {
		if solver, err = gth.Analyse(ctx, c.rates, settings); err != nil {
			return nil, err
		}
	}
	law, err := solver.Stationary(ctx, c.rates, c.first)
	if err != nil {
		return nil, err
	}
	return &Distribution{
		Probabilities: law[c.first:], relative: solver.RelativeErrors(law)[c.first:],
		method: ergodic.Direct, route: fmt.Sprintf("elimination of %d states", c.rates.Len()),
	}, nil
}

func (c irreducibleChain) iterate(ctx context.Context, settings ergodic.Settings) (*Distribution, error) {
	if c.rates.Len() == 1 {
		return certain(settings), nil
	}
	solution, err := iterate.Stationary(ctx, c.rates.Tidied(), func(s *iterate.Solution) (excess, rarest float64) {
		d, mass := c.conditional(s)
		excess, rarest = d.excess(c.rewards, settings)
		return excess, max(rarest*mass, leastIterated)
	}, settings)
	if err != nil {
		return nil, err
	}
	d, _ := c.conditional(solution)
	if d.stalled && settings.Law {
		worst, _ := d.excess(nil, settings)
		return nil, &ergodic.ToleranceError{
			Measure:   ergodic.Measure{Name: "the law", Value: 1, Error: worst * settings.Tolerance},
			Tolerance: settings.Tolerance, Reason: d.obstacle(),
		}
	}
	return d, nil
}

// conditional restricts a solution to the states of interest, whose mass it returns.
func (c irreducibleChain) conditional(s *iterate.Solution) (*Distribution, float64) {
	d := &Distribution{Probabilities: s.Law[c.first:], relative: s.Relative[c.first:], method: ergodic.Iterative, route: s.Route, stalled: !s.Settled}
	if c.first == 0 {
		return d, 1
	}
	mass := d.mean("", func(int) float64 { return 1 })
	law, relative := make([]float64, len(d.relative)), make([]float32, len(d.relative))
	for i, p := range d.Probabilities {
		law[i], relative[i] = p/mass.Value, d.relative[i]+float32(mass.Error/mass.Value)
	}
	d.Probabilities, d.relative = law, relative
	return d, mass.Value
}

// leastIterated is the least probability that iteration resolves.
const leastIterated = 1e-250

// excess returns the greatest ratio of an error to what the tolerance allows,
// and the probability of the rarest event that matters.
func (d *Distribution) excess(rewards []rewardOf, settings ergodic.Settings) (excess, rarest float64) {
	rarest = 1
	if settings.Law || len(rewards) == 0 {
		for state, p := range d.Probabilities {
			if p >= leastIterated {
				excess, rarest = max(excess, float64(d.relative[state])/settings.Tolerance), min(rarest, p)
			}
		}
	}
	for _, reward := range rewards {
		m := d.mean("", reward)
		if m.size == 0 {
			continue
		}
		scale := math.Abs(m.Value)
		if scale <= m.Error {
			scale = m.size
		}
		excess, rarest = max(excess, m.Error/(settings.Tolerance*scale)), min(rarest, m.size/m.greatest)
	}
	return excess, rarest
}
