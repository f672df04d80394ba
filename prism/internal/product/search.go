package product

import (
	"container/heap"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/trie"
	"github.com/ergodic/ergodic/prism/internal/model"
)

// Work is counted in steps of about ten nanoseconds. The plain search takes some fifty for a state,
// so a model without structure loses a small share of its time to the attempt.
const (
	freeWork     = 1 << 19
	workPerState = 6
	lookupWork   = 4       // of a remembered result
	bytesPerWork = 16      // at most
	mostLower    = 1 << 18 // lower halves, beyond which tiles leave the cache
)

// A block is an upper half, with the set of the lower halves that are reached with it.
type block struct {
	word    uint64
	set     int32
	moves   []move // the local ones first
	local   int    // moves that surely stay in the block
	closure int32  // the same for blocks whose local moves act alike
	waiting bool
	number  int32 // once all are found
}

// A move is an event whose upper side is enabled.
type move struct {
	event int32
	to    uint64 // the upper half, before the lower side writes to it
	rate  float64
}

// An application is the lower side of an event, on a set, with the upper bits that it reads.
type application struct {
	event, set int32
	read       uint64
}

// An image holds the lower halves that an application reaches while it writes some upper bits.
type image struct {
	written uint64
	set     int32
}

type growth struct{ closure, set, added int32 }

// A search finds the reachable states by saturation (Ciardo, Lüttgen and Siminiceanu) on two levels: it
// closes the set of a block under the local events before it fires the others. It remembers
// what it does to each set, and blocks share few sets.
type search struct {
	*pool
	ctx      context.Context
	settings ergodic.Settings
	layout   layout
	sides    [][2]side // of each event
	env      model.Env

	uppers, lowers numbering
	blocks         []*block // of each upper half
	closures       trie.Trie[application]
	images         map[application][]image
	grown          map[growth]int32
	queue          queue
	scratch        [2][]move

	states, work, polled int64
	faulty               bool // a state that is reached may have a fault
	abandoned            bool
}

func newSearch(ctx context.Context, l layout, events []event, settings ergodic.Settings) *search {
	s := &search{pool: newPool(), ctx: ctx, settings: settings, layout: l, env: model.Env{Values: make([]int, len(l))},
		images: map[application][]image{}, grown: map[growth]int32{}}
	for i := range events {
		s.sides = append(s.sides, events[i].split(l))
	}
	return s
}

// spend reports whether the search may go on. Some states have been found but not yet counted.
func (s *search) spend(work, uncounted int) bool {
	const pollEvery = 1 << 16
	if s.work += int64(work); s.work > s.polled {
		s.polled = s.work + pollEvery
		s.abandoned = s.abandoned || s.ctx.Err() != nil || len(s.lowers.words) > mostLower || s.work > freeWork+workPerState*(s.states+int64(uncounted))
	}
	s.abandoned = s.abandoned || s.faulty || bytesPerWork*s.work > s.settings.MaxMemory
	return !s.abandoned
}

// run stops early if it finds more than so many states.
func (s *search) run(start state, most int64) {
	s.add(start[upper], s.number(bitset(nil).with(s.lowers.number(start[lower]))))
	for len(s.queue) > 0 && s.states <= most {
		b := heap.Pop(&s.queue).(waiter).block
		if b.waiting = false; !s.spend(2*lookupWork*(1+len(b.moves)-b.local), 0) {
			return
		}
		for _, m := range b.moves[b.local:] {
			for _, found := range s.apply(b, m) {
				s.faulty = s.faulty || math.IsNaN(m.rate)
				s.add(m.to|found.written, found.set)
			}
		}
	}
}

func (s *search) newBlock(word uint64) *block {
	b := &block{word: word}
	local, others := s.scratch[0][:0], s.scratch[1][:0]
	for e := range s.sides {
		up, down := &s.sides[e][upper], &s.sides[e][lower]
		o := up.at(state{word}, &s.env)
		switch m := (move{int32(e), word&^(up.written[upper]|down.written[upper]) | o.set[upper], o.rate}); {
		case m.rate == 0:
		case m.to == word && down.written[upper] == 0 && !math.IsNaN(m.rate):
			local, b.closure = append(local, m), s.closures.Extend(b.closure, s.application(b, m))
		default:
			others = append(others, m)
		}
	}
	b.local, b.moves, s.scratch = len(local), slices.Concat(local, others), [2][]move{local, others}
	s.spend(len(s.sides)+lookupWork*(4+len(b.moves)), 0)
	return b
}

func (s *search) application(b *block, m move) application {
	return application{m.event, b.set, b.word & s.sides[m.event][lower].read[upper]}
}

// fire applies a lower side to one state. The rate is 0 unless it moves without a fault.
func (s *search) fire(down *side, from state) (to state, rate float64) {
	o := down.at(from, &s.env)
	if math.IsNaN(o.rate) {
		s.faulty = true
		return to, 0
	}
	return state{o.set[upper], from[lower]&^down.written[lower] | o.set[lower]}, o.rate
}

// apply returns where a move leads from the states of a block.
func (s *search) apply(b *block, m move) []image {
	key, down := s.application(b, m), &s.sides[m.event][lower]
	images, known := s.images[key]
	switch {
	case known:
		return images
	case down.idle():
		images = []image{{0, b.set}}
	case s.spend(s.sizes[b.set]+len(s.sets[b.set]), 0):
		var sets []bitset
		for i := range s.sets[b.set].without(nil) {
			to, rate := s.fire(down, state{b.word, s.lowers.words[i]})
			if rate == 0 {
				continue
			}
			k := slices.IndexFunc(images, func(found image) bool { return found.written == to[upper] })
			if k < 0 {
				if !s.spend(s.sizes[b.set]/8+len(s.lowers.words)/64, 0) {
					return nil
				}
				k, images, sets = len(images), append(images, image{written: to[upper]}), append(sets, nil)
			}
			sets[k] = sets[k].with(s.lowers.number(to[lower]))
		}
		for k, set := range sets {
			images[k].set = s.number(set)
		}
	}
	s.images[key] = images
	return images
}

// add notes that some lower halves are reached with an upper one.
func (s *search) add(word uint64, added int32) {
	number := s.uppers.number(word)
	if int(number) == len(s.blocks) {
		s.blocks = append(s.blocks, s.newBlock(word))
	}
	b := s.blocks[number]
	if b.set == added {
		return
	}
	key := growth{b.closure, b.set, added}
	grown, known := s.grown[key]
	if !known {
		grown = s.saturate(b, s.sets[added])
		s.grown[key] = grown
	}
	if grown == b.set {
		return
	}
	s.states, b.set = s.states+int64(s.sizes[grown]-s.sizes[b.set]), grown
	if !b.waiting {
		b.waiting = true
		heap.Push(&s.queue, waiter{b, s.sizes[grown], s.work})
	}
}

// saturate returns the set of a block with some more states, and all that its local moves reach from them.
func (s *search) saturate(b *block, added bitset) int32 {
	fresh := slices.Collect(added.without(s.sets[b.set]))
	if s.spend(len(added)/8, 0); len(fresh) == 0 {
		return b.set
	}
	set := slices.Clone(s.sets[b.set])
	for _, i := range fresh {
		set = set.with(i)
	}
	for k := 0; k < len(fresh) && s.spend(1+b.local, k); k++ {
		for _, m := range b.moves[:b.local] {
			if to, rate := s.fire(&s.sides[m.event][lower], state{b.word, s.lowers.words[fresh[k]]}); rate != 0 {
				if i := s.lowers.number(to[lower]); !set.has(i) {
					set, fresh = set.with(i), append(fresh, i)
				}
			}
		}
	}
	s.spend(len(set), len(fresh))
	return s.number(set)
}

// A queue gives the largest set first, which spares spreading the smaller ones that it will replace.
type queue []waiter

type waiter struct {
	*block
	size  int
	since int64
}

func (q *queue) Len() int      { return len(*q) }
func (q *queue) Swap(i, j int) { (*q)[i], (*q)[j] = (*q)[j], (*q)[i] }
func (q *queue) Push(w any)    { *q = append(*q, w.(waiter)) }

func (q *queue) Less(i, j int) bool {
	a, b := (*q)[i], (*q)[j]
	return a.size > b.size || a.size == b.size && a.since < b.since
}

func (q *queue) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
