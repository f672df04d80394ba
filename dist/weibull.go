package dist

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/ergodic/ergodic/internal/base/param"
)

// Weibull is the law with P(X > x) = exp(-(x/Scale)^Shape).
type Weibull struct {
	smooth
	Shape, Scale float64
}

// WeibullWith returns the Weibull law with a given mean and coefficient of variation.
func WeibullWith(mean, cv float64) Weibull {
	logGamma := func(x float64) float64 {
		value, _ := math.Lgamma(x)
		return value
	}
	low, high := 1e-7, 80.0 // of 1/shape, with which the variation rises
	for range 80 {
		if b := math.Sqrt(low * high); logGamma(1+2*b)-2*logGamma(1+b) < math.Log1p(cv*cv) {
			low = b
		} else {
			high = b
		}
	}
	return Weibull{Shape: 1 / high, Scale: mean / math.Gamma(1+high)}
}

// Check implements [Law].
func (w Weibull) Check() error {
	if w.Shape > 0 && w.Shape < 0.02 {
		return param.Invalid("shape", "must be at least 0.02, or the moments overflow")
	}
	return cmp.Or(param.Positive("shape", w.Shape), param.Positive("scale", w.Scale))
}

// Moment implements [Law].
func (w Weibull) Moment(k int) float64 { return power(w.Scale, k) * math.Gamma(1+float64(k)/w.Shape) }

func (w Weibull) partials(k int, x float64) (below, above float64) {
	below, above = incomplete(1+float64(k)/w.Shape, math.Pow(x/w.Scale, w.Shape))
	moment := w.Moment(k)
	return below * moment, above * moment
}

// Limited implements [Law].
func (w Weibull) Limited(k int, x float64) float64 { return partials(w.partials).limited(k, x) }

// Excess implements [Law].
func (w Weibull) Excess(k int, x float64) float64 { return partials(w.partials).excess(k, x) }

// Split implements [Law].
func (w Weibull) Split(x float64) (below, above float64) { return w.partials(0, x) }

// Density implements [Law].
func (w Weibull) Density(x float64) float64 {
	y := x / w.Scale
	above := math.Exp(-math.Pow(y, w.Shape))
	if above == 0 {
		return 0
	}
	return w.Shape / w.Scale * math.Pow(y, w.Shape-1) * above
}

// Laplace implements [Law].
func (w Weibull) Laplace(s complex128) (transform, complement complex128) {
	shape, logShape := complex(w.Shape, 0), complex(math.Log(w.Shape), 0)
	return logLaw{
		logDensity: func(u complex128) complex128 { return logShape + shape*u - cmplx.Exp(shape*u) },
		width:      1 / w.Shape, turn: math.Pi / (2 * w.Shape),
	}.laplace(s * complex(w.Scale, 0))
}

// Sample implements [Law].
func (w Weibull) Sample(random *rand.Rand) float64 {
	return w.Scale * math.Exp(math.Log(random.ExpFloat64())/w.Shape)
}

// PhaseType returns nil unless the shape is 1.
func (w Weibull) PhaseType() *PhaseType {
	if w.Shape != 1 {
		return nil
	}
	return Exponential(w.Scale).PhaseType()
}
