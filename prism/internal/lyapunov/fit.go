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
	// A shell is not worth a function that is larger by swelling times its distance.
	swelling = 100
	// A ball of fewStates is not worth shrinking, and one of someStates not at the price of another program.
	fewStates, someStates = 16, 750
	// In a ball of so many states, too many are likely to be exceptions.
	hopeless = 1e7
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

// A demand appends the constraints of a sample. At a strength of 0 they have no margin.
type demand func(x *sample, strength float64, list []constraint) []constraint

// inwards finds the smallest function that meets the demands of as many samples as it can, from the
// horizon inwards.
func (s *survey) inwards(b *basis, demands demand) fit {
	if len(s.samples) == 0 {
		return fit{radius: math.Inf(1)}
	}
	var shell, unasked []constraint
	for _, x := range s.beyond {
		unasked = demands(x, 0, unasked)
	}
	p := newProgram(b.costs(), s.budget)
	best := fit{slices.Clone(p.z), s.samples[0].distance}
	for rest := s.samples; len(rest) > 0; {
		outer := rest[0].distance
		for shell = shell[:0]; len(rest) > 0 && rest[0].distance*shellRatio > min(outer, remote); rest = rest[1:] {
			shell = demands(rest[0], 1, shell)
		}
		if !p.require(shell...) {
			break
		}
		if !slices.Equal(best.z, p.z) {
			if outer < remote && !p.meets(unasked) && !p.require(b.withoutGhosts(p.z)...) {
				break
			}
			if !p.meets(unasked) || best.radius < remote && s.swells(b, best.z, p.z, outer) {
				if outer < typicalDistance {
					break
				}
				continue // the nearer samples may yet call for a sound shape
			}
		}
		if copy(best.z, p.z); len(rest) == 0 {
			return fit{best.z, 0}
		}
		// A path that stops may need no exception at all.
		if best.radius = rest[0].distance; s.stop == nil && s.ball(best.radius) <= fewStates*math.Sqrt(float64(len(b.in))) {
			break
		}
	}
	return best
}

// withoutGhosts forbids the terms of a fit that are so tiny that they count only near the horizon.
func (b *basis) withoutGhosts(z []float64) (bans []constraint) {
	const midway, tiny = 1 << 24, 1e-4
	for k, c := range z {
		if c*b.largest(k/2, midway) < tiny*b.size(z, midway) && c*b.largest(k/2, horizon) > tiny*b.size(z, horizon) {
			bans = append(bans, constraint{entries: []entry{{k, -1}}})
		}
	}
	return bans
}

// swells reports that the lower terms of a fit grew far too much for the sake of one shell.
func (s *survey) swells(b *basis, before, after []float64, shell float64) bool {
	growth := func(distance float64) float64 { return b.size(after, distance) / b.size(before, distance) }
	return growth(max(shell, typicalDistance)) > swelling*shell*max(1, growth(s.samples[0].distance))
}

// A margin is the share by which each coefficient may be off. A wide one keeps the drift negative
// between the samples. Heavy traffic and stiff phases leave room for a narrow one only.
var margins = []float64{0x1p-2, 0x1p-5, 0x1p-9, 0x1p-18, 0x1p-32}

// lenience is a negative margin, by which rounding does not tell against a drift that is exactly 0.
const lenience = 1e-13

// Remote samples ask for a share of the weight only. Were they tight, a tiny term of too high a
// degree would be the cheapest way to meet them.
const remoteShare = 0x1p-8

// falling fits a function that is bounded below, and falls at least as fast as a weight says. It
// takes the widest margin that costs few states. The more fits have failed, the more it may cost.
func (s *survey) falling(b *basis, weight func(*sample) float64, failures int) fit {
	best, affordable := fit{radius: math.Inf(1)}, math.Pow(2, float64(1+failures))
	for _, margin := range margins[max(0, 1-failures):] {
		next := s.inwards(b, func(x *sample, strength float64, list []constraint) []constraint {
			needed := weight(x)
			if x.distance >= remote {
				needed *= remoteShare
				list = append(list, atLeast(0, 1, b.withoutConstants(b.row(x)), strength*margin))
			}
			if !x.stopped {
				list = append(list, atLeast(needed, -1, s.drift(b, x), strength*margin))
			}
			return list
		})
		if s.ball(best.radius) <= min(affordable*s.ball(next.radius), hopeless) && best.z != nil {
			break
		}
		if best = next; s.ball(best.radius) <= affordable*someStates {
			break
		}
	}
	return best
}
