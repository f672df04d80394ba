// Package precision runs one algorithm in as many digits as it needs. Write
// the algorithm once over a [Number]; a [Ladder] then repeats it in ever more
// bits until it has measured how many are lost.
package precision

import (
	"math"

	"github.com/ergodic/ergodic/internal/numeric"
)

// A Number is an immutable real number of some precision.
type Number[T any] interface {
	Add(T) T
	Sub(T) T
	Mul(T) T
	Div(T) T // the divisor must not be zero
	Sqrt() T // the receiver must not be negative
	// From returns x in the receiver's precision.
	From(x float64) T
	// Bits is the precision.
	Bits() int
	// Wide rounds to 53 bits.
	Wide() Wide
	// AddScaled adds the receiver times src to dst.
	AddScaled(dst, src []T)
	// AddProducts adds the receiver times x[i] times y[i] to each dst[i].
	AddProducts(dst, x, y []T)
}

// Zeros returns n zeros in the precision of like.
func Zeros[T Number[T]](like T, n int) []T {
	zeros, zero := make([]T, n), like.From(0)
	for i := range zeros {
		zeros[i] = zero
	}
	return zeros
}

// A Wide is a [Number] with the 53 bits of a float64 and an exponent that does not
// overflow or underflow. The zero value is 0, and its method Float rounds it to a float64.
type Wide = numeric.Wide

// NewWide returns x.
func NewWide(x float64) Wide { return numeric.NewWide(x) }

// A Float is a float64 as a [Number].
type Float float64

// Add returns a + b.
func (a Float) Add(b Float) Float { return a + b }

// Sub returns a - b.
func (a Float) Sub(b Float) Float { return a - b }

// Mul returns a × b.
func (a Float) Mul(b Float) Float { return a * b }

// Div returns a / b.
func (a Float) Div(b Float) Float { return a / b }

// Sqrt returns the square root of a.
func (a Float) Sqrt() Float { return Float(math.Sqrt(float64(a))) }

// From returns x.
func (Float) From(x float64) Float { return Float(x) }

// Bits returns 53.
func (Float) Bits() int { return 53 }

// Wide returns a.
func (a Float) Wide() Wide { return NewWide(float64(a)) }

// AddScaled adds a times src to dst.
func (a Float) AddScaled(dst, src []Float) {
	dst = dst[:len(src)]
	for i, x := range src {
		dst[i] += a * x
	}
}

// AddProducts adds a × x[i] × y[i] to each dst[i].
func (a Float) AddProducts(dst, x, y []Float) {
	for i := range x {
		dst[i] += a * x[i] * y[i]
	}
}
