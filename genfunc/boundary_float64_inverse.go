package genfunc

import "math"

// These work on small square matrices stored by rows. The error needs whole inverses, and
// precision.Solve, which takes a logarithm for each pivot it weighs, would cost more than the run.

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

// clearColumn is a step of Gauss-Jordan inversion: it moves each other row's
// entry in column k out, and adds that many times sign × row k.
func clearColumn(a []float64, n, k int, sign float64) {
	pivot := a[k*n:][:n]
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

// invertRates replaces the rates among n states, each of which is also left at
// rate 1, by the mean times spent in each. Pivots are sums of rates, so nothing
// is subtracted. The diagonal is not read.
func invertRates(a []float64, n int) {
	var exits [maxFloatBoundary]float64
	for i := range n {
		exits[i] = 1
	}
	for k := range n {
		pivot, total := a[k*n:][:n], exits[k]
		for _, rate := range pivot[k+1:] {
			total += rate
		}
		pivot[k] = 1
		scale := 1 / total
		for j := range pivot {
			pivot[j] *= scale
		}
		exit := exits[k] * scale
		for i := k + 1; i < n; i++ {
			exits[i] += a[i*n+k] * exit
		}
		clearColumn(a, n, k, 1)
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
		scale := 1 / pivot[k]
		pivot[k] = 1
		for j := range pivot {
			pivot[j] *= scale
		}
		clearColumn(a, n, k, -1)
	}
	for k := n - 1; k >= 0; k-- {
		for j := 0; swaps[k] != k && j < n; j++ {
			a[k*n+j], a[swaps[k]*n+j] = a[swaps[k]*n+j], a[k*n+j]
		}
	}
}
