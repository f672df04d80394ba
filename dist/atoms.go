package dist

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/ergodic/ergodic/internal/base/param"
)

// Fixed is a time that does not vary.
type Fixed float64

// Check implements [Law].
func (f Fixed) Check() error { return param.NonNegative("", float64(f)) }

// Moment implements [Law].
func (f Fixed) Moment(k int) float64 { return power(float64(f), k) }

// Limited implements [Law].
func (f Fixed) Limited(k int, x float64) float64 { return power(min(float64(f), x), k) }

// Excess implements [Law].
func (f Fixed) Excess(k int, x float64) float64 { return power(max(float64(f)-x, 0), k) }

// Split implements [Law].
func (f Fixed) Split(x float64) (below, above float64) {
	if x < float64(f) {
		return 0, 1
	}
	return 1, 0
}

// Density returns 0.
func (Fixed) Density(float64) float64 { return 0 }

// Atoms returns the one value.
func (f Fixed) Atoms() []Atom { return []Atom{{float64(f), 1}} }

// Kinks returns nil.
func (Fixed) Kinks() []float64 { return nil }

// Laplace implements [Law].
func (f Fixed) Laplace(s complex128) (transform, complement complex128) {
	return decay(s * complex(float64(f), 0))
}

// Sample returns the one value.
func (f Fixed) Sample(*rand.Rand) float64 { return float64(f) }

// PhaseType returns a law without phases for a time of 0, and otherwise nil.
func (f Fixed) PhaseType() *PhaseType {
	if f != 0 {
		return nil
	}
	return &PhaseType{instant: 1}
}

// Reach returns +Inf.
func (Fixed) Reach() float64 { return math.Inf(1) }

// Empirical is the law that gives each of some measured times the same chance.
type Empirical struct {
	values []float64 // in order
	atoms  []Atom
	// For each k and i, the sums of x^k among the first i, and
	// of (x - values[i])^k among the rest.
	below, above [4][]float64
}

// NewEmpirical returns the law of some measured times.
func NewEmpirical(values []float64) (*Empirical, error) {
	e, n := &Empirical{values: slices.Sorted(slices.Values(values))}, len(values)
	if err := cmp.Or(e.Check(), param.Each("values", values, param.NonNegative)); err != nil {
		return nil, err
	}
	for first := 0; first < n; {
		end := e.rank(e.values[first])
		e.atoms, first = append(e.atoms, Atom{e.values[first], float64(end-first) / float64(n)}), end
	}
	for k := range e.below {
		e.below[k], e.above[k] = make([]float64, n+1), make([]float64, n)
		for i, x := range e.values {
			e.below[k][i+1] = e.below[k][i] + power(x, k)
		}
		for i := n - 1; i >= 0; i-- {
			if e.above[k][i] = float64(n - i); k > 0 {
				e.above[k][i] = e.excessFrom(k, i+1, e.values[i])
			}
		}
	}
	return e, nil
}

// rank counts the values up to x.
func (e *Empirical) rank(x float64) int {
	return sort.Search(len(e.values), func(i int) bool { return e.values[i] > x })
}

func (e *Empirical) excessFrom(k, i int, x float64) float64 {
	if i == len(e.values) {
		return 0
	}
	return shifted(k, e.values[i]-x, func(j int) float64 { return e.above[j][i] })
}

func (e *Empirical) count() float64 { return float64(len(e.values)) }

// Check implements [Law].
func (e *Empirical) Check() error {
	if len(e.values) == 0 {
		return param.Invalid("values", "must hold at least one time")
	}
	return nil
}

// Moment implements [Law].
func (e *Empirical) Moment(k int) (sum float64) {
	if k < len(e.below) {
		return e.below[k][len(e.values)] / e.count()
	}
	for _, a := range e.atoms {
		sum += timesPower(a.Probability, a.Value, k)
	}
	return sum
}

// Limited implements [Law].
func (e *Empirical) Limited(k int, x float64) float64 {
	i := e.rank(x)
	return (e.below[k][i] + timesPower(float64(len(e.values)-i), x, k)) / e.count()
}

// Excess implements [Law].
func (e *Empirical) Excess(k int, x float64) float64 {
	return e.excessFrom(k, e.rank(x), x) / e.count()
}

// Split implements [Law].
func (e *Empirical) Split(x float64) (below, above float64) {
	i := float64(e.rank(x))
	return i / e.count(), (e.count() - i) / e.count()
}

// Density returns 0.
func (*Empirical) Density(float64) float64 { return 0 }

// Atoms returns the distinct values. The slice must not be changed.
func (e *Empirical) Atoms() []Atom { return e.atoms }

// Kinks returns nil.
func (*Empirical) Kinks() []float64 { return nil }

// Laplace implements [Law].
func (e *Empirical) Laplace(s complex128) (transform, complement complex128) {
	if norm(s)*e.values[len(e.values)/2] > 0.05 && real(s) > 0 { // quicker, unless the complement turns out small
		for _, a := range e.atoms {
			transform += cmplx.Rect(a.Probability*math.Exp(-real(s)*a.Value), -imag(s)*a.Value)
		}
		if norm(1-transform) > 0.02 {
			return transform, 1 - transform
		}
		transform = 0
	}
	for _, a := range e.atoms {
		value, rest := Fixed(a.Value).Laplace(s)
		transform, complement = transform+complex(a.Probability, 0)*value, complement+complex(a.Probability, 0)*rest
	}
	return transform, complement
}

// Sample implements [Law].
func (e *Empirical) Sample(random *rand.Rand) float64 { return e.values[random.IntN(len(e.values))] }

// PhaseType returns nil.
func (*Empirical) PhaseType() *PhaseType { return nil }

// Reach returns +Inf.
func (*Empirical) Reach() float64 { return math.Inf(1) }
