package lyapunov

import (
	"math"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

// A claim is an inequality that should hold in every state that has not stopped, with finitely many exceptions.
type claim struct {
	// on reports whether it is proved for the whole of a cell, or else for none of it.
	on func(*symbolic.View, []symbolic.Move) (holds, fails bool)
	// at reports whether it is proved in one state.
	at func(*sample) bool
	// A failure beyond this distance is a reason to look for a better function.
	tolerated float64
}

const (
	// smallCell is the number of states that take about as long, one by one, as a few enclosures.
	smallCell = 96
	// mostWitnesses is how many counterexamples are gathered for the next fit.
	mostWitnesses = 24
	// Of the states that are screened, at least one in screenedPerException is expected to fail.
	screenedPerException = 8
)

// exceptions returns the states in which a claim is not proved, if they are at most so many. If
// not, it may return witnesses: far states in which it fails.
func (s *survey) exceptions(c claim, most int) (found *markov.Space, witnesses [][]int) {
	var doubtful, failing []symbolic.Cell
	var states float64
	covered := s.system.Cover(s.domain.Pieces, s.budget, func(v *symbolic.View) symbolic.Verdict {
		stopped, size := v.Stopped(), v.Size()
		if stopped.Is(1) {
			return symbolic.Settled
		}
		var holds, fails bool
		if size > smallCell/8 {
			if moves, ok := v.Moves(); ok {
				holds, fails = c.on(v, moves)
			}
		}
		if holds {
			return symbolic.Settled
		}
		switch witness := s.witness(v.Cell, c); {
		case witness != nil:
			witnesses = append(witnesses, witness)
		case fails && stopped.Is(0) && !math.IsInf(size, 1):
			failing, states = append(failing, v.Cell), states+size
		case size <= smallCell:
			doubtful, states = append(doubtful, v.Cell), states+size/screenedPerException
		default:
			return symbolic.Divide
		}
		if len(witnesses) >= mostWitnesses || states > float64(most)+smallCell {
			return symbolic.Abandon
		}
		return symbolic.Settled
	})
	if !covered || witnesses != nil {
		return nil, witnesses
	}
	found = markov.NewSpace(len(s.centre))
	for k, cell := range append(failing, doubtful...) {
		for state := range cell.States {
			if !s.domain.Has(state) {
				continue
			}
			if k >= len(failing) {
				x := s.observe(state)
				if x == nil {
					return nil, nil
				}
				if x.stopped || c.at(x) {
					continue
				}
			}
			if found.Number(state); found.Len() > most {
				return nil, nil
			}
		}
	}
	return found, nil
}

// witness looks at the corners of a cell for a far state in which a claim fails.
func (s *survey) witness(cell symbolic.Cell, c claim) []int {
	if cell.Size() <= smallCell {
		return nil
	}
	states := append(outposts(cell), cell.Origin)
	for _, e := range cell.Edges {
		if e.Length != symbolic.Endless {
			states = append(states, e.From(cell.Origin, e.Length))
		}
	}
	for _, state := range states {
		if s.distance(state) > c.tolerated && s.domain.Has(state) {
			s.budget.Spend(stepWork * (2 + len(s.model.Actions)))
			if x := s.observe(state); x != nil && !x.stopped && !c.at(x) {
				return state
			}
		}
	}
	return nil
}

// A quantity is the greatest of some functions of the state.
type quantity struct {
	on func(*symbolic.View) (functions []symbolic.Enclosure, ok bool)
	at func(*sample) float64 // only steers
}

// ceiling proves a bound on a quantity in the whole domain: the greatest value that it meets, with
// some slack and a share more. If there is none, it may return witnesses.
func (s *survey) ceiling(q quantity, slack float64) (bound float64, witnesses [][]int, ok bool) {
	const share = 0.125
	bound = math.Inf(-1)
	raise := func(x *sample) {
		if value := q.at(x); value+slack/2 > bound {
			bound = value + share*math.Abs(value) + slack
		}
	}
	for _, x := range s.samples {
		if x.distance < remote {
			raise(x)
		}
	}
	bound = max(bound, -math.MaxFloat32)
	ok = s.system.Cover(s.domain.Pieces, s.budget, func(v *symbolic.View) symbolic.Verdict {
		if x := s.observe(v.Origin); x != nil {
			raise(x)
		}
		functions, holds := q.on(v)
		for _, f := range functions {
			holds = holds && v.AtMostZero(f.Sub(symbolic.Number(bound)))
		}
		if holds {
			return symbolic.Settled
		}
		for _, state := range outposts(v.Cell) {
			if x := s.observe(state); x != nil && q.at(x) > bound {
				witnesses = append(witnesses, state)
			}
		}
		if witnesses != nil || s.distance(v.Origin) > remote {
			return symbolic.Abandon
		}
		return symbolic.Divide
	})
	return bound, witnesses, ok && bound < math.MaxFloat64
}
