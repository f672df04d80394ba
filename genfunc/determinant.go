package genfunc

import (
	"math"

	"github.com/ergodic/ergodic/genfunc/precision"
	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/roots"
)

// Far from the boundary, the generating functions of the columns i < m obey a
// tridiagonal system A(z) g(z) = b(z). In terms of t = (1-z)/z, which keeps both
// z and 1-z accurate, a null vector v of its transpose satisfies
//
//	v[i+1] = (1 + F[i] - B[i] t) v[i] - F[i] w v[i-1],   v[m] = y1(z) v[m-1],
//
// where F and B are the service rates and w = 1-q+qz. The determinant D(z) has m-1
// zeros with t > 0, and one more at t = 0: the lemma of the paper's section 5.

// farRates returns F and B for each i ≤ m.
func (p *problem) farRates() (foreground, background []float64) {
	foreground, background = make([]float64, p.Boundary+1), make([]float64, p.Boundary+1)
	for i := range foreground {
		f, b := p.Share(i, p.Boundary)
		foreground[i], background[i] = f*(p.ForegroundRate/p.ArrivalRate), b*(p.BackgroundRate/p.ArrivalRate)
	}
	return foreground, background
}

func (p *problem) isolateZeros() []float64 {
	foreground, background := p.farRates()
	return p.zerosOf(foreground[:p.Boundary], background[:p.Boundary])
}

// zerosOf returns the positive zeros in t, to about the precision of float64. The leading
// minors of A are a Sturm sequence, so no zero is missed however close two lie. One
// eigenvalue is negative for all t > 0, though rounding may hide it.
func (p *problem) zerosOf(foreground, background []float64) []float64 {
	q, load, last := p.BackgroundProbability, p.foregroundLoad(), len(foreground)-1
	// This is roots.Sturm with no stored matrix and no rescaling. Calling that instead
	// would add a quarter to the instructions for ten servers.
	count := func(t float64) (float64, int) {
		_, w, y1 := smallRoot(load, q, t)
		previous, minor, changes := 0.0, 1.0, uint64(0)
		for i, f := range foreground[:last] {
			previous, minor = minor, (1+f-background[i]*t)*minor-f*w*previous
			changes += (math.Float64bits(minor) ^ math.Float64bits(previous)) >> 63
		}
		f := foreground[last]
		previous, minor = minor, (1+f-background[last]*t-y1)*minor-f*w*previous
		changes += (math.Float64bits(minor) ^ math.Float64bits(previous)) >> 63
		return minor, max(int(changes&math.MaxInt32), 1)
	}
	if !p.suitsFloat64() {
		diagonal, products := make([]float64, last+1), make([]float64, last+1)
		count = func(t float64) (float64, int) {
			_, w, y1 := smallRoot(load, q, t)
			for i, f := range foreground {
				diagonal[i], products[i] = 1+f-background[i]*t, f*w
			}
			diagonal[last] -= y1
			determinant, negative := roots.Sturm(diagonal, products[1:])
			return determinant, max(negative, 1)
		}
	}
	hi := 0.0
	for i, f := range foreground {
		hi = max(hi, 2.01*(1+f)/background[i]) // by Gershgorin's theorem, with 0.01 for rounding
	}
	lo := hi
	for below := len(foreground); below > 1 && lo > 0; {
		lo /= 8
		_, below = count(lo)
	}
	return roots.Isolate(count, lo, hi)
}

// A mode is a zero of the determinant with its null vector. The function
// v[i] z^j has no drift away from the boundary.
type mode[T any] struct {
	t, z, w, y1 T
	v           []T
}

// setMatrix fills the strip's diagonal and products for a value of t.
func (s *strip[T]) setMatrix(t T) mode[T] {
	z := s.one.Div(s.one.Add(t))
	w := s.stay.Add(s.kernel.Feed.Mul(z))
	y1, _ := s.kernel.small(w, t.Mul(z))
	copy(s.diagonal, s.farExit)
	s.zero.Sub(t).AddScaled(s.diagonal, s.farBackground)
	s.diagonal[s.m-1] = s.diagonal[s.m-1].Sub(y1)
	copy(s.products, s.zeros)
	w.AddScaled(s.products, s.farForeground)
	return mode[T]{t: t, z: z, w: w, y1: y1}
}

// minors puts the leading minors of orders 0 to m-1 in v, and returns the determinant.
func (s *strip[T]) minors(v []T) T {
	v[0] = s.one
	minor := s.diagonal[0]
	for i := 1; i < s.m; i++ {
		v[i] = minor
		minor = s.diagonal[i].Mul(minor).Sub(s.products[i].Mul(v[i-1]))
	}
	return minor
}

// findMode polishes a zero and puts its null vector in v. The recurrence is run
// from both ends towards the largest entry, the direction in which it is stable: the
// twisted factorisation of Fernando, "On computing an eigenvector of a tridiagonal matrix".
func (s *strip[T]) findMode(guess float64, v []T) (mode[T], error) {
	t := precision.Polish(func(t T) T {
		s.setMatrix(t)
		return s.minors(v)
	}, s.one.From(guess))
	if !t.Wide().Positive() {
		return mode[T]{}, precision.ErrLost
	}
	found := s.setMatrix(t)
	found.v = v
	s.minors(v)

	m, trailing := s.m, s.trailing
	trailing[m-1], trailing[m-2] = s.one, s.diagonal[m-1]
	for i := m - 2; i > 0; i-- {
		trailing[i-1] = s.diagonal[i].Mul(trailing[i]).Sub(s.products[i+1].Mul(trailing[i+1]))
	}
	twist, best := m-1, math.Inf(-1)
	for i := range m {
		if size := v[i].Mul(trailing[i]).Wide().Log2(); size > best {
			twist, best = i, size
		}
	}
	scale := v[twist].Div(trailing[twist])
	for i := twist + 1; i < m; i++ {
		scale = scale.Mul(s.products[i])
		v[i] = scale.Mul(trailing[i])
	}
	return found, nil
}

// nullVector sets v[0..m] as findMode does, but without a call for each operation, and residuals
// to the most by which each row can be out. These measure the error in the zero as well.
func (s *floatRun) nullVector(v, residuals []float64, t, w, y1 float64) {
	m := s.m
	var diagonal, products, trailing vector
	previous := 0.0
	v[0] = 1
	for i, f := range s.farForeground[:m] {
		diagonal[i], products[i] = 1+f-s.farBackground[i]*t, f*w
		v[i+1], previous = diagonal[i]*v[i]-products[i]*previous, v[i]
	}
	trailing[m-1], trailing[m-2] = 1, diagonal[m-1]-y1
	for i := m - 2; i > 0; i-- {
		trailing[i-1] = diagonal[i]*trailing[i] - products[i+1]*trailing[i+1]
	}
	twist, best := 0, 0.0
	for i := range m {
		if size := math.Abs(v[i] * trailing[i]); size > best {
			twist, best = i, size
		}
	}
	scale := v[twist] / trailing[twist]
	for i := twist + 1; i < m; i++ {
		scale *= products[i]
		v[i] = scale * trailing[i]
	}
	v[m], previous = y1*v[m-1], 0
	for i, f := range s.farForeground[:m] {
		size := math.Abs(v[i+1]) + (1+f+s.farBackground[i]*t)*math.Abs(v[i]) + products[i]*math.Abs(previous)
		residuals[i] = math.Abs(v[i+1]-diagonal[i]*v[i]+products[i]*previous) + 6*numeric.Rounding*size
		previous = v[i]
	}
}
