package asymptotic

import (
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// longestJump caps the levels that one transition may cross.
const longestJump = 1 << 16

// A move is a transition out of a phase at all high levels.
type move struct {
	rate  rational
	jump  int
	phase []int
	// varies is the first rate that is not constant, and obscure the first part of
	// the command that could not be followed. That leaves jump and phase unknown.
	varies, obscure *culprit
}

// A culprit is a part of a command that stands in the way of a proof.
type culprit struct {
	what string
	pos  syntax.Pos
}

func (c *culprit) String() string { return fmt.Sprintf("the %s at %s", c.what, c.pos) }

func first(a, b *culprit) *culprit {
	if a != nil {
		return a
	}
	return b
}

// moves lists the transitions of the evaluator's phase.
func (v *evaluator) moves() (all []move) {
	const mostCombinations = 1 << 14
	for _, action := range v.axis.model.Actions {
		moves := []move{{rate: truth(true), phase: v.phase}}
		for _, part := range action.Parts {
			if len(moves) > mostCombinations {
				moves = []move{{phase: v.phase, obscure: &culprit{"action", part[0].Pos}}}
			}
			if moves = v.extend(moves, part); moves == nil {
				break
			}
		}
		all = append(all, moves...)
	}
	return all
}

// extend combines each move with each enabled branch of one module.
func (v *evaluator) extend(moves []move, commands []syntax.Command) (longer []move) {
	for _, c := range commands {
		guard := v.value(c.Guard)
		if guard.zero() {
			continue
		}
		for _, b := range c.Branches {
			rate := v.value(b.Rate)
			if rate.zero() {
				continue
			}
			v.sign(rate.above) // it may vanish at a root
			for _, m := range moves {
				switch {
				case !guard.known():
					m.obscure = first(m.obscure, &culprit{"guard", c.Guard.Pos})
				case !rate.known():
					m.obscure = first(m.obscure, &culprit{"rate", b.Rate.Pos})
				case !rate.constant():
					m.varies = first(m.varies, &culprit{"rate", b.Rate.Pos})
				}
				m.rate, m.phase = m.rate.times(rate), slices.Clone(m.phase)
				if !m.rate.known() {
					m.obscure = first(m.obscure, &culprit{"rate", b.Rate.Pos})
				}
				for _, u := range b.Updates {
					if !v.update(&m, u) {
						m.obscure = first(m.obscure, &culprit{"update of " + u.Target.Name, u.Target.Pos})
					}
				}
				longer = append(longer, m)
			}
		}
	}
	return longer
}

// update reports whether the new value is the same, or the same jump, at every level.
func (v *evaluator) update(m *move, u syntax.Update) bool {
	value, i, period := v.value(u.Value), u.Target.Index, v.axis.period
	if i != v.axis.variable {
		if !value.constant() || math.Abs(value.at(0)) > 1<<52 {
			return false
		}
		m.phase[i] = int(value.at(0))
		return true
	}
	line := value.above
	if !value.polynomial() || len(line) != 2 || math.Abs(line[1]) != float64(period) || math.Abs(line[0]) > longestJump*float64(period) {
		return false
	}
	offset := int(line[0] * math.Copysign(1, line[1]))
	rest := (offset%period + period) % period
	if m.jump, m.phase[i] = (offset-rest)/period, rest; line[1] < 0 {
		m.phase[i] = ^rest
	}
	v.since = max(v.since, float64(1-m.jump)) // so that the sign does not change
	return true
}
