package markov

import (
	"context"
	"math"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file proves the errors of totals from their residuals. The totals x solve -Qx = b
// away from the target, and the inverse of -Q there has no negative entry. So any z and y
// that vanish at the target and have
//
//	|b + Qz| ≤ -Qy   satisfy   |x - z| ≤ y
//
// in every state, however they were found. Here z is the computed total plus one correction,
// kept apart so as to lose no digit. It works up to some 1e14 transitions to the target.

// leastSlack is added to each bound on rounding. It covers underflow, and is itself clear of
// the subnormal numbers, which are slow.
const leastSlack = 0x1p-1020

// addDrift adds Qh to r, and a bound on the rounding to slack. That covers one earlier
// rounding of r as well. Differences are taken first, so a large constant in h costs nothing.
func addDrift(m *csr.Matrix, r, slack, h []float64) {
	for i := range r {
		sum, size := r[i], math.Abs(r[i])
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			term := m.RateAt(k) * (h[m.To[k]] - h[i])
			sum, size = sum+term, size+math.Abs(term)
		}
		operations := float64(m.Start[i+1] - m.Start[i] + 8)
		r[i], slack[i] = sum, slack[i]*(1+4*numeric.Epsilon)+operations*numeric.Epsilon*size+leastSlack
	}
}

// prove corrects the totals of some rewards, and returns bounds on their errors, which
// are infinite where it finds none.
func (p *Passage) prove(ctx context.Context, rewards, totals [][]float64) ([][]float64, error) {
	n := p.rates.Len()
	residuals, slacks := make([][]float64, len(rewards)), make([][]float64, len(rewards))
	for r, reward := range rewards {
		residuals[r], slacks[r] = hugepage.Clone(reward), hugepage.Make[float64](n)
		addDrift(p.rates, residuals[r], slacks[r], totals[r])
	}
	corrections, err := p.factors.Accumulate(ctx, residuals...)
	if err != nil {
		return nil, err
	}
	for r, residual := range residuals {
		addDrift(p.rates, residual, slacks[r], corrections[r])
		for i, slack := range slacks[r] {
			residual[i] = (math.Abs(residual[i]) + slack) * (1 + 4*numeric.Epsilon)
		}
	}
	bounds, err := p.supersolutions(ctx, residuals)
	for r, bound := range bounds {
		switch {
		case !p.earns(rewards[r]):
			bounds[r] = make([]float64, n)
		case bound == nil:
			bounds[r] = hugepage.Filled(n, math.Inf(1))
		default:
			for i, y := range bound {
				sum, lost := numeric.TwoSum(totals[r][i], corrections[r][i])
				totals[r][i], bound[i] = max(sum, 0), (y+math.Abs(lost))*(1+4*numeric.Epsilon)
			}
		}
	}
	return bounds, err
}

// supersolutions returns for each b a y with b ≤ -Qy away from the target, or else nil.
func (p *Passage) supersolutions(ctx context.Context, bs [][]float64) ([][]float64, error) {
	// The rounding of y itself disturbs -Qy by some roundings of y times the rate out. A first
	// solution tells how much to ask for on that account.
	const disturbance = 128 * numeric.Epsilon
	ys, err := p.factors.Accumulate(ctx, bs...)
	if err != nil {
		return nil, err
	}
	for r, y := range ys {
		for i := range y {
			y[i] = 2*bs[r][i] + (disturbance*y[i]+leastSlack)*p.rates.ExitRate(int32(i))
		}
	}
	if ys, err = p.factors.Accumulate(ctx, ys...); err != nil {
		return nil, err
	}
	for r, y := range ys {
		excess, slack := hugepage.Clone(bs[r]), hugepage.Make[float64](len(y))
		addDrift(p.rates, excess, slack, y)
		for i := range excess {
			if int32(i) != p.target && !(excess[i]+slack[i] <= 0) {
				ys[r] = nil
			}
		}
	}
	return ys, nil
}
