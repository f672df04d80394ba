package qbd

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/markov/mam"
	"github.com/ergodic/ergodic/sim"
)

// stateByState has the routes that take a process as a transition function.
type stateByState struct{ *mam.Structure }

// truncate is the second route to a process's measures. The variance is taken
// about a first estimate of the mean, which keeps it from cancelling.
func (s stateByState) truncate(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	settings, err := settings.Resolve([]ergodic.Method{settings.Method})
	if err != nil {
		return nil, err
	}
	rough := settings
	rough.Law, rough.Certify, rough.Tolerance = false, false, math.Sqrt(settings.Tolerance)/100
	first, err := s.means(ctx, rough, meanLevel())
	if err != nil {
		return nil, err
	}
	centre := first.Measures[0].Value
	result, err := s.means(ctx, settings, meanLevel(), levelVariance(centre))
	if err != nil {
		return nil, err
	}
	recentre(result.Measures, centre)
	return result, nil
}

// means truncates the process for the mean level and, if it is given, the variance.
func (s stateByState) means(ctx context.Context, settings ergodic.Settings, rewards ...ctmc.Reward) (*ergodic.Result, error) {
	chain := s.describe()
	chain.Rewards = rewards
	chain.Lyapunov = s.Lyapunov(ctx, markov.Chain(chain), levelShapes()[:len(rewards)], settings)
	return chain.Solve(ctx, settings)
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
		recentre(means, centre)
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
