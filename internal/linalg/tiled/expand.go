package tiled

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

// Front returns the number that a state has once another has been moved to the front.
func Front(state, first int32) int32 {
	switch {
	case state > first:
		return state
	case state == first:
		return 0
	}
	return state + 1
}

// Expand returns the tidy sparse matrix, with one state moved to the front. Its rates are coded
// where that is easy. It fails if that takes more than so many bytes, or the context ends.
// The transitions must be no more than [csr.MaxEntries].
func (m *Matrix) Expand(ctx context.Context, first int32, memory int64, threads int) (sparse *csr.Matrix, fits bool) {
	transitions := m.Transitions()
	if memory -= 4*int64(m.Len()) + 6*transitions; memory < 0 {
		return nil, false
	}
	sparse = &csr.Matrix{Start: hugepage.Make[int32](m.Len() + 1)}
	parallel.Each(len(m.Links), threads, func(_, b int) {
		for _, l := range m.Links[b] {
			t := &m.Tiles[l.Tile]
			for k, from := range t.From {
				if l.To != int32(b) || t.To[k] != from {
					sparse.Start[1+Front(m.Start[b]+from, first)]++
				}
			}
		}
	})
	csr.Accumulate(sparse.Start)
	sparse.To = hugepage.Make[int32](int(sparse.Start[m.Len()]))
	if codes, table := m.codes(); codes != nil && len(sparse.To) > 0 {
		sparse.Code, sparse.Table = hugepage.Make[uint16](len(sparse.To)), table
		if fill(ctx, m, sparse, sparse.Code, first, threads, func(l Link, _ []uint16) []uint16 { return codes[Link{0, l.Tile, l.Factor}] }) {
			return sparse, ctx.Err() == nil
		}
	}
	if memory < 8*transitions {
		return nil, false
	}
	sparse.Code, sparse.Table, sparse.Rate = nil, nil, hugepage.Make[float64](len(sparse.To))
	if !fill(ctx, m, sparse, sparse.Rate, first, threads, m.rates) && ctx.Err() == nil {
		sparse.Tidy()
	}
	return sparse, ctx.Err() == nil
}

// rates appends the rates of a link.
func (m *Matrix) rates(l Link, list []float64) []float64 {
	for _, rate := range m.Tiles[l.Tile].Rate {
		list = append(list, l.Factor*rate)
	}
	return list
}

// codes numbers the distinct rates, and lists the numbers for each multiple of a tile. It
// returns nil if they are too many.
func (m *Matrix) codes() (codes map[Link][]uint16, table []float64) {
	codes = map[Link][]uint16{}
	numbers := map[float64]uint16{}
	for _, links := range m.Links {
		for _, l := range links {
			if l.To = 0; codes[l] != nil {
				continue
			}
			list, last, code := make([]uint16, len(m.Tiles[l.Tile].Rate)), 0.0, uint16(0)
			for k, rate := range m.Tiles[l.Tile].Rate {
				if rate != last {
					var known bool
					if code, known = numbers[l.Factor*rate]; !known {
						if len(table) > math.MaxUint16 {
							return nil, nil
						}
						code, table = uint16(len(table)), append(table, l.Factor*rate)
						numbers[l.Factor*rate] = code
					}
				}
				list[k], last = code, rate
			}
			codes[l] = list
		}
	}
	return codes, table
}

// fill writes the targets of each row in order, with their values. It reports whether none repeats.
func fill[T any](ctx context.Context, m *Matrix, sparse *csr.Matrix, values []T, first int32, threads int, valuesOf func(l Link, scratch []T) []T) bool {
	type scratch struct {
		links  []Link
		ends   []int32
		values []T
	}
	var repeats atomic.Bool
	scratches := make([]*scratch, threads)
	parallel.Each(len(m.Links), threads, func(thread, b int) {
		if ctx.Err() != nil {
			return
		}
		s := cmp.Or(scratches[thread], &scratch{})
		scratches[thread], s.links, s.ends = s, append(s.links[:0], m.Links[b]...), s.ends[:0]
		slices.SortStableFunc(s.links, func(a, b Link) int { return cmp.Compare(a.To, b.To) }) // so that few targets move
		for state := m.Start[b]; state < m.Start[b+1]; state++ {
			s.ends = append(s.ends, sparse.Start[Front(state, first)])
		}
		targets, ends := sparse.To, s.ends
		for _, l := range s.links {
			t, base := &m.Tiles[l.Tile], m.Start[l.To]
			s.values = valuesOf(l, s.values[:0])
			for k, value := range s.values {
				from := t.From[k]
				if l.To == int32(b) && t.To[k] == from {
					continue
				}
				to, start, at := Front(base+t.To[k], first), sparse.Start[Front(m.Start[b]+from, first)], ends[from]
				for ends[from]++; at > start && targets[at-1] > to; at-- {
					targets[at], values[at] = targets[at-1], values[at-1]
				}
				if targets[at], values[at] = to, value; at > start && targets[at-1] == to {
					repeats.Store(true)
				}
			}
		}
	})
	return !repeats.Load()
}

// Stuck lists the states with no transition, not even a loop.
func (m *Matrix) Stuck() (states []int32) {
	kind, examples := m.kinds(func(_ int32, l Link) (Link, bool) { return Link{Tile: l.Tile}, true })
	stuck := make([][]int32, len(examples))
	for k, b := range examples {
		moves := make([]bool, m.Size(b))
		for _, l := range m.Links[b] {
			for _, from := range m.Tiles[l.Tile].From {
				moves[from] = true
			}
		}
		for i, moving := range moves {
			if !moving {
				stuck[k] = append(stuck[k], int32(i))
			}
		}
	}
	for b, k := range kind {
		for _, i := range stuck[k] {
			states = append(states, m.Start[b]+i)
		}
	}
	return states
}
