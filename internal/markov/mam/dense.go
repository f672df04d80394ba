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

// MulAdd sets C += alpha·A·B, and skips the quarters of A and B that are zero. Blocks begin banded,
// and stay triangular if the phase moves one way only, which saves two thirds of the work.
func (r *reduction) MulAdd(c kernel.Matrix, alpha float64, a, b kernel.Matrix) {
	const leastSplit = 80 // smaller quarters would multiply too slowly
	if min(a.Rows, a.Cols, b.Cols) >= leastSplit {
		as, aHoles := quarters(a)
		bs, bHoles := quarters(b)
		if aHoles || bHoles {
			for term := range 8 {
				if i, j, k := term/4, term/2%2, term%2; as[i][k].Rows > 0 && bs[k][j].Rows > 0 {
					r.MulAdd(quarter(c, i, j), alpha, as[i][k], bs[k][j])
				}
			}
			return
		}
	}
	r.Worker.MulAdd(c, alpha, a, b)
}

// quarters leaves empty those that are zero, and reports whether there are any.
func quarters(m kernel.Matrix) (all [2][2]kernel.Matrix, holes bool) {
	for i := range 4 {
		if q := quarter(m, i/2, i%2); q.IsZero() {
			holes = true
		} else {
			all[i/2][i%2] = q
		}
	}
	return all, holes
}

func quarter(m kernel.Matrix, i, j int) kernel.Matrix {
	const tile = 24 // a multiple of the sides of every kernel's tile
	cuts := func(n int) [3]int { return [3]int{0, (n + tile) / (2 * tile) * tile, n} }
	rows, cols := cuts(m.Rows), cuts(m.Cols)
	return m.Block(rows[i], cols[j], rows[i+1]-rows[i], cols[j+1]-cols[j])
}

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
