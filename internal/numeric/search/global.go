package search

import (
	"math"
	"slices"
)

const (
	resampling = 16   // times as many samples are taken if all fail, since refusals are cheap
	mostRounds = 200  // of a descent; each round gains, so this only bounds the time
	nearBound  = 1e-6 // a simplex stops about this far from a minimum on a bound
)

// global samples the box, descends from the best point of each valley seen, and
// polishes the best of those.
func (s *searcher) global() Trial {
	count := s.samples * len(s.Levels)
	samples := s.tryAll(count, s.scattered)
	if n := len(s.Levels); 1<<min(n, 30) <= count {
		samples = append(samples, s.tryAll(1<<n, s.corner)...)
	}
	if slices.MinFunc(samples, compare).Failed && s.effort == exactEffort {
		samples = s.tryAll(resampling*count, s.scattered)
	}
	starts := s.valleys(samples)
	enumerate := len(s.reals) > 0 && s.combinations <= s.enumerated
	for c := 0; enumerate && s.combinations > 1 && c < int(s.combinations); c++ {
		own := s.tryAll(s.samples*len(s.reals)/4, func(i int) []float64 { return s.combination(c, s.scattered(i)) })
		starts = append(starts, slices.MinFunc(own, compare))
	}
	ends := Map(len(starts), s.Workers, func(i int) Trial {
		if enumerate {
			return s.polish(starts[i], s.rough)
		}
		return s.descend(s.polish(starts[i], s.rough), s.rough)
	})
	slices.SortStableFunc(ends, compare)
	ends = slices.CompactFunc(ends, func(a, b Trial) bool { return s.distance(a, b) < 10*s.rough })
	ends = Map(min(len(ends), (s.starts+1)/2), s.Workers, func(i int) Trial { return s.polish(ends[i], s.fine) })
	return s.snap(s.descend(slices.MinFunc(ends, compare), s.fine))
}

// scattered returns point i of the additive recurrence on the generalised golden
// ratio, which fills a box evenly in any dimension.
func (s *searcher) scattered(i int) []float64 {
	ratio := 2.0
	for range 40 {
		ratio = math.Pow(1+ratio, 1/float64(len(s.Levels)+1))
	}
	x, step := make([]float64, len(s.Levels)), 1.0
	for axis, n := range s.Levels {
		step /= ratio
		if _, x[axis] = math.Modf(0.5 + float64(i)*step); n > 0 {
			x[axis] = math.Floor(x[axis] * float64(n))
		}
	}
	return x
}

func (s *searcher) corner(bits int) []float64 {
	x := make([]float64, len(s.Levels))
	for axis, n := range s.Levels {
		if x[axis] = float64(bits >> axis & 1); n > 0 {
			x[axis] *= float64(n - 1)
		}
	}
	return x
}

// combination sets the discrete coordinates of x to their combination number i.
func (s *searcher) combination(i int, x []float64) []float64 {
	for _, axis := range slices.Backward(s.discrete) {
		x[axis], i = float64(i%s.Levels[axis]), i/s.Levels[axis]
	}
	return x
}

func (s *searcher) distance(a, b Trial) (greatest float64) {
	for axis, n := range s.Levels {
		greatest = max(greatest, math.Abs(a.X[axis]-b.X[axis])/float64(max(n-1, 1)))
	}
	return greatest
}

// valleys returns the best samples that have no better one nearby (Rinnooy Kan and
// Timmer, "Stochastic global optimization methods part II: Multi level methods"). Some
// infeasible ones are among them, since a small feasible region may lie beside one.
func (s *searcher) valleys(samples []Trial) (starts []Trial) {
	slices.SortStableFunc(samples, compare)
	radius := min(0.25, 1.5*math.Pow(float64(len(samples)), -1/float64(len(s.Levels))))
	for i, t := range samples {
		if len(starts) == s.starts || i > 0 && t.Failed {
			break
		}
		if !slices.ContainsFunc(samples[:i], func(b Trial) bool { return s.distance(t, b) < radius }) {
			starts = append(starts, t)
		}
	}
	return starts
}

// descend moves discrete coordinates while that helps. After a step in one, the
// others follow, so that it can travel along a constraint or a slanting valley.
func (s *searcher) descend(t Trial, width float64) Trial {
	for range mostRounds {
		before := t
		for _, axis := range s.discrete {
			t = s.scan(t, axis)
			for _, step := range []float64{-1, 1} {
				for ; t.X[axis] != min(max(t.X[axis]+step, 0), float64(s.Levels[axis]-1)); step *= 2 {
					next := s.follow(s.moved(t, axis, t.X[axis]+step), axis, width)
					if compare(next, t) >= 0 {
						break
					}
					t = next
				}
			}
		}
		if compare(t, before) >= 0 {
			break
		}
	}
	return t
}

// follow improves every coordinate but one.
func (s *searcher) follow(t Trial, held int, width float64) Trial {
	for _, axis := range s.discrete {
		if axis != held {
			t = s.stride(t, axis)
		}
	}
	return s.polish(t, width)
}

// scan tries every level of a coordinate, if there are few enough.
func (s *searcher) scan(t Trial, axis int) Trial {
	if s.Levels[axis] > s.scanned {
		return s.stride(t, axis)
	}
	for level := range s.Levels[axis] {
		t = better(t, s.moved(t, axis, float64(level)))
	}
	return t
}

// stride tries steps of each power of two, the longest first.
func (s *searcher) stride(t Trial, axis int) Trial {
	for step := math.Exp2(math.Floor(math.Log2(float64(s.Levels[axis])))); step >= 1; step /= 2 {
		t = better(better(t, s.moved(t, axis, t.X[axis]-step)), s.moved(t, axis, t.X[axis]+step))
	}
	return t
}

// snap moves a coordinate that is nearly at a bound onto it, if no loss shows.
func (s *searcher) snap(t Trial) Trial {
	for _, axis := range s.reals {
		if bound := math.Round(t.X[axis]); math.Abs(t.X[axis]-bound) < nearBound {
			on := s.moved(t, axis, bound)
			if on.Violation() <= t.Violation() && on.Cost <= t.Cost+t.Error+1e-15*math.Abs(t.Cost) {
				t = on
			}
		}
	}
	return t
}
