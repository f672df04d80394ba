package iterate

import (
	"context"
	"slices"
	"unsafe"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

// This file aggregates the points of a lattice into boxes with sides of two, and those boxes
// likewise. In d dimensions each grid is 2^d times smaller than the last, so the coarse ones
// can be visited often enough for the rate of convergence not to depend on the size.
//
// A coarse chain has the flows between its boxes as rates. Its law is then the factor by
// which each box's weight is wrong, and is uniform at the solution.

const (
	// All visits to a grid may cost this share of those to the grid above it.
	coarseShare = 0.7
	// Boxes are widened until there are at most this share as many as states.
	mostKept = 0.75
	// A factor near 1 is raised to the power of 1 + overcorrection/2.
	overcorrection = 1.2
)

// A grid is the pattern of a chain on points, with the transitions into each state listed together.
type grid struct {
	start, from []int32
	box         []int32 // of each state, in the coarser grid
	slot        []int32 // of each transition: one more than its index in the coarser grid, or 0
	coarser     *grid   // nil for a single state
	visits      int     // to the coarser grid, in each cycle
}

func (g *grid) len() int { return len(g.start) - 1 }

// newGrid returns the finest grid and its rates.
func newGrid(m *csr.Matrix) (*grid, []float64) {
	g := &grid{start: hugepage.Make[int32](m.Len() + 1), from: hugepage.Make[int32](len(m.To))}
	for _, j := range m.To {
		g.start[j+1]++
	}
	csr.Accumulate(g.start)
	next, rate := hugepage.Clone(g.start), hugepage.Make[float64](len(m.To))
	for i := range int32(m.Len()) {
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			j := m.To[k]
			g.from[next[j]], rate[next[j]] = i, m.RateAt(k)
			next[j]++
		}
	}
	return g, rate
}

// coarsen builds the grids below one whose states have weights x. Credit is the
// work, in states, that one cycle may spend on the next grid.
func (g *grid) coarsen(ctx context.Context, point func(int) []int, rate, x []float64, credit float64) error {
	if g.len() == 1 || ctx.Err() != nil {
		return ctx.Err()
	}
	a, width := g.chooseAxes(point, rate, x), len(point(0))
	corners := g.enclose(point, a)
	for tries := 1; float64(len(corners)/width) > mostKept*float64(g.len()); tries++ {
		a.widen(tries)
		corners = g.enclose(point, a)
	}
	n := len(corners) / width
	g.connect(n)
	if g.visits = 1; 2*float64(n) <= credit {
		g.visits = 2
	}
	flows := hugepage.Make[float64](1 + len(g.coarser.from))
	g.gather(flows, rate, x)
	corner := func(i int) []int { return corners[i*width:][:width] }
	return g.coarser.coarsen(ctx, corner, flows[1:], hugepage.Filled(n, 1.0), coarseShare*credit/float64(g.visits))
}

// enclose puts each state in a box, and returns the points of the boxes, end to end.
func (g *grid) enclose(point func(int) []int, a axes) (corners []int) {
	width, low := len(a.shifts), slices.Clone(point(0))
	a.shear(low)
	corner := make([]int, width)
	for i := range g.len() {
		copy(corner, point(i))
		for v, value := range a.shear(corner) {
			low[v] = min(low[v], value)
		}
	}
	g.box = hugepage.Make[int32](g.len())
	table := hugepage.Make[int32](g.len() + g.len()/4 + 1) // open, with each box's number plus one
	for i := range g.box {
		hash := uint64(0)
		copy(corner, point(i))
		for v, value := range a.shear(corner) {
			corner[v] = int(uint(value-low[v]) >> a.shifts[v])
			hash = (hash ^ hash>>29 + uint64(corner[v])) * 0x9e3779b97f4a7c15 // 2^64 over the golden ratio
		}
		at := int(hash >> 32 * uint64(len(table)) >> 32)
		for table[at] != 0 && !slices.Equal(corners[int(table[at]-1)*width:][:width], corner) {
			if at++; at == len(table) {
				at = 0
			}
		}
		if table[at] == 0 {
			corners = append(corners, corner...)
			table[at] = int32(len(corners) / width)
		}
		g.box[i] = table[at] - 1
	}
	return corners
}

// connect finds the transitions between n boxes.
func (g *grid) connect(n int) {
	members, index := csr.GroupBy(g.box, n), hugepage.Make[int32](n)
	c := &grid{start: hugepage.Make[int32](n + 1)}
	g.coarser, g.slot = c, hugepage.Make[int32](len(g.from))
	for k, i := range g.from {
		g.slot[k] = g.box[i] // for now
	}
	for b := range int32(n) {
		for _, j := range members.Targets(b) {
			for k := g.start[j]; k < g.start[j+1]; k++ {
				a := g.slot[k]
				if a == b {
					g.slot[k] = 0
					continue
				}
				if index[a] <= c.start[b] {
					c.from = append(c.from, a)
					index[a] = int32(len(c.from))
				}
				g.slot[k] = index[a]
			}
		}
		c.start[b+1] = int32(len(c.from))
	}
}

// gather sums the flows between the boxes, by slot.
func (g *grid) gather(flows, rate, x []float64) {
	clear(flows)
	slot, rate := g.slot[:len(g.from)], rate[:len(g.from)]
	for k, i := range g.from {
		flows[slot[k]] += x[i] * rate[k]
	}
}

// setStays sets one over the rate out of each state.
func (g *grid) setStays(stay, rate []float64) {
	clear(stay)
	for k, i := range g.from {
		stay[i] += rate[k]
	}
	for i, out := range stay {
		stay[i] = 1 / out
	}
}

// A layer is the rates on one grid, for one run.
type layer struct {
	*grid
	rate, stay []float64
	flows, y   []float64 // the coarser layer's rates by slot, and its weights
	below      *layer
}

func newLayer(g *grid, rate, stay []float64) *layer {
	l := &layer{grid: g, rate: rate, stay: stay}
	if c := g.coarser; c != nil && c.len() > 1 {
		l.flows, l.y = hugepage.Make[float64](1+len(c.from)), hugepage.Make[float64](c.len())
		l.below = newLayer(c, l.flows[1:], hugepage.Make[float64](c.len()))
	}
	return l
}

// relax is a Gauss-Seidel sweep from one state up to another, in either direction.
func (l *layer) relax(x []float64, first, end, step int) {
	start, stay := l.start[:len(x)+1], l.stay[:len(x)]
	// The indices were checked when the grid was made.
	from, rate, weights := unsafe.Pointer(&l.from[0]), unsafe.Pointer(&l.rate[0]), unsafe.Pointer(&x[0])
	for j := first; j != end; j += step {
		inflow := 0.0
		for k, last := int(start[j]), int(start[j+1]); k < last; k++ {
			inflow += *(*float64)(unsafe.Add(weights, 8*int(*(*int32)(unsafe.Add(from, 4*k))))) * *(*float64)(unsafe.Add(rate, 8*k))
		}
		x[j] = inflow*stay[j] + least
	}
}

// cycle improves the weights x.
func (l *layer) cycle(x []float64) {
	l.relax(x, 0, len(x), 1)
	l.relax(x, len(x)-1, -1, -1)
	if l.below != nil {
		l.gather(l.flows, l.rate, x)
		l.below.setStays(l.below.stay, l.below.rate)
		for b := range l.y {
			l.y[b] = 1
		}
		for range l.visits {
			l.below.cycle(l.y)
		}
		if l.visits > 1 {
			l.overcorrect()
		}
		for i, b := range l.box {
			x[i] *= l.y[b]
		}
	}
	l.relax(x, 0, len(x), 1)
	l.relax(x, len(x)-1, -1, -1)
}

// overcorrect lengthens the factors. A step between boxes carries twice the flow that a smooth
// change would, so the coarse chain finds only about half of a smooth error. An error
// that it does find is overshot, which a second visit mends.
func (l *layer) overcorrect() {
	mean := 0.0
	for _, y := range l.y {
		mean += y
	}
	scale := float64(len(l.y)) / mean
	for b, y := range l.y {
		y *= scale
		t := overcorrection * (y - 1) / (y + 1)
		l.y[b] = y * (2 + t) / (2 - t)
	}
}
