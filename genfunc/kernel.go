package genfunc

import (
	"math"

	"github.com/ergodic/ergodic/genfunc/precision"
)

// A Kernel is the quadratic ρy² - (1+ρ)y + 1 - q + qz of an M/M/1 queue with
// load ρ, each of whose services sends a job to a second queue with
// probability q. Its small root y1(z) generates the number of jobs sent during
// a busy period. Where the first queue is long, the generating functions of
// the second obey g[i+1](z) = g[i](z) / y2(z).
type Kernel[T precision.Number[T]] struct {
	Load T // ρ, in (0, 1)
	Feed T // q, in [0, 1]
}

// Roots returns y1(z) ≤ 1 and y2(z) > 1 for z in [0, 1].
func (k Kernel[T]) Roots(z T) (small, large T) {
	one := z.From(1)
	small, sum := k.small(one.Sub(k.Feed).Add(k.Feed.Mul(z)), one.Sub(z))
	return small, sum.Div(k.Load.Add(k.Load))
}

// small returns y1 and 2ρ y2 from w = 1-q+qz and rest = 1-z. It writes the paper's
// (22) as 2w / (1 + ρ + √discriminant), which does not cancel at light load.
func (k Kernel[T]) small(w, rest T) (y1, sum T) {
	sum = w.From(1).Add(k.Load).Add(k.discriminant(rest).Sqrt())
	return w.Add(w).Div(sum), sum
}

// smallRoot returns z, w and y1 for t = (1-z)/z. It repeats small for the search for zeros,
// because Go inlines no method of a type parameter: that would add a tenth to a small solve.
func smallRoot(load, q, t float64) (z, w, y1 float64) {
	z = 1 / (1 + t)
	w = 1 - q + q*z
	return z, w, 2 * w / (1 + load + math.Sqrt((1-load)*(1-load)+4*load*q*t*z))
}

// discriminant returns (1-ρ)² + 4ρq(1-z) from rest = 1-z.
func (k Kernel[T]) discriminant(rest T) T {
	spare := rest.From(1).Sub(k.Load)
	return spare.Mul(spare).Add(rest.From(4).Mul(k.Load).Mul(k.Feed).Mul(rest))
}

// Series returns the first n Maclaurin coefficients of y1(z), and of
// (1-y1(z)) / (1-z), which are the sums of those that follow each. They are
// found from positive terms alone, so the smallest are as accurate as any.
func (k Kernel[T]) Series(n int) (small, tails Series[T]) {
	if n <= 0 {
		return nil, nil
	}
	one, two := k.Load.From(1), k.Load.From(2)
	discriminant := k.discriminant(one)
	root := discriminant.Sqrt()
	ratio := two.Mul(k.Load).Mul(k.Feed).Div(discriminant)
	space := precision.Zeros(one, 3*n)
	small, tails = space[:n:n], space[n:2*n:2*n]
	small[0], _ = k.small(one.Sub(k.Feed), one)
	// The tails are q / (1 - ρ y1).
	divisor := space[2*n:]
	divisor[0] = one.Sub(k.Load).Add(root).Div(two)
	minusLoad := one.From(0).Sub(k.Load)
	for i := 1; i < n; i++ {
		if i == 1 {
			small[i] = k.Feed.Div(root)
		} else {
			small[i] = small[i-1].Mul(ratio).Mul(one.From(float64(2*i - 3))).Div(one.From(float64(i)))
		}
		divisor[i] = minusLoad.Mul(small[i])
	}
	tails[0] = k.Feed
	return small, tails.divide(divisor)
}
