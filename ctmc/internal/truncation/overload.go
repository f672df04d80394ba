package truncation

import (
	"cmp"
	"context"
	"fmt"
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
