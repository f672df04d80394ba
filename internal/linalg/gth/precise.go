package gth

import (
	"context"
	"math"

	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file repeats the elimination in extended numbers, one pivot at a time. It is ten to
// a hundred times slower, but crosses any barrier, and its error is known beforehand.
//
// The argument is O'Cinneide's ("Entrywise perturbation theory and error analysis for Markov
// chains"). Count a state's reward among the entries of its row. By the matrix-tree theorem,
// a total, or a ratio of two probabilities, is a ratio of two sums of products that take at
// most one entry from each row. So if the entries of one row change by factors within e^±δ,
// it changes by a factor within e^±2δ. Exact elimination changes no total or ratio among the
// states that are left. In a front of order n, the rounded one is the exact one followed by
// such a change to each of n rows, with δ at most n + 3 roundings. Adding up the front changes
// one row by one rounding for each addition. Substituting back for a pivot adds 2n + 2
// roundings to the worst error of the later states. That is under 8(n + 3)² for each pivot.

// preciseError bounds the relative error of a result, before it is rounded to a float64.
func (p *plan) preciseError() float64 {
	roundings := 0.0
	for i := range p.fronts {
		f := &p.fronts[i]
		n := float64(f.order() + 3)
		roundings += 8*n*n*float64(f.pivots) + 2*(n*n+float64(len(p.entries(f))))
	}
	return 2 * roundings * numeric.ExtendedRounding // e^x - 1 is below 2x
}

// ProvedTotals is [Factors.Accumulate] with proved errors, for rewards that are not
// negative. A total that is too large for float64 is +Inf.
func (s *Solver) ProvedTotals(ctx context.Context, m *csr.Matrix, target int32, rewards [][]float64) ([][]numeric.Ball, error) {
	if err := s.aim(ctx, m, target); err != nil {
		return nil, err
	}
	rows := make([][]numeric.Extended, len(s.plan.fronts))
	schedule, err := s.eliminatePrecisely(ctx, m, rewards, func(i int32, a []numeric.Extended, width int) {
		rows[i] = append(rows[i], a[:int(s.plan.fronts[i].pivots)*width]...)
	})
	if err != nil {
		return nil, err
	}
	totals, relative := make([][]numeric.Ball, len(rewards)), numeric.Epsilon+s.plan.preciseError()
	for r := range totals {
		x := make([]numeric.Extended, m.Len())
		schedule.downward(func(_ int, i int32) {
			f := &s.plan.fronts[i]
			n := int32(f.order())
			for pivot := f.pivots - 1; pivot >= 0; pivot-- {
				row := rows[i][int(pivot)*(int(n)+len(rewards)):]
				total := row[int(n)+r]
				for j := pivot + 1; j < n; j++ {
					if !row[j].IsZero() {
						total = total.Add(row[j].Mul(x[s.plan.position(f, j)]))
					}
				}
				x[f.first+pivot] = total.Div(row[pivot])
			}
		})
		totals[r] = make([]numeric.Ball, m.Len())
		for position, state := range s.plan.states {
			total := &totals[r][state]
			if total.Value = x[position].Float(); !x[position].IsZero() && !math.IsInf(total.Value, 0) {
				total.Error = relative*total.Value + numeric.Underflow(total.Value)
			}
		}
	}
	return totals, ctx.Err()
}

// ProvedLaw is [Solver.Stationary] with a bound on the relative error of every probability.
// One that underflows may be off by the least float64 besides.
func (s *Solver) ProvedLaw(ctx context.Context, m *csr.Matrix, first int32) (law []float64, relative float64, err error) {
	if err := s.Refine(ctx, m); err != nil {
		return nil, 0, err
	}
	fronts := s.plan.fronts
	columns := make([][]numeric.Extended, len(fronts))
	schedule, err := s.eliminatePrecisely(ctx, m, nil, func(i int32, a []numeric.Extended, n int) {
		columns[i] = make([]numeric.Extended, 0, fronts[i].stored())
		for row := range n {
			columns[i] = append(columns[i], a[row*n:][:fronts[i].pivots]...)
		}
	})
	if err != nil {
		return nil, 0, err
	}
	x := make([]numeric.Extended, m.Len())
	x[m.Len()-1] = numeric.Extend(1)
	schedule.downward(func(_ int, i int32) {
		f := &fronts[i]
		k := int(f.pivots)
		for row := f.order() - 1; row > 0; row-- {
			x[s.plan.position(f, int32(row))].AddScaled(x[f.first:], columns[i][row*k:][:min(row, k)])
		}
	})
	var total numeric.Extended
	for position, state := range s.plan.states {
		if state >= first {
			total = total.Add(x[position])
		}
	}
	law = make([]float64, m.Len())
	for position, state := range s.plan.states {
		if state >= first {
			law[state] = x[position].Div(total).Float()
		}
	}
	return law, numeric.Epsilon + 3*s.plan.preciseError(), ctx.Err()
}

// eliminatePrecisely shows each front to keep, once its pivots are eliminated. The
// rewards are further columns, at the right.
func (s *Solver) eliminatePrecisely(ctx context.Context, m *csr.Matrix, rewards [][]float64, keep func(front int32, a []numeric.Extended, width int)) (*schedule, error) {
	const floatsEach = 3
	if err := s.fits(floatsEach * (s.plan.bytes(true) + 8*int64(m.Len()*len(rewards)))); err != nil {
		return nil, err
	}
	schedule, pending := newSchedule(s.plan, s.settings.Threads), make([][]numeric.Extended, len(s.plan.fronts))
	spare := make([][]numeric.Extended, schedule.threads)
	return schedule, schedule.upward(ctx, s.settings.Progress, func(thread int, i int32) error {
		f := &s.plan.fronts[i]
		n, k, width := f.order(), int(f.pivots), f.order()+len(rewards)
		spare[thread] = append(spare[thread][:0], make([]numeric.Extended, n*width)...)
		a := spare[thread]
		s.plan.assemblePrecisely(a, f, m, rewards, pending)
		for pivot := 0; pivot < k && ctx.Err() == nil; pivot++ {
			eliminatePivot(a, n, width, pivot)
		}
		keep(i, a, width)
		pending[i] = make([]numeric.Extended, 0, (n-k)*(width-k))
		for row := k; row < n; row++ {
			pending[i] = append(pending[i], a[row*width+k:(row+1)*width]...)
		}
		return nil
	})
}

func (p *plan) assemblePrecisely(a []numeric.Extended, f *front, m *csr.Matrix, rewards [][]float64, pending [][]numeric.Extended) {
	n := f.order()
	add := func(row int32, col int, v numeric.Extended) {
		cell := &a[int(row)*(n+len(rewards))+col]
		*cell = cell.Add(v)
	}
	for _, e := range p.entries(f) {
		add(e.row, int(e.col), numeric.Extend(m.RateAt(e.index)))
	}
	for r, reward := range rewards {
		for pivot := range f.pivots {
			add(pivot, n+r, numeric.Extend(reward[p.states[f.first+pivot]]))
		}
	}
	for c := f.child; c != none; c = p.fronts[c].sibling {
		places := p.inParent(&p.fronts[c])
		for i, row := range places {
			left := pending[c][i*(len(places)+len(rewards)):]
			for j, col := range places {
				add(row, int(col), left[j])
			}
			for r := range rewards {
				add(row, n+r, left[len(places)+r])
			}
		}
		pending[c] = nil
	}
}

// eliminatePivot leaves the pivot's rate out on the diagonal, and below that the rates
// into the pivot over its rate out.
func eliminatePivot(a []numeric.Extended, n, width, k int) {
	onward := a[k*width+k+1 : (k+1)*width]
	var out numeric.Extended
	for _, rate := range onward[:n-k-1] {
		if !rate.IsZero() {
			out = out.Add(rate)
		}
	}
	a[k*width+k] = out
	for i := k + 1; i < n; i++ {
		if share := &a[i*width+k]; !share.IsZero() {
			*share = share.Div(out)
			share.AddScaled(a[i*width+k+1:], onward)
		}
	}
}
