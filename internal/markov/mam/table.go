package mam

import (
	"slices"

	"github.com/ergodic/ergodic/internal/markov"
)

// This file presents what a survey has seen as a chain.

func (s *survey) fitRewards() error {
	for r, reward := range s.Rewards {
		if slices.ContainsFunc(s.phases, func(p *phase) bool { return !p.rewards[r].split() }) || len(s.shape(r).Breaks) > mostBreaks {
			return inapplicable("reward %s is not made of a few polynomials in %s", reward.Name, s.Variables[s.Level])
		}
	}
	return nil
}

// shape leaves out the degrees of pieces so short that they are summed term by term.
func (s *survey) shape(reward int) (shape Shape) {
	for _, p := range s.phases {
		pieces := p.rewards[reward].pieces
		for k, c := range pieces {
			if k > 0 {
				shape.Breaks = append(shape.Breaks, s.From+int(c.nodes[0]))
			}
			if k+1 == len(pieces) || pieces[k+1].nodes[0]-c.nodes[0] > termByTerm {
				shape.Degree = max(shape.Degree, len(c.nodes)-1)
			}
		}
	}
	slices.Sort(shape.Breaks)
	shape.Breaks = slices.Compact(shape.Breaks)
	return shape
}

// phaseOf returns nil for a phase that was not visited.
func (s *survey) phaseOf(state markov.State) *phase {
	s.target = append(s.target[:0], state...)
	s.target[s.Level] = 0
	if i := s.numbers.Find(s.target); i >= 0 && s.phases[i].known {
		return s.phases[i]
	}
	return nil
}

// tabulated gives the transitions of a state from the table, and reports whether it has them.
func (s *survey) tabulated(from markov.State, out *markov.Moves) bool {
	if level := from[s.Level]; level >= s.From {
		if p := s.phaseOf(from); p != nil {
			s.replay(p.row, level, out)
			return true
		}
	} else if i := s.low.Find(from); i >= 0 {
		s.replay(s.lowRows[i], level, out)
		return true
	}
	return false
}

func (s *survey) replay(r row, level int, out *markov.Moves) {
	width := len(s.Start)
	for k, rate := range r.rates {
		s.target = append(s.target[:0], r.targets[k*width:][:width]...)
		s.target[s.Level] += level
		out.Add(rate, s.target...)
	}
}

// tabulatedRewards are for the states whose transitions are in the table.
func (s *survey) tabulatedRewards() (rewards []markov.Reward, shapes []Shape) {
	for r, reward := range s.Rewards {
		shapes = append(shapes, s.shape(r))
		rewards = append(rewards, markov.Reward{Name: reward.Name, Of: func(state markov.State) float64 {
			if level := state[s.Level]; level >= s.From {
				return s.phaseOf(state).rewards[r].at(level - s.From)
			}
			return s.lowWorth[int(s.low.Find(state))*len(s.Rewards)+r]
		}})
	}
	return rewards, shapes
}
