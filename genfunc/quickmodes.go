package genfunc

import (
	"math"

	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/roots"
)

// at returns z, w and y1 for a value of t, given the foreground load.
func (s *quick) at(t, load float64) (z, w, y1 float64) {
	q := s.BackgroundProbability
	z = 1 / (1 + t)
	w = 1 - q + q*z
	return z, w, 2 * w / (1 + load + math.Sqrt((1-load)*(1-load)+4*load*q*t*z))
}

// zeros is isolateZeros for minors that need no rescaling.
func (s *quick) zeros(load float64) []float64 {
	foreground, background := s.farForeground[:s.m], s.farBackground[:s.m]
	return isolate(foreground, background, func(t float64) (float64, int) {
		_, w, y1 := s.at(t, load)
		previous, minor, changes := 0.0, 1.0, uint64(0)
		last := len(foreground) - 1
		for i, f := range foreground[:last] {
			previous, minor = minor, (1+f-background[i]*t)*minor-f*w*previous
			changes += (math.Float64bits(minor) ^ math.Float64bits(previous)) >> 63
		}
		f := foreground[last]
		previous, minor = minor, (1+f-background[last]*t-y1)*minor-f*w*previous
		changes += (math.Float64bits(minor) ^ math.Float64bits(previous)) >> 63
		return minor, max(int(changes&math.MaxInt32), 1)
	})
}

// constrain fills a row of the system for each mode. Since h(i, j) = v[i] z^j is
// harmonic from m jobs on, it has no mean drift in the chain that is watched at
// m-1 jobs and just after the arrivals there.
func (s *quick) constrain() bool {
	m, load := s.m, s.foregroundLoad()
	zeros := s.zeros(load)
	if len(zeros) != m-1 {
		return false
	}
	var h, sizes, exits vector
	returns, rounding := s.block(m-1), s.rounding()
	for i := range m {
		returns[i*m+i] = 0
		exits[i] = 1
		for _, rate := range returns[i*m:][:m] {
			exits[i] += rate
		}
	}
	for k, t := range zeros {
		z, w, y1 := s.at(t, load)
		drift := s.drift[k*m:][:m]
		s.nullVector(h[:], drift, t, w, y1)
		h[m] *= 1 + t
		sizes[m] = math.Abs(h[m])
		for i, power := m-1, 1.0; i >= 0; i-- {
			h[i] *= power // h(i, m-1-i)
			sizes[i] = math.Abs(h[i])
			power *= z
			drift[i] *= power
		}
		for i := range m {
			sum, size := z*h[i+1]-exits[i]*h[i], z*sizes[i+1]+exits[i]*sizes[i]
			for j, rate := range returns[i*m:][:m] {
				sum, size = sum+rate*h[j], size+rate*sizes[j]
			}
			s.system[k*m+i], s.systemError[k*m+i] = sum, rounding*size
		}
	}
	return true
}

// nullVector sets v[0..m] as findMode does, and residuals to the most by which
// each row can be out. These measure the error in the zero as well.
func (s *quick) nullVector(v, residuals []float64, t, w, y1 float64) {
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

// isolate returns the positive zeros of the determinant that count evaluates.
func isolate(foreground, background []float64, count roots.Counter) []float64 {
	hi := 0.0
	for i, f := range foreground {
		hi = max(hi, 2.01*(1+f)/background[i]) // by Gershgorin's theorem
	}
	lo := hi
	for below := len(foreground); below > 1 && lo > 0; {
		lo /= 8
		_, below = count(lo)
	}
	return roots.Isolate(count, lo, hi)
}
