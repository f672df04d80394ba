package markov

import (
	"context"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/iterate"
	"github.com/ergodic/ergodic/internal/linalg/tiled"
)

// SuitsSweeps reports whether the settings ask for iteration, or leave the choice while a tiled
// chain is too wide for elimination to compete.
func SuitsSweeps(m *tiled.Matrix, settings ergodic.Settings) bool {
	const perCubedWidth = 5 // multiplications: about what nested dissection takes on a lattice
	if settings.Method != ergodic.Auto {
		return settings.Method == ergodic.Iterative
	}
	depth, width := m.Shape()
	return perCubedWidth*width*width*width > eliminationBudget(m.Transitions(), depth)
}

// SweepMeans finds the long-run means of some rewards on a tiled chain that starts in a given state,
// from which it reaches all others. The result is nil if that takes the sparse matrix.
func SweepMeans(ctx context.Context, m *tiled.Matrix, start int32, rewards []tiled.Vector, settings ergodic.Settings) (*ergodic.Result, error) {
	judged := func(found []iterate.Mean) (means []Mean) {
		for _, f := range found {
			means = append(means, Mean{ergodic.Measure{Value: f.Value, Error: f.Error, Kind: ergodic.Estimate}, f.Size, f.Greatest})
		}
		return means
	}
	found, route, err := iterate.Tiled(ctx, m, start, rewards, func(found []iterate.Mean) (excess, rarest float64) {
		excess, rarest = excessOf(judged(found), settings.Tolerance)
		return excess, max(rarest, LeastIterated)
	}, settings)
	if found == nil {
		return nil, err
	}
	result := &ergodic.Result{Method: ergodic.Iterative, Route: route}
	for _, mean := range judged(found) {
		if !mean.Acceptable(settings.Tolerance) {
			return nil, nil
		}
		result.Measures = append(result.Measures, mean.Measure)
	}
	return result, nil
}
