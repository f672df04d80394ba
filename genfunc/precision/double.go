package precision

import (
	"math"

	"github.com/ergodic/ergodic/internal/numeric"
)

// A Double is the unevaluated sum of two float64s: a [Number] of about 104
// bits, at a small part of the cost of a [Big] (Dekker, "A floating-point
// technique for extending the available precision").
type Double struct{ hi, lo float64 }

// ordered returns a + b, exactly if |a| ≥ |b|.
func ordered(a, b float64) Double {
	sum := a + b
	return Double{sum, b - (sum - a)}
}

// Add returns a + b, with an error that is small beside |a| + |b|.
func (a Double) Add(b Double) Double {
	sum, rest := numeric.TwoSum(a.hi, b.hi)
	return ordered(sum, rest+(a.lo+b.lo))
}

// Sub returns a - b, with an error that is small beside |a| + |b|.
func (a Double) Sub(b Double) Double { return a.Add(Double{-b.hi, -b.lo}) }

// Mul returns a × b.
func (a Double) Mul(b Double) Double {
	product := float64(a.hi * b.hi) // the conversion forbids fusing with a later sum
	return ordered(product, math.FMA(a.hi, b.hi, -product)+(a.hi*b.lo+a.lo*b.hi))
}

// Div returns a / b.
func (a Double) Div(b Double) Double {
	quotient := a.hi / b.hi
	rest := math.FMA(-quotient, b.hi, a.hi) + (a.lo - quotient*b.lo)
	return ordered(quotient, rest/b.hi)
}

// Sqrt returns the square root of a.
func (a Double) Sqrt() Double {
	if a.hi == 0 {
		return a
	}
	root := math.Sqrt(a.hi)
	return ordered(root, (math.FMA(-root, root, a.hi)+a.lo)/(2*root))
}

// From returns x.
func (Double) From(x float64) Double { return Double{hi: x} }

// Bits returns 104.
func (Double) Bits() int { return 104 }

// Wide rounds a to 53 bits.
func (a Double) Wide() Wide { return NewWide(a.hi) }

// AddScaled adds a times src to dst.
func (a Double) AddScaled(dst, src []Double) {
	dst = dst[:len(src)]
	for i, x := range src {
		product := float64(a.hi * x.hi)
		low := math.FMA(a.hi, x.hi, -product) + (a.hi*x.lo + a.lo*x.hi)
		sum, rest := numeric.TwoSum(dst[i].hi, product)
		dst[i] = ordered(sum, rest+(dst[i].lo+low))
	}
}

// AddProducts adds a × x[i] × y[i] to each dst[i].
func (a Double) AddProducts(dst, x, y []Double) {
	dst, y = dst[:len(x)], y[:len(x)]
	for i, b := range x {
		hi := float64(b.hi * y[i].hi)
		lo := math.FMA(b.hi, y[i].hi, -hi) + (b.hi*y[i].lo + b.lo*y[i].hi)
		product := float64(a.hi * hi)
		low := math.FMA(a.hi, hi, -product) + (a.hi*lo + a.lo*hi)
		sum, rest := numeric.TwoSum(dst[i].hi, product)
		dst[i] = ordered(sum, rest+(dst[i].lo+low))
	}
}
