package gth

import (
	"math"

	"github.com/ergodic/ergodic/internal/numeric"
)

// An extended is (high + low)·2^(512·blocks), and is not negative. It has twice the digits
// of a float64 (Dekker, "A floating-point technique for extending the available precision"),
// and neither overflows nor underflows. The zero value is 0.
type extended struct {
	high, low float64 // high is 0 or within 2^±256, and low is what rounding to it loses
	blocks    int
}

// extendedRounding bounds the relative error of one operation. It is 64 times the square
// of a float64's; as nothing cancels, a sum loses 3 such squares, a product 8 and a quotient 15.
const extendedRounding = 0x1p-100

const blockBits = 512

func extend(x float64) extended { return extended{high: x}.normal() }

// joined returns high + low, where low is far the less in size.
func joined(high, low float64, blocks int) extended {
	sum := high + low
	return extended{sum, low - (sum - high), blocks}
}

func (a extended) normal() extended {
	for a.high > 0x1p256 && a.high <= math.MaxFloat64 {
		a = extended{a.high * 0x1p-512, a.low * 0x1p-512, a.blocks + 1}
	}
	for a.high < 0x1p-256 && a.high > 0 {
		a = extended{a.high * 0x1p512, a.low * 0x1p512, a.blocks - 1}
	}
	return a
}

func (a extended) add(b extended) extended {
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
	sum, lost := numeric.TwoSum(a.high, b.high)
	return joined(sum, lost+(a.low+b.low), a.blocks).normal()
}

// product is a × b, yet to be joined. The conversion keeps the compiler from fusing.
func (a extended) product(b extended) (high, low float64) {
	high = float64(a.high * b.high)
	return high, math.FMA(a.high, b.high, -high) + (a.high*b.low + a.low*b.high)
}

func (a extended) mul(b extended) extended {
	high, low := a.product(b)
	return joined(high, low, a.blocks+b.blocks).normal()
}

func (a extended) div(b extended) extended {
	q := a.high / b.high
	rest := math.FMA(-q, b.high, a.high) + (a.low - q*b.low)
	return joined(q, rest/b.high, a.blocks-b.blocks).normal()
}

// addScaled adds a times src to dst. It is the innermost loop, so the usual case is spelt out.
func (a extended) addScaled(dst, src []extended) {
	dst = dst[:len(src)]
	for j := range src {
		b, c := &src[j], &dst[j]
		if b.high == 0 {
			continue
		}
		high, low := a.product(*b)
		if blocks := a.blocks + b.blocks; c.blocks != blocks {
			*c = c.add(joined(high, low, blocks).normal())
			continue
		}
		sum, lost := numeric.TwoSum(c.high, high)
		lost += c.low + low
		high = sum + lost
		if c.high, c.low = high, lost-(high-sum); high < 0x1p-256 || high > 0x1p256 {
			*c = c.normal()
		}
	}
}

// float rounds a to a float64, which may be 0 or infinite.
func (a extended) float() float64 { return math.Ldexp(a.high, a.blocks*blockBits) }
