package explore

import (
	"math/bits"
	"slices"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

// renumber puts the states after the initial ones in the order of their
// variables. A variable that counts round a cycle then runs one way through the
// numbers, and a Gauss-Seidel sweep carries flow all the way round. Breadth first,
// a polling model takes nine times the sweeps.
func (s *Space) renumber() {
	order := s.lexicographic()
	rename, states := hugepage.Make[int32](len(order)), hugepage.Make[uint64](len(order)*s.words)
	for position, i := range order {
		rename[i] = int32(position)
		copy(states[position*s.words:], s.state(int(i)))
	}
	for k, i := range s.Deadlocks {
		s.Deadlocks[k] = rename[i]
	}
	slices.Sort(s.Deadlocks)
	s.states = states

	old := s.Rates
	m := &csr.Matrix{Start: hugepage.Make[int32](len(old.Start)), To: hugepage.Make[int32](len(old.To)), Table: old.Table}
	for position, i := range order {
		m.Start[position+1] = m.Start[position] + old.Start[i+1] - old.Start[i]
	}
	if old.Code != nil {
		m.Code = permute(s, m, old.Code, order, rename)
	} else {
		m.Rate = permute(s, m, old.Rate, order, rename)
	}
	s.Rates = m
}

// permute fills in the targets of m, and returns the values that go with them.
func permute[T any](s *Space, m *csr.Matrix, values []T, order, rename []int32) []T {
	old, moved := s.Rates, hugepage.Make[T](len(values))
	_ = inShares(len(order), s.threads, func(first, end int) error {
		var row []uint64
		for position := first; position < end; position++ {
			row = row[:0]
			for k := old.Start[order[position]]; k < old.Start[order[position]+1]; k++ {
				row = appendInOrder(row, uint64(rename[old.To[k]])<<32|uint64(k))
			}
			if len(row) > shortRow {
				slices.Sort(row)
			}
			for k, entry := range row {
				at := int(m.Start[position]) + k
				m.To[at], moved[at] = int32(entry>>32), values[uint32(entry)]
			}
		}
		return nil
	})
	return moved
}

const shortRow = 24 // beyond which insertion is the slower sort

// appendInOrder keeps a short row sorted, with no branch to mispredict.
func appendInOrder(row []uint64, entry uint64) []uint64 {
	if len(row) < shortRow {
		for j, other := range row {
			row[j], entry = min(other, entry), max(other, entry)
		}
	}
	return append(row, entry)
}

// lexicographic sorts by as many leading variables as fit a word beside a state's
// number, by radix. Ties stay in their order.
func (s *Space) lexicographic() []int32 {
	const digitBits = 11 // so that the counts fit the first cache
	n := s.Len()
	numberBits := uint(bits.Len(uint(n)))
	fields, keyBits := s.fields, uint(0)
	for f := range fields {
		if keyBits+fields[f].size+numberBits > 64 {
			fields = fields[:f]
			break
		}
		keyBits += fields[f].size
	}
	keys, spare := hugepage.Make[uint64](n-s.Initial), hugepage.Make[uint64](n-s.Initial)
	for k := range keys {
		state, key := s.state(s.Initial+k), uint64(0)
		for f := range fields {
			field := &fields[f]
			key = key<<(field.size&63) | state[field.word]>>(field.shift&63)&field.mask
		}
		keys[k] = key<<numberBits | uint64(s.Initial+k)
	}
	for shift := numberBits; shift < numberBits+keyBits; shift += digitBits {
		var next [1<<digitBits + 1]int32
		for _, key := range keys {
			next[key>>(shift&63)%(1<<digitBits)+1]++
		}
		csr.Accumulate(next[:])
		for _, key := range keys {
			slot := &next[key>>(shift&63)%(1<<digitBits)]
			spare[*slot] = key
			*slot++
		}
		keys, spare = spare, keys
	}
	order := hugepage.Make[int32](n)
	for i := range s.Initial {
		order[i] = int32(i)
	}
	for k, key := range keys {
		order[s.Initial+k] = int32(key & (1<<numberBits - 1))
	}
	return order
}
