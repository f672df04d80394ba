// Package numeric holds the kinds of number that the solvers share: a value with
// its error, an interval, and a float with a wide exponent.
package numeric

import "math"

const (
	// Epsilon is the gap between 1 and the next float64.
	Epsilon = 0x1p-52
	// Rounding is the largest relative error of one operation, or of a decimal read into a float64.
	Rounding = Epsilon / 2
)

// TwoSum returns a + b as rounded, and exactly what the rounding lost (Knuth, "The Art
// of Computer Programming", volume 2).
func TwoSum(a, b float64) (sum, lost float64) {
	sum = a + b
	back := sum - a
	return sum, (a - (sum - back)) + (b - back)
}

// Underflow bounds what is lost from a result too small to have a relative error.
func Underflow(result float64) float64 {
	if math.Abs(result) < 0x1p-960 {
		return 4 * math.SmallestNonzeroFloat64
	}
	return 0
}
