package tiled

import (
	"context"
	"encoding/binary"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

// mostVisits is how often a block may be searched, on average. Paths that cross between the same
// blocks again and again could otherwise take a time that goes with the square of the states. So many
// cost less than the sweeps that follow.
const mostVisits = 256

// A Mark says what is known of a state in a search.
type Mark = uint8

// The marks. One shift and one mask test whether an open state leads to one that drains.
const (
	Barred Mark = iota // no path may use it
	Open
	Drains // it has a path to the target
)

// Drain marks the open states that have a path to a target, or as many as it finds in a reasonable time.
// It reports whether that is all of them. The marks are nil if all states are open.
func (s *Sweeper) Drain(ctx context.Context, target int32, marks []Mark) (all bool) {
	d := &drain{Sweeper: s, marks: marks, open: make([]int, len(s.Links)), waiting: make([]bool, len(s.Links))}
	if marks == nil {
		d.marks = hugepage.Filled(s.Len(), Open)
	}
	for b := range int32(len(d.open)) {
		d.open[b] = s.Size(b)
		for i := 0; marks != nil && i < s.Size(b); i++ {
			if d.block(b)[i] != Open {
				d.open[b]--
			}
		}
	}
	home, _ := slices.BinarySearch(s.Start, target+1)
	b := int32(home - 1)
	d.stack = append(d.stack, target-s.Start[b])
	d.marks[target], d.open[b] = Drains, d.open[b]-1
	d.spread(b)
	for visits := 0; len(d.queue) > 0 && visits < mostVisits*len(d.open) && ctx.Err() == nil; visits++ {
		b, d.queue = d.queue[0], d.queue[1:]
		d.waiting[b] = false
		for _, e := range s.into[b] {
			if d.open[e.from] > 0 {
				d.cross(e, d.block(b))
			}
		}
	}
	return slices.Max(d.open) == 0
}

type drain struct {
	*Sweeper
	marks        []Mark
	open         []int // the count in each block
	waiting      []bool
	queue, stack []int32 // of blocks with new marks, and of the newly marked states of one
}

func (d *drain) block(b int32) []Mark { return d.marks[d.Start[b]:d.Start[b+1]] }

func (d *drain) cross(e entrance, targets []Mark) {
	st, sources := &d.strips[e.tile], d.block(e.from)
	try := func(from, to int32) {
		if sources[from]&(targets[to]>>1) != 0 {
			sources[from], d.stack = Drains, append(d.stack, from)
		}
	}
	for _, r := range st.runs {
		from, to := kernel.IndexOf(r.From), kernel.IndexOf(r.To)
		for left := kernel.IndexOf(r.Len); left > 0; from, to, left = from+8, to+8, left-8 {
			const opens = 0x0101010101010101 * uint64(Open)
			if left >= 8 && binary.LittleEndian.Uint64(sources[from:])&(binary.LittleEndian.Uint64(targets[to:])>>1)&opens == 0 {
				continue
			}
			for k := range min(left, 8) {
				try(from+k, to+k)
			}
		}
	}
	for _, s := range st.singles {
		try(kernel.IndexOf(s.From), kernel.IndexOf(s.To))
	}
	if len(d.stack) > 0 {
		d.open[e.from] -= len(d.stack)
		d.spread(e.from)
	}
}

// spread marks the states of a block that lead within it to those on the stack.
func (d *drain) spread(b int32) {
	marks, inflows := d.block(b), d.interior[b].inflows
	for k := 0; k < len(d.stack) && d.open[b] > 0; k++ {
		for _, from := range inflows.Targets(d.stack[k]) {
			if marks[from] == Open {
				marks[from], d.stack = Drains, append(d.stack, from)
				d.open[b]--
			}
		}
	}
	if d.stack = d.stack[:0]; !d.waiting[b] {
		d.waiting[b], d.queue = true, append(d.queue, b)
	}
}

// LeastShare bounds from below each rate, and its ratio to the total rate out of any state.
func (s *Sweeper) LeastShare() float64 {
	least, greatest := make([]float64, len(s.Tiles)), make([]float64, len(s.Tiles))
	for k, t := range s.Tiles {
		least[k], greatest[k] = slices.Min(t.Rate), slices.Max(t.Rate)
	}
	slowest, fastest := math.Inf(1), 0.0
	for _, links := range s.Links {
		exit := 0.0
		for _, l := range links {
			slowest, exit = min(slowest, l.Factor*least[l.Tile]), exit+l.Factor*greatest[l.Tile]
		}
		fastest = max(fastest, exit)
	}
	return min(slowest, slowest/fastest)
}
