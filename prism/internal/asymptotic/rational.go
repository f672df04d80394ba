// Package asymptotic finds from a model's expressions how it behaves where its unbounded
// variables are large: whether its transitions repeat, whether it is unstable,
// and how far out its rates still change.
package asymptotic

import (
	"math"
	"slices"
)

// A polynomial lists its coefficients from the constant up. The last is not zero.
type polynomial []float64

func (p polynomial) trimmed() polynomial {
	for len(p) > 0 && p[len(p)-1] == 0 {
		p = p[:len(p)-1]
	}
	return p
}

// plus returns p + c·q.
func (p polynomial) plus(c float64, q polynomial) polynomial {
	sum := make(polynomial, max(len(p), len(q)))
	copy(sum, p)
	for i, b := range q {
		sum[i] += float64(c * b)
	}
	return sum.trimmed()
}

func (p polynomial) times(q polynomial) polynomial {
	switch {
	case len(p) == 0 || len(q) == 0:
		return nil
	case len(q) == 1 && q[0] == 1:
		return p
	}
	product := make(polynomial, len(p)+len(q)-1)
	for i, a := range p {
		for j, b := range q {
			product[i+j] += a * b
		}
	}
	return product.trimmed()
}

// at accepts +Inf, and then gives the limit.
func (p polynomial) at(x float64) float64 {
	if len(p) == 0 {
		return 0
	}
	value := p[len(p)-1]
	for i := len(p) - 2; i >= 0; i-- {
		value = value*x + p[i]
	}
	return value
}

func (p polynomial) whole() bool {
	return !slices.ContainsFunc(p, func(c float64) bool { return c != math.Floor(c) || math.Abs(c) > 1<<52 })
}

// turns returns, in order, the roots from 0 on of p and of its derivatives.
// Between two of them p keeps its sign.
func (p polynomial) turns() []float64 {
	if len(p) < 2 {
		return nil
	}
	if len(p) == 2 {
		if root := -p[0] / p[1]; root >= 0 {
			return []float64{root}
		}
		return nil
	}
	slope, bound := make(polynomial, len(p)-1), 1.0
	for i := range slope {
		slope[i], bound = float64(i+1)*p[i+1], bound+math.Abs(p[i]/p[len(slope)])
	}
	turns := slope.turns()
	ends := slices.Concat([]float64{0}, turns, []float64{min(2*bound, math.MaxFloat64)})
	for i, high := range ends[1:] {
		if low := ends[i]; p.at(low) == 0 {
			turns = append(turns, low)
		} else if (p.at(low) > 0) != (p.at(high) > 0) {
			turns = append(turns, bisect(low, high, 1e-9, func(x float64) bool { return p.at(x) > 0 }))
		}
	}
	slices.Sort(turns)
	return turns
}

// bisect narrows down a point at which a test changes, and returns its far side.
func bisect(low, high, width float64, test func(float64) bool) float64 {
	for first := test(low); ; {
		middle := low + (high-low)/2
		if high-low <= width || middle <= low || middle >= high {
			return high
		}
		if test(middle) == first {
			low = middle
		} else {
			high = middle
		}
	}
}

// A rational is a ratio of polynomials in the level. A constant denominator is 1.
// The zero value stands for a function that is not known to be rational.
type rational struct{ above, below polynomial }

// mostTerms caps the polynomials that are followed.
const mostTerms = 32

var one = polynomial{1}

func constant(c float64) rational { return ratio(polynomial{c}.trimmed(), one) }

func ratio(above, below polynomial) rational {
	infinite := func(c float64) bool { return !(math.Abs(c) <= math.MaxFloat64) }
	if len(below) == 0 || max(len(above), len(below)) > mostTerms || slices.ContainsFunc(above, infinite) || slices.ContainsFunc(below, infinite) {
		return rational{}
	}
	if len(above) == 0 || len(below) == 1 && below[0] == 1 {
		return rational{above, one}
	}
	if len(above) >= len(below) {
		if quotient, exact := divide(above, below); exact {
			return rational{quotient, one}
		}
	}
	return rational{above, below}
}

func divide(p, q polynomial) (quotient polynomial, exact bool) {
	rest, last := slices.Clone(p), len(q)-1
	quotient = make(polynomial, len(p)-last)
	for i := len(quotient) - 1; i >= 0; i-- {
		quotient[i] = rest[i+last] / q[last]
		for j, c := range q {
			rest[i+j] -= float64(quotient[i] * c)
		}
	}
	return quotient.trimmed(), len(rest[:last].trimmed()) == 0
}

func (a rational) known() bool      { return a.below != nil }
func (a rational) polynomial() bool { return len(a.below) == 1 }
func (a rational) constant() bool   { return a.polynomial() && len(a.above) <= 1 }
func (a rational) zero() bool       { return a.known() && len(a.above) == 0 }

func (a rational) at(x float64) float64 { return a.above.at(x) / a.below.at(x) }

// plus returns a + c·b.
func (a rational) plus(c float64, b rational) rational {
	return ratio(a.above.times(b.below).plus(c, b.above.times(a.below)), a.below.times(b.below))
}

func (a rational) times(b rational) rational {
	return ratio(a.above.times(b.above), a.below.times(b.below))
}

func (a rational) over(b rational) rational {
	if !b.known() {
		return b
	}
	return ratio(a.above.times(b.below), a.below.times(b.above))
}
