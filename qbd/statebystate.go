package qbd

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/markov/mam"
	"github.com/ergodic/ergodic/sim"
)

// stateByState has the routes that take a process as a transition function.
type stateByState struct{ *mam.Structure }

// truncate is the second route to a process's measures. The variance is taken
// about a first estimate of the mean, which keeps it from cancelling.
func (s stateByState) truncate(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	chain := s.describe()
	chain.Rewards = []ctmc.Reward{meanLevel()}
	rough := settings
	rough.Law, rough.Tolerance = false, math.Sqrt(cmp.Or(settings.Tolerance, ergodic.DefaultTolerance))/100
	first, err := chain.Solve(ctx, rough)
	if err != nil {
		return nil, err
	}
	centre := first.Measures[0].Value
	chain.Rewards = append(chain.Rewards, levelVariance(centre))
	result, err := chain.Solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	offset := result.Measures[0].Value - centre
	result.Measures[1].Value -= offset * offset
	return result, nil
}

// simulate takes the variance about a rough mean, so that little cancels.
func (s stateByState) simulate(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	chain := s.describe()
	chain.Rewards = []ctmc.Reward{meanLevel()}
	rough := settings
	rough.Tolerance = max(settings.Tolerance, 0.1)
	first, err := sim.Walk(chain).Solve(ctx, rough)
	if err != nil {
		return nil, err
	}
	centre := first.Measures[0].Value
	chain.Rewards = append(chain.Rewards, levelVariance(centre))
	walk := sim.Walk(chain)
	walk.Report = func(means []ergodic.Measure, _ float64) []ergodic.Measure {
		offset, slack := math.Abs(means[0].Value-centre), means[0].Error
		means[1].Value -= offset * offset
		means[1].Error += slack * (2*offset + slack)
		return means
	}
	return walk.Solve(ctx, settings)
}

// describe returns a process as a transition function.
func (s stateByState) describe() ctmc.Chain {
	first := s.Base
	return ctmc.Chain{Variables: s.Variables, Start: s.States[0], Infinite: true, Transitions: func(from ctmc.State, out *ctmc.Moves) {
		level, phase := from[0], from[1]-1
		if i, listed := slices.BinarySearchFunc(s.States, from, slices.Compare); listed {
			for k := s.Finite.Start[i]; k < s.Finite.Start[i+1]; k++ {
				out.Add(s.Finite.Rate[k], s.States[s.Finite.To[k]]...)
			}
		}
		for j := 0; level >= first && j < s.Up.Cols; j++ {
			out.Add(s.Up.Row(phase)[j], level+1, j+1)
			out.Add(s.Local.Row(phase)[j], level, j+1)
			if level > first {
				out.Add(s.Down.Row(phase)[j], level-1, j+1)
			}
		}
	}}
}
