package truncation

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
)

// LongRun returns the long-run mean of each reward. The settings are resolved.
func LongRun(ctx context.Context, c markov.Chain, settings ergodic.Settings) (*ergodic.Result, error) {
	f, err := fosterOf(ctx, c, settings)
	if err != nil {
		return nil, err
	}
	if f == nil && settings.Certify {
		f = ofFinite(ctx, c, settings)
	}
	if f == nil && c.Expressions != nil {
		if verdict := c.Expressions.Unstable(ctx); verdict != nil {
			return nil, verdict
		}
	}
	known := plainMeans(ctx, c, f)
	c.Rewards = without(c.Rewards, known)
	err = unprovedError("no Lyapunov function was found")
	if c.Lyapunov != nil {
		err = unprovedError("the region of the Lyapunov function is too large to hold")
	} else if c.Expressions == nil {
		err = unprovedError("the chain gives no Lyapunov function")
	}
	var result *ergodic.Result
	if f != nil && len(c.Rewards) == 0 && len(known) > 0 && !settings.Law {
		result, err = &ergodic.Result{Method: ergodic.Direct, Route: "a Lyapunov function and the expressions, with no state to solve", Stability: ergodic.Proved}, nil
	} else if f != nil {
		result, err = proved(ctx, c, f, known, settings)
	}
	if why, ok := errors.AsType[unprovedError](err); ok {
		result, err = assumed(ctx, c, f, why, settings)
	}
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	for i, m := range known {
		if m != nil {
			result.Measures = slices.Insert(result.Measures, i, *m)
		}
	}
	result.Truncated = true
	return result, nil
}

// An unprovedError says why an answer has to rest on a search instead of a proof.
type unprovedError string

func (e unprovedError) Error() string { return string(e) }

// plainMeans has an entry for each reward: its mean if that is proved to be 0 or infinite, or nil.
func plainMeans(ctx context.Context, c markov.Chain, f *markov.Foster) []*ergodic.Measure {
	known := make([]*ergodic.Measure, len(c.Rewards))
	for i, r := range c.Rewards {
		switch {
		case f != nil && f.Scales[i] == 0, c.Expressions != nil && c.Expressions.Vanishes(i):
			known[i] = &ergodic.Measure{Name: r.Name, Kind: ergodic.Bound}
		case f != nil && c.Expressions != nil && math.IsInf(f.Scales[i], 1):
			if sign := c.Expressions.Diverges(ctx, i); sign != 0 {
				known[i] = &ergodic.Measure{Name: r.Name, Value: math.Inf(sign), Kind: ergodic.Bound}
			}
		}
	}
	return known
}

// without drops the entries of the rewards whose means are known.
func without[T any](list []T, known []*ergodic.Measure) (rest []T) {
	for i, entry := range list {
		if known[i] == nil {
			rest = append(rest, entry)
		}
	}
	return rest
}

// assumed searches the chain, and then lets truncations settle. A Foster function that
// was of no use for a bound still shows how far the search must go.
func assumed(ctx context.Context, c markov.Chain, f *markov.Foster, why unprovedError, settings ergodic.Settings) (*ergodic.Result, error) {
	if settings.Certify {
		return nil, uncertified(c, why)
	}
	if f != nil {
		c.Landmarks = extremes(f.Exceptions)
	}
	found, err := search(ctx, c, nil, f != nil || c.Lyapunov != nil, settings)
	if err != nil {
		return nil, err
	}
	t, err := settle(ctx, c, found, settings)
	if err == nil && found.travelling && t.returns {
		// The mass lies beyond the search, which therefore starts again from there.
		c.Start = t.hubs[0]
		if found, err = search(ctx, c, nil, f != nil, settings); err == nil && found.corridors != nil {
			t, err = settle(ctx, c, found, settings)
		}
	}
	var result *ergodic.Result
	if tail, ok := errors.AsType[powerTailError](err); ok {
		result, err = extrapolate(ctx, c, tail, settings)
	} else if err == nil {
		result, err = t.result(c, found.idle, settings)
	}
	if err != nil {
		return nil, err
	}
	if t == nil || len(t.Exits) > 0 {
		result.Stability, result.Warnings = ergodic.Assumed, slices.Insert(result.Warnings, 0, found.warning(why))
	}
	return result, nil
}

func uncertified(c markov.Chain, why error) error {
	m := ergodic.Measure{Name: "the law", Value: math.NaN(), Error: math.Inf(1)}
	if len(c.Rewards) > 0 {
		m.Name = c.Rewards[0].Name
	}
	return &ergodic.ToleranceError{Measure: m, Reason: why.Error()}
}

// extremes returns the least and the greatest value of each variable.
func extremes(states *markov.Space) [][]int {
	ranges := make([][]int, states.Width)
	for i := range states.Len() {
		for v, x := range states.State(i) {
			if i == 0 {
				ranges[v] = []int{x, x}
			}
			ranges[v][0], ranges[v][1] = min(ranges[v][0], x), max(ranges[v][1], x)
		}
	}
	return ranges
}
