package genfunc

import (
	"slices"

	"github.com/ergodic/ergodic/genfunc/precision"
)

// A Series holds the first coefficients of a power series, from the constant
// term up. A result is a new series with as many as the shorter operand. Coefficient k
// is the k-th derivative over k!, so arithmetic on series differentiates exactly.
type Series[T precision.Number[T]] []T

// Add returns the sum of a and b.
func (a Series[T]) Add(b Series[T]) Series[T] {
	return a[:min(len(a), len(b))].each(func(k int) T { return a[k].Add(b[k]) })
}

// Sub returns a less b.
func (a Series[T]) Sub(b Series[T]) Series[T] {
	return a[:min(len(a), len(b))].each(func(k int) T { return a[k].Sub(b[k]) })
}

// Scale returns a times x.
func (a Series[T]) Scale(x T) Series[T] { return a.each(func(k int) T { return a[k].Mul(x) }) }

func (a Series[T]) each(coefficient func(k int) T) Series[T] {
	result := make(Series[T], len(a))
	for k := range result {
		result[k] = coefficient(k)
	}
	return result
}

// At sums the terms at z by Horner's rule. It allows nothing for the terms beyond them.
func (a Series[T]) At(z T) T {
	sum := z.From(0)
	for _, x := range slices.Backward(a) {
		sum = sum.Mul(z).Add(x)
	}
	return sum
}

// Mul returns the product of a and b.
func (a Series[T]) Mul(b Series[T]) Series[T] {
	n := min(len(a), len(b))
	if n == 0 {
		return nil
	}
	product := precision.Zeros(a[0], n)
	for i, x := range a[:n] {
		x.AddScaled(product[i:], b[:n-i])
	}
	return product
}

// Div returns a over b, whose constant term must not be zero.
func (a Series[T]) Div(b Series[T]) Series[T] { return slices.Clone(a[:min(len(a), len(b))]).divide(b) }

// divide is long division in place.
func (a Series[T]) divide(b Series[T]) Series[T] {
	for i := range a {
		a[i] = a[i].Div(b[0])
		b[0].From(0).Sub(a[i]).AddScaled(a[i+1:], b[1:len(a)-i])
	}
	return a
}
