// Package enclose holds dense matrices whose entries have twice the digits of a float64
// (Dekker, "A floating-point technique for extending the available precision") and a proved
// radius. An entry that is exactly zero stays so, and underflow never makes another one so.
// Overflow shows as an entry that is not finite.
package enclose

import (
	"math"

	"github.com/ergodic/ergodic/internal/numeric"
)

const (
	epsilon = numeric.Epsilon
	// Floor is the least radius of a rounded result. It covers the underflow of a million terms.
	Floor = 0x1p-1000
)

// A Number lies within Radius of High + Low, where Low is what rounding to High loses.
type Number struct{ High, Low, Radius float64 }

// Of returns x.
func Of(x float64) Number { return Number{High: x} }

// Inverse returns 1/x.
func Inverse(x float64) Number {
	high := 1 / x
	return joined(high, math.FMA(-high, x, 1)/x, epsilon*epsilon*math.Abs(high))
}

// joined takes a radius that was found with a few roundings.
func joined(high, low, radius float64) Number {
	high, low = numeric.TwoSum(high, low)
	return Number{high, low, above(radius)}
}

func above(x float64) float64 { return x*(1+8*epsilon) + Floor }

// Size bounds the absolute value. It is 0 only for an exact zero.
func (a Number) Size() float64 {
	if a == (Number{}) {
		return 0
	}
	return above(math.Abs(a.High) + a.Radius)
}

// Least is a bound from below.
func (a Number) Least() float64 {
	if a == (Number{}) {
		return 0
	}
	return a.High - above(a.Radius+2*epsilon*math.Abs(a.High))
}

// Ball drops the further digits.
func (a Number) Ball() numeric.Ball {
	if a.Low == 0 {
		return numeric.Ball{Value: a.High, Error: a.Radius}
	}
	return numeric.Ball{Value: a.High, Error: above(a.Radius + math.Abs(a.Low))}
}

// Add returns a + b. Its two roundings lose under epsilon² of the terms.
func (a Number) Add(b Number) Number {
	if a == (Number{}) {
		return b
	} else if b == (Number{}) {
		return a
	}
	sum, lost := numeric.TwoSum(a.High, b.High)
	return joined(sum, lost+(a.Low+b.Low), a.Radius+b.Radius+epsilon*epsilon*(math.Abs(a.High)+math.Abs(b.High)))
}

// Sub returns a - b.
func (a Number) Sub(b Number) Number { return a.Add(Number{-b.High, -b.Low, b.Radius}) }

// Mul returns a × b. Its roundings lose under 3 epsilon² of it.
func (a Number) Mul(b Number) Number {
	if a == (Number{}) || b == (Number{}) {
		return Number{}
	}
	high, low := product(a.High, a.Low, b.High, b.Low)
	return joined(high, low, a.Size()*b.Radius+a.Radius*b.Size()+3*epsilon*epsilon*math.Abs(high))
}

// product leaves out the product of the lows. The conversion keeps the compiler from fusing.
func product(aHigh, aLow, bHigh, bLow float64) (high, low float64) {
	high = float64(aHigh * bHigh)
	return high, math.FMA(aHigh, bHigh, -high) + (aHigh*bLow + aLow*bHigh)
}
