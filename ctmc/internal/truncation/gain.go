package truncation

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/ergodic/ergodic/internal/markov"
)

// gain measures the greatest reward that a path may have by the end time once it has left a
// set, for a chain with no proof of that. From states along rays beyond the set, runs by the
// chain's own rates show by what factor they can still multiply their distance from the start.
// The reward is taken to grow as the power of that distance which the rays show.
func (w *worth) gain(ctx context.Context, e *markov.Exploration, greatest float64) (float64, error) {
	const raysInAll, steepest = 100_000, 8
	c := w.Chain
	edge := 1 + highestBeyond(e, func(s markov.State) float64 { return float64(markov.Distance(s, c.Start)) })
	s := &searcher{chain: c, random: rand.New(rand.NewPCG(1, 1))}
	open, closed := s.directions()
	factor, power, far := 1.0, 1.0, greatest
	for _, direction := range slices.Concat(open, closed) {
		taken, next := 0, edge
		for state, fault := range markov.Outwards(c, direction, 1) {
			if taken++; fault != nil || float64(taken) > 4*edge+raysInAll/float64(len(open)+1) {
				break
			}
			distance := 1 + float64(markov.Distance(state, c.Start))
			if s.reach = max(s.reach, int(distance)); distance < next {
				continue
			}
			next, factor = distance*spacing, max(factor, w.multiplies(state, s.random))
			if size := math.Abs(c.Rewards[0].Of(state)); size > greatest && size <= math.MaxFloat64 && distance > edge {
				power = min(max(power, math.Log(size/greatest)/math.Log(distance/edge)), steepest)
				far = max(far, size*math.Pow(edge/distance, steepest))
			}
		}
	}
	w.found, w.factor = &s.findings, factor
	if gain := far * math.Pow(factor, power); gain < deepest {
		return gain, ctx.Err()
	}
	return 0, givenUp("far out the chain speeds up so much that it may explode, and no mean at a time could be vouched for")
}

// multiplies runs the chain from a state up to the end time, and returns by how much its
// distance from the start grows. If that takes too many steps, the growth is compounded.
func (w *worth) multiplies(from markov.State, random *rand.Rand) float64 {
	c, state, elapsed := w.Chain, slices.Clone(from), 0.0
	distance := func(s markov.State) float64 { return 1 + float64(markov.Distance(s, c.Start)) }
	var moves markov.Moves
	var expected, variance float64
	for step := 0; step < briefRun && elapsed < w.To && distance(state) < farthest && c.Successors(state, &moves) == nil; step++ {
		next, total := draw(&moves, state, random)
		if next == nil {
			elapsed = w.To
			break
		}
		stay := min(1/total, w.To-elapsed)
		for rate, to := range moves.All() {
			change := distance(to) - distance(state)
			expected, variance = expected+stay*rate*change, variance+stay*rate*change*change
		}
		elapsed += stay
		copy(state, next)
	}
	factor := 1 + max(expected, 0)/distance(from)
	if 0 < elapsed && elapsed < w.To && expected > deviations*math.Sqrt(variance) {
		return math.Pow(factor, w.To/elapsed)
	}
	return factor
}
