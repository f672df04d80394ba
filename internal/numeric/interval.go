package numeric

import "math"

// An Interval holds a true value, which is finite though the ends need not be. Its operations
// round outwards, and only when they are inexact, so that equal terms cancel.
type Interval struct{ Low, High float64 }

// Point returns the interval that holds x alone.
func Point(x float64) Interval { return Interval{x, x} }

// Everything returns the interval of all numbers.
func Everything() Interval { return Interval{math.Inf(-1), math.Inf(1)} }

// Width returns the distance between the ends.
func (a Interval) Width() float64 { return a.High - a.Low }

// IsPoint reports whether a holds one number only.
func (a Interval) IsPoint() bool { return a.Low == a.High }

// Hull returns the least interval that holds a and b.
func (a Interval) Hull(b Interval) Interval { return Interval{min(a.Low, b.Low), max(a.High, b.High)} }

// Meet returns what a and b have in common.
func (a Interval) Meet(b Interval) Interval { return Interval{max(a.Low, b.Low), min(a.High, b.High)} }

// Neg returns -a.
func (a Interval) Neg() Interval { return Interval{-a.High, -a.Low} }

// Add returns a + b.
func (a Interval) Add(b Interval) Interval {
	return Interval{0 - sumUp(-a.Low, -b.Low), sumUp(a.High, b.High)}
}

// Sub returns a - b.
func (a Interval) Sub(b Interval) Interval { return a.Add(b.Neg()) }

// Mul returns a × b.
func (a Interval) Mul(b Interval) Interval {
	switch {
	case b.Low >= 0:
	case b.High <= 0:
		a, b = a.Neg(), b.Neg()
	default:
		return a.Mul(Interval{b.Low, 0}).Hull(a.Mul(Interval{0, b.High}))
	}
	forLow, forHigh := b.Low, b.High
	if a.Low < 0 {
		forLow = b.High
	}
	if a.High < 0 {
		forHigh = b.Low
	}
	return Interval{0 - productUp(-a.Low, forLow), productUp(a.High, forHigh)}
}

// Div returns a / b for an interval b of positive numbers, and everything for another.
func (a Interval) Div(b Interval) Interval {
	if !(b.Low > 0) {
		return Everything()
	}
	return Interval{0 - quotientUp(-a.Low, b), quotientUp(a.High, b)}
}

// Around returns a ball that holds a, centred as near to x as a allows.
func (a Interval) Around(x float64) Ball {
	x = min(max(x, a.Low), a.High)
	return Ball{x, max(x-a.Low, a.High-x) * (1 + 2*Epsilon)}
}

func next(x float64) float64 { return math.Nextafter(x, math.Inf(1)) }

func sumUp(a, b float64) float64 {
	sum, lost := TwoSum(a, b)
	if lost <= 0 {
		return sum
	}
	return next(sum)
}

// productUp finds what the rounding lost by a fused multiply-add, which is exact unless it underflows.
func productUp(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	product := float64(a * b)
	if Underflow(product) > 0 {
		return tinyUp(product, a < 0)
	}
	if math.FMA(a, b, -product) > 0 {
		return next(product)
	}
	return product
}

// quotientUp bounds a / b from above, for positive b.
func quotientUp(a float64, b Interval) float64 {
	by := b.Low
	if a < 0 {
		by = b.High
	}
	switch quotient := a / by; {
	case a == 0 || math.IsInf(a, 0):
		return a
	case Underflow(quotient) > 0 || Underflow(a) > 0:
		return tinyUp(quotient, a < 0)
	case math.FMA(quotient, by, -a) < 0:
		return next(quotient)
	default:
		return quotient
	}
}

// tinyUp rounds up a result whose error cannot be found, and keeps its sign.
func tinyUp(x float64, negative bool) float64 {
	if negative {
		return min(next(x), 0)
	}
	return next(x)
}

// outward widens an interval by one rounding of each end.
func outward(low, high float64) Interval { return Interval{-next(-low), next(high)} }
