package explore

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/prism/internal/model"
)

// A move is an outcome as it acts on a packed state. A rate of NaN marks a fault.
type move struct {
	rate      float64
	keep, set uint64 // for the first word
	rest      []edit // for the others
}

type edit struct {
	word      int
	keep, set uint64
}

// The entries of a part's table that need no list.
const (
	unknown = iota
	disabled
)

type part struct {
	key     []run
	table   []uint32 // for each key, a place in the stepper's lists
	code    *partCode
	scratch []move
}

// A stepper lists transitions between packed states, for one goroutine.
type stepper struct {
	*program
	parts    [][]part // by action
	lists    [][]move
	chosen   [][]move // the moves of each part of the action in hand
	env      model.Env
	outcomes []model.Outcome
	picked   []int32 // empty, with room for every action
	maxMoves int

	rates   []float64
	targets []uint64 // the states, end to end

	_ [cacheLine]byte
}

// cacheLine is the padding, in bytes, that keeps what one goroutine writes off the
// cache lines of another.
const cacheLine = 128

func padded[T any](n int) []T { return make([]T, n, n+cacheLine/4) }

func (p *program) stepper() *stepper {
	s := &stepper{program: p, lists: make([][]move, disabled+1), env: model.Env{Values: padded[int](len(p.fields))}}
	s.picked, s.maxMoves = padded[int32](len(p.actions))[:0], model.MaxMoves(p.words)
	for _, a := range p.actions {
		parts := make([]part, len(a.parts))
		for i := range parts {
			if parts[i].code = &a.parts[i]; a.parts[i].slots > 0 {
				parts[i].key, parts[i].table = a.parts[i].key, make([]uint32, a.parts[i].slots)
			} else {
				parts[i].table = make([]uint32, 1) // stays unknown
			}
		}
		s.parts = append(s.parts, parts)
		if len(parts) > len(s.chosen) {
			s.chosen = padded[[]move](len(parts))
		}
	}
	return s
}

// evaluate works out the moves of a part, and remembers them if it has a table.
func (s *stepper) evaluate(p *part, state []uint64) []move {
	s.unpackOnly(p.code.reads, state, s.env.Values)
	s.outcomes = p.code.Outcomes(&s.env, s.outcomes)
	if s.env.Fault != nil {
		s.env.Fault, s.outcomes = nil, append(s.outcomes[:0], model.Outcome{Rate: math.NaN()})
	}
	moves := slices.Grow(p.scratch[:0], len(s.outcomes))[:len(s.outcomes)]
	for i, o := range s.outcomes {
		m := &moves[i]
		*m = move{rate: o.Rate, keep: math.MaxUint64, rest: m.rest[:0]}
		for _, w := range o.Writes {
			f := &s.fields[w.Variable]
			if e := (edit{f.word, ^(f.mask << f.shift), f.bits(w.Value)}); e.word > 0 {
				m.rest = append(m.rest, e)
			} else {
				m.keep, m.set = m.keep&e.keep, m.set|e.set
			}
		}
	}
	switch slot := &p.table[gather(p.key, state)]; {
	case p.code.slots == 0:
		p.scratch = moves
	case len(moves) == 0:
		*slot = disabled
	default:
		*slot, s.lists = uint32(len(s.lists)), append(s.lists, moves)
	}
	return moves
}

// choose returns the moves of each part of an action, or nil if one has none.
func (s *stepper) choose(parts []part, state []uint64) [][]move {
	for i := range parts {
		p := &parts[i]
		switch place := p.table[gather(p.key, state)]; place {
		case disabled:
			return nil
		case unknown:
			if s.chosen[i] = s.evaluate(p, state); len(s.chosen[i]) == 0 {
				return nil
			}
		default:
			s.chosen[i] = s.lists[place]
		}
	}
	return s.chosen[:len(parts)]
}

// candidates lists the actions that may be enabled, until it is next called.
func (s *stepper) candidates(state []uint64) []int32 {
	s.unpackOnly(s.sieve.Reads, state, s.env.Values)
	return s.sieve.Pick(s.env.Values, s.picked)
}

// step appends the transitions out of a state, self-loops included.
func (s *stepper) step(state []uint64) error {
	first := len(s.rates)
	for _, action := range s.candidates(state) {
		parts := s.parts[action]
		// Most actions are disabled by their first part, and cost only this test.
		if p := &parts[0]; p.table[gather(p.key, state)] == disabled {
			continue
		}
		if chosen := s.choose(parts, state); chosen != nil && !s.combine(chosen, state, first+s.maxMoves) {
			return s.diagnose(state)
		}
	}
	total := 0.0
	for _, rate := range s.rates[first:] {
		if total += rate; rate == 0 {
			return s.diagnose(state)
		}
	}
	if !(total <= math.MaxFloat64) {
		return s.diagnose(state)
	}
	if s.model.Discrete {
		model.Share(s.rates[first:], total)
	}
	return nil
}

// combine appends a transition for each way to take one move from every list. It
// fails if that would make more than limit transitions.
func (s *stepper) combine(lists [][]move, state []uint64, limit int) bool {
	count := 1
	for _, list := range lists {
		if count *= len(list); len(s.rates)+count > limit {
			return false
		}
	}
	for n := range count {
		rate, head, at := 1.0, state[0], len(s.targets)
		if s.targets = append(s.targets, 0); len(state) > 1 {
			s.targets = append(s.targets, state[1:]...)
		}
		for _, list := range lists { // n is a number with one digit for each list
			m := &list[0]
			switch {
			case n >= len(list):
				m, n = &list[n%len(list)], n/len(list)
			case n > 0:
				m, n = &list[n], 0
			}
			rate, head = rate*m.rate, head&m.keep|m.set
			for _, e := range m.rest {
				s.targets[at+e.word] = s.targets[at+e.word]&e.keep | e.set
			}
		}
		s.targets[at], s.rates = head, append(s.rates, rate)
	}
	return true
}

// diagnose has the unpacked stepper put the fault of a state into words.
func (s *stepper) diagnose(state []uint64) error {
	s.unpack(state, s.env.Values)
	if err := s.model.Stepper().Step(s.env.Values); err != nil {
		return err
	}
	return &ergodic.InputError{Reason: "the rates out of state " + s.model.Describe(s.env.Values) + " are beyond the range of a double"}
}

// actionRate returns the total rate of an action, before a dtmc shares it out.
func (s *stepper) actionRate(action int32, state []uint64) float64 {
	chosen := s.choose(s.parts[action], state)
	if chosen == nil {
		return 0
	}
	product := 1.0
	for _, list := range chosen {
		sum := 0.0
		for i := range list {
			sum += list[i].rate
		}
		product *= sum
	}
	return product
}
