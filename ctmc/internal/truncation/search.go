package truncation

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
)

// This file searches a chain for which nothing is proved. Rays follow real transitions outwards,
// along each variable and mixtures of them. At distances that grow geometrically, a probe lets
// the chain run by its own rates, to see whether it comes back, rests in a mode, or leaves.

const (
	raySteps          = 400_000 // shared among the rays that lead on; the probes take about as many again
	stableSteps       = 20_000  // take their place where only a reward can surprise; they still go past every landmark
	pilotSteps        = 4096    // show whether a ray leads on
	spacing           = 1.4     // from one probe to the next
	homeSteps         = 1 << 14 // find where the chain stays
	longRun           = 1 << 18 // follow a probe that leaves
	briefRun          = 2048    // give only the drift, where the way home is too long
	mostConfirmations = 12      // runs that decide whether a probe rests
	mostModes         = 8
	mostLongRuns      = 6
	// A climb is a rise by this much in the sum of log(rate outwards / rate back) along a ray.
	// It gets a probe of its own, since a narrow trap may lie between two others.
	climb, mostClimbs = 10, 16
)

// findings are what a search has found.
type findings struct {
	corridors  *markov.Space  // states to hold, which lead from the start to the modes and back; nil if none
	modes      []markov.State // nil, or the one near the start and the others
	travelling bool           // the chain was still on its way from the start
	idle       []bool         // the rewards that were 0 wherever the search went
	reach      int            // the greatest distance from the start
}

func (f *findings) warning(why unprovedError) string {
	return fmt.Sprintf("stability is assumed, because %s: a search as far as %d from the start found nothing more, "+
		"but cannot rule out another mode, a trap or an overload", why, f.reach)
}

type searcher struct {
	findings
	chain                   markov.Chain
	settings                ergodic.Settings
	stops                   func(markov.State) bool // nil, or the states where a path ends
	stable                  bool                    // so no drift outwards lasts
	random                  *rand.Rand
	homes                   []box
	start                   *probe
	confirmations, longRuns int
	unconfined              bool // a mode has been added where a probe was not seen to be confined
}

// search fails if the chain drifts outwards as far as it can see. A path question gives the states where it stops.
func search(ctx context.Context, c markov.Chain, stops func(markov.State) bool, stable bool, settings ergodic.Settings) (*findings, error) {
	settings.Progress(ergodic.Progress{Stage: "searching far out"})
	s := &searcher{chain: c, settings: settings, stops: stops, stable: stable, random: rand.New(rand.NewPCG(1, 1))}
	s.idle = slices.Repeat([]bool{c.Expressions == nil}, len(c.Rewards))
	if err := s.findHome(ctx); err != nil {
		return nil, err
	}
	open, closed := s.directions()
	for i, direction := range slices.Concat(closed, open) {
		steps := pilotSteps
		if i >= len(closed) && stable {
			steps = max(steps, stableSteps/len(open))
		} else if i >= len(closed) {
			steps = max(steps, raySteps/len(open))
		}
		if err := s.follow(ctx, direction, steps); err != nil {
			return nil, err
		}
	}
	if s.modes != nil {
		s.hold(s.start.path)
		s.modes = slices.Insert(s.modes, 0, s.start.state)
	}
	return &s.findings, nil
}

func (s *searcher) newProbe(from markov.State) *probe {
	return &probe{chain: s.chain, home: s.homes[0], random: s.random, from: slices.Clone(from), state: slices.Clone(from), arrived: func(state markov.State) bool {
		return slices.ContainsFunc(s.homes, func(b box) bool { return b.distance(state) == 0 }) || s.stops != nil && s.stops(state)
	}}
}

// findHome lets the chain run from its start. A fault on that way is the model's.
func (s *searcher) findHome(ctx context.Context) error {
	s.homes = []box{boxAt(s.chain.Start)}
	p := s.newProbe(s.chain.Start)
	s.start, p.arrived = p, none
	if err := p.run(ctx, homeSteps); err != nil {
		return err
	}
	for steps := 2 * homeSteps; steps <= 2*longRun && (p.leaving() || p.swelling(0.5)); steps *= 2 {
		if err := p.run(ctx, steps); err != nil {
			return err
		}
	}
	if s.travelling = p.leaving(); s.travelling {
		if err := s.overload(ctx, p); err != nil {
			return err
		}
	} else if p.ended {
		s.homes[0] = boxAt(p.state)
	} else {
		s.homes[0] = p.last().box
	}
	for state := range slices.Chunk(p.path, len(p.state)) {
		s.note(state)
	}
	return nil
}

// directions returns those in which a ray leads on, and the others. The first are single
// variables, and then pairs of those and all together.
func (s *searcher) directions() (open, closed [][]int) {
	leadsOn := func(direction []int) bool {
		steps := 0
		for state, err := range markov.Outwards(s.chain, direction, 1) {
			if steps++; err != nil || steps == pilotSteps {
				return err == nil && markov.Distance(state, s.chain.Start) > 0
			}
		}
		return false
	}
	add := func(direction []int) {
		if leadsOn(direction) {
			open = append(open, direction)
		} else {
			closed = append(closed, direction)
		}
	}
	for _, d := range axes(len(s.chain.Start)) {
		direction := make([]int, len(s.chain.Start))
		direction[d.first] = d.sign
		add(direction)
	}
	singles, all := open, make([]int, len(s.chain.Start))
	for i, a := range singles {
		for _, b := range singles[:i] {
			pair := slices.Clone(a)
			for v := range pair {
				pair[v] += b[v]
			}
			if markov.Distance(pair, make([]int, len(pair))) == 2 {
				add(pair)
			}
		}
		for v := range all {
			all[v] = cmp.Or(all[v], a[v])
		}
	}
	if markov.Distance(all, make([]int, len(all))) > 2 {
		add(all)
	}
	return open, closed
}

// note looks for a sign of life in the rewards that have shown none.
func (s *searcher) note(state markov.State) {
	for r, idle := range s.idle {
		s.idle[r] = idle && s.chain.Rewards[r].Of(state) == 0
	}
}

func (s *searcher) hold(paths ...[]int) {
	if s.corridors == nil {
		s.corridors = spaceOf(s.chain.Start)
	}
	for _, path := range paths {
		for state := range slices.Chunk(path, len(s.chain.Start)) {
			s.corridors.Number(state)
		}
	}
}

// addMode holds the way to a state, and a way back if one is found, since the state would
// otherwise seem to be in a closed class of its own.
func (s *searcher) addMode(state markov.State, around box, paths ...[]int) {
	if len(s.modes) == mostModes || slices.ContainsFunc(s.homes, func(b box) bool { return b.distance(state) == 0 }) {
		return
	}
	s.hold(paths...)
	s.modes, s.homes = append(s.modes, slices.Clone(state)), append(s.homes, around)
	back := s.chain
	back.Start = state
	left := len(slices.Concat(paths...))*4/len(state) + pilotSteps
	for step, err := range markov.Towards(back, s.start.state, 1) {
		if left--; err != nil || left == 0 {
			break
		}
		s.corridors.Number(step)
	}
}
