package product

import (
	"iter"
	"math/bits"
	"slices"
)

// A bitset holds numbers of lower halves. Its last word is not zero.
type bitset []uint64

func (s bitset) has(i int32) bool { return int(i>>6) < len(s) && s[i>>6]>>(i&63)&1 != 0 }

func (s bitset) with(i int32) bitset {
	for len(s) <= int(i>>6) {
		s = append(s, 0)
	}
	s[i>>6] |= 1 << (i & 63)
	return s
}

// without yields the members that another set lacks.
func (s bitset) without(other bitset) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for w, word := range s {
			if w < len(other) {
				word &^= other[w]
			}
			for ; word != 0; word &= word - 1 {
				if !yield(int32(w<<6 + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// A pool keeps one copy of each set, so that sets are equal just if their numbers are.
type pool struct {
	sets   []bitset
	sizes  []int
	byHash map[uint64][]int32
}

// newPool gives the empty set the number 0.
func newPool() *pool {
	p := &pool{byHash: map[uint64][]int32{}}
	p.number(nil)
	return p
}

// number may keep the set.
func (p *pool) number(s bitset) int32 {
	hash, size := uint64(0), 0
	for _, word := range s {
		hash, size = mix(hash+1, word), size+bits.OnesCount64(word)
	}
	for _, known := range p.byHash[hash] {
		if slices.Equal(p.sets[known], s) {
			return known
		}
	}
	number := int32(len(p.sets))
	p.sets, p.sizes, p.byHash[hash] = append(p.sets, s), append(p.sizes, size), append(p.byHash[hash], number)
	return number
}

// A numbering numbers words in the order in which they are met. Its zero value is ready.
type numbering struct {
	words []uint64
	slots []int32 // an open hash table of numbers plus one
}

func (n *numbering) slot(word uint64) *int32 {
	for i := mix(0, word) >> bits.LeadingZeros64(uint64(len(n.slots)-1)); ; i++ {
		if slot := &n.slots[i&uint64(len(n.slots)-1)]; *slot == 0 || n.words[*slot-1] == word {
			return slot
		}
	}
}

func (n *numbering) number(word uint64) int32 {
	if 3*len(n.words) >= len(n.slots) {
		n.slots = make([]int32, max(64, 4*len(n.slots)))
		for i, known := range n.words {
			*n.slot(known) = int32(i + 1)
		}
	}
	slot := n.slot(word)
	if *slot == 0 {
		n.words = append(n.words, word)
		*slot = int32(len(n.words))
	}
	return *slot - 1
}
