package markov

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file proves long-run means by elimination, for all rewards at once. Nothing is
// subtracted, so a rare event costs no more than a common one.

// byCycles uses the renewal-reward theorem: a long-run mean is the mean reward between two
// visits to a state, over the mean time between them. Gains and losses are totalled apart.
func (p *Certifier) byCycles(ctx context.Context, claims []*claim) error {
	passage, err := p.passage()
	if err != nil {
		return err
	}
	parts := [][]float64{hugepage.Filled(len(p.law), 1.0)}
	gains, losses := make([]int, len(claims)), make([]int, len(claims)) // in parts, where 0 stands for none
	for k, c := range claims {
		gains[k] = len(parts)
		if parts = append(parts, c.reward); floats.Min(c.reward) < 0 {
			gain, loss := hugepage.Make[float64](len(p.law)), hugepage.Make[float64](len(p.law))
			for i, r := range c.reward {
				gain[i], loss[i] = max(r, 0), max(-r, 0)
			}
			parts[gains[k]], losses[k] = gain, len(parts)
			parts = append(parts, loss)
		}
	}
	cycles, err := passage.cycles(ctx, parts)
	if err != nil {
		return err
	}
	for k, c := range claims {
		earned := cycles[gains[k]]
		if losses[k] > 0 {
			earned = earned.Add(numeric.Interval{Low: -cycles[losses[k]].High, High: -cycles[losses[k]].Low})
		}
		c.narrow(earned.Div(cycles[0]))
	}
	return nil
}

// cycles encloses the mean reward between two visits to the target, times its rate out.
func (p *Passage) cycles(ctx context.Context, rewards [][]float64) ([]numeric.Interval, error) {
	if p.factors == nil {
		return nil, gth.ErrRange
	}
	values, err := p.factors.Accumulate(ctx, rewards...)
	if err != nil {
		return nil, err
	}
	errs, err := p.prove(ctx, rewards, values)
	if err != nil {
		return nil, err
	}
	m, cycles := p.rates, make([]numeric.Interval, len(rewards))
	for r, reward := range rewards {
		sum := numeric.Ball{Value: reward[p.target]}
		for k := m.Start[p.target]; k < m.Start[p.target+1]; k++ {
			sum = sum.Add(numeric.Ball{Value: values[r][m.To[k]], Error: errs[r][m.To[k]]}.Scale(m.RateAt(k)))
		}
		if cycles[r] = sum.Interval(); math.IsInf(sum.Value, 0) {
			cycles[r] = numeric.Everything()
		}
	}
	return cycles, nil
}

// byPreciseLaw finds the law again in extended numbers, if that is not too much work.
func (p *Certifier) byPreciseLaw(ctx context.Context, claims []*claim) error {
	passage, err := p.passage()
	if err != nil || passage.solver.Work() > mostPreciseWork {
		return err
	}
	law, relative, err := passage.solver.ProvedLaw(ctx, p.rates, 0)
	if err == nil {
		narrowByLaw(claims, law, relative)
	}
	return err
}

// narrowByLaw uses a law whose probabilities have a proved relative error.
func narrowByLaw(claims []*claim, law []float64, relative float64) {
	// Mean rounds each product, and its compensated sum loses one rounding and (n·ε)² of the size
	// (Ogita, Rump and Oishi, "Accurate sum and dot product"). The rest covers the error's own rounding.
	n := float64(len(law))
	relative += 2*numeric.Epsilon + n*n*numeric.Epsilon*numeric.Epsilon
	d := Law{Probabilities: law, Relative: hugepage.Filled(len(law), float32(relative))}
	for _, c := range claims {
		m := d.Mean("", func(i int) float64 { return c.reward[i] })
		c.narrow(numeric.Ball{Value: m.Value, Error: m.Error + n*math.SmallestNonzeroFloat64}.Interval())
	}
}
