// Package kernel holds the dense products and eliminations that the solvers
// spend their time in. The inner loops exist three times, for AVX-512, for AVX2
// and in portable Go, and the best that the processor runs is picked at run time.
package kernel

import "github.com/ergodic/ergodic/internal/base/hugepage"

//go:generate go run -C gen . -out ../routines_amd64.s -stubs ../routines_amd64.go -pkg kernel

// A Matrix is a row-major view of float64s.
type Matrix struct {
	Rows, Cols, Stride int
	Data               []float64
}

// NewMatrix returns a matrix of zeros.
func NewMatrix(rows, cols int) Matrix { return View(rows, cols, hugepage.Make[float64](rows*cols)) }

// View returns the matrix whose rows lie end to end at the start of data.
func View(rows, cols int, data []float64) Matrix {
	return Matrix{Rows: rows, Cols: cols, Stride: cols, Data: data[:rows*cols]}
}

// Row returns row i, sharing its storage.
func (m Matrix) Row(i int) []float64 {
	if m.Cols == 0 {
		return nil
	}
	return m.Data[i*m.Stride:][:m.Cols]
}

// Block returns the rows×cols block whose corner is (i, j), sharing its storage.
func (m Matrix) Block(i, j, rows, cols int) Matrix {
	if rows == 0 || cols == 0 {
		return Matrix{Rows: rows, Cols: cols}
	}
	return Matrix{Rows: rows, Cols: cols, Stride: m.Stride, Data: m.Data[i*m.Stride+j:][:(rows-1)*m.Stride+cols]}
}

// CopyFrom overwrites m with a matrix of the same shape.
func (m Matrix) CopyFrom(source Matrix) {
	for i := range m.Rows {
		copy(m.Row(i), source.Row(i))
	}
}

// IsZero reports whether every entry is 0.
func (m Matrix) IsZero() bool {
	for i := range m.Rows {
		for _, x := range m.Row(i) {
			if x != 0 {
				return false
			}
		}
	}
	return true
}
