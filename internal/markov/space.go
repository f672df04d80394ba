package markov

import (
	"slices"

	"github.com/ergodic/ergodic"
)

// A Space numbers states in the order in which they are met.
type Space struct {
	Width  int
	values []int   // the states, end to end
	slots  []int32 // an open hash table of state numbers plus one
}

// NewSpace returns an empty space for states of some variables.
func NewSpace(width int) *Space { return &Space{Width: width, slots: make([]int32, 256)} }

// Len counts the states.
func (s *Space) Len() int { return len(s.values) / s.Width }

// State returns the state with a number. It must not be changed.
func (s *Space) State(i int) State { return s.values[i*s.Width : (i+1)*s.Width : (i+1)*s.Width] }

// Hash mixes the values of a state.
func Hash(state State) (hash uint64) {
	for _, v := range state {
		hash = (hash + uint64(v)) * 0x9e3779b97f4a7c15 // 2^64 over the golden ratio
		hash ^= hash >> 29
	}
	return hash
}

// States lists the states in the order of their numbers.
func (s *Space) States() []State { return slices.Collect(slices.Chunk(s.values, s.Width)) }

// slot returns where a state is in the table, or where it would go.
func (s *Space) slot(state State) *int32 {
	for hash, mask := Hash(state), uint64(len(s.slots)-1); ; hash++ {
		if slot := &s.slots[hash&mask]; *slot == 0 || slices.Equal(s.State(int(*slot-1)), state) {
			return slot
		}
	}
}

// Find returns the number of a state, or -1.
func (s *Space) Find(state State) int32 { return *s.slot(state) - 1 }

// Has reports whether a state is numbered.
func (s *Space) Has(state State) bool { return *s.slot(state) != 0 }

// Clone returns a copy that can grow by itself.
func (s *Space) Clone() *Space { return &Space{s.Width, slices.Clone(s.values), slices.Clone(s.slots)} }

// Number returns the number of a state, adding it if it is new.
func (s *Space) Number(state State) int32 {
	slot := s.slot(state)
	if *slot != 0 {
		return *slot - 1
	}
	s.values = append(s.values, state...)
	n := s.Len()
	*slot = int32(n)
	if 2*n > len(s.slots) {
		s.slots = make([]int32, 4*len(s.slots))
		for i := range n {
			*s.slot(s.State(i)) = int32(i + 1)
		}
	}
	return int32(n - 1)
}

// Listing lists the states with at least a given probability, in the order of their values.
func (s *Space) Listing(names []string, probabilities []float64, least float64) *ergodic.Law {
	var listed []int
	for i := range s.Len() {
		if probabilities[i] >= least {
			listed = append(listed, i)
		}
	}
	slices.SortFunc(listed, func(a, b int) int { return slices.Compare(s.State(a), s.State(b)) })
	law := &ergodic.Law{All: func(yield func([]int, float64) bool) {
		values := make(State, s.Width)
		for _, i := range listed {
			copy(values, s.State(i))
			if !yield(values, probabilities[i]) {
				return
			}
		}
	}}
	for _, name := range names {
		law.Variables = append(law.Variables, ergodic.Variable{Name: name})
	}
	return law
}
