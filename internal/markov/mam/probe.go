package mam

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
)

// This file solves by blocks a chain of which nothing is declared. Short walks find the
// level, and guess where it starts to repeat (scout.go). A survey then compares real states
// with a table (survey.go) and fits the rewards (pieces.go). The solver sees only the table,
// so the chain's own functions are never called on a state that was not reached.

const (
	// A survey looks at about so many transitions in its sweep, and as many again in its
	// climb. That takes some tens of milliseconds.
	surveyWork = 1 << 19
	// longClimb is for a law with mass beyond the first climb, whose truncation would cost more.
	longClimb = 8 * surveyWork
	// firstSweep is the levels that are swept first, to drop a hopeless reward early.
	firstSweep = 256
	// mostVisits is the states that all surveys of a chain may visit, in about a second.
	mostVisits = 1 << 23
	// mostSurveys allows the start of the repetition to be guessed some thousand levels too low.
	mostSurveys = 13
	// Dense blocks of over widestBlock states take minutes. Those of over wideBlock cost
	// more than a truncation, unless the load is above heavyLoad.
	widestBlock, wideBlock, heavyLoad = 2048, 256, 0.9
)

func inapplicable(format string, values ...any) error {
	return &ergodic.MethodError{Method: ergodic.QBD, Reason: fmt.Sprintf(format, values...)}
}

// Probe solves a chain that is seen to have one unbounded variable, along which its transitions
// repeat and its rewards are piecewise polynomials. The settings must be resolved. Any other
// chain gets an [*ergodic.MethodError], as does one with a fault, which another route can report.
func Probe(ctx context.Context, c markov.Chain, settings ergodic.Settings) (*ergodic.Result, error) {
	if settings.Certify {
		return nil, inapplicable("probing cannot prove that the transitions repeat")
	}
	result, err := probe(ctx, c, settings)
	if errors.As(err, new(*ergodic.InputError)) || errors.As(err, new(*ergodic.LimitError)) {
		err = inapplicable("%v", err)
	}
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	return result, nil
}

func probe(ctx context.Context, c markov.Chain, settings ergodic.Settings) (*ergodic.Result, error) {
	level, sign, err := unbounded(c)
	if err != nil {
		return nil, err
	}
	if sign > 0 {
		return probeUpwards(ctx, Chain{Chain: c, Level: level}, settings)
	}
	result, err := probeUpwards(ctx, Chain{Chain: mirrored(c, level), Level: level}, settings)
	if err == nil && result.Law != nil {
		all := result.Law.All
		result.Law.Variables[level].Name = c.Variables[level]
		result.Law.All = func(yield func([]int, float64) bool) {
			all(func(state []int, p float64) bool {
				state[level] = -state[level]
				return yield(state, p)
			})
		}
	}
	return result, err
}

// mirrored changes the sign of one variable. The result is for one goroutine.
func mirrored(c markov.Chain, level int) markov.Chain {
	var scratch markov.State
	flip := func(state markov.State) markov.State {
		scratch = append(scratch[:0], state...)
		scratch[level] = -scratch[level]
		return scratch
	}
	m := markov.Chain{Variables: slices.Clone(c.Variables), Start: slices.Clone(flip(c.Start))}
	m.Variables[level] = "-" + m.Variables[level]
	var moves markov.Moves
	m.Transitions = func(from markov.State, out *markov.Moves) {
		if c.Successors(flip(from), &moves) != nil {
			c.Transitions(flip(from), out) // so that the caller meets the fault
			return
		}
		for rate, to := range moves.All() {
			out.Add(rate, flip(to)...)
		}
	}
	for _, r := range c.Rewards {
		m.Rewards = append(m.Rewards, markov.Reward{Name: r.Name, Of: func(state markov.State) float64 { return r.Of(flip(state)) }})
	}
	if c.Landmarks != nil {
		m.Landmarks = make([][]int, len(c.Landmarks))
		for _, mark := range c.Landmarks[level] {
			m.Landmarks[level] = append(m.Landmarks[level], -mark)
		}
	}
	return m
}

// probeUpwards surveys a chain from ever higher levels, until it sees no change.
func probeUpwards(ctx context.Context, c Chain, settings ergodic.Settings) (*ergodic.Result, error) {
	changed, visits := c.Start, 0
	c.From = c.Start[c.Level]
	for round := range mostSurveys {
		from, err := c.settles(changed)
		if err != nil {
			return nil, err
		}
		c.From = max(c.From, from) + 1<<round - 1
		s := newSurvey(c, visits, settings)
		result, err := s.answer(ctx)
		seen, ok := errors.AsType[*changeError](err)
		if !ok {
			return result, err
		}
		changed, c.From, visits = seen.state, seen.from, s.visits
	}
	return nil, c.errNoRepetition(c.From)
}

func (c Chain) errNoRepetition(level int) error {
	return inapplicable("the transitions still change with %s at %[1]s=%d", c.Variables[c.Level], level)
}

// lastLandmark is the start's level if there is none above it.
func (c Chain) lastLandmark() int {
	last := c.Start[c.Level]
	if c.Landmarks != nil {
		for _, mark := range c.Landmarks[c.Level] {
			last = max(last, mark)
		}
	}
	return last
}

// answer climbs a second time, and further, if the law shows that the first climb fell short.
func (s *survey) answer(ctx context.Context) (*ergodic.Result, error) {
	if err := s.sweepOut(ctx); err != nil {
		return nil, err
	}
	solution, err := s.solve(ctx, surveyWork)
	if err == nil && solution.law.from(s.sampled) > s.settings.Tolerance {
		solution, err = s.solve(ctx, longClimb)
	}
	if err != nil {
		return nil, err
	}
	rewards, shapes := s.tabulatedRewards()
	result, err := solution.Result(ctx, rewards, shapes)
	if err != nil {
		return nil, err
	}
	warning := "stability is assumed: the transitions and the form of the rewards " + s.extent() + ", and a change beyond that is not ruled out"
	if beyond := solution.law.from(s.sampled); beyond > ergodic.UnlistedMass {
		warning += fmt.Sprintf("; the chance of being beyond it is about %.2g", beyond)
	}
	result.Stability, result.Warnings = ergodic.Assumed, []string{warning}
	return result, nil
}

// from returns the mass from the block of a high level on.
func (l *law) from(level int) float64 { return l.tail(max(level-l.Base, 0) / l.Span) }

// solve climbs, sweeps up to any break in a reward that it meets, and finds the law of the table.
func (s *survey) solve(ctx context.Context, work int) (*Solution, error) {
	for {
		strays, level, err := s.climb(ctx, work)
		if strays {
			err = s.sweepAndFit(ctx, level+firstSweep+(level-s.From)/4)
		}
		if err != nil {
			return nil, err
		}
		if !strays {
			break
		}
	}
	structure, err := s.stable(ctx)
	if unstable, ok := errors.AsType[*ergodic.UnstableError](err); ok {
		unstable.Detail += "; the transitions " + s.extent()
	}
	if err = cmp.Or(err, s.misfit); err != nil {
		return nil, err
	}
	if n := structure.Up.Rows; n > wideBlock {
		if d, err := structure.Drift(ctx, s.settings); err != nil || d.Up < heavyLoad*d.Down {
			return nil, cmp.Or(err, inapplicable("blocks of %d states cost more than a truncation at this load", n))
		}
	}
	return structure.Solution(ctx, s.settings)
}

func (s *survey) extent() string {
	return fmt.Sprintf("were seen to repeat from %s=%d, in every state up to %[1]s=%[3]d and in a sample up to %[1]s=%[4]d",
		s.Variables[s.Level], s.From, s.top-1, s.sampled)
}

// stable cuts the chain that the table describes.
func (s *survey) stable(ctx context.Context) (*Structure, error) {
	var gap error
	table := Chain{Level: s.Level, From: s.From, Chain: markov.Chain{Variables: s.Variables, Start: s.Start,
		Transitions: func(from markov.State, out *markov.Moves) {
			if !s.tabulated(from, out) && gap == nil {
				gap = inapplicable("state (%s) may matter, but was not reached", markov.Describe(s.Variables, from))
			}
		}}}
	structure, err := table.Stable(ctx, s.settings)
	return structure, cmp.Or(gap, err)
}
