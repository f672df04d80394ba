package numeric

import "math"

// A Wide is a number with the 53 bits of a float64 and an exponent that does
// not overflow or underflow. The zero value is 0.
type Wide struct {
	mantissa float64 // 0, or within 2^±256 in size
	blocks   int     // the exponent, in units of blockBits
}

const blockBits = 512

// NewWide returns x.
func NewWide(x float64) Wide { return Wide{mantissa: x}.normal() }

// Ldexp returns m × 2^exponent.
func Ldexp(m float64, exponent int) Wide {
	return Wide{math.Ldexp(m, exponent%blockBits), exponent / blockBits}.normal()
}

func (a Wide) normal() Wide {
	if size := math.Abs(a.mantissa); size < 0x1p-256 || size > 0x1p256 {
		return a.shifted()
	}
	return a
}

func (a Wide) shifted() Wide {
	switch size := math.Abs(a.mantissa); {
	case size == 0 || size > math.MaxFloat64:
		return Wide{mantissa: a.mantissa}
	case size < 1:
		return Wide{a.mantissa * 0x1p512, a.blocks - 1}.normal()
	default:
		return Wide{a.mantissa * 0x1p-512, a.blocks + 1}.normal()
	}
}

// Add returns a + b.
func (a Wide) Add(b Wide) Wide {
	if a.blocks < b.blocks {
		a, b = b, a
	}
	switch {
	case a.blocks == b.blocks:
		a.mantissa += b.mantissa
	case a.mantissa == 0:
		return b
	case a.blocks == b.blocks+1:
		a.mantissa += b.mantissa * 0x1p-512
	}
	return a.normal()
}

// Sub returns a - b.
func (a Wide) Sub(b Wide) Wide { return a.Add(Wide{-b.mantissa, b.blocks}) }

// Mul returns a × b.
func (a Wide) Mul(b Wide) Wide { return Wide{a.mantissa * b.mantissa, a.blocks + b.blocks}.normal() }

// Div returns a / b.
func (a Wide) Div(b Wide) Wide { return Wide{a.mantissa / b.mantissa, a.blocks - b.blocks}.normal() }

// Times returns a × x, for an x that is 0 or within 1e±230 in size.
func (a Wide) Times(x float64) Wide { return Wide{a.mantissa * x, a.blocks}.normal() }

// Sqrt returns the square root of a.
func (a Wide) Sqrt() Wide { return Ldexp(math.Sqrt(a.mantissa), a.blocks*(blockBits/2)) }

// From returns x.
func (Wide) From(x float64) Wide { return NewWide(x) }

// Bits returns 53.
func (Wide) Bits() int { return 53 }

// Wide returns a.
func (a Wide) Wide() Wide { return a }

// AddScaled adds a times src to dst.
func (a Wide) AddScaled(dst, src []Wide) {
	for i, x := range src {
		dst[i] = dst[i].Add(a.Mul(x))
	}
}

// AddProducts adds a × x[i] × y[i] to each dst[i].
func (a Wide) AddProducts(dst, x, y []Wide) {
	for i := range x {
		dst[i] = dst[i].Add(a.Mul(x[i]).Mul(y[i]))
	}
}

// Float returns the nearest float64, which may be 0 or infinite.
func (a Wide) Float() float64 {
	if a.blocks == 0 {
		return a.mantissa
	}
	return math.Ldexp(a.mantissa, a.blocks*blockBits)
}

// Positive reports whether a is finite and above 0.
func (a Wide) Positive() bool { return a.mantissa > 0 && a.mantissa <= math.MaxFloat64 }

// Log2 returns the binary logarithm of |a|, up to 0.09 too low, or -Inf for 0.
// It serves to compare sizes.
func (a Wide) Log2() float64 {
	if a.mantissa == 0 {
		return math.Inf(-1)
	}
	// A float64's bits, read as an integer, interpolate its logarithm.
	return float64(int64(math.Float64bits(math.Abs(a.mantissa))))*0x1p-52 + float64(a.blocks*blockBits-1023)
}

// IsZero reports whether a is 0.
func (a Wide) IsZero() bool { return a.mantissa == 0 }

// Split returns m and e such that a is m × 2^e, with m zero or within 2^±256 in size.
func (a Wide) Split() (m float64, e int) { return a.mantissa, a.blocks * blockBits }
