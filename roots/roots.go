// Package roots finds real zeros: one from a change of sign, or all of them
// from a count such as a Sturm sequence gives.
package roots

import (
	"errors"
	"math"

	"github.com/ergodic/ergodic/internal/numeric"
)

// ErrNoBracket reports an interval in which a function does not change sign.
var ErrNoBracket = errors.New("roots: the function does not change sign in the interval")

// Bracketed returns a zero of f between a and b, to a few units in the last
// place. The values f(a) and f(b) must differ in sign.
func Bracketed(f func(float64) float64, a, b float64) (float64, error) {
	fa, fb := f(a), f(b)
	if !(fa <= 0 && fb >= 0 || fa >= 0 && fb <= 0) {
		return math.NaN(), ErrNoBracket
	}
	return refine(f, a, b, fa, fb), nil
}

// refine is false position with the weights of Anderson and Björck, "A new high order
// method of regula falsi type for computing a root of an equation". It bisects
// when several steps have not halved the interval.
func refine(f func(float64) float64, a, b, fa, fb float64) float64 {
	if fa == 0 {
		return a
	}
	const patience = 5 // steps, which seldom all fail near a simple zero
	width, slow := math.Abs(b-a), 0
	for fb != 0 {
		least := numeric.Epsilon * math.Abs(b)
		x := a/2 + b/2
		if math.Abs(b-a) <= 2*least || x == a || x == b {
			break
		}
		if share := fb / (fb - fa); slow < patience && share > 0 && share < 1 {
			step := share * (a - b)
			x = b + math.Copysign(max(math.Abs(step), least), step)
		}
		fx := f(x)
		if (fx < 0) != (fb < 0) {
			a, fa = b, fb
		} else if weight := 1 - fx/fb; weight > 0 {
			fa *= weight
		} else {
			fa /= 2
		}
		b, fb = x, fx
		if slow++; math.Abs(b-a) <= width/2 {
			width, slow = math.Abs(b-a), 0
		}
	}
	return b
}

// A Counter returns a function's value at x and the number of its zeros that
// lie below x. The value's sign must alternate with the count; its size only
// speeds the search, and may overflow.
type Counter func(x float64) (value float64, below int)

// Isolate returns all zeros between lo and hi in increasing order. It halves
// the interval until each part holds one zero, so none is missed however close
// they lie. Those that float64 cannot tell apart are repeated.
func Isolate(f Counter, lo, hi float64) []float64 {
	a, b := f.at(lo), f.at(hi)
	return f.isolate(a, b, make([]float64, 0, max(b.below-a.below, 0)))
}

type sample struct {
	x, value float64
	below    int
}

func (f Counter) at(x float64) sample {
	value, below := f(x)
	return sample{x, value, below}
}

func (f Counter) isolate(a, b sample, zeros []float64) []float64 {
	inside := b.below - a.below
	if inside <= 0 {
		return zeros
	}
	if inside == 1 && (a.value < 0 && b.value > 0 || a.value > 0 && b.value < 0) {
		value := func(x float64) float64 { return f.at(x).value }
		return append(zeros, refine(value, a.x, b.x, a.value, b.value))
	}
	x := a.x/2 + b.x/2
	if a.x > 0 && b.x > 4*a.x {
		x = math.Sqrt(a.x) * math.Sqrt(b.x)
	}
	if !(a.x < x && x < b.x) {
		for range inside {
			zeros = append(zeros, a.x)
		}
		return zeros
	}
	mid := f.at(x)
	mid.below = min(max(mid.below, a.below), b.below)
	return f.isolate(mid, b, f.isolate(a, mid, zeros))
}
