package numeric

import "math"

// A Ball is a value with its absolute error. The result of an operation holds every
// result of values within the arguments' errors, and an exact one has no error.
type Ball struct{ Value, Error float64 }

// ball allows for the rounding of the error itself. An infinite value has none.
func ball(value, err float64) Ball {
	if math.IsInf(value, 0) {
		return Ball{Value: value}
	}
	return Ball{value, err * (1 + 8*Epsilon)}
}

// Is reports whether a is exactly x.
func (a Ball) Is(x float64) bool { return a.Error == 0 && a.Value == x }

// HasSign reports whether the error leaves no doubt whether a is below, at or above 0.
func (a Ball) HasSign() bool { return !(a.Error > 0 && math.Abs(a.Value) <= a.Error) }

// Interval returns the ends of a, rounded outwards.
func (a Ball) Interval() Interval {
	if a.Error == 0 {
		return Point(a.Value)
	}
	return outward(a.Value-a.Error, a.Value+a.Error)
}

// Widen adds a relative error.
func (a Ball) Widen(relative float64) Ball {
	return Ball{a.Value, a.Error + relative*math.Abs(a.Value)}
}

// Neg returns -a.
func (a Ball) Neg() Ball { return Ball{-a.Value, a.Error} }

// Add returns a + b.
func (a Ball) Add(b Ball) Ball {
	sum, lost := TwoSum(a.Value, b.Value)
	return ball(sum, a.Error+b.Error+math.Abs(lost))
}

// Sub returns a - b.
func (a Ball) Sub(b Ball) Ball { return a.Add(b.Neg()) }

// Mul returns a × b.
func (a Ball) Mul(b Ball) Ball {
	p := a.Value * b.Value
	spread := math.Abs(a.Value)*b.Error + math.Abs(b.Value)*a.Error + a.Error*b.Error
	if !a.Is(0) && !b.Is(0) {
		spread += Underflow(p)
	}
	return ball(p, spread+math.Abs(math.FMA(a.Value, b.Value, -p)))
}

// Scale returns a × x for an exact x. It is 0 if x is, even for an infinite a.
func (a Ball) Scale(x float64) Ball {
	if x == 0 {
		return Ball{}
	}
	return a.Mul(Ball{Value: x})
}

// Div returns a / b. Its error is infinite if b may be 0 and may not be.
func (a Ball) Div(b Ball) Ball {
	q := a.Value / b.Value
	if a.Is(0) || math.IsInf(b.Value, 0) {
		return Ball{Value: q}
	}
	rounding := math.Abs(math.FMA(q, b.Value, -a.Value))
	return ball(q, (a.Error+math.Abs(q)*b.Error+rounding)/max(math.Abs(b.Value)-b.Error, 0)+Underflow(q))
}

// Min returns the less of a and b.
func (a Ball) Min(b Ball) Ball {
	if b.Value < a.Value {
		a, b = b, a
	}
	if b.Error > a.Error {
		a.Error = max(a.Error, b.Error-(b.Value-a.Value))
	}
	return ball(a.Value, a.Error)
}

// Max returns the greater of a and b.
func (a Ball) Max(b Ball) Ball { return a.Neg().Min(b.Neg()).Neg() }

// Log returns the natural logarithm. Its error is infinite if a may be 0.
func (a Ball) Log() Ball {
	l := math.Log(a.Value)
	return ball(l, a.Error/max(a.Value-a.Error, 0)+2*Epsilon*math.Abs(l))
}

// Exp returns e to the power a.
func (a Ball) Exp() Ball {
	e := math.Exp(a.Value)
	return ball(e, (math.Exp(a.Interval().High)-e)*(1+4*Epsilon)+4*Epsilon*e+Underflow(e))
}

// Pow returns a to the power b. That is monotone in each argument while the base keeps
// its sign, so its extremes lie at the corners or at a base of zero. The error is NaN
// or infinite if some of those have no finite power.
func (a Ball) Pow(b Ball) Ball {
	p := Ball{Value: math.Pow(a.Value, b.Value)}
	if math.IsNaN(p.Value) || a.Is(0) && b.HasSign() || math.IsInf(a.Value, 0) || math.IsInf(b.Value, 0) {
		return p
	}
	x, y := a.Interval(), b.Interval()
	for _, base := range [...]float64{x.Low, x.High, min(max(0, x.Low), x.High)} {
		p.Error = max(p.Error, math.Abs(math.Pow(base, y.Low)-p.Value), math.Abs(math.Pow(base, y.High)-p.Value))
	}
	if p.Error > 0 || p.Value != math.Trunc(p.Value) || math.Abs(p.Value) > 1<<53 || p.Value == 0 {
		_, exponent := math.Frexp(a.Value)
		p.Error += (4+math.Abs(b.Value)+math.Abs(float64(exponent)))*Epsilon*(math.Abs(p.Value)+p.Error) + Underflow(p.Value)
	}
	return ball(p.Value, p.Error)
}
