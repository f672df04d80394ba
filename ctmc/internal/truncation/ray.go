package truncation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/markov"
)

// A ray is a walk outwards in one direction, with what its probes have seen.
type ray struct {
	*searcher
	direction []int
	path      []int
	fullRuns  int // the steps of the ray up to which a probe is given the time to come home

	latest  *probe
	doubt   []int     // the way to the first of the latest probes, none of which came back
	inward  float64   // the drift of the latest that was on its way back
	roamed  bool      // a long run has shown that a probe was not confined
	outward bool      // the latest probe was leaving
	cleared bool      // and a long run has dealt with that
	rewards []float64 // the greatest size of each so far

	height, foot, top float64 // of the sum that shows a climb
	climbs            int
	moves             markov.Moves
}

// follow sends probes along a ray of about so many steps, which goes past every landmark.
func (s *searcher) follow(ctx context.Context, direction []int, steps int) error {
	const shareForProbes = 32
	r := &ray{searcher: s, direction: direction, fullRuns: steps / shareForProbes, rewards: make([]float64, len(s.chain.Rewards))}
	marks, most := r.landmarks(), 3*patience
	if s.settings.LimitsStates() {
		most = max(s.settings.MaxStates, steps)
	}
	taken, next, ended := 0, 2.0, true
	furthest, furthestAt := 0, 0
	for state, fault := range markov.Outwards(s.chain, direction, 1) {
		if fault != nil && len(marks) > 0 {
			return fault // which the landmark is there to find
		} else if fault != nil {
			break
		}
		r.path, taken = append(r.path, state...), taken+1
		s.note(state)
		way := r.way(state)
		if way > furthest {
			furthest, furthestAt, s.reach = way, len(r.path), max(s.reach, markov.Distance(state, s.chain.Start))
		}
		due := r.climbing(state)
		for ; len(marks) > 0 && way > marks[0]+1; marks = marks[1:] {
			due, steps = true, max(steps, taken+taken/2)
		}
		if float64(taken) >= next && len(r.path) == furthestAt || due {
			next = max(next, float64(taken)*spacing)
			if err := r.send(ctx, r.path); err != nil {
				return err
			}
		}
		if taken >= most && len(marks) > 0 {
			v := slices.IndexFunc(direction, func(sign int) bool { return sign != 0 })
			return givenUp(fmt.Sprintf("stability could not be decided, because the chain changes near %s=%d", s.chain.Variables[v], s.chain.Start[v]+direction[v]*marks[len(marks)-1]))
		}
		outside := s.chain.Lyapunov != nil && !s.chain.Lyapunov.Region(state) && !slices.Contains(s.idle, true)
		if taken >= steps && len(marks) == 0 || outside {
			ended = outside
			break
		}
	}
	if furthestAt > 0 {
		if err := r.send(ctx, r.path[:furthestAt]); err != nil {
			return err
		}
		if err := r.runaway(r.latest); err != nil && !ended {
			return err
		}
	}
	if !ended && r.doubt != nil && !s.travelling && !s.stable {
		state := r.doubt[len(r.doubt)-len(direction):]
		if !s.returnsAtLength(ctx, s.newProbe(state)) || !s.returnsAtLength(ctx, r.latest) {
			s.addMode(state, boxAt(state), r.doubt)
		}
	}
	return ctx.Err()
}

// returnsAtLength gives a probe the time that it takes for the drift of a heavy load to show.
func (s *searcher) returnsAtLength(ctx context.Context, p *probe) bool {
	for steps := homeSteps; steps <= 2*longRun; steps *= 2 {
		if p.run(ctx, steps) != nil || !p.undecided() {
			break
		}
	}
	return p.returning()
}

// way is how far a state has come in the direction.
func (r *ray) way(state markov.State) int {
	way := math.MaxInt
	for v, sign := range r.direction {
		if sign != 0 {
			way = min(way, sign*(state[v]-r.chain.Start[v]))
		}
	}
	return way
}

// landmarks lists in order the ways at which the ray passes one.
func (r *ray) landmarks() (ways []int) {
	for v, values := range r.chain.Landmarks {
		for _, x := range values {
			if way := r.direction[v] * (min(max(x, -farthest), farthest) - r.chain.Start[v]); way > 0 {
				ways = append(ways, way)
			}
		}
	}
	slices.Sort(ways)
	return ways
}

// climbing reports the start of a climb.
func (r *ray) climbing(state markov.State) bool {
	const steepest = 3 // a phase with no way back, or none on, says little
	if r.climbs == mostClimbs || r.chain.Successors(state, &r.moves) != nil {
		return false
	}
	var out, back float64
	for rate, to := range r.moves.All() {
		change := 0
		for v, sign := range r.direction {
			change += sign * (to[v] - state[v])
		}
		out, back = out+rate*float64(max(change, 0)), back+rate*float64(max(-change, 0))
	}
	if out > 0 || back > 0 {
		r.height += min(max(math.Log(out/back), -steepest), steepest)
	}
	if r.top > r.foot+climb && r.height > r.top-climb { // still on the last one
		r.top = max(r.top, r.height)
		return false
	}
	if r.top > r.foot+climb {
		r.foot = r.height
	}
	r.foot, r.top = min(r.foot, r.height), r.height
	if r.top > r.foot+climb {
		r.climbs++
	}
	return r.top > r.foot+climb
}

// send runs a probe from the end of a path. A fault far out only ends the probe, since the
// answer may never need that state.
func (r *ray) send(ctx context.Context, path []int) error {
	const stepsHome, leastSteps = 16, 8192
	from := path[len(path)-len(r.direction):]
	r.weighRewards(from, path)
	p, steps := r.newProbe(from), briefRun
	if taken := len(path) / len(from); taken <= r.fullRuns {
		steps = leastSteps + stepsHome*taken
	}
	if r.latest = p; p.run(ctx, steps) != nil {
		return ctx.Err()
	}
	w, resting := p.last(), p.stuck() || p.undecided() && r.rests(ctx, p) // which runs on, and may show it leaving
	if p.leaving() && (!r.outward || !r.cleared) && r.longRuns < mostLongRuns {
		if r.longRuns++; p.run(ctx, longRun) != nil {
			return ctx.Err()
		}
		r.outward, r.cleared = true, true
		if err := r.overload(ctx, p); err != nil {
			return err
		} else if p.leaving() && p.averaged() {
			r.addMode(p.state, p.last().box, path, p.path)
		} else if p.leaving() {
			r.addMode(from, boxAt(from), path)
		}
		w, resting = p.last(), p.stuck() || p.undecided() && r.rests(ctx, p)
	}
	switch {
	case resting:
		r.addMode(p.state, p.last().box, path, p.path)
		r.doubt, r.outward, r.cleared = nil, false, false
	case p.returning():
		if r.outward && !r.cleared && !p.returned && !r.travelling {
			r.addMode(from, boxAt(from), path)
		}
		if r.doubt, r.outward = nil, r.outward && r.cleared && steps == briefRun; !p.ended {
			r.inward = p.last().drift
		}
	case p.leaving():
		r.outward = true
	case p.sliding():
		r.doubt = nil
	case r.doubt == nil && (r.inward == 0 || w.drift-r.inward > significant*w.noise):
		r.doubt = path
	}
	return nil
}

// rests decides whether a probe that neither comes back nor leaves is in a mode. Under a heavy
// load it may only be slow to come back, so a longer run must show it confined. If it was pushed
// outwards on its way, the nearest such place counts in any case.
func (r *ray) rests(ctx context.Context, p *probe) bool {
	const longSlide = 8192 // steps, more than a mode takes to pull a probe back to its middle
	if r.confirmations == mostConfirmations {
		return p.pushed && p.confined()
	}
	if !p.pushed && (!p.carried() || r.roamed) {
		// It may have slid into a trap from the side. One window can seem confined by chance, but hardly two.
		return p.confined() && p.run(ctx, 4*p.last().steps) == nil && p.confined()
	}
	for steps := 2 * p.last().steps; steps <= longRun && p.undecided() && !p.confined(); steps *= 2 {
		if p.sliding() && steps > longSlide || p.run(ctx, 2*steps) != nil {
			return false
		}
	}
	r.confirmations++
	if p.confined() {
		return true
	}
	r.roamed = true
	if p.pushed && p.undecided() && !p.sliding() && !r.unconfined {
		r.unconfined = true
		return true
	}
	return false
}

// weighRewards holds the way to a reward that has leapt, which may outweigh its rarity.
func (r *ray) weighRewards(state markov.State, path []int) {
	const leap = 1e6
	for i, reward := range r.chain.Rewards {
		size := math.Abs(reward.Of(state))
		if !(size <= math.MaxFloat64) {
			continue
		}
		if size > leap*max(r.rewards[i], math.Abs(reward.Of(r.start.state))) && (r.rewards[i] > 0 || size > leap) {
			r.hold(path)
		}
		r.rewards[i] = max(r.rewards[i], size)
	}
}
