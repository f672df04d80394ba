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

// swept answers long-run questions on a product by sweeps over its tiles. It leaves the rest,
// and what the sweeps cannot settle, to the route for the listed states.
type swept struct {
	Route // nil until the states are listed
	space *product.Space
	list  func() (Route, error)
	left  bool // the sweeps have been tried in vain
}

// Product returns the route for a model whose states have been found as a product. It lists them
// only if the properties or the settings call for that.
func Product(space *product.Space, properties []Property, settings ergodic.Settings, list func() (Route, error)) (_ Route, err error) {
	some := func(test func(*term) bool) bool {
		return slices.ContainsFunc(properties, func(p Property) bool { return p.term.contains(test) })
	}
	if settings.Law || settings.Certify || !some(func(t *term) bool { return t.query != nil && t.query.plainLongRun() }) ||
		!markov.SuitsSweeps(space.Rates, settings) {
		return list()
	}
	s := &swept{space: space, list: list}
	if some(func(t *term) bool { return t.op == syntax.Filter || t.nests() || t.needsStart() }) {
		s.Route, err = list()
	}
	return s, err
}

func (q *query) plainLongRun() bool { return q.path == syntax.Steady && q.nestedRight == nil }

func (s *swept) size() int { return s.space.Rates.Len() }

func (s *swept) initialStates() []int { return []int{0} }

func (s *swept) refuse(*term) error { return nil }

func (s *swept) solve(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) (err error) {
	if plain := slices.DeleteFunc(slices.Clone(requests), func(r *request) bool { return !r.plainLongRun() }); len(plain) > 0 && !s.left {
		done, err := s.sweep(ctx, plain, settings, log)
		if err != nil && (s.Route == nil || ctx.Err() != nil) {
			return err
		}
		if s.left = !done; done {
			requests = slices.DeleteFunc(slices.Clone(requests), (*request).plainLongRun)
		}
	}
	if s.Route == nil {
		if len(requests) == 0 {
			return nil
		}
		if s.Route, err = s.list(); err != nil {
			return err
		}
	}
	return s.Route.solve(ctx, requests, settings, log)
}

// sweep succeeds only on an irreducible chain, where the start does not matter.
func (s *swept) sweep(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) (done bool, err error) {
	rewards := make([]tiled.Vector, len(requests))
	for i, r := range requests {
		if r.reward == probability {
			rewards[i] = s.space.Vector(ctx, condition(r.right, !r.complement), settings.Threads)
		} else {
			rewards[i] = s.space.Rewards(ctx, r.reward, settings.Threads)
		}
		if rewards[i] == nil {
			return false, ctx.Err()
		}
	}
	result, err := markov.SweepMeans(ctx, s.space.Rates, s.space.Initial, rewards, settings)
	if result == nil {
		return false, err
	}
	for i, r := range requests {
		r.settle(ctmc.Answer{Measure: result.Measures[i]})
	}
	log.record(result)
	return true, nil
}
