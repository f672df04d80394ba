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

// shellRatio is the ratio of distances within which samples are imposed together.
const shellRatio = 1.2

// inwards finds the smallest function that meets the demands of as many samples as it can, from the
// horizon inwards. The radius is +Inf if not even the remote ones can be met.
func (s *survey) inwards(b *basis, demands func(*sample, []constraint) []constraint) fit {
	p := newProgram(b.costs(), s.budget)
	best := fit{z: slices.Clone(p.z)}
	var shell []constraint
	for rest := s.samples; len(rest) > 0; {
		outer := rest[0].distance
		for shell = shell[:0]; len(rest) > 0 && rest[0].distance*shellRatio > min(outer, remote); rest = rest[1:] {
			shell = demands(rest[0], shell)
		}
		if !p.require(shell...) {
			if best.radius = outer; outer >= remote {
				best.radius = math.Inf(1)
			}
			break
		}
		copy(best.z, p.z)
	}
	return best
}

// A margin is the share by which each coefficient may be off. A wide one keeps the drift negative
// between the samples. Heavy traffic and stiff phases leave room for a narrow one only.
var margins = []float64{0x1p-5, 0x1p-9, 0x1p-18, 0x1p-32}

// falling fits a function that is bounded below, and falls at least as fast as a weight says. It
// takes the widest margin that costs little in radius.
func (s *survey) falling(b *basis, weight func(*sample) float64) fit {
	const littleMore, smallRadius = 1.5, 4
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
		if best.radius <= littleMore*next.radius && !math.IsInf(best.radius, 1) {
			break
		}
		if best = next; best.radius <= smallRadius {
			break
		}
	}
	return best
}
