package property

import (
	"context"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/linalg/tiled"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/prism/internal/product"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// unlisted answers long-run questions on a product by sweeps over its tiles. If those do not
// do, it lists the states and hands over to the route for them.
type unlisted struct {
	Route // nil until the states are listed
	space *product.Space
	list  func() (Route, error)
}

// Unlisted returns a route that does without the sparse matrix, or nil unless the properties and the
// settings ask only for long-run means, and those by iteration.
func Unlisted(space *product.Space, properties []Property, settings ergodic.Settings, list func() (Route, error)) Route {
	needsStates := func(t *term) bool {
		return t.op == syntax.Filter || t.nests() || t.needsStart()
	}
	if settings.Law || settings.Certify || slices.ContainsFunc(properties, func(p Property) bool { return p.term.contains(needsStates) }) ||
		!markov.SuitsSweeps(space.Rates, settings) {
		return nil
	}
	return &unlisted{space: space, list: list}
}

func (u *unlisted) size() int { return u.space.Rates.Len() }

func (u *unlisted) initialStates() []int { return []int{0} }

func (u *unlisted) refuse(*term) error { return nil }

func (u *unlisted) solve(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) (err error) {
	if u.Route == nil {
		if done, err := u.sweep(ctx, requests, settings, log); done || err != nil {
			return err
		}
		if u.Route, err = u.list(); err != nil {
			return err
		}
	}
	return u.Route.solve(ctx, requests, settings, log)
}

func (u *unlisted) sweep(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) (done bool, err error) {
	if len(requests) == 0 {
		return true, nil
	}
	rewards := make([]tiled.Vector, len(requests))
	for i, r := range requests {
		if r.reward == probability {
			rewards[i] = u.space.Vector(ctx, condition(r.right, !r.complement), settings.Threads)
		} else {
			rewards[i] = u.space.Rewards(ctx, r.reward, settings.Threads)
		}
		if rewards[i] == nil {
			return false, ctx.Err()
		}
	}
	result, err := markov.SweepMeans(ctx, u.space.Rates, u.space.Initial, rewards, settings)
	if result == nil {
		return false, err
	}
	for i, r := range requests {
		r.settle(ctmc.Answer{Measure: result.Measures[i]})
	}
	log.record(result)
	return true, nil
}
