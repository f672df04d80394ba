package truncation

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
)

// This file keeps several modes apart in one truncation. An exit leads to the hub of the
// nearest mode, lest it drain a mode that is slow to fill. Each lesser mode has a law of its
// own: that of the chain which starts again at its hub whenever it leaves the set or reaches
// another hub. That must settle as the whole law does, which shows a second mode or an
// instability behind a valley too deep for float64.

const (
	// A mode needs no more care once the chain is so much likelier to cross from it than to leave the set.
	crossed = 100
	// deepValley caps, in stays, the time of a crossing that the exits must be rarer than.
	deepValley = 1e60
	// tightestGoal keeps a loose tolerance from passing a mode that the chain barely leaves.
	tightestGoal = 1e-14
)

// nearest returns the number of the mode that is nearest to a state.
func nearest(modes []markov.State, s markov.State) (best int) {
	for i, mode := range modes {
		if markov.Distance(s, mode) < markov.Distance(s, modes[best]) {
			best = i
		}
	}
	return best
}

// weighModes raises the weights to the law of each lesser mode, and returns their peaks, to which it
// moves the hubs. The weights of the modes are right only if the set holds the ways between them,
// which in a plane may curve. So it also returns the longest time that a crossing takes.
func (s *settling) weighModes(ctx context.Context, t *truncation, weights []float64, settings ergodic.Settings) (peaks []int32, crossing float64, err error) {
	if len(s.modes) < 2 {
		return nil, 0, nil
	}
	hubs := make([]int32, len(s.modes))
	for i, mode := range s.modes {
		hubs[i] = t.Find(mode)
	}
	main := slices.MaxFunc(hubs, func(a, b int32) int { return cmp.Compare(t.Probabilities[a], t.Probabilities[b]) })
	var kept []markov.State
	for i, hub := range hubs {
		var arriving, leaving float64
		law := t.Probabilities
		if hub != main {
			if law, arriving, leaving, err = ownLaw(ctx, t.Exploration, hub, hubs, settings); err != nil {
				return nil, 0, err
			}
			if crossing = max(crossing, 1/arriving); arriving > crossed*leaving {
				s.crossing = max(s.crossing, 1/arriving)
				continue
			}
			t.masses = append(t.masses, floats.Dot(law, t.Probabilities))
			for state, p := range law {
				weights[state] = max(weights[state], max(1, s.goal/tightestGoal)*p)
			}
		}
		if peak := int32(floats.MaxIdx(law)); nearest(s.modes, t.State(int(peak))) == i {
			hub = peak
		}
		peaks, kept = append(peaks, hub), append(kept, t.State(int(hub)))
	}
	s.modes = kept
	return peaks, crossing, nil
}

// ownLaw also returns the flows by which the chain reaches another hub, and leaves the set.
func ownLaw(ctx context.Context, e *markov.Exploration, hub int32, hubs []int32, settings ergodic.Settings) (law []float64, arriving, leaving float64, err error) {
	m := redirect(e, func(markov.Exit) int32 { return hub })
	entering := make([]float64, e.Len())
	for s := range entering {
		for k := m.Start[s]; k < m.Start[s+1]; k++ {
			if m.To[k] != hub && slices.Contains(hubs, m.To[k]) {
				m.To[k], entering[s] = hub, entering[s]+m.Rate[k]
			}
		}
	}
	m.Tidy()
	settings.Law, settings.Tolerance = false, roughTolerance
	d, err := markov.NewLongRun(m, []int32{hub}).Solve(ctx, []markov.RewardOf{edgeOf(e)}, settings)
	if err != nil {
		return nil, 0, 0, err
	}
	for _, x := range e.Exits {
		leaving += d.Probabilities[x.From] * e.Rates.Rate[x.Entry]
	}
	return d.Probabilities, floats.Dot(d.Probabilities, entering), leaving, nil
}

// allowForCrossing takes a crossing for a long stay beyond the exits. A line has only one way
// across, and a very deep valley is spared once the set is large.
func (s *settling) allowForCrossing(t *truncation, crossing float64) {
	crossing, deep := max(crossing, s.crossing), deepValley*t.longestStay
	if t.planar() && (crossing < deep || t.Len() < stiffStates/2) {
		t.longestStay = max(t.longestStay, min(crossing, deep))
	}
}

// sameModes reports that no lesser mode's mass has changed by a factor of two since the baseline.
func (t *truncation) sameModes(baseline *truncation) bool {
	return slices.EqualFunc(t.masses, baseline.masses, func(a, b float64) bool { return max(a, b) <= 2*min(a, b)+leastMass })
}
