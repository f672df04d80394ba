package symbolic

import (
	"slices"

	"github.com/ergodic/ergodic/internal/numeric"
)

// An Enclosure holds the values of a function on the cell of a View, both as an interval and as a
// ratio of polynomials. A condition is 0 or 1. The zero value is the number 0. Only constants may
// be taken from one view to another.
type Enclosure struct {
	bounds interval
	// above is nil if nothing is known but the bounds. below is nil for 1, and stands for a positive function.
	above, below polynomial
	faulty       bool
}

// Number encloses a constant.
func Number(x float64) Enclosure { return Enclosure{bounds: numeric.Point(x)} }

// Within encloses any function whose values lie in an interval.
func Within(bounds numeric.Interval) Enclosure { return Enclosure{bounds: bounds} }

var (
	undecided = Within(interval{Low: 0, High: 1})
	fault     = Enclosure{bounds: numeric.Everything(), faulty: true}
)

// Constant returns the value, if it is known to be one number.
func (a Enclosure) Constant() (value float64, ok bool) {
	return a.bounds.Low, a.bounds.IsPoint() && !a.faulty
}

// Is reports whether the value is known to be x throughout.
func (a Enclosure) Is(x float64) bool { return a.bounds == numeric.Point(x) && !a.faulty }

// Faulty reports that the function may be undefined in some state. It then has no sign and no range.
func (a Enclosure) Faulty() bool { return a.faulty }

func (a Enclosure) numerator() polynomial {
	if a.above == nil {
		return constant(a.bounds)
	}
	return a.above
}

func ratio(above, below polynomial, bounds interval) Enclosure {
	switch {
	case len(above) == 0:
		return Enclosure{}
	case below == nil && above.isConstant():
		return Within(bounds.Meet(above.offset()))
	case bounds.IsPoint():
		return Within(bounds)
	}
	return Enclosure{bounds: bounds, above: above, below: below}
}

// sameDenominator needs more than equal intervals, which may stand for different numbers.
func sameDenominator(p, q polynomial) bool {
	return len(p) == len(q) && (len(p) == 0 || &p[0] == &q[0] || slices.Equal(p, q) && p.isExact())
}

// timesDenominator returns p × q, where a nil factor is 1.
func timesDenominator(p, q polynomial) polynomial {
	switch {
	case q == nil:
		return p
	case p == nil:
		return q
	}
	return p.times(q)
}

// over returns the numerator that a has once its denominator is multiplied by another.
func (a Enclosure) over(below polynomial) polynomial {
	if below == nil {
		return a.numerator()
	}
	return a.numerator().times(below)
}

// Add returns a + b. Sum is better for many ratios.
func (a Enclosure) Add(b Enclosure) Enclosure {
	bounds := a.bounds.Add(b.bounds)
	switch {
	case a.faulty || b.faulty:
		return fault
	case a.Is(0):
		return b
	case b.Is(0):
		return a
	case a.above == nil && b.above == nil:
		return Within(bounds)
	case sameDenominator(a.below, b.below):
		return ratio(a.numerator().plus(b.numerator()), a.below, bounds)
	}
	return ratio(a.over(b.below).plus(b.over(a.below)), timesDenominator(a.below, b.below), bounds)
}

// AddScaled returns a + x × b.
func (a Enclosure) AddScaled(x float64, b Enclosure) Enclosure {
	switch {
	case !b.faulty && (x == 0 || b.Is(0)):
		return a
	case a.faulty || b.faulty || b.above == nil || a.below != nil || b.below != nil:
		return a.Add(b.Scale(x))
	}
	by := numeric.Point(x)
	return ratio(a.numerator().plusTimes(term{0, by}, b.above), nil, a.bounds.Add(b.bounds.Mul(by)))
}

// Terms counts the terms of the polynomials, as a measure of work.
func (a Enclosure) Terms() int { return len(a.above) + len(a.below) }

// Sum adds the terms that share a denominator first, which keeps the degree low.
func Sum(terms []Enclosure) (sum Enclosure) {
	groups := make([]Enclosure, 0, 4)
	for _, t := range terms {
		if k := slices.IndexFunc(groups, func(g Enclosure) bool { return sameDenominator(g.below, t.below) }); k >= 0 {
			groups[k] = groups[k].Add(t)
		} else {
			groups = append(groups, t)
		}
	}
	for _, g := range groups {
		sum = sum.Add(g)
	}
	return sum
}

// Neg returns -a.
func (a Enclosure) Neg() Enclosure { return a.Scale(-1) }

// Sub returns a - b.
func (a Enclosure) Sub(b Enclosure) Enclosure { return a.AddScaled(-1, b) }

// Scale returns x × a.
func (a Enclosure) Scale(x float64) Enclosure { return a.Mul(Number(x)) }

// Mul returns a × b.
func (a Enclosure) Mul(b Enclosure) Enclosure {
	switch {
	case a.faulty || b.faulty:
		return fault
	case a.Is(1) || b.Is(0):
		return b
	case b.Is(1) || a.Is(0):
		return a
	}
	bounds := a.bounds.Mul(b.bounds)
	switch {
	case a.above == nil && b.above == nil:
		return Within(bounds)
	case a.above == nil:
		return ratio(b.above.scaled(a.bounds), b.below, bounds)
	case b.above == nil:
		return ratio(a.above.scaled(b.bounds), a.below, bounds)
	}
	return ratio(a.above.times(b.above), timesDenominator(a.below, b.below), bounds)
}

// Power returns a to a whole power that is not negative.
func (a Enclosure) Power(n int) Enclosure {
	if a.faulty {
		return fault
	}
	if n == 0 {
		return Number(1)
	}
	half := a.Power(n / 2)
	square := half.Mul(half)
	square.bounds.Low = max(square.bounds.Low, 0)
	if n%2 == 1 {
		return square.Mul(a)
	}
	return square
}

// either encloses a function that is a in some states and b in the others.
func either(a, b Enclosure) Enclosure {
	bounds := a.bounds.Hull(b.bounds)
	switch {
	case a.faulty || b.faulty:
		return fault
	case a.above == nil && b.above == nil:
		return Within(bounds)
	case sameDenominator(a.below, b.below):
		return ratio(a.numerator().hull(b.numerator()), a.below, bounds)
	}
	return ratio(a.over(b.below).hull(b.over(a.below)), timesDenominator(a.below, b.below), bounds)
}
