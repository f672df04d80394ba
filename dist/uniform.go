package dist

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/ergodic/ergodic/internal/base/param"
)

// Uniform is the uniform law between two times.
type Uniform struct{ Min, Max float64 }

// Check implements [Law].
func (u Uniform) Check() error {
	err := cmp.Or(param.NonNegative("min", u.Min), param.Positive("max", u.Max))
	if err == nil && u.Max <= u.Min {
		return param.Invalid("max", "must be above min, which is %g", u.Min)
	}
	return err
}

// Moment implements [Law].
func (u Uniform) Moment(k int) float64 {
	return shifted(k, u.Min, func(j int) float64 { return power(u.Max-u.Min, j) / float64(j+1) })
}

// Limited implements [Law].
func (u Uniform) Limited(k int, x float64) float64 {
	below, above := u.Split(x)
	return below*Uniform{u.Min, min(x, u.Max)}.Moment(k) + timesPower(above, x, k)
}

// Excess implements [Law].
func (u Uniform) Excess(k int, x float64) float64 {
	return Survival(u, x) * Uniform{max(u.Min-x, 0), max(u.Max-x, 0)}.Moment(k)
}

// Split implements [Law].
func (u Uniform) Split(x float64) (below, above float64) {
	x = min(max(x, u.Min), u.Max)
	return (x - u.Min) / (u.Max - u.Min), (u.Max - x) / (u.Max - u.Min)
}

// Density implements [Law].
func (u Uniform) Density(x float64) float64 {
	if x < u.Min || x > u.Max {
		return 0
	}
	return 1 / (u.Max - u.Min)
}

// Atoms returns nil.
func (Uniform) Atoms() []Atom { return nil }

// Kinks returns the ends above 0.
func (u Uniform) Kinks() []float64 {
	if u.Min == 0 {
		return []float64{u.Max}
	}
	return []float64{u.Min, u.Max}
}

// Laplace implements [Law].
func (u Uniform) Laplace(s complex128) (transform, complement complex128) {
	z := s * complex(u.Max-u.Min, 0)
	if cmplx.Abs(z) < 1 {
		for n := 20; n >= 2; n-- { // z/2! - z²/3! + …
			complement = z / complex(float64(n), 0) * (1 - complement)
		}
		transform = 1 - complement
	} else {
		_, rest := decay(z)
		transform, complement = rest/z, 1-rest/z
	}
	delay, delayComplement := decay(s * complex(u.Min, 0))
	return delay * transform, delayComplement + delay*complement
}

// Sample implements [Law].
func (u Uniform) Sample(random *rand.Rand) float64 { return u.Min + (u.Max-u.Min)*random.Float64() }

// PhaseType returns nil.
func (Uniform) PhaseType() *PhaseType { return nil }

// Reach returns +Inf.
func (Uniform) Reach() float64 { return math.Inf(1) }
