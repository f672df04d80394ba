// Package truncation solves an infinite chain on ever better finite sets of states.
// The error of a measure is its change when every exit is followed so far that the
// mass at the edge falls tenfold.
package truncation

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A search holds what one truncation passes to the next.
type search struct {
	chain    markov.Chain // its start moves to the hub once that is known to lead back
	settings ergodic.Settings
	goal     float64 // for the weight of the edge
	hubs     []markov.State
	zones    []zone
	baseline *truncation // what the latest truncation is compared with
	last     *truncation
	growth   Growth
	history  Progress
}

// LongRun returns the long-run mean of each reward.
func LongRun(ctx context.Context, c markov.Chain, settings ergodic.Settings) (*ergodic.Result, error) {
	s := &search{chain: c, settings: settings, goal: settings.Tolerance * 1e-3, hubs: []markov.State{c.Start}, zones: zonesOf(c)}
	if settings.Law {
		s.goal *= ergodic.UnlistedMass
	}
	e, err := firstStates(ctx, c, s.zones, settings)
	if err != nil {
		return nil, err
	}
	for rough, reached := false, ""; ; {
		t, err := s.solveAsNeeded(ctx, e, rough)
		if err != nil {
			return nil, WithReached(err, reached)
		}
		if t.edge < LeastMass || s.settled(t) {
			return truncatedResult(c, t, settings)
		}
		reached = fmt.Sprintf("the truncation had not settled at %d states, with a weight of %.1e at its edge, so stability could not be decided", t.Len(), min(t.edge, 1))
		if s.history.Hopeless(t.Region, t.edge, settings) {
			return nil, &ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: int64(t.Len()), Reached: reached}
		}
		s.plan(t)
		var next *markov.Space
		if next, rough, err = t.Grow(ctx, c, s.growth, settings); err != nil {
			return nil, err
		}
		if e, err = s.chain.Explore(ctx, next.Has, settings); err != nil {
			return nil, WithReached(err, reached)
		}
	}
}

// WithReached adds to the error of a limit how far the work had got.
func WithReached(err error, reached string) error {
	if limit := new(ergodic.LimitError); errors.As(err, &limit) && reached != "" {
		limit.Reached = reached
	}
	return err
}

// solveAsNeeded spends little on a truncation that will only steer the next.
func (s *search) solveAsNeeded(ctx context.Context, e *markov.Exploration, rough bool) (*truncation, error) {
	settings := s.settings
	settings.Tolerance /= 8 // which leaves room for the change between two truncations
	if loose := settings; rough && s.baseline == nil {
		loose.Tolerance, loose.Law = max(settings.Tolerance, 0.1), false
		t, err := s.solve(ctx, e, true, loose)
		if err != nil || t.Method == ergodic.Direct || t.edge > nearGoal*s.goal {
			return t, err
		}
	}
	return s.solve(ctx, e, false, settings)
}

// nearGoal is how far above the goal an edge may be and yet serve as a baseline.
const nearGoal = 30

// settled compares a truncation with the baseline if its edge is light enough.
// If they differ too much, it lowers the goal.
func (s *search) settled(t *truncation) bool {
	if s.baseline == nil || t.edge > s.goal || !t.fellFrom(s.baseline) {
		return false
	}
	excess := t.addChanges(s.baseline, s.settings.Tolerance)
	if s.settings.Law {
		excess = max(excess, t.lawExcess(s.baseline, s.settings.Tolerance))
	}
	if excess <= 1 {
		return true
	}
	s.goal, s.baseline = max(min(s.baseline.edge/excess/4, t.edge), t.edge*1e-30, LeastMass/100), nil
	return false
}

// fellFrom also asks each far end to be lighter, which the foot of another mode is not.
func (t *truncation) fellFrom(baseline *truncation) bool {
	for i, weight := range t.tipWeight {
		if before := baseline.tipWeight[i]; weight >= LeastMass && before > 0 && weight > before/2 {
			return false
		}
	}
	return t.edge <= baseline.edge/10
}

// plan sets the hubs and the growth for the next truncation.
func (s *search) plan(t *truncation) {
	g := Growth{Fall: min(s.goal/t.edge, 0.5), All: t.edge <= nearGoal*s.goal, Stretch: 1.25}
	if s.baseline != nil && g.All {
		g.Stretch = 1.5 * s.growth.Stretch // the last growth fell short
	}
	if !g.All {
		s.baseline = nil
	} else if s.baseline == nil {
		s.baseline = t
	}
	s.hubs = t.hubs
	if s.last != nil && t.stray != nil && t.strayMass > s.last.strayMass/2 && s.last.stray != nil {
		s.hubs = append(s.hubs, t.stray) // it may lie in a closed class of its own
	}
	if t.returns && !g.All && len(s.zones) == 0 && t.Len() >= worthPruning {
		s.chain.Start, g.root = t.hubs[0], t.hubs[0]
	}
	s.growth, s.last = g, t
}

// addChanges adds to each error the change since the baseline. It returns the
// greatest ratio of a change to what the tolerance allows, or 0 if rounding
// alone already misses the tolerance.
func (t *truncation) addChanges(baseline *truncation, tolerance float64) (excess float64) {
	for i := range t.means {
		m := &t.means[i]
		if !m.Acceptable(tolerance) && m.Size > LeastMass {
			return 0
		}
		change := math.Abs(m.Value - baseline.means[i].Value)
		// A reward that grows as the mass falls leaves a geometric series of changes.
		if ratio := t.edgeMeans[i] / baseline.edgeMeans[i]; t.edgeMeans[i] > numeric.Epsilon*numeric.Epsilon*m.Size {
			change *= max(1, 2*ratio/max(1-ratio, 0))
		}
		if m.Size <= LeastMass || math.IsNaN(change) {
			change = t.edge // the reward may yet turn up outside
		}
		if m.Error += change + t.outside(i); !m.Acceptable(tolerance) {
			excess = max(excess, 2, m.Error/(tolerance*math.Abs(m.Value)))
		}
	}
	return excess
}

// outside is what a mean would gain if each exit led to stays as long as the longest
// within. An edge of brief states weighs little, yet may hide slow ones from two
// truncations alike.
func (t *truncation) outside(mean int) float64 {
	const stays = 8 // on the way back
	return stays * t.longestStay * (t.exitMeans[mean] + t.exitFlow*math.Abs(t.means[mean].Value))
}

// lawExcess is the greatest ratio of the change in a listed probability to what
// the tolerance and rounding allow.
func (t *truncation) lawExcess(previous *truncation, tolerance float64) (excess float64) {
	least := t.leastListed()
	for i, p := range t.Probabilities {
		if p < least {
			continue
		}
		change := p
		if before := previous.Find(t.State(i)); before >= 0 {
			change = math.Abs(p - previous.Probabilities[before])
		}
		excess = max(excess, change/p/max(tolerance, 2*float64(t.Relative[i])))
	}
	return excess
}

// leastListed returns a power of two such that the states less likely than it
// hold a small part of the mass that a law may leave out.
func (t *truncation) leastListed() float64 {
	var byExponent [2048]float64
	for _, p := range t.Probabilities {
		byExponent[math.Float64bits(p)>>52] += p
	}
	exponent := uint64(0)
	for rest := byExponent[0]; rest < ergodic.UnlistedMass/10; rest += byExponent[exponent] {
		exponent++
	}
	return math.Float64frombits(exponent << 52)
}

func truncatedResult(c markov.Chain, t *truncation, settings ergodic.Settings) (*ergodic.Result, error) {
	measures, err := markov.Accept(t.means, settings.Tolerance, t.Obstacle())
	if err != nil {
		return nil, err
	}
	result := &ergodic.Result{
		Method: t.Method, Measures: measures,
		Route: fmt.Sprintf("truncation to %d states, with a probability of %.0e at the edge", t.Len(), t.edge),
	}
	if settings.Law {
		result.Law = t.Exploration.Listing(c.Variables, t.Probabilities, t.leastListed())
	}
	return result, nil
}

// patience is the work, in states of a chain on a line, that is spent on a
// truncation that makes no progress, unless the settings name a limit.
const patience = 1_500_000

// Progress records the work done so far, and how slowly the edge was falling.
type Progress struct{ work, slowness []float64 }

// Hopeless reports that much work has been done, and that over most of it the
// edge fell no faster than that of a walk without drift: as 1/depth².
func (p *Progress) Hopeless(r *Region, edge float64, settings ergodic.Settings) bool {
	n, depth := float64(r.Len()), float64(r.depth+1)
	work, slowness := n*(1+math.Sqrt(n/depth)/4), edge*depth*depth
	if len(p.work) > 0 {
		work += p.work[len(p.work)-1]
	}
	p.work, p.slowness = append(p.work, work), append(p.slowness, slowness)
	if work < patience || settings.LimitsStates() {
		return false
	}
	for i := len(p.work) - 1; i >= 0; i-- {
		if p.work[i] <= work/3 {
			return slowness > p.slowness[i]/2
		}
	}
	return false
}
