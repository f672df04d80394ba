// Package tiled holds a chain whose states fall into blocks, and whose transitions from
// block to block are multiples of a few shared tiles. Such a matrix takes next to no memory,
// and a sweep over it reads its indices from the cache.
package tiled

import (
	"github.com/ergodic/ergodic/internal/base/trie"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

// A Tile lists transitions between the states of two blocks, which are numbered within
// their blocks. From increases strictly, so a state has at most one.
type Tile struct {
	From, To []int32
	Rate     []float64
}

// A Link is the transitions of a tile, at a multiple of its rates, into a block.
type Link struct {
	To, Tile int32
	Factor   float64
}

// A Matrix holds positive rates. Those between the same two states add up, and those
// from a state to itself count for nothing.
type Matrix struct {
	Start []int32  // the states of block b are Start[b]:Start[b+1]
	Links [][]Link // out of each block
	Tiles []Tile
	// Rank says how far each block is like the one before, as by the number of leading variables in which
	// they agree. Threads share out the work at the low ranks.
	Rank []int
}

// A Vector has a value for each state, block by block. Blocks may share their storage.
type Vector [][]float64

// Bytes returns the storage of a vector.
func (v Vector) Bytes() (bytes int64) {
	seen := map[*float64]bool{}
	for _, block := range v {
		if !seen[&block[0]] {
			seen[&block[0]], bytes = true, bytes+8*int64(len(block))
		}
	}
	return bytes
}

// Len returns the number of states.
func (m *Matrix) Len() int { return int(m.Start[len(m.Links)]) }

// Size returns the number of states in a block.
func (m *Matrix) Size(block int32) int { return int(m.Start[block+1] - m.Start[block]) }

// Transitions counts the transitions, with the loops and the repeats.
func (m *Matrix) Transitions() (count int64) {
	for _, links := range m.Links {
		for _, l := range links {
			count += int64(len(m.Tiles[l.Tile].From))
		}
	}
	return count
}

// kinds numbers the blocks so that those of one kind have the same size and the same
// links, as far as some view of a link shows. It returns the first block of each kind too.
func (m *Matrix) kinds(view func(block int32, l Link) (seen Link, counts bool)) (kind, examples []int32) {
	var sequences trie.Trie[Link]
	numbers := map[int32]int32{}
	for b := range int32(len(m.Links)) {
		sequence := sequences.Extend(trie.Empty, Link{To: int32(m.Size(b))})
		for _, l := range m.Links[b] {
			if seen, counts := view(b, l); counts {
				sequence = sequences.Extend(sequence, seen)
			}
		}
		if _, known := numbers[sequence]; !known {
			numbers[sequence], examples = int32(len(examples)), append(examples, b)
		}
		kind = append(kind, numbers[sequence])
	}
	return kind, examples
}

// inside views only the links within a block.
func inside(block int32, l Link) (Link, bool) {
	return Link{Tile: l.Tile, Factor: l.Factor}, l.To == block
}

// inflows returns the transitions within a block, reversed: a row lists a state's sources.
func (m *Matrix) inflows(block int32) *csr.Matrix {
	var from, to []int32
	var rate []float64
	for _, l := range m.Links[block] {
		if t := &m.Tiles[l.Tile]; l.To == block {
			from, to = append(from, t.From...), append(to, t.To...)
			for _, r := range t.Rate {
				rate = append(rate, l.Factor*r)
			}
		}
	}
	return csr.FromTriplets(m.Size(block), to, from, rate)
}

// An entrance is a link between two blocks, as its target sees it.
type entrance struct {
	from, tile int32
	factor     float64
}

func (m *Matrix) entrances() [][]entrance {
	counts, total := make([]int, len(m.Links)), 0
	for _, links := range m.Links {
		for _, l := range links {
			counts[l.To]++
		}
		total += len(links)
	}
	into, all := make([][]entrance, len(m.Links)), make([]entrance, total)
	for b, count := range counts {
		into[b], all = all[:0:count], all[count:]
	}
	for b, links := range m.Links {
		for _, l := range links {
			if l.To != int32(b) {
				into[l.To] = append(into[l.To], entrance{int32(b), l.Tile, l.Factor})
			}
		}
	}
	return into
}
