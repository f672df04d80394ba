package mam

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// climb visits the phases in turn, each at the highest level that it was reached at, and
// goes on from there for a few random steps. It reports a level at which a reward strays.
func (s *survey) climb(ctx context.Context, work int) (strays bool, level int, err error) {
	const meanRun = 16
	var queue []int
	raise := func(to place) bool {
		p := s.phases[to.phase]
		if to.level < s.top || to.level <= p.highest {
			return false
		}
		if p.highest = to.level; !p.queued {
			p.queued, queue = true, append(queue, to.phase)
		}
		return true
	}
	for _, p := range s.phases {
		p.highest, p.queued = math.MinInt, false
	}
	for _, at := range s.deferred {
		raise(at)
	}
	random, onward := rand.NewPCG(1, 2), -1
	for work > 0 && len(queue) > 0 {
		if onward < 0 || random.Uint64()%meanRun == 0 {
			onward, queue = queue[0], queue[1:]
			s.phases[onward].queued = false
		}
		p := s.phases[onward]
		at := place{onward, p.highest}
		if err := s.compare(ctx, at); err != nil {
			return false, 0, err
		}
		for r, reward := range s.Rewards {
			if !p.rewards[r].continues(at.level-s.From, reward.Of(s.state)) {
				return true, at.level, nil
			}
		}
		onward, work = -1, work-max(len(p.next), 2)
		gain := math.MinInt
		for _, to := range p.next {
			if raise(place{to.phase, at.level + to.level}) && to.level > gain {
				onward, gain = to.phase, to.level
			}
		}
	}
	if len(queue) == 0 {
		return false, 0, inapplicable("%s was not seen to grow without bound", s.Variables[s.Level])
	}
	lowest := slices.MinFunc(queue, func(a, b int) int { return cmp.Compare(s.phases[a].highest, s.phases[b].highest) })
	s.sampled = s.phases[lowest].highest - 1
	return false, 0, nil
}
