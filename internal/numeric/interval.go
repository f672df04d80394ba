package numeric

import "math"

// An Interval holds a true value. Its operations round outwards.
type Interval struct{ Low, High float64 }

// Point returns the interval that holds x alone.
func Point(x float64) Interval { return Interval{x, x} }

// Everything returns the interval of all numbers.
func Everything() Interval { return Interval{math.Inf(-1), math.Inf(1)} }

// outward widens an interval by one rounding of each end.
func outward(low, high float64) Interval {
	return Interval{math.Nextafter(low, math.Inf(-1)), math.Nextafter(high, math.Inf(1))}
}

// Width returns the distance between the ends.
func (a Interval) Width() float64 { return a.High - a.Low }

// Add returns a + b.
func (a Interval) Add(b Interval) Interval { return outward(a.Low+b.Low, a.High+b.High) }

// Div returns a / b for an interval b of positive numbers, and everything for another.
func (a Interval) Div(b Interval) Interval {
	if !(b.Low > 0) {
		return Everything()
	}
	return outward(min(a.Low/b.Low, a.Low/b.High), max(a.High/b.Low, a.High/b.High))
}

// Around returns a ball that holds a, centred as near to x as a allows.
func (a Interval) Around(x float64) Ball {
	x = min(max(x, a.Low), a.High)
	return Ball{x, max(x-a.Low, a.High-x) * (1 + 2*Epsilon)}
}
