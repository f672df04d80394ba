package gth

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

// This file repeats the elimination with an unbounded exponent, one pivot at a
// time. It is for chains with several likely regions between which the flow is
// too small for float64.

// A wide is the number m·2^(wideBits·e), with m zero or within 2^±wideBits.
type wide struct {
	m float64
	e int
}

const (
	wideBits = 256
	wideStep = 0x1p256
)

func widen(m float64, e int) wide {
	for m > wideStep {
		m, e = m/wideStep, e+1
	}
	for m < 1/wideStep && m != 0 {
		m, e = m*wideStep, e-1
	}
	return wide{m, e}
}

func (a wide) times(b wide) wide { return widen(a.m*b.m, a.e+b.e) }

func (a wide) over(b wide) wide { return widen(a.m/b.m, a.e-b.e) }

func (a wide) plus(b wide) wide {
	switch {
	case a.e == b.e:
		return widen(a.m+b.m, a.e)
	case a.m == 0:
		return b
	case b.m == 0:
		return a
	case a.e < b.e:
		a, b = b, a
	}
	return widen(a.m+math.Ldexp(b.m, wideBits*(b.e-a.e)), a.e)
}

// wideWeights returns the unnormalised law by position.
func wideWeights(ctx context.Context, m *csr.Matrix, s *schedule, progress func(ergodic.Progress)) (weights, error) {
	fronts := s.plan.fronts
	pending, columns := make([][]wide, len(fronts)), make([][]wide, len(fronts))
	err := s.upward(ctx, progress, func(_ int, i int32) error {
		f := &fronts[i]
		a := assembleWide(fronts, f, m, pending)
		n, k := f.order(), int(f.pivots)
		for pivot := 0; pivot < k && ctx.Err() == nil; pivot++ {
			eliminateWide(a, n, pivot)
		}
		columns[i] = make([]wide, 0, n*k)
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
	x := make([]wide, n)
	x[n-1].m = 1
	s.downward(func(_ int, i int32) {
		f := &fronts[i]
		for pivot := f.pivots - 1; pivot >= 0; pivot-- {
			var total wide
			for row := pivot + 1; int(row) < f.order(); row++ {
				total = total.plus(x[f.position(row)].times(columns[i][int(row)*int(f.pivots)+int(pivot)]))
			}
			x[f.first+pivot] = total
		}
	})
	w := weights{make([]float64, n), make([]int32, n)}
	top := slices.MaxFunc(x, func(a, b wide) int { return cmp.Compare(a.e, b.e) }).e
	for position, v := range x {
		w.value[position], w.shift[position] = v.m, int32(max(wideBits*(v.e-top), math.MinInt32))
	}
	return w, nil
}

func assembleWide(fronts []front, f *front, m *csr.Matrix, pending [][]wide) []wide {
	n := f.order()
	a := make([]wide, n*n)
	add := func(row, col int32, v wide) {
		cell := &a[int(row)*n+int(col)]
		*cell = cell.plus(v)
	}
	for _, e := range f.entries {
		add(e.row, e.col, widen(m.RateAt(e.index), 0))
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
func eliminateWide(a []wide, n, k int) {
	onward := a[k*n+k+1 : (k+1)*n]
	var pivot wide
	for _, rate := range onward {
		pivot = pivot.plus(rate)
	}
	for i := k + 1; i < n; i++ {
		if a[i*n+k].m == 0 {
			continue
		}
		share := a[i*n+k].over(pivot)
		a[i*n+k] = share
		row := a[i*n+k+1:]
		for j, rate := range onward {
			if rate.m != 0 {
				row[j] = row[j].plus(share.times(rate))
			}
		}
	}
}
