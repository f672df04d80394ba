package mmm

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/markov/strip"
)

// A cut is the chain on the states that are foreseen to lie above a depth, which is the logarithm of a probability.
type cut struct {
	strip.Walk
	depth float64
	over  *overflow
}

// cut returns nil if the overflow is too long, or no state lies above the depth.
func (s *shape) cut(depth float64) *cut {
	m, mode := s.servers, max(int(s.a+s.b), s.threshold)
	c := &cut{depth: depth, over: newOverflow(m, s.a/float64(m), s.chance, depth-s.fore[m]-s.alone)}
	if c.over == nil {
		return nil
	}
	c.Describe = func(n int, w strip.Window, level *strip.Level) { s.describe(c.over, n, w, level) }
	// extend lists levels from n towards end, and reports whether the likely ones ran out within a budget.
	extend := func(n, end, way int, w strip.Window, budget float64) (windows []strip.Window, complete bool) {
		for ; n != end && budget >= 0; n += way {
			var ok bool
			if w, ok = s.window(n, w, depth); !ok {
				return windows, true
			}
			windows, budget = append(windows, c.over.widen(w)), budget-strip.Cost(w)
		}
		return windows, false
	}
	c.Windows, _ = extend(mode, s.threshold-1, -1, strip.Window{Low: s.centre(mode), High: s.centre(mode)}, math.Inf(1))
	if len(c.Windows) == 0 {
		return nil
	}
	slices.Reverse(c.Windows)
	c.First = mode + 1 - len(c.Windows)
	upper, complete := extend(mode+1, m, 1, c.Windows[len(c.Windows)-1], math.Inf(1))
	if c.Windows = append(c.Windows, upper...); !complete {
		tail, height := s.tailAbove(depth)
		tail = c.over.widen(tail)
		upper, complete = extend(m, math.MaxInt, 1, tail, strip.TailCost(tail, height))
		// A batch cannot end at the top, and to end a large one anywhere would lose more than the one job that a leak stands for.
		if complete && (tail.High < m || c.over.small && len(upper) > 0 && upper[len(upper)-1].High < m) {
			c.Windows = append(c.Windows, upper...)
		} else {
			c.Tail, c.Reach = &tail, height
		}
	}
	s.meet(&c.Walk)
	return c
}

// window returns the phases of a level that lie above a depth, searching from those of the level beside it.
func (s *shape) window(n int, near strip.Window, depth float64) (w strip.Window, ok bool) {
	top := min(n, s.servers)
	w = strip.Window{Low: min(max(near.Low-1, 0), top), High: min(near.High+1, top)}
	for w.Low > 0 && s.at(n, w.Low-1) > depth {
		w.Low--
	}
	for w.High < top && s.at(n, w.High+1) > depth {
		w.High++
	}
	for w.Low <= w.High && s.at(n, w.Low) <= depth {
		w.Low++
	}
	for w.Low < w.High && s.at(n, w.High) <= depth {
		w.High--
	}
	return w, w.Low <= w.High
}

// tailAbove returns the phases that lie above a depth with every server busy, and the levels over which they do.
func (s *shape) tailAbove(depth float64) (w strip.Window, height float64) {
	w = strip.Window{Low: s.peak, High: s.peak}
	for i, x := range s.tail {
		if s.likeliestBusy(i) > depth {
			w.Low, w.High = min(w.Low, i), max(w.High, i)
			height = max(height, float64(i-s.servers)+(depth-x)/s.decay)
		}
	}
	return w, height - math.Log(1+height)/s.decay // a leak from that far counts by its height
}

// meet picks a likely middle level that halves the work as nearly as it can.
func (s *shape) meet(walk *strip.Walk) {
	const likely = -12 // so that the times between visits stay short
	lower, upper, best := 0.0, walk.Cost(), math.Inf(-1)
	for k, w := range walk.Windows {
		n := walk.First + k
		i := min(max(s.centre(min(n, s.servers)), w.Low), w.High, s.servers)
		if weight := s.at(n, i); weight > best || weight > likely && lower < upper {
			walk.Middle, walk.Phase, best = n, i, max(best, weight)
		}
		lower, upper = lower+strip.Cost(w), upper-strip.Cost(w)
	}
}
