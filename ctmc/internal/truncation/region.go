package truncation

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/markov"
)

// This file chooses the next set of states from the weights of the last. The
// logarithm of the weight is taken to go on falling as it has from the nearest
// peak, which gives each exit a number of steps that it may be followed for.

const (
	leastMass    = 1e-305 // where a tail counts as empty, since float64 has no digits left
	worthPruning = 10_000 // the fewest states of which some are dropped
	// A set grows at most so many times larger, and a line so many times longer, since the
	// fall of the weights is predicted no further ahead than that. Small sets are exempt.
	mostGrowth, smallSet   = 4, 4096
	mostStretch, shortLine = 3, 8
	// undershoot aims below the weight wanted, so that a slight miss costs no further round.
	undershoot = 3
	proving    = 50 // the fall that shows what an exit hides
	// firstStretch lengthens the predicted steps for the same reason.
	firstStretch   = 1.25
	leastFall      = 1e-30 // the most that one growth aims for, when nothing shows how much is needed
	roughTolerance = 0.1   // of a solution that only steers the growth
	revisits       = 30    // steps that a scout may take for each state that it is to add
	// heavyEdge is an edge on which the weights do not yet show where the mass is.
	heavyEdge = 1e-4
	// A state is dropped if it is pruneBelow times lighter than those being added, and
	// marks a mode if it is modeAbove times heavier.
	pruneBelow, modeAbove = 30, 100
)

// A region is an explored set of states, weighed by how much each matters.
type region struct {
	*markov.Exploration
	weights []float64
	peak    []int32 // of each state, the nearest state that the weights fall from
	steps   []int32 // from that peak
	onePeak bool
	depth   int     // the most steps
	edge    float64 // the weight of the states with an exit
}

// newRegion measures the distances from the peaks, or failing those from state 0.
func newRegion(e *markov.Exploration, m *csr.Matrix, weights []float64, peaks []int32) *region {
	r := &region{Exploration: e, weights: weights, onePeak: slices.Min(peaks) == slices.Max(peaks), peak: slices.Repeat([]int32{-1}, e.Len()), steps: make([]int32, e.Len())}
	queue := make([]int32, 0, e.Len())
	for _, sources := range [][]int32{peaks, {0}} {
		queue = queue[:0]
		for _, s := range sources {
			if r.peak[s] < 0 {
				r.peak[s], queue = s, append(queue, s)
			}
		}
		for i := 0; i < len(queue); i++ {
			s := queue[i]
			r.depth = max(r.depth, int(r.steps[s]))
			for _, t := range m.Targets(s) {
				if r.peak[t] < 0 {
					r.peak[t], r.steps[t], queue = r.peak[s], r.steps[s]+1, append(queue, t)
				}
			}
		}
	}
	r.edge = e.OnEdge(func(s int) float64 { return weights[s] })
	return r
}

func (r *region) heaviestExit() (weight float64) {
	for _, x := range r.Exits {
		weight = max(weight, r.drain(x))
	}
	return weight
}

// drain is the weight of an exit's state, or less if the exit is seldom taken from there.
func (r *region) drain(x markov.Exit) float64 {
	const seldom = 1.0 / 16
	return r.weights[x.From] * min(1, r.Rates.Rate[x.Entry]/r.Rates.ExitRate(x.From)/seldom)
}

// A growth says how far a region is to reach.
type growth struct {
	fall    float64      // the factor wanted in the weight of the edge
	all     bool         // every exit is followed, however light, to show what it hides
	stretch float64      // corrects the predicted steps
	root    markov.State // if set, negligible states may be dropped, but not this one
	power   float64      // of the distance, as which the cost of an exit grows
	most    float64      // if set, the factor by which a dilation may multiply the states
	dilate  bool         // the weights are a law, whose shape may be magnified
	level   float64      // the weight at which a state is left out; set by grow
}

// stride predicts how far beyond a state the weight is low enough, in the units
// of its distance from its peak. It is at most limit.
func (r *region) stride(s int32, distance, limit int, g growth) float64 {
	weight := r.weights[s]
	wanted := math.Log(weight) - math.Log(g.level)
	if g.all && weight >= leastMass {
		wanted = max(wanted, math.Log(proving))
	}
	if !(wanted > 0) {
		return 0
	}
	fallen := math.Log(r.weights[max(r.peak[s], 0)]) - math.Log(weight)
	if !(fallen > 0) || distance <= 0 {
		return float64(limit)
	}
	return math.Ceil(min(g.stretch*wanted/fallen*float64(distance), float64(limit)))
}

// levelFor returns about the weight to which the heavier exits must fall for the
// edge to weigh as wanted.
func (r *region) levelFor(wanted float64) float64 {
	const least = leastMass * 1e-10
	level := max(wanted, least)
	for range 8 {
		level *= min(1, wanted/r.OnEdge(func(s int) float64 { return min(r.weights[s], level) }))
		level = max(level, least)
	}
	return level
}

// grow returns the next set of states, which is at most a few times as large.
func (r *region) grow(ctx context.Context, c markov.Chain, g growth, settings ergodic.Settings) (extension, error) {
	g.level = r.levelFor(r.edge * g.fall / undershoot)
	x := extension{from: r}
	if g.dilate {
		x.dilation = newDilation(r)
	}
	if d := x.dilation; d != nil {
		x.cut = d.plan(g, settings.MaxStates)
		g.level = d.level()
	}
	scouting, root := g.root != nil && r.solid() && r.edge > heavyEdge, g.root
	if scouting {
		g.root = nil // the weights do not yet show what earlier paths have found
	}
	next := r.kept(g)
	x.pruned = next.Len() < r.Len()
	most := min(max(mostGrowth*next.Len(), smallSet), settings.MaxStates+1)
	if scouting {
		if err := scout(ctx, c, root, next, most*3/4, revisits*most*3/4); err != nil {
			return x, err
		}
	}
	front := &frontier{states: markov.NewSpace(r.Width)}
	for k, exit := range r.Exits {
		steps := r.stride(exit.From, int(r.steps[exit.From]), mostStretch*r.depth+shortLine, g)
		if steps > 0 && x.dilation != nil {
			steps = min(steps, x.dilation.stepsLeft(k, g.all))
		}
		if steps > 0 {
			front.offer(r.Beyond(k), steps-1, steps)
		}
	}
	var walls walls
	if front.Len() > 0 {
		walls = r.walls(g)
	}
	var moves markov.Moves
	for count := 0; front.Len() > 0 && next.Len() < most; count++ {
		if count%4096 == 0 && ctx.Err() != nil {
			return x, ctx.Err()
		}
		p := front.take()
		state, taken := front.states.State(int(p.state)), math.IsInf(float64(front.best[p.state]), 1)
		front.best[p.state] = float32(math.Inf(1))
		if next.Number(state); taken || p.left == 0 {
			continue
		}
		if err := c.Successors(state, &moves); err != nil {
			return x, err
		}
		for _, target := range moves.All() {
			if !r.Has(target) && walls.hold(target) {
				front.offer(target, float64(p.left)-1, float64(p.steps))
			}
		}
	}
	x.listed, x.cut = next, x.cut || front.Len() > 0
	return x, nil
}

// kept drops the negligible states if they are many, and the others stay connected.
func (r *region) kept(g growth) *markov.Space {
	if g.root == nil {
		return r.Clone()
	}
	least, heavy := min(g.level, r.edge*g.fall/float64(len(r.Exits)))/pruneBelow, 0
	for _, w := range r.weights {
		if w >= least {
			heavy++
		}
	}
	if 4*heavy > 3*r.Len() {
		return r.Clone()
	}
	queue, seen := []int32{r.peak[0]}, make([]bool, r.Len())
	seen[queue[0]] = true
	for i := 0; i < len(queue); i++ {
		for _, t := range r.Rates.Targets(queue[i]) {
			if !seen[t] && r.weights[t] >= least {
				seen[t], queue = true, append(queue, t)
			}
		}
	}
	for s, w := range r.weights {
		if !seen[s] && w >= modeAbove*g.level {
			return r.Clone() // a second mode, whose weight depends on the valley
		}
	}
	kept := markov.NewSpace(r.Width)
	if !seen[r.Find(g.root)] {
		return r.Clone()
	}
	for _, s := range queue {
		kept.Number(r.State(int(s)))
	}
	return kept
}
