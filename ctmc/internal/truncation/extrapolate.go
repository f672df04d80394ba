package truncation

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A powerTailError stops a truncation whose tail falls as a power of the depth.
type powerTailError struct {
	hub     markov.State
	depth   int
	reached string
}

func (e powerTailError) Error() string { return e.reached }

// extrapolate finds the limit of truncations whose depth N doubles. Under a power tail the
// reward and the time of a cycle each lack a sum of powers of N, which are geometric series
// in the doubling, so Wynn's epsilon algorithm removes them. It is an estimate, and takes the
// tail to keep its form.
func extrapolate(ctx context.Context, c markov.Chain, tail powerTailError, settings ergodic.Settings) (*ergodic.Result, error) {
	const shallowest, fewestTerms = 16, 8
	if settings.Law {
		return nil, givenUp(tail.reached + "; the tail is too long to list the distribution")
	}
	c.Start = tail.hub
	series := make([][]float64, len(c.Rewards)+1) // of each reward and then of time, over the chance of the hub
	best := slices.Repeat([]markov.Mean{{Measure: ergodic.Measure{Error: math.Inf(1)}}}, len(c.Rewards))
	result := &ergodic.Result{Warnings: []string{"the tail falls as a power, which is assumed to go on as it does in the states that were solved"}}
	for depth, states := shallowest, 0; states < patience/2; depth *= 2 {
		e, err := c.Explore(ctx, func(s markov.State) bool { return markov.Distance(s, tail.hub) <= depth }, settings)
		if err != nil {
			return nil, withReached(err, tail.reached)
		}
		names, rewards, err := c.Tabulate(e)
		if err != nil {
			return nil, err
		}
		tight := settings
		tight.Tolerance = min(settings.Tolerance, 1e-12) // extrapolation magnifies errors
		law, err := markov.NewLongRun(redirect(e, func(markov.Exit) int32 { return 0 }), []int32{0}).Solve(ctx, rewards, tight)
		if err != nil {
			return nil, err
		}
		means, last := law.Means(names, rewards), len(c.Rewards)
		series[last] = append(series[last], 1/law.Probabilities[0])
		for r, m := range means {
			series[r] = append(series[r], m.Value/law.Probabilities[0])
			if mean := limit(series[r]).Div(limit(series[last])); len(series[r]) >= fewestTerms && mean.Error+m.Error < best[r].Error || best[r].Name == "" {
				best[r] = m
				best[r].Value, best[r].Error = mean.Value, mean.Error+m.Error
			}
		}
		states, result.Method = e.Len(), law.Method
		result.Route = fmt.Sprintf("extrapolation of truncations to at most %d states", states)
		if _, err := markov.Accept(best, settings.Tolerance, ""); err == nil && depth >= tail.depth || len(e.Exits) == 0 {
			break
		}
	}
	for _, m := range best {
		if !(m.Error < math.Inf(1)) {
			return nil, givenUp(tail.reached + "; " + m.Name + " may be infinite")
		}
	}
	var err error
	if result.Measures, err = markov.Accept(best, settings.Tolerance, "the tail falls too slowly"); err != nil {
		return nil, err
	}
	return result, nil
}

// limit extrapolates a sequence. Its error is a multiple of the spread of the last three
// entries in the column of the epsilon table where they agree best, and is infinite unless
// the steps of the sequence shrink, since the table also gives a divergent one a "limit".
func limit(terms []float64) numeric.Ball {
	const margin, slowestShrink, deepestColumn = 8, 0.95, 10
	n := len(terms)
	best := numeric.Ball{Value: terms[n-1], Error: math.Inf(1)}
	if n < 4 {
		return best
	}
	for i := n - 2; i < n; i++ {
		if step := math.Abs(terms[i] - terms[i-1]); step > slowestShrink*math.Abs(terms[i-1]-terms[i-2]) && step > 1e-13*math.Abs(terms[i]) {
			return best
		}
	}
	before, column := make([]float64, n+1), terms
	for k := 0; k <= deepestColumn && len(column) >= 3; k++ {
		end := column[len(column)-3:]
		if spread := margin * (math.Abs(end[2]-end[1]) + math.Abs(end[1]-end[0])); k%2 == 0 && spread < best.Error {
			best = numeric.Ball{Value: end[2], Error: spread}
		}
		next := make([]float64, len(column)-1)
		for i := range next {
			next[i] = before[i+1] + 1/(column[i+1]-column[i])
		}
		before, column = column, next
	}
	return best
}
