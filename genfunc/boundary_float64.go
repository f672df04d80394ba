package genfunc

import (
	"math"
	"strconv"

	"github.com/ergodic/ergodic/internal/numeric"
)

const (
	// maxFloatBoundary is where float64 seldom keeps enough digits.
	maxFloatBoundary = 16
	// maxFloatRange keeps the unscaled minors of order m within float64.
	maxFloatRange = 250
	// maxFloatSpan leaves the least rate half of its digits in a sum with the greatest.
	maxFloatSpan = 24
	// floatMargin is how many times its error must fit in the tolerance.
	floatMargin = 10
)

// A floatRun solves a small shared problem once, in plain float64, and works out its
// error afterwards. The unknowns are the probabilities x of the m states with
// m-1 jobs. The states below them are eliminated without subtraction, and those
// above by the modes, so the only ill-conditioned step is one system of order m.
// That differs from boundary.go, whose recurrence cancels and is judged by a second run.
type floatRun struct {
	*problem
	m            int
	rate1, rate2 float64 // of service, for each unit of capacity

	far, farForeground, farBackground vector  // by column: a share and two rates
	first, second, probability        byState // two shares, and π

	blocks [maxFloatBoundary * (maxFloatBoundary + 1) * (2*maxFloatBoundary + 1) / 6]float64 // see block

	// For each mode, a row over i.
	system, systemError matrix // the constraint on x, and the rounding in it
	drift               matrix // the most that h(i, m-i) fails to be harmonic by
	inverse             matrix // of the system
}

// Arrays of fixed size keep the work off the heap.
type (
	vector  = [maxFloatBoundary + 1]float64
	matrix  = [maxFloatBoundary * maxFloatBoundary]float64
	byState = [maxFloatBoundary * (maxFloatBoundary + 1) / 2]float64
)

func (p *problem) suitsFloat64() bool {
	return p.Boundary <= maxFloatBoundary && p.span*float64(p.Boundary) <= maxFloatRange && p.span <= maxFloatSpan
}

// solveInFloat64 returns nil unless every error is well within the tolerance.
func (p *problem) solveInFloat64(tolerance float64) *Solution {
	m := p.Boundary
	if !p.suitsFloat64() || floatMargin*p.inputError() > tolerance {
		return nil
	}
	s := floatRun{problem: p, m: m, rate1: p.ForegroundRate / p.ArrivalRate, rate2: p.BackgroundRate / p.ArrivalRate}
	s.readShares()
	var f functionals
	s.setFunctionals(&f)
	gains := s.eliminate(&f)
	if !s.constrain() {
		return nil
	}
	means, ok := s.means(&f, &gains)
	for k, mean := range means {
		means[k].Error += p.inputError() * mean.Value
		ok = ok && floatMargin*means[k].Error <= tolerance*mean.Value && mean.Value <= math.MaxFloat64
	}
	if !ok {
		return nil
	}
	return &Solution{Foreground: means[0], Background: means[1], Reward: means[2], Route: boundaryRoute(m, 53)}
}

func boundaryRoute(order, bits int) string {
	return "generating functions, with a boundary system of order " + strconv.Itoa(order) + " in " + strconv.Itoa(bits) + " bits"
}

// triangle is the number of states with fewer than n jobs.
func triangle(n int) int { return n * (n + 1) / 2 }

// block returns a square matrix over the states of n jobs: the mean time in each
// until there are n+1 or, for n = m-1, the rates among them by way of those below.
func (s *floatRun) block(n int) []float64 {
	return s.blocks[n*(n+1)*(2*n+1)/6:][:(n+1)*(n+1)]
}

// rounding is the relative error allowed for a value built from positive terms.
func (s *floatRun) rounding() float64 { return float64(2*s.m+8) * numeric.Rounding }

func (s *floatRun) readShares() {
	m := s.m
	for i := range m {
		s.far[i], _ = s.Share(i, m)
		s.farForeground[i], s.farBackground[i] = s.rate1*s.far[i], s.rate2*(s.Capacity-s.far[i])
		for n := max(i, s.floor); n < m; n++ {
			s.first[triangle(n)+i], s.second[triangle(n)+i] = s.Share(i, n-i)
		}
	}
}

// eliminate censors the chain total by total, from the floor up. It returns what
// a unit of each x[i] adds to the functionals, through the states below it too.
func (s *floatRun) eliminate(f *functionals) (gains [maxFloatBoundary]tally) {
	var below [maxFloatBoundary]tally // gathered from a state until the total rises
	var times []float64
	var exits vector
	q := s.BackgroundProbability
	for n := s.floor; ; n++ {
		size := n + 1
		rates := s.block(n)
		for i := range size {
			gains[i], exits[i] = s.gain(f, i, n), 1
			row := rates[i*size:][:size]
			foreground, background := s.rate1*s.first[triangle(n)+i], s.rate2*s.second[triangle(n)+i]
			if foreground > 0 {
				addScaled(row[1:], (1-q)*foreground, times[(i-1)*n:])
				gains[i] = gains[i].plus((1-q)*foreground, below[i-1])
				row[i-1] += q * foreground
			}
			if background > 0 {
				addScaled(row[1:], background, times[i*n:])
				gains[i] = gains[i].plus(background, below[i])
			}
		}
		if size == s.m {
			return gains
		}
		invertRates(rates, exits[:size])
		times = rates
		for i := range size {
			var sum tally
			for j, time := range rates[i*size:][:size] {
				sum = sum.plus(time, gains[j])
			}
			below[i] = sum
		}
	}
}

// spread finds the probabilities below the boundary from those of m-1 jobs.
func (s *floatRun) spread(x []float64) {
	copy(s.probability[triangle(s.m-1):], x)
	stay := (1 - s.BackgroundProbability) * s.rate1
	for n := s.m - 1; n > s.floor; n-- {
		lower, times := s.probability[triangle(n-1):][:n], s.block(n-1)
		for i := range n {
			at := triangle(n) + i
			down := s.rate2*s.second[at]*s.probability[at] + stay*s.first[at+1]*s.probability[at+1]
			addScaled(lower, down, times[i*n:])
		}
	}
}

// constrain fills a row of the system for each mode. Since h(i, j) = v[i] z^j is
// harmonic from m jobs on, it has no mean drift in the chain that is watched at
// m-1 jobs and just after the arrivals there.
func (s *floatRun) constrain() bool {
	m, load := s.m, s.foregroundLoad()
	zeros := s.zerosOf(s.farForeground[:m], s.farBackground[:m])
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
		z, w, y1 := smallRoot(load, s.BackgroundProbability, t)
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
