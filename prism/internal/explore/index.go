package explore

import (
	"math/bits"
	"slices"

	"github.com/ergodic/ergodic/internal/base/hugepage"
)

const (
	absent      = -1
	directBits  = 24                 // states of up to this size index an array themselves
	golden      = 0x9e3779b97f4a7c15 // 2⁶⁴/φ, for Knuth's multiplicative hashing
	fullEighths = 5                  // of the slots, beyond which linear probing makes long runs
)

// An index numbers packed states in the order in which they are added. Many
// goroutines may look up states while none adds any.
type index struct {
	words  int
	count  int
	states []uint64
	direct []int32  // for each state, its number + 1; or else:
	slots  []uint64 // the top half of a state's hash, then its number + 1
	shift  uint     // takes a hash to its first slot
}

func newIndex(l *layout) *index {
	x := &index{words: l.words}
	if l.words == 1 && l.used <= directBits {
		x.direct = make([]int32, 1<<l.used)
	} else {
		x.resize(1 << 10)
	}
	return x
}

func (x *index) state(i int) []uint64 { return x.states[i*x.words:][:x.words] }

func (x *index) bytes() int { return 8*cap(x.states) + 8*len(x.slots) }

func hash(state []uint64) (h uint64) {
	for _, word := range state {
		high, low := bits.Mul64(h^word, golden)
		h = (high ^ low) * golden
	}
	return h
}

// probe returns the number of a state, or else absent and the slot where it belongs.
func (x *index) probe(state []uint64, h uint64) (number int32, slot uint64) {
	for slot = h >> (x.shift & 63); ; slot = (slot + 1) & uint64(len(x.slots)-1) {
		entry := x.slots[slot]
		if entry == 0 {
			return absent, slot
		}
		if (entry^h)>>32 == 0 {
			if number = int32(entry) - 1; slices.Equal(x.state(int(number)), state) {
				return number, slot
			}
		}
	}
}

// findAll sets the number of each of the states, which lie end to end.
func (x *index) findAll(states []uint64, numbers []int32) {
	if x.direct != nil {
		for k, state := range states {
			numbers[k] = x.direct[state] - 1
		}
		return
	}
	// Each pass over a group has no branch that depends on its loads, so their
	// cache misses overlap.
	var hashes, entries, heads [64]uint64
	for words := x.words; len(numbers) > 0; {
		n := min(len(numbers), len(hashes))
		for k := range n {
			hashes[k] = hash(states[k*words:][:words])
		}
		for k, h := range hashes[:n] {
			entries[k] = x.slots[h>>(x.shift&63)]
		}
		for k, h := range hashes[:n] {
			entry, next := entries[k], x.slots[(h>>(x.shift&63)+1)&uint64(len(x.slots)-1)]
			numbers[k] = max(candidate(entry, h), candidate(next, h)) - 1
		}
		for k, number := range numbers[:n] {
			heads[k] = x.states[int(max(number, 0))*words]
		}
		for k, number := range numbers[:n] {
			if entries[k] != 0 && (number == absent || heads[k] != states[k] || words > 1) {
				numbers[k], _ = x.probe(states[k*words:][:words], hashes[k])
			} else if entries[k] == 0 {
				numbers[k] = absent
			}
		}
		states, numbers = states[n*words:], numbers[n:]
	}
}

// candidate returns the number + 1 in a slot if it agrees with a hash, or else 0.
func candidate(entry, h uint64) int32 {
	agrees := int64((entry^h)>>32-1) >> 63
	return int32(entry) & int32(agrees)
}

// add returns the number of a state, which it gives one if it is new.
func (x *index) add(state []uint64) int32 {
	if x.direct != nil {
		if x.direct[state[0]] == 0 {
			x.direct[state[0]] = x.push(state) + 1
		}
		return x.direct[state[0]] - 1
	}
	h := hash(state)
	number, slot := x.probe(state, h)
	if number == absent {
		number = x.push(state)
		if x.slots[slot] = h>>32<<32 | uint64(number+1); 8*x.count > fullEighths*len(x.slots) {
			x.resize(2 * len(x.slots))
		}
	}
	return number
}

func (x *index) push(state []uint64) int32 {
	if len(x.states) == cap(x.states) {
		x.states = append(hugepage.Make[uint64](2 * (x.count + 64) * x.words)[:0], x.states...)
	}
	x.states = append(x.states, state...)
	x.count++
	return int32(x.count - 1)
}

// resize needs no states: slots are chosen by the top of the hash, which they hold.
func (x *index) resize(size int) {
	old := x.slots
	x.slots, x.shift = hugepage.Make[uint64](size), uint(bits.LeadingZeros64(uint64(size-1)))
	for _, entry := range old {
		if entry != 0 {
			slot := entry >> x.shift
			for x.slots[slot] != 0 {
				slot = (slot + 1) & uint64(size-1)
			}
			x.slots[slot] = entry
		}
	}
}
