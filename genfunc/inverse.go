package genfunc

import "math"

// These invert square matrices stored by rows, in place and off the heap. A floatRun needs
// whole inverses for its error, and the generic precision.Solve makes a call for each operation.

// addScaled adds a times the start of x to y.
func addScaled(y []float64, a float64, x []float64) {
	x = x[:len(y)]
	for i := range y {
		y[i] += a * x[i]
	}
}

func dot(x, y []float64) (sum float64) {
	y = y[:len(x)]
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

// clearColumn is a step of Gauss-Jordan inversion: it scales row k, moves each other
// row's entry in column k out, and adds that many times sign × row k.
func clearColumn(a []float64, n, k int, scale, sign float64) {
	pivot := a[k*n:][:n]
	pivot[k] = 1
	for j := range pivot {
		pivot[j] *= scale
	}
	other := func(i int) (row []float64, factor float64) {
		if i >= k {
			i++
		}
		row = a[i*n:][:len(pivot)]
		factor, row[k] = sign*row[k], 0
		return row, factor
	}
	i := 0
	for ; i+3 < n; i += 3 {
		r0, f0 := other(i)
		r1, f1 := other(i + 1)
		r2, f2 := other(i + 2)
		for j, x := range pivot {
			r0[j] += f0 * x
			r1[j] += f1 * x
			r2[j] += f2 * x
		}
	}
	for ; i+1 < n; i++ {
		row, factor := other(i)
		addScaled(row, factor, pivot)
	}
}

// invertRates replaces the rates among some states, which are also left at the rates in exits,
// by the mean times spent in each. The diagonal is not read. Pivots are sums of rates, so nothing is subtracted
// (Grassmann, Taksar and Heyman, "Regenerative analysis and steady state distributions for Markov chains").
func invertRates(a, exits []float64) {
	n := len(exits)
	for k, total := range exits {
		for _, rate := range a[k*n+k+1 : k*n+n] {
			total += rate
		}
		exit := exits[k] * (1 / total)
		for i := k + 1; i < n; i++ {
			exits[i] += a[i*n+k] * exit
		}
		clearColumn(a, n, k, 1/total, 1)
	}
}

// invert is Gauss-Jordan elimination in place. Each row's pivot is its largest
// free entry, which makes the rows' scales irrelevant.
func invert(a []float64, n int) {
	var swaps [maxFloatBoundary]int
	for k := range n {
		pivot, best := a[k*n:][:n], k
		for j := k + 1; j < n; j++ {
			if math.Abs(pivot[j]) > math.Abs(pivot[best]) {
				best = j
			}
		}
		swaps[k] = best
		for at := 0; best != k && at < n*n; at += n {
			a[at+k], a[at+best] = a[at+best], a[at+k]
		}
		clearColumn(a, n, k, 1/pivot[k], -1)
	}
	for k := n - 1; k >= 0; k-- {
		for j := 0; swaps[k] != k && j < n; j++ {
			a[k*n+j], a[swaps[k]*n+j] = a[swaps[k]*n+j], a[k*n+j]
		}
	}
}
