package mam

import (
	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/numeric"
)

// scaled returns a multiple of m in storage of its own.
func scaled(m kernel.Matrix, by float64) kernel.Matrix {
	c := kernel.NewMatrix(m.Rows, m.Cols)
	for i := range m.Rows {
		floats.ScaleTo(c.Row(i), by, m.Row(i))
	}
	return c
}

// RowSums returns the sum of each row.
func RowSums(m kernel.Matrix) []float64 {
	sums := make([]float64, m.Rows)
	for i := range sums {
		sums[i] = floats.Sum(m.Row(i))
	}
	return sums
}

func rowVector(x []float64) kernel.Matrix { return kernel.View(1, len(x), x) }

func columnVector(x []float64) kernel.Matrix { return kernel.View(len(x), 1, x) }

func (r *reduction) product(a, b kernel.Matrix) kernel.Matrix {
	c := kernel.NewMatrix(a.Rows, b.Cols)
	r.MulAdd(c, 1, a, b)
	return c
}

// productTo overwrites and returns c, whose rows lie end to end.
func (r *reduction) productTo(c, a, b kernel.Matrix) kernel.Matrix {
	clear(c.Data)
	r.MulAdd(c, 1, a, b)
	return c
}

func (r *reduction) times(x []float64, m kernel.Matrix) []float64 {
	return r.product(rowVector(x), m).Data
}

// geometricSum replaces a matrix A, with no negative entry, by I + A + A² + ….
// Only the pivots 1-a subtract. It reports whether the series converges.
func (r *reduction) geometricSum(a kernel.Matrix) bool {
	if a.Rows == 1 {
		a.Data[0] = 1 / (1 - a.Data[0])
		return a.Data[0] > 0 && a.Data[0] < 1/numeric.Epsilon
	}
	p, q := a.Rows/2, a.Rows-a.Rows/2
	a11, a12, a21, a22 := a.Block(0, 0, p, p), a.Block(0, p, p, q), a.Block(p, 0, q, p), a.Block(p, p, q, q)
	if !r.geometricSum(a11) {
		return false
	}
	out, in := r.product(a11, a12), r.product(a21, a11)
	r.MulAdd(a22, 1, a21, out)
	if !r.geometricSum(a22) {
		return false
	}
	a12.CopyFrom(r.product(out, a22))
	a21.CopyFrom(r.product(a22, in))
	r.MulAdd(a11, 1, a12, in)
	return true
}
