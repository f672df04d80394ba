package precision

import (
	"math/big"

	"github.com/ergodic/ergodic/internal/numeric"
)

// A Big is a [Number] of any precision. Make the first with [NewBig] and the
// rest from it: the zero value is not usable.
type Big struct{ x *big.Float }

// NewBig returns x with the given precision.
func NewBig(x float64, bits int) Big {
	return Big{new(big.Float).SetPrec(uint(bits)).SetFloat64(x)}
}

// Add returns a + b.
func (a Big) Add(b Big) Big { return Big{new(big.Float).Add(a.x, b.x)} }

// Sub returns a - b.
func (a Big) Sub(b Big) Big { return Big{new(big.Float).Sub(a.x, b.x)} }

// Mul returns a × b.
func (a Big) Mul(b Big) Big { return Big{new(big.Float).Mul(a.x, b.x)} }

// Div returns a / b.
func (a Big) Div(b Big) Big { return Big{new(big.Float).Quo(a.x, b.x)} }

// Sqrt returns the square root of a.
func (a Big) Sqrt() Big { return Big{new(big.Float).Sqrt(a.x)} }

// From returns x in the precision of a.
func (a Big) From(x float64) Big { return NewBig(x, a.Bits()) }

// Bits returns the precision of a.
func (a Big) Bits() int { return int(a.x.Prec()) }

// Wide rounds a to 53 bits.
func (a Big) Wide() Wide {
	var mantissa big.Float
	exponent := a.x.MantExp(&mantissa)
	m, _ := mantissa.Float64()
	return numeric.Ldexp(m, exponent)
}

// AddScaled adds a times src to dst.
func (a Big) AddScaled(dst, src []Big) {
	if a.x.Sign() == 0 {
		return
	}
	var product big.Float
	sums := make([]big.Float, len(src))
	for i, x := range src {
		dst[i] = Big{sums[i].Add(dst[i].x, product.Mul(a.x, x.x))}
	}
}

// AddProducts adds a × x[i] × y[i] to each dst[i].
func (a Big) AddProducts(dst, x, y []Big) {
	var pair, product big.Float
	sums := make([]big.Float, len(x))
	for i := range x {
		dst[i] = Big{sums[i].Add(dst[i].x, product.Mul(a.x, pair.Mul(x[i].x, y[i].x)))}
	}
}
