package qbd

import (
	"context"
	"errors"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/markov/mam"
)

// A Chain is an infinite chain with one unbounded variable, the level. From some
// level on, its transitions depend on the other variables alone and change the
// level by bounded amounts. That covers batch arrivals and batch services.
//
// What is declared here is checked on a sample of levels, near and far, and then taken
// as true, by bounds too. A truncation gets a Lyapunov function from the blocks, unless one is set.
type Chain struct {
	ctmc.Chain
	// Level is the index of the level among the variables.
	Level int
	// From is the first level at which the transitions repeat.
	From int
	// Shapes describes the rewards of the same index. A reward without one must be
	// constant or linear in the level, in each phase, from level From on.
	Shapes []Shape
}

// Methods lists the routes by which a chain can be solved. All but QBD truncate it.
func (c Chain) Methods() []ergodic.Method {
	return append([]ergodic.Method{ergodic.QBD}, ctmc.Finite{}.Methods()...)
}

// Solve returns the long-run mean of each reward. By any method, a chain that
// drifts upwards gets an [*ergodic.UnstableError].
func (c Chain) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	return ergodic.Routes{
		{Method: ergodic.QBD, Solve: c.byBlocks},
		{Method: ergodic.Direct, OnRequest: true, Solve: c.truncate},
		{Method: ergodic.Iterative, OnRequest: true, Solve: c.truncate},
	}.Solve(ctx, settings)
}

func (c Chain) byBlocks(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	solution, err := c.Stationary(ctx, settings)
	if err != nil {
		return nil, err
	}
	return solution.exact.Result(ctx, c.Rewards, c.shapes())
}

func (c Chain) shapes() []mam.Shape {
	shapes := slices.Repeat([]mam.Shape{{Degree: 1}}, len(c.Rewards))
	for i := range min(len(shapes), len(c.Shapes)) {
		shapes[i] = mam.Shape(c.Shapes[i])
	}
	return shapes
}

func (c Chain) truncate(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	settings, err := settings.Resolve(c.Methods())
	if err != nil {
		return nil, err
	}
	s, err := c.stable(ctx, settings)
	if errors.As(err, new(*ergodic.UnstableError)) {
		return nil, err
	}
	if err == nil && c.Lyapunov == nil && !slices.ContainsFunc(c.Rewards, func(r ctmc.Reward) bool { return r.Of == nil }) {
		c.Lyapunov = s.Lyapunov(ctx, markov.Chain(c.Chain), c.shapes(), settings)
	}
	c.Infinite = true
	return c.Chain.Solve(ctx, settings)
}

func (c Chain) stable(ctx context.Context, settings ergodic.Settings) (*mam.Structure, error) {
	return mam.Chain{Chain: markov.Chain(c.Chain), Level: c.Level, From: c.From}.Stable(ctx, settings)
}

// Stationary returns the law, from which any level, moment or tail can be had.
func (c Chain) Stationary(ctx context.Context, settings ergodic.Settings) (*Solution, error) {
	settings, err := settings.Resolve([]ergodic.Method{ergodic.QBD})
	if err != nil {
		return nil, err
	}
	s, err := c.stable(ctx, settings)
	if err != nil {
		return nil, err
	}
	return newSolution(ctx, s, settings)
}
