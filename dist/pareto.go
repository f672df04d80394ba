package dist

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/ergodic/ergodic/internal/base/param"
)

// Lomax is the law with P(X > x) = (1 + x/Scale)^-Shape.
type Lomax struct {
	smooth
	Shape, Scale float64
}

// Check implements [Law].
func (l Lomax) Check() error {
	return cmp.Or(param.Positive("shape", l.Shape), param.Positive("scale", l.Scale))
}

// Moment implements [Law].
func (l Lomax) Moment(k int) float64 {
	if float64(k) >= l.Shape {
		return math.Inf(1)
	}
	m := 1.0
	for j := 1; j <= k; j++ {
		m *= l.Scale * float64(j) / (l.Shape - float64(j))
	}
	return m
}

// Limited is k·Scale^k times the integral of (e^u-1)^(k-1) e^((1-Shape)u) up to
// log(1+x/Scale), taken in whichever way does not cancel.
func (l Lomax) Limited(k int, x float64) float64 {
	end := math.Log1p(x / l.Scale)
	var integral float64
	switch {
	case k > 1 && end <= 1 && l.Shape*end <= 6:
		integral = gauss(func(u float64) float64 { return power(math.Expm1(u), k-1) * math.Exp((1-l.Shape)*u) }, 0, end)
	case k > 1 && l.Shape > 6:
		return l.Moment(k) - shifted(k, x, func(j int) float64 { return float64(min(j, 1)) * l.Excess(j, x) })
	default:
		integral = shifted(k-1, -1, func(j int) float64 {
			if rate := float64(j+1) - l.Shape; rate != 0 {
				return math.Expm1(rate*end) / rate
			}
			return end
		})
	}
	return float64(k) * power(l.Scale, k) * integral
}

// Excess implements [Law]. What is left beyond x is again Lomax.
func (l Lomax) Excess(k int, x float64) float64 {
	return l.Moment(k) * math.Exp((float64(k)-l.Shape)*math.Log1p(x/l.Scale))
}

// Split implements [Law].
func (l Lomax) Split(x float64) (below, above float64) {
	exponent := -l.Shape * math.Log1p(x/l.Scale)
	return -math.Expm1(exponent), math.Exp(exponent)
}

// Density implements [Law].
func (l Lomax) Density(x float64) float64 { return l.Shape / (l.Scale + x) * Survival(l, x) }

// Laplace implements [Law].
func (l Lomax) Laplace(s complex128) (transform, complement complex128) {
	logShape := math.Log(l.Shape)
	return logLaw{
		logDensity: func(u complex128) complex128 {
			log := u
			if real(u) < 40 {
				log = log1p(cmplx.Exp(u))
			}
			return complex(logShape, 0) + u - complex(l.Shape+1, 0)*log
		},
		centre: -logShape, width: 1, turn: math.Pi / 2,
	}.laplace(s * complex(l.Scale, 0))
}

// Sample implements [Law].
func (l Lomax) Sample(random *rand.Rand) float64 {
	return l.Scale * math.Expm1(random.ExpFloat64()/l.Shape)
}

// Pareto is the law with P(X > x) = (x/Minimum)^-Shape above the minimum.
type Pareto struct{ Shape, Minimum float64 }

// rest is the law of X - Minimum.
func (p Pareto) rest() Lomax { return Lomax{Shape: p.Shape, Scale: p.Minimum} }

// Check implements [Law].
func (p Pareto) Check() error {
	return cmp.Or(param.Positive("shape", p.Shape), param.Positive("minimum", p.Minimum))
}

// Moment implements [Law].
func (p Pareto) Moment(k int) float64 { return p.Excess(k, 0) }

// Limited implements [Law].
func (p Pareto) Limited(k int, x float64) float64 {
	if x <= p.Minimum {
		return power(x, k)
	}
	integral := math.Log(x / p.Minimum)
	if rate := float64(k) - p.Shape; rate != 0 {
		integral = math.Expm1(rate*integral) / rate
	}
	return power(p.Minimum, k) * (1 + float64(k)*integral)
}

// Excess implements [Law].
func (p Pareto) Excess(k int, x float64) float64 {
	if x >= p.Minimum {
		return p.rest().Excess(k, x-p.Minimum)
	}
	return shifted(k, p.Minimum-x, p.rest().Moment)
}

// Split implements [Law].
func (p Pareto) Split(x float64) (below, above float64) { return p.rest().Split(max(x-p.Minimum, 0)) }

// Density implements [Law].
func (p Pareto) Density(x float64) float64 {
	if x < p.Minimum {
		return 0
	}
	return p.rest().Density(x - p.Minimum)
}

// Atoms returns nil.
func (Pareto) Atoms() []Atom { return nil }

// Kinks returns the minimum.
func (p Pareto) Kinks() []float64 { return []float64{p.Minimum} }

// Laplace implements [Law].
func (p Pareto) Laplace(s complex128) (transform, complement complex128) {
	delay, delayComplement := decay(s * complex(p.Minimum, 0))
	transform, complement = p.rest().Laplace(s)
	return delay * transform, delayComplement + delay*complement
}

// Sample implements [Law].
func (p Pareto) Sample(random *rand.Rand) float64 { return p.Minimum + p.rest().Sample(random) }

// PhaseType returns nil.
func (Pareto) PhaseType() *PhaseType { return nil }

// Reach returns 0.
func (Pareto) Reach() float64 { return 0 }
