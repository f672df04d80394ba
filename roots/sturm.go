package roots

import "math"

// Sturm returns the determinant of a tridiagonal matrix and the number of its
// negative eigenvalues. Entry i of products is the product of the entries at
// (i, i+1) and (i+1, i), which must not be negative. If the eigenvalues fall
// as a parameter grows, the two results make a [Counter] for the determinant.
//
// A determinant beyond the range of float64 keeps its sign.
func Sturm(diagonal, products []float64) (determinant float64, negative int) {
	// The leading minors, M[i] = d M[i-1] - product M[i-2], change sign once for each negative
	// eigenvalue. They are rescaled beyond 2^±100, which leaves room for any one step.
	const large, nearZero, mostExponent = 0x1p100, 0x1p-200, 900
	previous, minor, exponent := 0.0, 1.0, 0
	for i, d := range diagonal {
		next := d * minor
		if i > 0 {
			next -= products[i-1] * previous
		}
		if next == 0 {
			next = minor * nearZero
		}
		if (next < 0) != (minor < 0) {
			negative++
		}
		previous, minor = minor, next
		if size := math.Abs(minor); size > large || size < 1/large {
			_, shift := math.Frexp(size)
			previous, minor = math.Ldexp(previous, -shift), math.Ldexp(minor, -shift)
			exponent += shift
		}
	}
	if exponent == 0 {
		return minor, negative
	}
	return math.Ldexp(minor, min(max(exponent, -mostExponent), mostExponent)), negative
}
