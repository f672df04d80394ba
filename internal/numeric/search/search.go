// Package search minimises a function of real and discrete coordinates under
// constraints, from its values alone and without assuming that it is convex.
package search

import (
	"cmp"
	"context"
	"encoding/binary"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ergodic/ergodic/internal/base/parallel"
)

// A Score is what is known of one point.
type Score struct {
	Failed      bool // the point has no cost
	Cost, Error float64
	Excess      []float64 // relative; positive where a constraint is broken
	Noisy       bool      // simulated, so dear and rough
}

// Violation is 0 at a feasible point, and +Inf at one that failed.
func (s Score) Violation() (sum float64) {
	if s.Failed {
		return math.Inf(1)
	}
	for _, excess := range s.Excess {
		sum += min(max(excess, 0), 1e300)
	}
	return sum
}

// A Trial is a point with its score.
type Trial struct {
	X []float64
	Score
}

// compare puts feasibility before cost.
func compare(a, b Trial) int {
	return cmp.Or(cmp.Compare(a.Violation(), b.Violation()), cmp.Compare(a.Cost, b.Cost))
}

func better(a, b Trial) Trial {
	if compare(b, a) < 0 {
		return b
	}
	return a
}

// A Problem is a function on a box. Its answer does not depend on Workers.
type Problem struct {
	// Levels is 0 for a real coordinate, in [0, 1], and n for one that takes 0 to n-1.
	Levels []int
	// Score is called once for each point tried, from several goroutines.
	Score func(x []float64) Score
	// Probed is called after a few scattered points, and may end the search.
	Probed  func() error
	Workers int
}

// An effort says how hard to look.
type effort struct {
	exhaustive  float64 // the most points that are all tried
	enumerated  float64 // the most discrete combinations that each get a search of the reals
	samples     int     // for each coordinate
	starts      int
	scanned     int     // the most levels of a coordinate that are all tried in a descent
	rough, fine float64 // widths at which a local search stops
}

var (
	exactEffort = effort{exhaustive: 100_000, enumerated: 256, samples: 128, starts: 6, scanned: 512, rough: 1e-4, fine: 1e-10}
	noisyEffort = effort{exhaustive: 500, enumerated: 12, samples: 12, starts: 1, scanned: 12, rough: 3e-2, fine: 1e-2}
)

type searcher struct {
	Problem
	effort
	ctx             context.Context
	reals, discrete []int
	combinations    float64
	scores          sync.Map // from a point's bytes to a func() Score
}

func newSearcher(ctx context.Context, p Problem) *searcher {
	s := &searcher{Problem: p, effort: exactEffort, ctx: ctx, combinations: 1}
	for i, n := range p.Levels {
		if n == 0 {
			s.reals = append(s.reals, i)
		} else {
			s.discrete, s.combinations = append(s.discrete, i), s.combinations*float64(n)
		}
	}
	return s
}

// Minimize returns the best point found, which is infeasible only if all were,
// and whether every point was tried.
func Minimize(ctx context.Context, p Problem) (best Trial, exhaustive bool, err error) {
	s := newSearcher(ctx, p)
	const probes = 8 // enough to meet a point with an answer, and see whether it is simulated
	if slices.ContainsFunc(s.tryAll(probes, s.scattered), func(t Trial) bool { return t.Noisy }) {
		s.effort = noisyEffort
	}
	if err := cmp.Or(ctx.Err(), p.Probed()); err != nil {
		return best, false, err
	}
	if len(s.reals) == 0 && s.combinations <= s.exhaustive {
		return s.enumerate(), true, ctx.Err()
	}
	return s.global(), false, ctx.Err()
}

// Coordinatewise is for discrete coordinates without constraints, whose points are dear.
// It tries all points if there are no more than most, the first coordinate fastest.
// Otherwise it starts from the best that has its first few coordinates at the top and
// the rest at 0, and changes one at a time. That finds the minimum of a separable cost.
func Coordinatewise(ctx context.Context, p Problem, most int) (best Trial, exhaustive bool) {
	s := newSearcher(ctx, p)
	if s.combinations <= float64(most) {
		slices.Reverse(s.discrete)
		return s.enumerate(), true
	}
	best, improved := s.try(make([]float64, len(p.Levels))), true
	offer := func(t Trial) Trial {
		if !t.Failed && (best.Failed || t.Cost+t.Error/4 < best.Cost) { // a smaller gain is likely noise
			best, improved = t, true
		}
		return t
	}
	for axis, t := 0, best; axis < len(p.Levels); axis++ {
		t = offer(s.moved(t, axis, math.Inf(1)))
	}
	for improved {
		improved = false
		for axis, n := range p.Levels {
			for level := range n {
				offer(s.moved(best, axis, float64(level)))
			}
		}
	}
	return best, false
}

func (s *searcher) enumerate() Trial {
	return slices.MinFunc(s.tryAll(int(s.combinations), func(i int) []float64 { return s.combination(i, make([]float64, len(s.Levels))) }), compare)
}

func (s *searcher) try(x []float64) Trial {
	if s.ctx.Err() != nil {
		return Trial{x, Score{Failed: true}}
	}
	var key []byte
	for _, v := range x {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(v))
	}
	score, _ := s.scores.LoadOrStore(string(key), sync.OnceValue(func() Score { return s.Score(x) }))
	return Trial{x, score.(func() Score)()}
}

// moved tries a point with one coordinate changed, and held within its range.
func (s *searcher) moved(t Trial, axis int, to float64) Trial {
	x, top := slices.Clone(t.X), 1.0
	if n := s.Levels[axis]; n > 0 {
		top = float64(n - 1)
	}
	x[axis] = min(max(to, 0), top)
	return s.try(x)
}

func (s *searcher) tryAll(n int, point func(i int) []float64) []Trial {
	return Map(n, s.Workers, func(i int) Trial { return s.try(point(i)) })
}

// Map returns f(0) to f(n-1), computed on some goroutines.
func Map[T any](n, workers int, f func(i int) T) []T {
	results := make([]T, n)
	var next atomic.Int64
	var group parallel.Group
	for range min(n, max(workers, 1)) {
		group.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				results[i] = f(i)
			}
		})
	}
	group.Wait()
	return results
}
