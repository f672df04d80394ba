// Package qbd solves infinite chains whose transitions repeat from some level on,
// exactly, by matrix-analytic methods.
//
// A [Process] is given by its blocks. A [Chain] is given by a transition
// function, and the blocks are found from it; its level may jump by more than one.
package qbd

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/markov/mam"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A Level holds the rates within one level, up to the next, and back down from
// the next. The diagonal of Local may be zero, or that of a generator, or that of
// a discrete-time chain, whose blocks hold probabilities.
type Level struct {
	Local, Up, Down mat.Matrix
}

// A Process is a quasi-birth-death chain. Its states are a level from 0 and a
// phase from 1. The levels of the boundary may each have their own number of phases.
type Process struct {
	// Boundary holds the first levels. If it is empty, level 0 repeats too, but
	// has no moves down.
	Boundary  []Level
	Repeating Level
}

// Methods lists the routes by which a process can be solved.
func (p Process) Methods() []ergodic.Method {
	return []ergodic.Method{ergodic.QBD, ergodic.Direct, ergodic.Simulate}
}

// Solve returns mean_level, level_variance and decay_rate. The method direct
// truncates the chain; it and simulate give the first two.
func (p Process) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	resolved, s, err := p.stable(ctx, settings)
	if err != nil {
		return nil, err
	}
	return ergodic.Routes{
		{Method: ergodic.QBD, Solve: func(ctx context.Context, _ ergodic.Settings) (*ergodic.Result, error) {
			return byBlocks(ctx, s, resolved)
		}},
		{Method: ergodic.Direct, OnRequest: true, Solve: stateByState{s}.truncate},
		{Method: ergodic.Simulate, OnRequest: true, Solve: stateByState{s}.simulate},
	}.Solve(ctx, settings)
}

func meanLevel() ctmc.Reward {
	return ctmc.Reward{Name: "mean_level", Of: func(state ctmc.State) float64 { return float64(state[0]) }}
}

func levelVariance(mean float64) ctmc.Reward {
	return ctmc.Reward{Name: "level_variance", Of: func(state ctmc.State) float64 { return math.Pow(float64(state[0])-mean, 2) }}
}

func levelShapes() []mam.Shape { return []mam.Shape{{Degree: 1}, {Degree: 2}} }

// recentre turns the second of two means, that of levelVariance(centre), into the variance.
func recentre(means []ergodic.Measure, centre float64) {
	offset := numeric.Ball{Value: means[0].Value, Error: means[0].Error}.Sub(numeric.Ball{Value: centre})
	squares := numeric.Ball{Value: means[1].Value, Error: means[1].Error}.Widen(2 * numeric.Epsilon) // each was rounded
	variance := squares.Sub(offset.Mul(offset))
	means[1].Value, means[1].Error = variance.Value, variance.Error
}

func byBlocks(ctx context.Context, s *mam.Structure, settings ergodic.Settings) (*ergodic.Result, error) {
	solution, err := newSolution(ctx, s, settings)
	if err != nil {
		return nil, err
	}
	mean, err := solution.Mean(ctx, meanLevel(), Shape{Degree: 1})
	if err != nil {
		return nil, err
	}
	result, err := solution.exact.Result(ctx, []ctmc.Reward{meanLevel(), levelVariance(mean.Value)}, levelShapes())
	if err != nil {
		return nil, err
	}
	recentre(result.Measures, mean.Value)
	result.Measures = append(result.Measures, solution.DecayRate())
	return result, result.Check(settings.Tolerance)
}

// Stationary returns the law, from which any level, moment or tail can be had.
func (p Process) Stationary(ctx context.Context, settings ergodic.Settings) (*Solution, error) {
	if settings.Method == ergodic.Simulate {
		return nil, &ergodic.MethodError{Method: ergodic.Simulate, Reason: "it gives measures, not the law"}
	}
	settings, s, err := p.stable(ctx, settings)
	if err != nil {
		return nil, err
	}
	return newSolution(ctx, s, settings)
}

func (p Process) stable(ctx context.Context, settings ergodic.Settings) (ergodic.Settings, *mam.Structure, error) {
	settings, err := settings.Resolve(p.Methods())
	if err != nil {
		return settings, nil, err
	}
	s, err := p.structure()
	if err != nil {
		return settings, nil, err
	}
	d, err := s.Drift(ctx, settings)
	if err == nil && !d.Stable() {
		err = d.Unstable()
	}
	return settings, s, err
}

// Drift returns the mean rates at which the level rises and falls when all levels
// are like l. The chain is stable if up is less than down. If the phases form
// several closed classes, the rates are those of the most loaded.
func (l Level) Drift(ctx context.Context, settings ergodic.Settings) (up, down float64, err error) {
	_, _, d, err := l.analyse(ctx, settings)
	return d.Up, d.Down, err
}

// Fundamental returns the matrices of a stable chain whose levels are all like l.
// G holds the chances of the phase in which the level below is first reached, and
// R takes the probabilities of one level to those of the next.
func (l Level) Fundamental(ctx context.Context, settings ergodic.Settings) (g, r *mat.Dense, err error) {
	settings, b, d, err := l.analyse(ctx, settings)
	if err != nil {
		return nil, nil, err
	}
	if !d.Stable() {
		return nil, nil, d.Unstable()
	}
	passage, rate, err := b.Fundamental(ctx, settings)
	if err != nil {
		return nil, nil, err
	}
	return mat.NewDense(rate.Rows, rate.Cols, passage.Data), mat.NewDense(rate.Rows, rate.Cols, rate.Data), nil
}

func (l Level) analyse(ctx context.Context, settings ergodic.Settings) (_ ergodic.Settings, b mam.Blocks, d mam.Drift, err error) {
	if settings, err = settings.Resolve([]ergodic.Method{ergodic.QBD}); err != nil {
		return settings, b, d, err
	}
	if b, _, err = l.repeating(); err != nil {
		return settings, b, d, err
	}
	d, err = b.WorstDrift(ctx, mam.RowSums(b.Up), mam.RowSums(b.Down), settings)
	return settings, b, d, err
}
