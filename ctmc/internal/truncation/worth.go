package truncation

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A worth says the most that a path which leaves the set can add to the answer.
//
//	A chance:             1, times the chance of ever stopping if an Escape bounds that.
//	A reward at a time t: scale·e^(ct)·(V + bt) where QV ≤ cV + b, by Grönwall's inequality.
//	A reward until a stop: scale·(V + M), with a Foster function V and the cost M of the comeback.
//
// Without such a function it is measured on a search, and assumed.
type worth struct {
	Path
	settings ergodic.Settings

	triedEscape, triedRecurrence bool // these proofs are only sought when paths go on leaving

	escape markov.Escape
	growth *markov.Growth
	foster *markov.Foster
	back   *comeback
	factor float64 // by which a path may still grow before the end time

	assumed unprovedError // why there is no proof, if there is none
	found   *findings
}

func (w *worth) endless() bool { return math.IsInf(w.To, 1) }

func (w *worth) chanceOfStopping(s markov.State) float64 {
	if w.escape == nil {
		return 1
	}
	return min(w.escape(s), 1)
}

func exactly(value float64, route string) Answer {
	return Answer{Measure: ergodic.Measure{Value: value, Kind: ergodic.Bound}, Route: route, Stability: ergodic.Proved}
}

// settledByProof finds the function that a reward needs, and the answer if the expressions give it.
func (w *worth) settledByProof(ctx context.Context) (a Answer, settled bool) {
	x := w.Chain.Expressions
	switch {
	case w.isChance():
		return a, false
	case x == nil:
		w.assumed = "the chain gives no Lyapunov function for its paths"
		return a, false
	case !w.endless() && x.Vanishes(0):
		return exactly(0, "the expressions, by which the reward is always 0"), true
	case !w.endless():
		w.growth = x.Growth(ctx, w.To)
	default:
		w.foster = x.Foster(ctx, w.Chain.Start, mostExceptions(w.Chain, w.settings))
	}
	if w.growth != nil && w.growth.Rate*w.To < math.Log(deepest) || w.foster != nil && !math.IsInf(w.foster.Scales[0], 1) {
		return a, false
	}
	if w.endless() && w.Stops != nil {
		if verdict := x.Unstable(ctx); w.foster == nil && verdict != nil && verdict.Load > 1 {
			return exactly(math.Inf(1), "the expressions, by which the target may never be reached: "+verdict.Detail), true
		}
		if sign := x.Diverges(ctx, 0); sign > 0 {
			return exactly(math.Inf(1), "the expressions, by which the target is reached only after an infinite mean reward"), true
		}
	}
	if w.foster != nil {
		w.Chain.Landmarks = extremes(w.foster.Exceptions)
	}
	w.growth, w.foster, w.assumed = nil, nil, "no Lyapunov function was found"
	return a, false
}

// prepare adds to the first set the states that an endless reward may hinge on.
func (w *worth) prepare(ctx context.Context, first *markov.Exploration) (e *markov.Exploration, err error) {
	if w.isChance() || !w.endless() {
		return first, nil
	}
	roots := first.Clone()
	if f := w.foster; f != nil {
		for i := range f.Exceptions.Len() {
			roots.Number(f.Exceptions.State(i))
		}
		e, err = core(ctx, w.Chain, f.V, roots, w.settings, func(e *markov.Exploration) bool {
			leading := make([]bool, e.Len())
			spread(e.Rates.Sources(), leading, deadEnds(e)...)
			return !slices.Contains(leading[first.Len():roots.Len()], false)
		})
		if e != nil || err != nil {
			return e, err
		}
		w.Chain.Landmarks, w.assumed = extremes(f.Exceptions), "the Lyapunov function that was found gives no bound"
	}
	return w.searched(ctx, first)
}

// searched holds what a search finds, and takes its modes for the exceptions of a function that is 0.
func (w *worth) searched(ctx context.Context, e *markov.Exploration) (_ *markov.Exploration, err error) {
	stops := w.Stops
	if stops == nil {
		stops = none
	}
	if w.found, err = search(ctx, w.Chain, stops, w.foster != nil, w.settings); err != nil {
		return nil, err
	}
	w.back, w.foster = nil, &markov.Foster{V: zero, Exceptions: spaceOf(append(w.found.modes, w.Chain.Start)...)}
	if w.found.corridors == nil {
		return e, nil
	}
	return w.Chain.ExploreFrom(ctx, e.Clone(), w.found.corridors.Has, w.settings)
}

// deadEnds lists the states of the closed classes that no exit leaves.
func deadEnds(e *markov.Exploration) (ends []int32) {
	open := make([]bool, e.Len())
	for _, x := range e.Exits {
		open[x.From] = true
	}
	closed, _ := e.Rates.Classes(nil)
	for _, class := range closed {
		if !slices.ContainsFunc(class, func(s int32) bool { return open[s] }) {
			ends = append(ends, class...)
		}
	}
	return ends
}

// findEscape seeks, once, a proof that the paths of a chance which go on leaving are unlikely to stop.
func (w *worth) findEscape(ctx context.Context) bool {
	if w.triedEscape || !w.isChance() || w.Stops == nil || w.Chain.Expressions == nil {
		return false
	}
	w.triedEscape, w.escape = true, w.Chain.Expressions.Escape(ctx)
	return w.escape != nil
}

// mayNeverStop seeks, once, a proof that the target of a reward may be missed.
func (w *worth) mayNeverStop(ctx context.Context) bool {
	if w.triedEscape || w.Stops == nil || w.Chain.Expressions == nil {
		return false
	}
	w.triedEscape = true
	escape := w.Chain.Expressions.Escape(ctx)
	return escape != nil && escape(w.Chain.Start) < 1
}

// settledByRecurrence seeks, once and where there is no escape, a proof that they all stop in the end.
func (w *worth) settledByRecurrence(ctx context.Context) (a Answer, settled bool, err error) {
	if w.triedRecurrence || !w.triedEscape || w.escape != nil || !w.endless() || math.IsNaN(w.Certain) {
		return a, false, nil
	}
	w.triedRecurrence = true
	x := w.Chain.Expressions
	most, v := mostExceptions(w.Chain, w.settings), func(s markov.State) float64 { return float64(markov.Distance(s, w.Chain.Start)) }
	visited := x.Recurrent(ctx, most)
	if visited == nil {
		f := x.Foster(ctx, w.Chain.Start, most)
		if f == nil {
			return a, false, nil
		}
		visited, v = f.Exceptions, f.V
	}
	roots := visited.Clone()
	roots.Number(w.Chain.Start)
	e, err := core(ctx, w.Chain, v, roots, w.settings, func(e *markov.Exploration) bool {
		leading := make([]bool, e.Len())
		spread(e.Rates.Sources(), leading, slices.DeleteFunc(deadEnds(e), func(s int32) bool { return !w.Stops(e.State(int(s))) })...)
		return !slices.Contains(leading[:roots.Len()], false)
	})
	return exactly(w.Certain, "a Lyapunov function, by which the chain keeps returning to states that lead to the target"), e != nil && err == nil, err
}

// ofLostPath returns the worth for one set.
func (w *worth) ofLostPath(ctx context.Context, e *markov.Exploration) (float64, error) {
	if w.isChance() {
		return 1, nil
	}
	_, rewards, err := w.Chain.Tabulate(e)
	if err != nil {
		return 0, err
	}
	greatest, span := 0.0, 1.0
	for s := range e.Len() {
		greatest = max(greatest, math.Abs(rewards[0](s)))
	}
	if w.Integral {
		span = w.To
	}
	switch g := w.growth; {
	case g != nil:
		w.factor = math.Exp(g.Rate * w.To)
		return span * g.Scale * w.factor * (highestBeyond(e, g.V) + g.Offset*w.To), nil
	case !w.endless():
		gain, err := w.gain(ctx, e, greatest)
		return span * gain, err
	case w.assumed != "":
		w.foster.Scales, w.back = []float64{max(greatest, math.SmallestNonzeroFloat64)}, nil
	}
	if w.back == nil {
		// A closed class is a goal if a path stops there, or if it earns nothing and none needs to stop.
		goal := make([]bool, e.Len())
		for _, s := range deadEnds(e) {
			goal[s] = w.Stops != nil && w.Stops(e.State(int(s))) || w.Stops == nil && rewards[0](int(s)) == 0
		}
		back, err := bestComeback(ctx, e, w.foster, rewards, func(s int32) bool { return goal[s] }, w.settings)
		if err != nil {
			return 0, err
		}
		w.back = &back
	}
	return max(w.foster.Scales[0], math.SmallestNonzeroFloat64) * (highestBeyond(e, w.foster.V) + w.back.cost), nil
}

func highestBeyond(e *markov.Exploration, v func(markov.State) float64) (highest float64) {
	for k := range e.Exits {
		highest = max(highest, v(e.Beyond(k)))
	}
	return highest
}

// label says what an answer rests on.
func (w *worth) label(a Answer, lost ergodic.Measure) Answer {
	if w.assumed != "" {
		a.Stability, a.Warnings = ergodic.Assumed, []string{w.found.warning(w.assumed)}
	} else if !w.isChance() || w.escape != nil {
		a.Stability = ergodic.Proved
	}
	if w.assumed != "" || lost.Kind != ergodic.Bound {
		a.Kind = ergodic.Estimate
	}
	if w.escape != nil {
		a.Error += 4 * numeric.Epsilon * a.Value // for splitting the exits
	}
	return a
}

func (w *worth) outOfRange(a Answer) error {
	if a.Value == 0 || w.isChance() {
		return &ergodic.ToleranceError{Measure: a.Measure, Tolerance: w.settings.Tolerance, Reason: "the value is 0 or beyond the range of float64"}
	}
	return &ergodic.ToleranceError{Measure: a.Measure, Tolerance: w.settings.Tolerance, Reason: "paths that are too rare for float64 may earn far more, or without limit"}
}
