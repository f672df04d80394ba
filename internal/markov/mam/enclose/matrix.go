package enclose

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A Matrix holds numbers, and is never changed.
type Matrix struct {
	Rows, Cols        int
	high, low, radius []float64
	size              []float64
	least             float64 // of the sizes that are not 0
}

// Build returns the matrix with the given entries.
func Build(rows, cols int, entry func(i, j int) Number) Matrix {
	planes, n := make([]float64, 4*rows*cols), rows*cols
	m := Matrix{rows, cols, planes[:n], planes[n : 2*n], planes[2*n : 3*n], planes[3*n:], math.Inf(1)}
	for i := range rows {
		for j := range cols {
			if x, k := entry(i, j), i*cols+j; x != (Number{}) {
				m.high[k], m.low[k], m.radius[k], m.size[k] = x.High, x.Low, x.Radius, x.Size()
				m.least = min(m.least, m.size[k])
			}
		}
	}
	return m
}

// Exactly returns the numbers of m.
func Exactly(m kernel.Matrix) Matrix {
	return Build(m.Rows, m.Cols, func(i, j int) Number { return Of(m.Row(i)[j]) })
}

// Within returns the numbers that are no greater in size than those of m.
func Within(m kernel.Matrix) Matrix {
	return Build(m.Rows, m.Cols, func(i, j int) Number { return Number{Radius: m.Row(i)[j]} })
}

// At returns an entry.
func (m Matrix) At(i, j int) Number {
	k := i*m.Cols + j
	return Number{m.high[k], m.low[k], m.radius[k]}
}

// Rough returns the entries as rounded to float64. It must not be changed.
func (m Matrix) Rough() kernel.Matrix { return m.view(m.high) }

// Sizes returns the size of each entry. It must not be changed.
func (m Matrix) Sizes() kernel.Matrix { return m.view(m.size) }

func (m Matrix) view(plane []float64) kernel.Matrix { return kernel.View(m.Rows, m.Cols, plane) }

// Add returns m + b.
func (m Matrix) Add(b Matrix) Matrix {
	return Build(m.Rows, m.Cols, func(i, j int) Number { return m.At(i, j).Add(b.At(i, j)) })
}

// A Multiplier multiplies matrices. Once its worker has stopped, the results have no meaning.
type Multiplier struct {
	*kernel.Worker
	Threads int // for fine products
}

// Coarse returns a × b to about the digits of a float64, at the speed of the kernels.
func (w Multiplier) Coarse(a, b Matrix) Matrix {
	high := kernel.NewMatrix(a.Rows, b.Cols)
	w.MulAdd(high, 1, a.Rough(), b.Rough())
	return w.enclose(a, b, high, kernel.NewMatrix(a.Rows, b.Cols), float64(a.Cols+4)*epsilon)
}

// Fine returns a × b to all digits. It sums as Dot2 does (Ogita, Rump and Oishi, "Accurate sum
// and dot product"): what k terms lose adds up to k + 3 roundings, and loses as many again. It
// is some fifty times slower than a kernel, but skips the zeros of a and the ends of b's rows.
func (w Multiplier) Fine(a, b Matrix) Matrix {
	high, low := kernel.NewMatrix(a.Rows, b.Cols), kernel.NewMatrix(a.Rows, b.Cols)
	const leastShare = 1 << 16 // the terms that are worth a goroutine
	if parts := min(w.Threads, a.Rows*a.Cols*b.Cols/leastShare); parts > 1 {
		var group parallel.Group
		for part := range parts {
			group.Go(func() { w.addRows(high, low, a, b, part, parts) })
		}
		group.Wait()
	} else {
		w.addRows(high, low, a, b, 0, 1)
	}
	terms := float64(a.Cols + 4)
	return w.enclose(a, b, high, low, terms*terms*epsilon*epsilon/2)
}

// addRows adds to high + low the rows of a × b from a first, at some stride.
func (w Multiplier) addRows(high, low kernel.Matrix, a, b Matrix, first, stride int) {
	for k := 0; k < b.Rows && !w.Stopped(); k++ {
		bHigh, bLow := b.Rough().Row(k), b.view(b.low).Row(k)
		from, to := 0, len(bHigh)
		for from < to && bHigh[from] == 0 {
			from++
		}
		for from < to && bHigh[to-1] == 0 {
			to--
		}
		for i := first; i < a.Rows; i += stride {
			if x := a.At(i, k); x.High != 0 {
				addScaled(high.Row(i)[from:to], low.Row(i)[from:to], x, bHigh[from:to], bLow[from:to])
			}
		}
	}
}

func addScaled(high, low []float64, x Number, bHigh, bLow []float64) {
	low, bHigh, bLow = low[:len(high)], bHigh[:len(high)], bLow[:len(high)]
	for j := range high {
		term, rest := product(x.High, x.Low, bHigh[j], bLow[j])
		sum, lost := numeric.TwoSum(high[j], term)
		high[j], low[j] = sum, low[j]+(lost+rest)
	}
}

// enclose gives a radius to a product, which was rounded by at most a share of |a| × |b|.
func (w Multiplier) enclose(a, b Matrix, high, low kernel.Matrix, share float64) Matrix {
	radius, spread := kernel.NewMatrix(a.Rows, b.Cols), slices.Clone(b.radius)
	for k, size := range b.size {
		if size != 0 {
			spread[k] = above(spread[k] + share*size)
		}
	}
	w.MulAdd(radius, 1, a.Sizes(), b.view(spread))
	w.MulAdd(radius, 1, a.view(a.radius), b.Sizes())
	floats.Scale(1+float64(a.Cols+4)*2*epsilon, radius.Data)
	terms := radius // is not 0 where there are any
	if !(a.least*b.least*share >= Floor) && slices.Contains(radius.Data, 0) {
		terms = kernel.NewMatrix(a.Rows, b.Cols)
		w.MulAdd(terms, 1, a.pattern(), b.pattern())
	}
	return Build(a.Rows, b.Cols, func(i, j int) Number {
		k := i*b.Cols + j
		if terms.Data[k] == 0 {
			return Number{}
		}
		return joined(high.Data[k], low.Data[k], radius.Data[k])
	})
}

func (m Matrix) pattern() kernel.Matrix {
	ones := kernel.NewMatrix(m.Rows, m.Cols)
	for k, size := range m.size {
		if size != 0 {
			ones.Data[k] = 1
		}
	}
	return ones
}
