package symbolic

import (
	"math"

	"github.com/ergodic/ergodic/internal/numeric"
)

// Div returns a / b, which is faulty unless b keeps one sign.
func (v *View) Div(a, b Enclosure) Enclosure {
	switch s := v.signs(b); {
	case a.faulty || b.faulty:
		return fault
	case s == signs{negative: true}:
		a, b = a.Neg(), b.Neg()
	case s != signs{positive: true}:
		v.suggestSign(b)
		return fault
	}
	by := v.Range(b)
	bounds := a.bounds.Div(by)
	if a.bounds.Low >= 0 {
		bounds.Low = max(bounds.Low, 0)
	}
	switch {
	case a.above == nil && b.above == nil:
		return Within(bounds)
	case b.above == nil:
		above := make(polynomial, len(a.above))
		for k, t := range a.above {
			above[k] = term{t.power, t.coefficient.Div(by)}
		}
		return ratio(above, a.below, bounds)
	}
	quotient := ratio(a.over(b.below), timesDenominator(a.below, b.above), bounds)
	quotient.bounds = v.Range(quotient)
	return quotient
}

// libraryError bounds the relative error of math.Log and math.Exp, which is about one rounding, many times over.
const libraryError = 16 * numeric.Epsilon

var blur = interval{Low: 1 - libraryError, High: 1 + libraryError}

// LogOf encloses the logarithms of an interval of numbers that are not negative.
func LogOf(x numeric.Interval) numeric.Interval {
	return interval{Low: math.Log(x.Low), High: math.Log(x.High)}.Mul(blur)
}

// ExpOf encloses the exponentials of an interval.
func ExpOf(x numeric.Interval) numeric.Interval {
	// Beyond ±700 the result nears the ends of the floats, where its relative error is not bounded.
	const extreme = 700
	exp := interval{Low: math.Exp(min(x.Low, extreme)), High: math.Exp(max(x.High, -extreme))}
	if x.Low < -extreme {
		exp.Low = 0
	}
	return exp.Mul(blur)
}

// rising encloses f(a) for a rising f, given the range of a and those of f and its slope there. By
// the mean value theorem f(a) = f(low) + slope × (a - low). The last term becomes an atom, so that
// a Hill function with any exponent is seen to be bounded.
func (v *View) rising(a Enclosure, low float64, atLow, values, slope interval) Enclosure {
	if a.above == nil || a.below != nil || math.IsInf(low, 0) {
		return Within(values)
	}
	gain := a.above.plus(constant(numeric.Point(-low))).scaled(slope)
	return ratio(constant(atLow).plus(v.atom(gain, values.Sub(atLow).High)), nil, values)
}

// atom makes an unknown of a function from 0 to an extent, if there is room for one.
func (v *View) atom(p polynomial, extent float64) polynomial {
	j := len(v.extents)
	if j == unknowns {
		return p
	}
	v.extents, v.atoms = append(v.extents, extent), append(v.atoms, p)
	return polynomial{{unknown(j), one}}
}

// Log returns the natural logarithm, which is faulty unless a is positive.
func (v *View) Log(a Enclosure) Enclosure {
	x := v.Range(a)
	if a.faulty || !(x.Low > 0) {
		v.suggestSign(a)
		return fault
	}
	return v.rising(a, x.Low, LogOf(numeric.Point(x.Low)), LogOf(x), one.Div(x))
}

// Exp returns e to the power a.
func (v *View) Exp(a Enclosure) Enclosure {
	if a.faulty {
		return fault
	}
	x := v.Range(a)
	values := ExpOf(x)
	if math.IsInf(x.Low, -1) && !math.IsInf(x.High, 1) && a.above != nil && a.below == nil {
		// For s ≥ 0, e^-s ≤ 1 / (1 + s/2)², which shows that n² e^-n is bounded.
		below := Number(x.High).Sub(a).Scale(0.5).Add(Number(1)).Power(2)
		return ratio(constant(interval{High: values.High}), below.above, values)
	}
	return v.rising(a, x.Low, ExpOf(numeric.Point(x.Low)), values, values)
}

// Pow returns a to the power b.
func (v *View) Pow(a, b Enclosure) Enclosure {
	p, fixed := b.Constant()
	switch {
	case a.faulty || b.faulty:
		return fault
	case !fixed || math.Abs(p) > exponentMask:
		return v.Exp(b.Mul(v.Log(a)))
	case p < 0:
		return v.Div(Number(1), v.Pow(a, Number(-p)))
	}
	return v.power(a, b.bounds)
}

// power returns a to a power that lies in a narrow interval, and is not negative.
func (v *View) power(a Enclosure, p interval) Enclosure {
	whole := math.Floor(p.Low)
	if p.High == whole {
		return a.Power(int(whole))
	}
	if !v.AtMostZero(a.Neg()) {
		return fault
	}
	x, q := v.Range(a), p.Sub(numeric.Point(whole))
	x.Low = max(x.Low, 0)
	root := func(x, q interval) interval { return ExpOf(LogOf(x).Mul(q)) }
	atLow := interval{}
	if x.Low > 0 {
		atLow = root(numeric.Point(x.Low), q)
	}
	return a.Power(int(whole)).Mul(v.rising(a, x.Low, atLow, root(x, q), root(x, q.Sub(one)).Mul(q)))
}
