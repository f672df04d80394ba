package gth

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file repeats the elimination with an unbounded exponent, one pivot at a
// time. It is for chains with several likely regions between which the flow is
// too small for float64.

// wideWeights returns the unnormalised law by position.
func wideWeights(ctx context.Context, m *csr.Matrix, s *schedule, progress func(ergodic.Progress)) (weights, error) {
	fronts := s.plan.fronts
	pending, columns := make([][]numeric.Wide, len(fronts)), make([][]numeric.Wide, len(fronts))
	err := s.upward(ctx, progress, func(_ int, i int32) error {
		f := &fronts[i]
		a := assembleWide(fronts, f, m, pending)
		n, k := f.order(), int(f.pivots)
		for pivot := 0; pivot < k && ctx.Err() == nil; pivot++ {
			eliminateWide(a, n, pivot)
		}
		columns[i] = make([]numeric.Wide, 0, n*k)
		for row := range n {
			columns[i] = append(columns[i], a[row*n:][:k]...)
		}
		pending[i] = a
		return nil
	})
	if err != nil {
		return weights{}, err
	}
	n := len(s.plan.states)
	x := make([]numeric.Wide, n)
	x[n-1] = numeric.NewWide(1)
	s.downward(func(_ int, i int32) {
		f := &fronts[i]
		for pivot := f.pivots - 1; pivot >= 0; pivot-- {
			var total numeric.Wide
			for row := pivot + 1; int(row) < f.order(); row++ {
				total = total.Add(x[f.position(row)].Mul(columns[i][int(row)*int(f.pivots)+int(pivot)]))
			}
			x[f.first+pivot] = total
		}
	})
	w := weights{make([]float64, n), make([]int32, n)}
	_, top := slices.MaxFunc(x, func(a, b numeric.Wide) int { return cmp.Compare(a.Log2(), b.Log2()) }).Split()
	for position, v := range x {
		mantissa, exponent := v.Split()
		w.value[position], w.shift[position] = mantissa, int32(max(exponent-top, math.MinInt32))
	}
	return w, nil
}

func assembleWide(fronts []front, f *front, m *csr.Matrix, pending [][]numeric.Wide) []numeric.Wide {
	n := f.order()
	a := make([]numeric.Wide, n*n)
	add := func(row, col int32, v numeric.Wide) {
		cell := &a[int(row)*n+int(col)]
		*cell = cell.Add(v)
	}
	for _, e := range f.entries {
		add(e.row, e.col, numeric.NewWide(m.RateAt(e.index)))
	}
	for c := f.child; c != none; c = fronts[c].sibling {
		child := &fronts[c]
		k := int(child.pivots)
		for i, row := range child.inParent {
			for j, col := range child.inParent {
				add(row, col, pending[c][(k+i)*child.order()+k+j])
			}
		}
		pending[c] = nil
	}
	return a
}

// eliminateWide leaves in column k the rates into the pivot over its rate out.
func eliminateWide(a []numeric.Wide, n, k int) {
	onward := a[k*n+k+1 : (k+1)*n]
	var pivot numeric.Wide
	for _, rate := range onward {
		pivot = pivot.Add(rate)
	}
	for i := k + 1; i < n; i++ {
		if a[i*n+k].IsZero() {
			continue
		}
		share := a[i*n+k].Div(pivot)
		a[i*n+k] = share
		row := a[i*n+k+1:]
		for j, rate := range onward {
			if !rate.IsZero() {
				row[j] = row[j].Add(share.Mul(rate))
			}
		}
	}
}
