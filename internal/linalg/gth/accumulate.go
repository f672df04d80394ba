package gth

import (
	"context"
	"errors"
	"math"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

// ErrRange reports a target that takes some 1e60 transitions or more to reach.
var ErrRange = errors.New("the target takes too long to reach for float64")

// Accumulate returns the mean reward that is earned from each state, at the given
// rates, until the target is reached. Every state must lead to the target, which
// itself needs no transitions. If no reward is negative, nothing is subtracted.
func (s *Solver) Accumulate(ctx context.Context, m *csr.Matrix, reward []float64, target int32) ([]float64, error) {
	if err := s.Refine(ctx, m); err != nil {
		return nil, err
	}
	if s.plan.states[m.Len()-1] != target {
		s.plan = newPlan(m, s.order, target)
	}
	if err := s.fits(s.plan.bytes(true)); err != nil {
		return nil, err
	}
	f := newFactorisation(ctx, m, newSchedule(s.plan, s.settings.Threads), s.settings.Threads)
	// The rewards are scaled so that the most earned in one stay is about a unit.
	top := math.MinInt32
	for position, state := range s.plan.states[:m.Len()-1] {
		top = max(top, int(exponent(math.Abs(reward[state]))+f.shift[position])-unitBits)
	}
	exits := make([]kernel.Matrix, len(s.plan.fronts))
	err := f.upward(ctx, s.settings.Progress, func(thread int, i int32) (err error) {
		exits[i], err = f.reduceWithReward(f.workers[thread], i, func(position int32) float64 {
			return math.Ldexp(reward[s.plan.states[position]], int(f.shift[position])-top)
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	earned := hugepage.Make[float64](m.Len()) // by position
	f.downward(func(_ int, i int32) {
		fr := &s.plan.fronts[i]
		for k := range fr.pivots {
			row, sum := exits[i].Row(int(k)), 0.0
			for j, position := range fr.border {
				sum += row[j] * earned[position]
			}
			earned[fr.first+k] = sum/unit + row[len(fr.border)]
		}
	})
	byState := hugepage.Make[float64](m.Len())
	for position, state := range s.plan.states {
		if byState[state] = math.Ldexp(earned[position], top-unitBits); !(math.Abs(byState[state]) <= math.MaxFloat64) {
			return nil, ErrRange
		}
	}
	return byState, ctx.Err()
}

// reduceWithReward returns, for each pivot of a front, the chances of leaving
// the pivots for each state of the border, and then the reward earned until then.
func (f *factorisation) reduceWithReward(w *worker, i int32, reward func(position int32) float64) (kernel.Matrix, error) {
	fr := &f.plan.fronts[i]
	a := f.assemble(w, fr, 1)
	k, n := int(fr.pivots), a.Rows
	for pivot := range fr.pivots {
		a.Row(int(pivot))[n] += reward(fr.first + pivot)
	}
	if w.Reduce(a.Block(0, 0, k, n), unit) >= 0 {
		return kernel.Matrix{}, ErrRange
	}
	w.Solve(a.Block(0, 0, k, k), a.Block(0, n, k, 1), unit)
	exits := kernel.NewMatrix(k, n-k+1)
	exits.CopyFrom(a.Block(0, k, k, n-k+1))
	if fr.parent != none {
		w.MulAdd(a.Block(k, k, n-k, n-k+1), 1/unit, a.Block(k, 0, n-k, k), exits)
		f.pending[i] = a.Data
	}
	return exits, nil
}
