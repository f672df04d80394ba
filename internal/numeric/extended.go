package numeric

import "math"

// An Extended is (high + low)·2^(512·blocks), and is not negative. It has twice the digits
// of a float64 (Dekker, "A floating-point technique for extending the available precision"),
// and neither overflows nor underflows. The zero value is 0.
type Extended struct {
	high, low float64 // high is 0 or within 2^±256, and low is what rounding to it loses
	blocks    int
}

// ExtendedRounding bounds the relative error of one operation. It is 64 times the square
// of a float64's; as nothing cancels, a sum loses 3 such squares, a product 8 and a quotient 15.
const ExtendedRounding = 0x1p-100

// Extend returns x.
func Extend(x float64) Extended { return Extended{high: x}.normal() }

// ExtendSum returns a + b exactly. The sum must not be negative.
func ExtendSum(a, b float64) Extended {
	high, low := TwoSum(a, b)
	return Extended{high: high, low: low}.normal()
}

// IsZero reports whether a is 0.
func (a Extended) IsZero() bool { return a.high == 0 }

// joined returns high + low, where low is far the less in size.
func joined(high, low float64, blocks int) Extended {
	sum := high + low
	return Extended{sum, low - (sum - high), blocks}
}

func (a Extended) normal() Extended {
	for a.high > 0x1p256 && a.high <= math.MaxFloat64 {
		a = Extended{a.high * 0x1p-512, a.low * 0x1p-512, a.blocks + 1}
	}
	for a.high < 0x1p-256 && a.high > 0 {
		a = Extended{a.high * 0x1p512, a.low * 0x1p512, a.blocks - 1}
	}
	return a
}

// Add returns a + b.
func (a Extended) Add(b Extended) Extended {
	if a.blocks < b.blocks {
		a, b = b, a
	}
	switch {
	case a.high == 0:
		return b
	case a.blocks > b.blocks+1:
		return a
	case a.blocks > b.blocks:
		b.high, b.low = b.high*0x1p-512, b.low*0x1p-512
	}
	sum, lost := TwoSum(a.high, b.high)
	return joined(sum, lost+(a.low+b.low), a.blocks).normal()
}

// product is a × b, yet to be joined. The conversion keeps the compiler from fusing.
func (a Extended) product(b Extended) (high, low float64) {
	high = float64(a.high * b.high)
	return high, math.FMA(a.high, b.high, -high) + (a.high*b.low + a.low*b.high)
}

// Mul returns a × b.
func (a Extended) Mul(b Extended) Extended {
	high, low := a.product(b)
	return joined(high, low, a.blocks+b.blocks).normal()
}

// Div returns a / b.
func (a Extended) Div(b Extended) Extended {
	q := a.high / b.high
	rest := math.FMA(-q, b.high, a.high) + (a.low - q*b.low)
	return joined(q, rest/b.high, a.blocks-b.blocks).normal()
}

// AddScaled adds a times src to dst. It is the innermost loop, so Mul and Add are spelt out.
func (a Extended) AddScaled(dst, src []Extended) {
	if a.high == 0 {
		return
	}
	dst = dst[:len(src)]
	for j := range src {
		b, c := &src[j], &dst[j]
		if b.high == 0 {
			continue
		}
		high, low := a.product(*b)
		// The product is within 2^±512, so a gap of two blocks makes the less term negligible.
		switch gap := c.blocks - a.blocks - b.blocks; {
		case gap == 0:
		case c.high == 0 || gap < -1:
			*c = Extended{blocks: c.blocks - gap}
		case gap == -1:
			*c = Extended{c.high * 0x1p-512, c.low * 0x1p-512, c.blocks + 1}
		case gap == 1 && high > 0x1p-256:
			high, low = high*0x1p-512, low*0x1p-512
		default:
			continue
		}
		sum, lost := TwoSum(c.high, high)
		lost += c.low + low
		high = sum + lost
		if c.high, c.low = high, lost-(high-sum); high < 0x1p-256 || high > 0x1p256 {
			*c = c.normal()
		}
	}
}

// Float rounds a to a float64, which may be 0 or infinite.
func (a Extended) Float() float64 { return math.Ldexp(a.high, a.blocks*blockBits) }
