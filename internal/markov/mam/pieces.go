package mam

import (
	"math"
	"slices"
	"sort"

	"github.com/ergodic/ergodic/internal/numeric"
)

const (
	// probedDegree covers the moments that people ask for. A higher one would pass more
	// stretches of smooth functions as polynomials, and delay their refusal.
	probedDegree = 4
	// mostPieces in one phase, and mostBreaks in all, keep the sums cheap.
	mostPieces, mostBreaks = 12, 256
	// probedRounding is the share of a curve's terms by which rounding may move a reward.
	probedRounding = 32 * numeric.Epsilon
)

// A series is one reward in one phase, by level above From.
type series struct {
	values []float64 // NaN where the state was not reached
	broken bool      // some value is not finite
	pieces []curve
}

// A curve is a polynomial in Lagrange's form, which holds from its first node on.
type curve struct {
	nodes   []float64
	weights []float64 // the values, over the products of the distances to the other nodes
}

func (s *series) set(n, length int, value float64) {
	if n >= len(s.values) {
		s.values = slices.Grow(s.values, length-len(s.values))
		for len(s.values) < length {
			s.values = append(s.values, math.NaN())
		}
	}
	s.values[n], s.broken = value, s.broken || value-value != 0
}

func (c curve) at(n int) (value, size float64) {
	for i, term := range c.weights {
		for j, node := range c.nodes {
			if j != i {
				term *= float64(n) - node
			}
		}
		value, size = value+term, size+math.Abs(term)
	}
	return value, size
}

func (c curve) gives(n int, value float64) bool {
	own, size := c.at(n)
	return math.Abs(own-value) <= probedRounding*size
}

// through returns the curve of least degree that gives the values at some levels. Its
// nodes lie ever further apart, so that it is as accurate at the near end as at the far.
func (s *series) through(levels []int32) (c curve, ok bool) {
	for degree := 0; degree <= probedDegree && degree < len(levels); degree++ {
		c.nodes, c.weights = c.nodes[:0], c.weights[:0]
		for i, k := 0, -1; i <= degree; i++ {
			spread := math.Pow(float64(len(levels)), float64(i)/float64(max(degree, 1)))
			k = min(max(k+1, int(spread)-1), len(levels)-1-degree+i)
			c.nodes, c.weights = append(c.nodes, float64(levels[k])), append(c.weights, s.values[levels[k]])
		}
		for i, own := range c.nodes {
			for _, node := range c.nodes {
				if node != own {
					c.weights[i] /= own - node
				}
			}
		}
		if !slices.ContainsFunc(levels, func(n int32) bool { return !c.gives(int(n), s.values[n]) }) {
			return c, true
		}
	}
	return c, false
}

// split cuts the series into the longest pieces that it can, and reports whether a few do.
func (s *series) split() bool {
	levels := make([]int32, 0, len(s.values))
	for n, value := range s.values {
		if !math.IsNaN(value) {
			levels = append(levels, int32(n))
		}
	}
	for s.pieces = nil; len(levels) > 0 && len(s.pieces) < mostPieces; {
		fails := func(length int) bool { _, ok := s.through(levels[:length]); return !ok }
		c, ok := s.through(levels)
		length := len(levels)
		if !ok {
			short := 1
			for 2*short < length && !fails(2*short) {
				short *= 2
			}
			length = short + sort.Search(min(short, length-short), func(more int) bool { return fails(short + more + 1) })
			c, _ = s.through(levels[:length])
		}
		s.pieces, levels = append(s.pieces, c), levels[length:]
	}
	return len(levels) == 0 && !s.broken
}

// continues reports whether a value beyond the sweep lies on the last piece.
func (s *series) continues(n int, value float64) bool {
	return len(s.pieces) > 0 && s.pieces[len(s.pieces)-1].gives(n, value)
}

// at returns the value that was seen, or else that of the piece.
func (s *series) at(n int) float64 {
	if n < len(s.values) && !math.IsNaN(s.values[n]) {
		return s.values[n]
	}
	k := len(s.pieces) - 1
	for k > 0 && s.pieces[k].nodes[0] > float64(n) {
		k--
	}
	if k < 0 {
		return math.NaN()
	}
	value, _ := s.pieces[k].at(n)
	return value
}
