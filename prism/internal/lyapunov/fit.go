package lyapunov

import (
	"math"
	"slices"
)

// A fit is the solution of a program whose constraints hold in the samples beyond a radius.
type fit struct {
	z      []float64
	radius float64
}

const (
	// shellRatio is the ratio of distances within which samples are imposed together.
	shellRatio = 1.2
	// A shell is not worth a function that is larger by swelling times its distance. Such a one
	// often meets the samples at the horizon by its lower terms only.
	swelling = 100
	// A ball of fewStates is not worth shrinking, and one of someStates not at the price of another program.
	fewStates, someStates = 16, 1500
)

// ball is roughly the number of states within a distance of the centre.
func (s *survey) ball(radius float64) float64 {
	states, dimensions := float64(s.domain.Phases.Len()), 0.0
	for i, x := range s.centre {
		if all := s.extent(i); !s.domain.IsPhase[i] && all.Width() > 0 {
			dimensions++
			states *= max(1, (1+min(radius-1, all.High-float64(x))+min(radius-1, float64(x)-all.Low))/dimensions)
		}
	}
	return states
}

// inwards finds the smallest function that meets the demands of as many samples as it can, from the
// horizon inwards. The radius is +Inf if not even the remote ones can be met.
func (s *survey) inwards(b *basis, demands func(*sample, []constraint) []constraint) fit {
	p := newProgram(b.costs(), s.budget)
	z := slices.Clone(p.z)
	var shell []constraint
	for rest := s.samples; len(rest) > 0; {
		outer := rest[0].distance
		for shell = shell[:0]; len(rest) > 0 && rest[0].distance*shellRatio > min(outer, remote); rest = rest[1:] {
			shell = demands(rest[0], shell)
		}
		before := b.size(z, max(outer, typicalDistance))
		if s.stop == nil && s.ball(outer) <= fewStates*math.Sqrt(float64(b.phases)) && before > 0 {
			return fit{z, outer}
		}
		if !p.require(shell...) || before > 0 && b.size(p.z, max(outer, typicalDistance)) > swelling*outer*before {
			if outer >= remote {
				outer = math.Inf(1)
			}
			return fit{z, outer}
		}
		copy(z, p.z)
	}
	return fit{z, 0}
}

// A margin is the share by which each coefficient may be off. A wide one keeps the drift negative
// between the samples. Heavy traffic and stiff phases leave room for a narrow one only.
var margins = []float64{0x1p-5, 0x1p-9, 0x1p-18, 0x1p-32}

// falling fits a function that is bounded below, and falls at least as fast as a weight says. It
// takes the widest margin that costs few states.
func (s *survey) falling(b *basis, weight func(*sample) float64) fit {
	const littleMore = 2
	best := fit{radius: math.Inf(1)}
	for _, margin := range margins {
		next := s.inwards(b, func(x *sample, list []constraint) []constraint {
			if x.distance >= remote {
				list = append(list, atLeast(0, 1, b.withoutConstants(b.row(x)), margin))
			}
			if !x.stopped {
				list = append(list, atLeast(weight(x), -1, s.drift(b, x), margin))
			}
			return list
		})
		if best.radius < remote && s.ball(best.radius) <= littleMore*s.ball(next.radius) {
			break
		}
		if best = next; best.radius < remote && s.ball(best.radius) <= someStates {
			break
		}
	}
	return best
}
