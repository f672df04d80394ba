package explore

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/tiled"
	"github.com/ergodic/ergodic/prism/internal/product"
)

// Expand returns what [Build] would for a model whose states have been found as a product.
// The settings are resolved.
func Expand(ctx context.Context, found *product.Space, settings ergodic.Settings) (*Space, error) {
	s := &Space{program: compile(found.Model), threads: settings.Threads, Initial: 1}
	n, transitions := found.Rates.Len(), found.Rates.Transitions()
	reached := fmt.Sprintf("%d states were found, with %d transitions", n, transitions)
	if transitions > csr.MaxEntries {
		return nil, &ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: int64(n) * csr.MaxEntries / transitions, Reached: reached}
	}
	var fits bool
	if s.Rates, fits = found.Rates.Expand(ctx, found.Initial, settings.MaxMemory-8*int64(n*s.words), settings.Threads); !fits {
		return nil, cmp.Or(ctx.Err(), error(&ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: settings.MaxMemory, Reached: reached}))
	}
	if s.Rates.Code == nil && len(s.Rates.To) > 0 {
		encode(s.Rates)
	}
	for _, state := range found.Rates.Stuck() {
		s.Deadlocks = append(s.Deadlocks, tiled.Front(state, found.Initial))
	}
	slices.Sort(s.Deadlocks)
	s.list(found)
	return s, nil
}

// list packs each state, by joining the bits of its halves.
func (s *Space) list(found *product.Space) {
	s.states = hugepage.Make[uint64](s.Len() * s.words)[:0]
	half, members := make([]uint64, s.words), map[int32][]uint64{}
	found.Blocks(func(values []int, set int32) {
		if members[set] == nil {
			found.Members(set, func(values []int) {
				s.pack(values, half)
				members[set] = append(members[set], half...)
			})
		}
		s.pack(values, half)
		first := len(s.states)
		s.states = append(s.states, members[set]...)
		for w, word := range half {
			for k := first + w; k < len(s.states); k += s.words {
				s.states[k] |= word
			}
		}
	})
	copy(half, s.state(int(found.Initial)))
	copy(s.states[s.words:], s.states[:int(found.Initial)*s.words])
	copy(s.states, half)
}
