package truncation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/markov"
)

// A zone is the states beyond a variable's furthest landmark. Its law, given that
// the chain is there, must settle as the whole law does. That shows an
// instability or a second mode behind a valley too deep for float64.
type zone struct {
	wall              // the zone is what it does not hold
	past *wall        // in a corner, where two variables are far out, nor does this
	hub  markov.State // its likeliest state, once known
}

func (z zone) has(s markov.State) bool { return z.of(s) > z.limit && z.faces(s) }

// faces reports whether a state need only go in the zone's direction to be in it.
func (z zone) faces(s markov.State) bool { return z.past == nil || z.past.of(s) > z.past.limit }

// FirstReach is the half-width of the first set of states.
func FirstReach(c markov.Chain) int {
	return max(2, int(math.Pow(2048, 1/float64(max(len(c.Start), 2)))/2))
}

// zones leaves out the landmarks that the first set of states is well past.
func zonesOf(c markov.Chain) (zones []zone) {
	for _, d := range axes(len(c.Landmarks)) {
		furthest := math.MinInt / 2
		for _, value := range c.Landmarks[d.first] {
			furthest = max(furthest, d.sign*min(max(value, math.MinInt/4), math.MaxInt/4))
		}
		if furthest >= d.of(c.Start)+FirstReach(c) {
			zones = append(zones, zone{wall: wall{d, furthest}})
		}
	}
	sides := slices.Clone(zones)
	for i, a := range sides {
		for _, b := range sides[:i] {
			if a.first != b.first {
				zones = append(zones, zone{wall: a.wall, past: &b.wall})
			}
		}
	}
	return zones
}

// Around admits a box about the start, and a corridor from it into each zone. The
// corridor to a corner turns off at the end of another.
func Around(c markov.Chain, reach int, zones []zone) func(markov.State) bool {
	return func(s markov.State) bool {
		away := func(v int) bool { return s[v] > c.Start[v]+reach || s[v] < c.Start[v]-reach }
		outside := 0
		for v := range s {
			if away(v) {
				outside++
			}
		}
		return outside == 0 || slices.ContainsFunc(zones, func(z zone) bool {
			along := away(z.first) && z.of(s) > z.of(c.Start) && z.of(s) <= z.limit+reach
			if p := z.past; p != nil {
				return along && outside == 2 && away(p.first) && p.of(s) > p.limit-reach && p.of(s) <= p.limit+reach
			}
			return along && outside == 1
		})
	}
}

// firstStates widens the corridors until each is in its zone or gets no nearer.
func firstStates(ctx context.Context, c markov.Chain, zones []zone, settings ergodic.Settings) (*markov.Exploration, error) {
	if !settings.LimitsStates() {
		settings.MaxStates = 3 * patience
	}
	nearest := slices.Repeat([]int{math.MinInt}, len(zones))
	for reach := FirstReach(c); ; reach *= 2 {
		e, err := c.Explore(ctx, Around(c, reach, zones), settings)
		if err != nil && len(zones) > 0 {
			z := slices.MaxFunc(zones, func(a, b zone) int { return a.limit - b.limit })
			err = WithReached(err, fmt.Sprintf("stability could not be decided, because the chain changes near %s=%d", c.Variables[z.first], z.sign*z.limit))
		}
		if err != nil {
			return nil, err
		}
		nearing := false
		for i, z := range zones {
			furthest := math.MinInt
			for s := range e.Len() {
				if z.faces(e.State(s)) {
					furthest = max(furthest, z.of(e.State(s)))
				}
			}
			for k := range e.Exits {
				if z.faces(e.Beyond(k)) {
					furthest = max(furthest, min(z.of(e.Beyond(k)), z.limit))
				}
			}
			blocked := furthest == z.limit && leadsInto(e, z)
			nearing = nearing || blocked || furthest < z.limit && furthest > nearest[i] && furthest > z.of(c.Start)+reach/2
			nearest[i] = furthest
		}
		if !nearing || len(e.Exits) == 0 {
			return e, nil
		}
	}
}

func leadsInto(e *markov.Exploration, z zone) bool {
	for k := range e.Exits {
		if z.has(e.Beyond(k)) {
			return true
		}
	}
	return false
}

// weighZones raises the weights to the law within each zone, and returns its peaks.
func (s *search) weighZones(ctx context.Context, t *truncation, l *markov.LongRun, weights []float64, settings ergodic.Settings) (peaks []int32, err error) {
	for i, z := range s.zones {
		states, law, err := t.lawWithin(ctx, z, l, settings)
		if err != nil {
			return nil, err
		}
		// A loose tolerance must not let a zone pass that the chain barely leaves.
		scale := max(1, s.goal/1e-14)
		for k, state := range states {
			weights[state] = max(weights[state], scale*law[k])
		}
		if len(states) > 0 {
			peak := states[slices.Index(law, slices.Max(law))]
			peaks, s.zones[i].hub = append(peaks, peak), t.State(int(peak))
		}
	}
	return peaks, nil
}

// lawWithin returns the law of the recurrent states in a zone, given that the
// chain is in it.
func (t *truncation) lawWithin(ctx context.Context, z zone, l *markov.LongRun, settings ergodic.Settings) (states []int32, law []float64, err error) {
	for _, class := range l.Closed {
		var outside, inside []int32
		var shares []float64
		mass := 0.0
		for _, s := range class {
			if z.has(t.State(int(s))) {
				inside, shares, mass = append(inside, s), append(shares, t.Probabilities[s]), mass+t.Probabilities[s]
			} else {
				outside = append(outside, s)
			}
		}
		if len(inside) > 0 && mass < 1e-200 {
			d, err := lastStates(l.Rates, outside, inside).Eliminate(ctx, nil, settings)
			if err != nil {
				return nil, nil, err
			}
			shares, mass = d.Probabilities, 1
		}
		for i, s := range inside {
			states, law = append(states, s), append(law, shares[i]/mass)
		}
	}
	return states, law, nil
}

// lastStates is the chain on two sets of states, of which the second is of interest.
func lastStates(m *csr.Matrix, others, last []int32) markov.Irreducible {
	order, rename := slices.Concat(others, last), make([]int32, m.Len())
	for i, s := range order {
		rename[s] = int32(i)
	}
	return markov.Irreducible{Rates: m.Rows(order, rename).Tidied(), First: int32(len(others))}
}
