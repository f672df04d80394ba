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
	// at returns by how much it is missed in one state, and a bound on the rounding of that.
	at func(*sample) (excess, rounding float64)
	// A failure beyond this distance is a reason to look for a better function.
	tolerated float64
}

const (
	// mostWitnesses is how many counterexamples are gathered for the next fit.
	mostWitnesses = 24
	// After the first of them, so many more cells are visited.
	witnessPatience = 60
	// Of the states that are screened, at least one in screenedPerException is expected to fail.
	screenedPerException = 8
)

// isSmall reports whether the states of a cell take no longer, one by one, than the enclosures that
// dividing it would take. Those grow dearer and more numerous with each edge.
func isSmall(c symbolic.Cell) bool { return c.Size() <= 8*math.Pow(4, float64(min(len(c.Edges), 4))) }

// tinyCell is the number of states that take about as long as one enclosure.
const tinyCell = 12

// exceptions returns the states in which a claim is not proved, if they are at most so many. If
// not, it may return witnesses: far states in which it fails.
func (s *survey) exceptions(c claim, most int) (found *markov.Space, witnesses [][]int) {
	var doubtful, failing []symbolic.Cell
	states, visits := 0.0, 0
	covered := s.system.Cover(s.pieces, s.budget, func(v *symbolic.View) symbolic.Verdict {
		stopped, size := v.Stopped(), v.Size()
		if witnesses != nil {
			visits++
		}
		if stopped.Is(1) {
			return symbolic.Settled
		}
		var holds, fails bool
		if size > tinyCell {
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
		case isSmall(v.Cell):
			doubtful, states = append(doubtful, v.Cell), states+size/screenedPerException
		case visits > witnessPatience || s.distance(v.Origin) > horizon:
			return symbolic.Abandon
		default:
			return symbolic.Divide
		}
		if len(witnesses) >= mostWitnesses || states > float64(most)+manyStates {
			return symbolic.Abandon
		}
		return symbolic.Settled
	})
	if !covered || witnesses != nil {
		return nil, witnesses
	}
	// What is left takes a time in proportion to the exceptions, and is not given up for the budget.
	left := s.budget.Left()
	found = markov.NewSpace(len(s.centre))
	for k, cell := range append(failing, doubtful...) {
		if !s.budget.Spend(s.budget.Left() - left) {
			return nil, nil
		}
		for state := range cell.States {
			if !s.domain.Has(state) {
				continue
			}
			if k >= len(failing) {
				x := s.observe(state)
				if x == nil {
					return nil, nil
				}
				if excess, rounding := c.at(x); x.stopped || excess+rounding <= 0 {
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
	if isSmall(cell) {
		return nil
	}
	states := append(outposts(cell, horizon), cell.Origin)
	for _, e := range cell.Edges {
		if e.Length != symbolic.Endless {
			states = append(states, e.From(cell.Origin, e.Length))
		}
	}
	for _, state := range states {
		if s.distance(state) > c.tolerated && s.domain.Has(state) {
			if x := s.observe(state); x != nil && !x.stopped {
				if excess, rounding := c.at(x); excess > rounding {
					return state
				}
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
	const share, leeway = 0.125, 4 // a value at the horizon that is within the leeway does not grow with the distance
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
	ok = s.system.Cover(s.pieces, s.budget, func(v *symbolic.View) symbolic.Verdict {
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
		for _, state := range outposts(v.Cell, horizon) {
			if x := s.observe(state); x != nil && q.at(x) > bound+leeway*(math.Abs(bound)+slack) {
				witnesses = append(witnesses, state)
			} else if x != nil {
				raise(x)
			}
		}
		if witnesses != nil || s.distance(v.Origin) > remote {
			return symbolic.Abandon
		}
		return symbolic.Divide
	})
	return bound, witnesses, ok && bound < math.MaxFloat64
}
