package mam

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
)

// A survey tabulates the states below the level From one by one, and those from there on by
// phase, which here is all variables but the level. It sweeps every state up to some level, and
// climbs from there in all phases. Each state that it visits is the target of an earlier one.
type survey struct {
	Chain
	settings ergodic.Settings

	low      *markov.Space
	lowRows  []row     // of the low states that have been visited
	lowWorth []float64 // their rewards, state by state
	numbers  *markov.Space
	phases   []*phase
	span     int // the longest jump

	pending, deferred []place // reached but not visited, below top and beyond it
	top               int     // the first level that has not been swept
	sampled           int     // the level that the climb got to in every phase that goes on
	visits            int
	misfit            error // why the rewards were dropped

	state, target markov.State
	moves         markov.Moves
}

// A row holds the transitions of a state. Levels are relative to the state's.
type row struct {
	rates   []float64
	targets []int // end to end
}

// A place is a state from the level From on.
type place struct{ phase, level int }

type phase struct {
	row
	next    []place // the targets, as in the row
	first   int     // the level at which the row was seen
	known   bool
	highest int    // the greatest level at which the phase was reached
	queued  bool   // for the climb
	reached []bool // from the level From on
	rewards []series
}

// A changeError reports a state whose transitions show that they repeat from some level at best.
type changeError struct {
	state markov.State
	from  int
}

func (*changeError) Error() string { return "the transitions change" }

func newSurvey(c Chain, visits int, settings ergodic.Settings) *survey {
	width := len(c.Start)
	s := &survey{Chain: c, settings: settings, low: markov.NewSpace(width), numbers: markov.NewSpace(width), span: 1, top: c.From, visits: visits}
	s.reach(c.Start)
	return s
}

// sweepOut sweeps as far as the work allows, and past the landmarks.
func (s *survey) sweepOut(ctx context.Context) error {
	if err := s.sweepAndFit(ctx, s.From+firstSweep); err != nil {
		return err
	}
	if s.misfit != nil { // only an overload is still worth finding
		if _, err := s.stable(ctx); err == nil {
			return s.misfit
		}
	}
	work := 1
	for _, p := range s.phases {
		work += max(len(p.rates), 2)
	}
	return s.sweepAndFit(ctx, max(s.From+surveyWork/work, s.lastLandmark()+firstSweep, s.top+8*s.span))
}

func (s *survey) sweepAndFit(ctx context.Context, top int) error {
	if float64(top-s.From)*float64(max(len(s.phases), 1)) > mostVisits/2 {
		return inapplicable("a rate or reward changes near %s=%d, which is too far to explore", s.Variables[s.Level], top)
	}
	deferred := s.deferred
	s.top, s.deferred = top, nil
	for _, at := range deferred {
		s.schedule(at)
	}
	for done := 0; done < len(s.pending) || len(s.lowRows) < s.low.Len(); {
		var err error
		if len(s.lowRows) < s.low.Len() {
			err = s.visitLow(ctx)
		} else if err, done = s.sweep(ctx, s.pending[done]), done+1; done > len(s.pending)/2 {
			s.pending, done = s.pending[:copy(s.pending, s.pending[done:])], 0
		}
		if err != nil {
			return err
		}
	}
	if len(s.deferred) == 0 {
		return inapplicable("%s stays below %d", s.Variables[s.Level], top)
	}
	if s.misfit == nil {
		if s.misfit = s.fitRewards(); s.misfit != nil {
			s.Rewards = nil
		}
	}
	return nil
}

// number returns the phase of a state.
func (s *survey) number(state markov.State) int {
	s.target = append(s.target[:0], state...)
	s.target[s.Level] = 0
	i := int(s.numbers.Number(s.target))
	if i == len(s.phases) {
		s.phases = append(s.phases, &phase{highest: math.MinInt, rewards: make([]series, len(s.Rewards))})
	}
	return i
}

func (s *survey) stateOf(at place) markov.State {
	s.state = append(s.state[:0], s.numbers.State(at.phase)...)
	s.state[s.Level] = at.level
	return s.state
}

func (s *survey) reach(state markov.State) {
	if level := state[s.Level]; level < s.From {
		s.low.Number(state)
	} else {
		s.schedule(place{s.number(state), level})
	}
}

func (s *survey) schedule(at place) {
	p, above := s.phases[at.phase], at.level-s.From
	if at.level >= s.top {
		s.deferred = append(s.deferred, at)
		return
	}
	if above >= len(p.reached) {
		p.reached = append(p.reached, make([]bool, s.top-s.From-len(p.reached))...)
	}
	if !p.reached[above] {
		p.reached[above], s.pending = true, append(s.pending, at)
	}
}

// look fills the moves.
func (s *survey) look(ctx context.Context, state markov.State) error {
	if s.visits++; s.visits > mostVisits {
		return s.errNoRepetition(s.From)
	}
	if s.visits%4096 == 0 && ctx.Err() != nil {
		return ctx.Err()
	}
	return s.Successors(state, &s.moves)
}

func (s *survey) record(level int) (r row) {
	for rate, to := range s.moves.All() {
		r.rates, r.targets = append(r.rates, rate), append(r.targets, to...)
		r.targets[len(r.targets)-len(to)+s.Level] -= level
	}
	return r
}

func (s *survey) visitLow(ctx context.Context) error {
	const bytes = 512 // for a state, in the table and in the solver
	if most := min(int64(s.settings.MaxStates), s.settings.MaxMemory/bytes, mostVisits/8); int64(s.low.Len()) > most {
		return inapplicable("over %d states lie below %s=%d, where the transitions may repeat", most, s.Variables[s.Level], s.From)
	}
	state := s.low.State(len(s.lowRows))
	if err := s.look(ctx, state); err != nil {
		return err
	}
	s.lowRows = append(s.lowRows, s.record(state[s.Level]))
	for _, r := range s.Rewards {
		s.lowWorth = append(s.lowWorth, r.Of(state))
	}
	for _, to := range s.moves.All() {
		s.reach(to)
	}
	return s.checkWidth()
}

func (s *survey) checkWidth() error {
	if len(s.phases) > widestBlock/s.span {
		return inapplicable("a repeating block would have over %d states", widestBlock)
	}
	return nil
}

// compare checks the transitions at a place against those of its phase.
func (s *survey) compare(ctx context.Context, at place) error {
	p, state := s.phases[at.phase], s.stateOf(at)
	if err := s.look(ctx, state); err != nil {
		return err
	}
	if !p.known {
		p.row, p.first, p.known = s.record(at.level), at.level, true
		for to := range slices.Chunk(p.targets, len(state)) {
			p.next, s.span = append(p.next, place{s.number(to), to[s.Level]}), max(s.span, to[s.Level], -to[s.Level])
		}
		if err := s.checkWidth(); err != nil {
			return err
		}
	}
	if s.inOrder(p.row, at.level) {
		return nil
	}
	var own markov.Moves
	s.replay(p.row, 0, &own)
	if slices.EqualFunc(relative(nil, &own, s.Level, 0), relative(nil, &s.moves, s.Level, at.level), move.same) {
		return nil
	}
	return &changeError{slices.Clone(state), max(at.level, p.first)}
}

// inOrder is the quick test that the moves are those of a row.
func (s *survey) inOrder(r row, level int) bool {
	k, rest := 0, r.targets
	for rate, to := range s.moves.All() {
		if k == len(r.rates) || rate != r.rates[k] {
			return false
		}
		for v, value := range to {
			if v == s.Level {
				value -= level
			}
			if value != rest[v] {
				return false
			}
		}
		k, rest = k+1, rest[len(to):]
	}
	return k == len(r.rates)
}

func (s *survey) sweep(ctx context.Context, at place) error {
	if err := s.compare(ctx, at); err != nil {
		return err
	}
	p := s.phases[at.phase]
	for r, reward := range s.Rewards {
		p.rewards[r].set(at.level-s.From, s.top-s.From, reward.Of(s.state))
	}
	for _, to := range p.next {
		if to.level += at.level; to.level < s.From {
			s.low.Number(s.stateOf(to))
		} else {
			s.schedule(to)
		}
	}
	return nil
}
