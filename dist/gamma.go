package dist

import (
	"cmp"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/numeric"
)

// Gamma is the gamma law, with mean Shape×Scale.
type Gamma struct {
	smooth
	Shape, Scale float64
}

// Exponential returns the exponential law with the given mean.
func Exponential(mean float64) Gamma { return Gamma{Shape: 1, Scale: mean} }

// Erlang returns the sum of some equal exponential phases, with the given mean.
func Erlang(phases int, mean float64) Gamma {
	return Gamma{Shape: float64(phases), Scale: mean / float64(phases)}
}

// GammaWith returns the gamma law with a given mean and coefficient of variation.
func GammaWith(mean, cv float64) Gamma { return Gamma{Shape: 1 / (cv * cv), Scale: mean * cv * cv} }

// Check implements [Law].
func (g Gamma) Check() error {
	return cmp.Or(param.Positive("shape", g.Shape), param.Positive("scale", g.Scale))
}

// Moment implements [Law].
func (g Gamma) Moment(k int) float64 {
	m := 1.0
	for j := range k {
		m *= g.Scale * (g.Shape + float64(j))
	}
	return m
}

// incomplete returns both regularised incomplete gamma functions.
func incomplete(a, x float64) (below, above float64) {
	switch {
	case x <= 0:
		return 0, 1
	case x > 1e300:
		return 1, 0
	case a == 1:
		return -math.Expm1(-x), math.Exp(-x)
	case x < a:
		if below = mathext.GammaIncReg(a, x); below < 0.9 {
			return below, 1 - below
		}
	}
	if above = mathext.GammaIncRegComp(a, x); above < 0.9 {
		return 1 - above, above
	}
	return mathext.GammaIncReg(a, x), above
}

func (g Gamma) partials(k int, x float64) (below, above float64) {
	below, above = incomplete(g.Shape+float64(k), x/g.Scale)
	return below * g.Moment(k), above * g.Moment(k)
}

// Limited implements [Law].
func (g Gamma) Limited(k int, x float64) float64 { return partials(g.partials).limited(k, x) }

// Excess implements [Law].
func (g Gamma) Excess(k int, x float64) float64 {
	if g.Shape == 1 {
		return g.Moment(k) * math.Exp(-x/g.Scale)
	}
	return partials(g.partials).excess(k, x)
}

// Split implements [Law].
func (g Gamma) Split(x float64) (below, above float64) { return g.partials(0, x) }

// Density implements [Law].
func (g Gamma) Density(x float64) float64 {
	a, y := g.Shape, x/g.Scale
	if a == 1 {
		return math.Exp(-y) / g.Scale
	}
	if a < 30 {
		logGamma, _ := math.Lgamma(a)
		return math.Exp((a-1)*math.Log(y)-y-logGamma) / g.Scale
	}
	// Stirling's series takes out the large terms, which would cancel.
	t, b := y/a, 1/(a*a)
	stirling := (1.0/12 - b*(1.0/360-b*(1.0/1260-b/1680))) / a
	return math.Exp((a-1)*math.Log(t)-a*(t-1)-stirling) / (g.Scale * math.Sqrt(2*math.Pi*a))
}

// Laplace implements [Law].
func (g Gamma) Laplace(s complex128) (transform, complement complex128) {
	z := s * complex(g.Scale, 0)
	if g.Shape == 1 {
		return 1 / (1 + z), z / (1 + z)
	}
	return decay(complex(g.Shape, 0) * log1p(z))
}

// Sample implements [Law].
func (g Gamma) Sample(random *rand.Rand) float64 {
	if g.Shape == 1 {
		return g.Scale * random.ExpFloat64()
	}
	return distuv.Gamma{Alpha: g.Shape, Beta: 1 / g.Scale, Src: random}.Rand()
}

// PhaseType returns the Erlang form if the shape is a whole number, up to 1000.
func (g Gamma) PhaseType() *PhaseType {
	n := math.Round(g.Shape)
	if math.Abs(n-g.Shape) > 4*numeric.Epsilon*n || n < 1 || n > mostPhases {
		return nil
	}
	return stages(int(n), 1/g.Scale, 0)
}

// Reach implements [Law].
func (g Gamma) Reach() float64 { return 1 / g.Scale }
