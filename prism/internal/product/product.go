// Package product finds the reachable states of a PRISM model without listing them. It cuts the
// variables in two. The states that agree before the cut form a block, and what a command does
// after the cut is a tile that many blocks share. The work then goes with the square root of the
// number of states, if the two halves have little to do with each other.
package product

import (
	"context"
	"fmt"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/tiled"
	"github.com/ergodic/ergodic/prism/internal/model"
)

const (
	// FewestStates is the size below which a plain search is as quick.
	FewestStates = 1 << 12
	cutsTried    = 3
)

// A Space is the reachable part of a model, in the order of its variables. It is safe for concurrent use.
type Space struct {
	Rates   *tiled.Matrix
	Initial int32
	Model   *model.Model

	layout  layout
	uppers  []uint64   // of each block
	sets    []int32    // of each block
	lowers  [][]uint64 // of each set that a block has
	actions [][]string // of each link
}

// Find returns the space of a continuous-time model with one initial state and at least so many
// others. It is nil if the model has too little structure, or perhaps a fault: a plain search will
// then find that and put it into words. The settings are resolved.
func Find(ctx context.Context, m *model.Model, fewest int, settings ergodic.Settings) (*Space, error) {
	box := 1.0
	for _, v := range m.Variables {
		box *= float64(v.High) - float64(v.Low) + 1
	}
	if m.Discrete || m.Init != nil || box < float64(fewest) {
		return nil, nil
	}
	events, most := events(m), int64(min(settings.MaxStates, csr.MaxEntries/2))
	if events == nil {
		return nil, nil
	}
	settings.Progress(ergodic.Progress{Stage: "exploring"})
	places := cuts(m.Variables, events)
	for tried := 0; tried < cutsTried && len(places) > 0; tried++ {
		cut := places[0]
		s := newSearch(ctx, newLayout(m.Variables, cut), events, settings)
		var start state
		for i, f := range s.layout {
			start[f.half] |= f.bits(m.Variables[i].Init)
		}
		s.run(start, most)
		switch {
		case ctx.Err() != nil || s.faulty || !s.abandoned && s.states < int64(fewest):
			return nil, ctx.Err()
		case s.states > most:
			return nil, &ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: most, Reached: fmt.Sprintf("%d states were found", s.states)}
		case !s.abandoned:
			if space := s.assemble(events, start); space != nil {
				space.Model = m
				return space, nil
			}
		}
		// The next cut takes variables from the half that had more values.
		places = slices.DeleteFunc(places, func(other int) bool { return other == cut || (other < cut) == (len(s.lowers.words) > len(s.blocks)) })
	}
	return nil, ctx.Err()
}

// Blocks calls visit for each block, with the values of the variables in its upper half and the number of
// its set. The other variables are at their lowest.
func (s *Space) Blocks(visit func(values []int, set int32)) {
	values := make([]int, len(s.layout))
	for b, word := range s.uppers {
		s.layout.unpack(state{upper: word}, values)
		visit(values, s.sets[b])
	}
}

// Members does as [Space.Blocks] does for the lower halves in a set.
func (s *Space) Members(set int32, visit func(values []int)) {
	values := make([]int, len(s.layout))
	for _, word := range s.lowers[set] {
		s.layout.unpack(state{lower: word}, values)
		visit(values)
	}
}
