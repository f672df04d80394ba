package uniform

import (
	"math"

	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/numeric"
)

// The rows of P are cut into parts, each of which one thread multiplies. No result depends on the cuts.
const (
	leastPart     = 20_000  // entries that are worth handing to a thread
	greatestPart  = 250_000 // entries that stay in the cache from one column to the next
	partsOfThread = 4       // so that a thread that is held up can be helped
)

// A part is some rows of P.
type part struct {
	first, end int
	moves      *kernel.Slices
}

// cut divides the rows into parts of about equal work.
func (c *Chain) cut(threads int) {
	work := c.entries + len(c.live)
	count := 1 + work/greatestPart
	if threads > 1 && work >= 2*leastPart {
		threads = min(threads, work/leastPart)
		count = threads * max((count+threads-1)/threads, min(partsOfThread, work/leastPart/threads))
	}
	c.threads, c.parts = threads, make([]part, count)
	row, done := 0, 0
	for p := range c.parts {
		first := row
		for ; row < len(c.live) && (float64(done) < float64(work)*float64(p+1)/float64(count) || row%kernel.SliceRows != 0); row++ {
			done += 1 + len(c.whole.Targets(c.live[row]))
		}
		c.parts[p] = part{first: first, end: row}
	}
}

// A column is a vector that is multiplied by P at each step.
type column struct {
	source    []float64
	now, next kernel.Vector
	extremes  numeric.Interval // of its entries at the last check, which hold for all later steps
}

func newColumn(source []float64) *column {
	x := &column{source: source, now: kernel.NewVector(len(source)), next: kernel.NewVector(len(source))}
	copy(x.now.Entries(), source)
	return x
}

// multiplyPart does one part of a step, and raises positive entries to the floor.
func (s *sweeper) multiplyPart(index int) {
	p, floor := &s.parts[index], math.Float64bits(s.floor)
	for _, x := range s.columns {
		if p.moves.Multiply(x.next, x.now, s.stay); floor == 0 {
			continue
		}
		rows := x.next.Entries()[p.first:p.end]
		for i, y := range rows {
			if math.Float64bits(y)-1 < floor { // one comparison, which seldom holds, for 0 < y ≤ floor
				rows[i] = s.floor
			}
		}
	}
}

// A spread holds the least and greatest of some numbers that are not negative. Those
// are in the order of their bits, which are faster to compare.
type spread struct{ low, high uint64 }

func emptySpread() spread { return spread{math.Float64bits(math.Inf(1)), 0} }

func (a spread) with(x float64) spread {
	return a.join(spread{math.Float64bits(x), math.Float64bits(x)})
}

func (a spread) join(b spread) spread { return spread{min(a.low, b.low), max(a.high, b.high)} }

func (a spread) interval() numeric.Interval {
	return numeric.Interval{Low: math.Float64frombits(a.low), High: math.Float64frombits(a.high)}
}

// eachPart returns what is found in each part.
func eachPart[T any](c *Chain, crew *parallel.Crew, find func(p *part) T) []T {
	found := make([]T, len(c.parts))
	crew.Run(func(p int) { found[p] = find(&c.parts[p]) })
	return found
}

func (s *sweeper) findExtremes(x *column) {
	all := emptySpread()
	for _, found := range eachPart(s.Chain, s.crew, func(p *part) spread {
		found := emptySpread()
		for _, y := range x.now.Entries()[p.first:p.end] {
			found = found.with(y)
		}
		return found
	}) {
		all = all.join(found)
	}
	if x.extremes = all.interval(); s.leaks {
		x.extremes.Low = 0
	}
}
