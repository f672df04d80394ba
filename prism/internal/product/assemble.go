package product

import (
	"cmp"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/linalg/tiled"
)

// An assembler makes the tiles of a finished search.
type assembler struct {
	*search
	space  *Space
	draft  tiled.Tile
	tiles  map[placement]int32
	byHash map[uint64][]int32
	rank   []int32   // scratch: the place of each lower half in a set
	listed [][]int32 // the members of each set, in order
}

// A placement is the part of an application that writes some upper bits, with the set that it leads into.
type placement struct {
	application
	written uint64
	into    int32
}

func (s *search) assemble(events []event, start state) *Space {
	blocks := slices.SortedFunc(slices.Values(s.blocks), func(a, b *block) int { return cmp.Compare(a.word, b.word) })
	space := &Space{Rates: &tiled.Matrix{Start: []int32{0}}, layout: s.layout, lowers: make([][]uint64, len(s.sets))}
	a := &assembler{s, space, tiled.Tile{}, map[placement]int32{}, map[uint64][]int32{}, make([]int32, len(s.lowers.words)), make([][]int32, len(s.sets))}
	for i, b := range blocks {
		if b.number = int32(i); a.listed[b.set] == nil {
			a.list(b.set)
		}
		space.uppers, space.sets = append(space.uppers, b.word), append(space.sets, b.set)
		space.Rates.Rank = append(space.Rates.Rank, s.layout.agreement(b.word, space.uppers[max(i-1, 0)]))
		space.Rates.Start = append(space.Rates.Start, space.Rates.Start[i]+int32(s.sizes[b.set]))
	}
	for _, b := range blocks {
		links, actions := make([]tiled.Link, 0, len(b.moves)), make([]string, 0, len(b.moves))
		for k, m := range b.moves {
			images := []image{{}}
			if k >= b.local {
				images = s.apply(b, m)
			}
			for _, found := range images {
				to := s.blocks[s.uppers.number(m.to|found.written)]
				if tile := a.tile(b, placement{s.application(b, m), found.written, to.set}); tile >= 0 {
					links, actions = append(links, tiled.Link{To: to.number, Tile: tile, Factor: m.rate}), append(actions, events[m.event].action)
				}
			}
		}
		if space.Rates.Links, space.actions = append(space.Rates.Links, links), append(space.actions, actions); !s.spend(len(links), 0) {
			return nil
		}
	}
	first := s.blocks[s.uppers.number(start[upper])]
	place, _ := slices.BinarySearch(space.lowers[first.set], start[lower])
	space.Initial = space.Rates.Start[first.number] + int32(place)
	return space
}

// list puts the members of a set in order.
func (a *assembler) list(set int32) {
	words, members := a.lowers.words, slices.Collect(a.sets[set].without(nil))
	slices.SortFunc(members, func(i, j int32) int { return cmp.Compare(words[i], words[j]) })
	for _, i := range members {
		a.space.lowers[set] = append(a.space.lowers[set], words[i])
	}
	a.listed[set] = members
}

// tile returns the number of a tile, or -1 if it is empty.
func (a *assembler) tile(b *block, p placement) int32 {
	number, known := a.tiles[p]
	if known {
		return number
	}
	if !a.spend(a.sizes[p.set]+a.sizes[p.into]/8, 0) {
		return -1
	}
	for place, i := range a.listed[p.into] {
		a.rank[i] = int32(place)
	}
	t, hash := &a.draft, uint64(0)
	t.From, t.To, t.Rate = t.From[:0], t.To[:0], t.Rate[:0]
	for from, word := range a.space.lowers[p.set] {
		if to, rate := a.fire(&a.sides[p.event][lower], state{b.word, word}); rate != 0 && to[upper] == p.written {
			place := a.rank[a.lowers.number(to[lower])]
			t.From, t.To, t.Rate = append(t.From, int32(from)), append(t.To, place), append(t.Rate, rate)
			hash = mix(hash, math.Float64bits(rate)+uint64(from)<<20+uint64(place))
		}
	}
	a.tiles[p] = a.share(hash)
	return a.tiles[p]
}

// share returns the number of a tile that equals the draft.
func (a *assembler) share(hash uint64) int32 {
	t := &a.draft
	if len(t.From) == 0 {
		return -1
	}
	for _, number := range a.byHash[hash] {
		if known := &a.space.Rates.Tiles[number]; slices.Equal(known.From, t.From) && slices.Equal(known.To, t.To) && slices.Equal(known.Rate, t.Rate) {
			return number
		}
	}
	number := int32(len(a.space.Rates.Tiles))
	a.space.Rates.Tiles = append(a.space.Rates.Tiles, tiled.Tile{From: slices.Clone(t.From), To: slices.Clone(t.To), Rate: slices.Clone(t.Rate)})
	a.byHash[hash] = append(a.byHash[hash], number)
	return number
}
