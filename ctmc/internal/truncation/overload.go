package truncation

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
)

// overload returns an error if a probe that is leaving would go on doing so as far as the search
// can see. To see further than a run gets, it leaps along rays of doubling length, past every
// landmark, and lets the chain run after each.
func (s *searcher) overload(ctx context.Context, p *probe) error {
	const firstLeap, runPerLeap = 1 << 14, 16
	if !p.leaving() || s.stable || !p.averaged() || p.weakening() || s.settings.LimitsStates() {
		return nil
	}
	lead, direction := 0, make([]int, len(p.state))
	for v, x := range p.state {
		if p.home.excess(v, x) > p.home.excess(lead, p.state[lead]) {
			lead = v
		}
	}
	direction[lead] = cmp.Compare(p.state[lead], p.home.low[lead])
	ahead := func(mark int) bool { return cmp.Compare(mark, p.state[lead]) == direction[lead] }
	marked := func() bool { return s.chain.Landmarks != nil && slices.ContainsFunc(s.chain.Landmarks[lead], ahead) }
	for leap, steady := firstLeap, p.steady(); steady && (leap <= raySteps/2 || marked()) && p.last().distance < farthest; leap *= 2 {
		if leap > patience {
			return nil // and the ray to that landmark gives up
		}
		from, left := s.chain, leap
		from.Start = p.state
		next := s.newProbe(p.state)
		for state, fault := range markov.Outwards(from, direction, 1) {
			if left--; fault != nil || left == 0 {
				break
			}
			copy(next.state, state)
		}
		// The leap may have raised other variables, which must first come down.
		for steps := firstLeap; steps <= runPerLeap*leap && (steps == firstLeap || !next.leaving()); steps *= 2 {
			if next.run(ctx, steps) != nil {
				return ctx.Err()
			}
		}
		if p = next; !p.leaving() {
			return nil
		}
	}
	w := p.last()
	detail := fmt.Sprintf("the chain drifts outwards by %+.3g in each transition, as far as %s", w.drift, markov.Describe(s.chain.Variables, p.state))
	if s.chain.Expressions != nil || s.stops != nil {
		return cmp.Or(ctx.Err(), givenUp("stability could not be decided, but "+detail))
	}
	// For unit jumps this is the rate outwards over the rate back.
	load := (w.variance + max(w.drift, 0)) / max(w.variance-max(w.drift, 0), 0)
	return cmp.Or(ctx.Err(), error(&ergodic.UnstableError{Load: load, Detail: "as seen in a search: " + detail}))
}

// runaway returns an error if a reward grows, where a probe is leaving, at least as fast as the slow
// variables can put an end to that. Its mean may then be infinite, however rarely the chain gets there.
func (s *searcher) runaway(p *probe) error {
	var moves markov.Moves
	if !p.leaving() || p.averaged() || s.settings.LimitsStates() || s.chain.Successors(p.state, &moves) != nil {
		return nil
	}
	for _, reward := range s.chain.Rewards {
		here, drift := math.Abs(reward.Of(p.state)), 0.0
		for rate, to := range moves.All() {
			there := math.Abs(reward.Of(to))
			for v, a := range p.last().variables {
				if to[v] != p.state[v] && a.expected < often {
					there = 0
				}
			}
			drift += rate * (there - here)
		}
		if here > 0 && drift >= 0 {
			return givenUp(fmt.Sprintf("the mean may be infinite, since the reward grows faster than the chain turns back in %s", markov.Describe(s.chain.Variables, p.state)))
		}
	}
	return nil
}
