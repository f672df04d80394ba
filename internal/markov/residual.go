package markov

import (
	"context"
	"errors"
	"math"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file proves the errors of totals from their residuals. The totals x solve -Qx = b
// away from the target, and the inverse of -Q there has no negative entry. So any z and y
// that vanish at the target and have
//
//	|b + Qz| ≤ -Qy   satisfy   |x - z| ≤ y
//
// in every state, however they were found. Here z is the computed total plus one correction,
// kept apart so as to lose no digit. It works up to some 1e11 transitions to the target.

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

// prove replaces the error of each total by a proved one, which is infinite if it finds none.
func (p *Passage) prove(ctx context.Context, rewards [][]float64, totals [][]numeric.Ball) error {
	var open [][]numeric.Ball
	var residuals, slacks [][]float64
	n := p.rates.Len()
	values := hugepage.Make[float64](n)
	for r, reward := range rewards {
		if !p.earns(reward) {
			continue
		}
		for i := range values {
			values[i], totals[r][i].Error = totals[r][i].Value, math.Inf(1)
		}
		totals[r][p.target].Error = 0
		residual, slack := hugepage.Clone(reward), hugepage.Make[float64](n)
		addDrift(p.rates, residual, slack, values)
		open, residuals, slacks = append(open, totals[r]), append(residuals, residual), append(slacks, slack)
	}
	if len(open) == 0 {
		return nil
	}
	var bounds [][]float64
	corrections, err := p.factors.Accumulate(ctx, residuals...)
	if err == nil {
		for r, residual := range residuals {
			addDrift(p.rates, residual, slacks[r], corrections[r])
			for i, slack := range slacks[r] {
				residual[i] = (math.Abs(residual[i]) + slack) * (1 + 4*numeric.Epsilon)
			}
		}
		bounds, err = p.supersolutions(ctx, residuals)
	}
	if errors.Is(err, gth.ErrRange) {
		return nil
	}
	for r, bound := range bounds {
		for i, y := range bound {
			if total := &open[r][i]; int32(i) != p.target {
				sum, lost := numeric.TwoSum(total.Value, corrections[r][i])
				*total = numeric.Ball{Value: max(sum, 0), Error: (y + math.Abs(lost)) * (1 + 4*numeric.Epsilon)}
			}
		}
	}
	return err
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
