package genfunc

import (
	"math"
	"strconv"

	"github.com/ergodic/ergodic/internal/numeric"
)

const (
	// maxQuickBoundary is where float64 seldom keeps enough digits.
	maxQuickBoundary = 16
	// maxQuickRange keeps the unscaled minors of order m within float64.
	maxQuickRange = 250
	// quickMargin is how many times its error must fit in the tolerance.
	quickMargin = 10
)

// quick solves a small shared problem once, in plain float64, and works out its
// error afterwards. The unknowns are the probabilities x of the m states with
// m-1 jobs. The states below them are eliminated without subtraction, and those
// above by the modes, so the only ill-conditioned step is one system of order m.
type quick struct {
	*problem
	m            int
	rate1, rate2 float64 // of service, for each unit of capacity

	far, farForeground, farBackground vector  // by column: a share and two rates
	first, second, probability        byState // two shares, and π

	blocks [maxQuickBoundary * (maxQuickBoundary + 1) * (2*maxQuickBoundary + 1) / 6]float64 // see block

	// For each mode, a row over i.
	system, systemError matrix // the constraint on x, and the rounding in it
	drift               matrix // the most that h(i, m-i) fails to be harmonic by
	inverse             matrix // of the system
}

// Arrays of fixed size keep the work off the heap.
type (
	vector  = [maxQuickBoundary + 1]float64
	matrix  = [maxQuickBoundary * maxQuickBoundary]float64
	byState = [maxQuickBoundary * (maxQuickBoundary + 1) / 2]float64
)

// solveQuickly returns nil unless every error is well within the tolerance.
func (p *problem) solveQuickly(tolerance float64) *Solution {
	m := p.Boundary
	if m > maxQuickBoundary || p.span*float64(m) > maxQuickRange || p.span > 24 || quickMargin*p.inputError() > tolerance {
		return nil
	}
	s := quick{problem: p, m: m, rate1: p.ForegroundRate / p.ArrivalRate, rate2: p.BackgroundRate / p.ArrivalRate}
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
		ok = ok && quickMargin*means[k].Error <= tolerance*mean.Value && mean.Value <= math.MaxFloat64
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
func (s *quick) block(n int) []float64 {
	return s.blocks[n*(n+1)*(2*n+1)/6:][:(n+1)*(n+1)]
}

// rounding is the relative error allowed for a value built from positive terms.
func (s *quick) rounding() float64 { return float64(2*s.m+8) * numeric.Rounding }

func (s *quick) readShares() {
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
func (s *quick) eliminate(f *functionals) (gains [maxQuickBoundary]tally) {
	var below [maxQuickBoundary]tally // gathered from a state until the total rises
	var times []float64
	q := s.BackgroundProbability
	for n := s.floor; ; n++ {
		size := n + 1
		rates := s.block(n)
		for i := range size {
			gains[i] = s.gain(f, i, n)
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
		invertRates(rates, size)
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
func (s *quick) spread(x []float64) {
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
