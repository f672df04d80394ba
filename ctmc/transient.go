package ctmc

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/numeric"
)

// Solve answers each query to the tolerance, sharing the work that they have in
// common: those that share their slices and differ only in a time cost little more
// than the last of them. It fails as a whole only for a bad chain, bad settings or a cancelled
// context. With the context's error come the answers so far; the others have an Err.
// The method of the settings applies to questions without an end time.
//
// If the settings ask to certify, an answer is a proved bound wherever one meets the
// tolerance, and otherwise an estimate.
func (t Transient) Solve(ctx context.Context, queries []Query, settings ergodic.Settings) ([]Answer, error) {
	settings, err := settings.Resolve(Finite{}.Methods())
	if err != nil {
		return nil, err
	}
	if err := (Finite{Generator: t.Generator, Start: t.Start}).validate(settings); err != nil {
		return nil, err
	}
	settings.Law = false
	b := &batch{rates: t.Generator.rates(), start: convert[int32](t.Start), settings: settings}
	if b.stay, err = t.loops(); err != nil {
		return nil, err
	}
	b.settings.Certify = settings.Certify && !t.overfull()
	answers, err := t.answers(ctx, b, queries)
	if err != nil || !b.settings.Certify {
		return answers, err
	}
	var unproved []Query
	for i, a := range answers {
		if a.Err != nil {
			unproved = append(unproved, queries[i])
		}
	}
	b.settings.Certify = false
	estimates, err := t.answers(ctx, b, unproved)
	for i, a := range answers {
		if a.Err != nil {
			answers[i], estimates = estimates[0], estimates[1:]
		}
	}
	return answers, err
}

// answers proves every error if the batch is to certify, and fails the answers for which it cannot.
func (t Transient) answers(ctx context.Context, b *batch, queries []Query) ([]Answer, error) {
	results := make([]*stateValues, len(queries))
	sound := map[*float64]bool{}
	for i, q := range queries {
		if err := t.check(q, sound); err != nil {
			results[i] = &stateValues{failure: err}
		}
	}
	b.evaluate(ctx, queries, results)
	b.settleCertainties(ctx, queries, results)
	answers := make([]Answer, len(queries))
	for i, q := range queries {
		answers[i] = b.answer(q, results[i])
	}
	return answers, ctx.Err()
}

// overfull reports whether the chances of a step exceed 1 by more than rounding. Such
// a chain is tolerated, but has no true values to bound.
func (t Transient) overfull() bool {
	m := t.Generator.rates()
	for s := int32(0); t.Discrete && int(s) < m.Len(); s++ {
		if m.ExitRate(s) > 1+numeric.Epsilon*float64(len(m.Targets(s))+4) {
			return true
		}
	}
	return false
}

// loops returns the chance of staying in each state, or nil in continuous time.
func (t Transient) loops() ([]float64, error) {
	if !t.Discrete {
		return nil, nil
	}
	const rounding = 1e-5
	m := t.Generator.rates()
	if t.Stay != nil && len(t.Stay) != m.Len() {
		return nil, markov.Invalid("there are %d chances of staying for %d states", len(t.Stay), m.Len())
	}
	stay := make([]float64, m.Len())
	for s := range int32(m.Len()) {
		exit, rest, carry := m.ExitRate(s), 1.0, 0.0
		for k := m.Start[s]; k < m.Start[s+1]; k++ {
			next, lost := numeric.TwoSum(rest, -m.RateAt(k))
			rest, carry = next, carry+lost
		}
		if t.Stay != nil {
			stay[s] = t.Stay[s]
		} else if 1-exit > numeric.Epsilon*float64(len(m.Targets(s))) {
			stay[s] = rest + carry
		}
		gap := math.Abs(exit + stay[s] - 1)
		if !(stay[s] >= 0 && gap <= rounding) {
			return nil, markov.Invalid("state %d is left with probability %g and kept with %g, which is no distribution", s, exit, stay[s])
		}
		if gap > numeric.Epsilon*float64(len(m.Targets(s))+4) {
			stay[s] = max(rest+carry, 0) // as in the long run, the loop makes up the row
		}
	}
	return stay, nil
}

func (q Query) isChance() bool { return q.Question == Until || q.Question == NotUntil }

// check notes the rewards that are sound, so that each is read once.
func (t Transient) check(q Query, sound map[*float64]bool) error {
	n := t.Generator.Len()
	switch {
	case q.Question < Until || q.Question > RewardInLongRun:
		return markov.Invalid("%s asks an unknown question", q.Name)
	case !q.PerState && len(t.Start) == 0:
		return markov.Invalid("%s needs a start state", q.Name)
	case (q.isChance() || q.Question == RewardUntil) && len(q.Target) != n:
		return markov.Invalid("the target of %s has %d values for %d states", q.Name, len(q.Target), n)
	case q.Allowed != nil && (len(q.Allowed) != n || !q.isChance()):
		return markov.Invalid("%s can list allowed states only for an until, with a value for each of the %d states", q.Name, n)
	case !(q.From >= 0 && q.From <= q.To) || math.IsInf(q.From, 0):
		return markov.Invalid("the times of %s must run forwards from a finite time of 0 or more, not from %g to %g", q.Name, q.From, q.To)
	case q.From > 0 && !q.isChance():
		return markov.Invalid("%s is a reward, which cannot have a first time", q.Name)
	case q.Question == RewardAt && math.IsInf(q.To, 0):
		return markov.Invalid("the time of %s must be finite", q.Name)
	case t.Discrete && (q.From != math.Floor(q.From) || q.To != math.Floor(q.To)):
		return markov.Invalid("%s must count whole steps, not %g to %g", q.Name, q.From, q.To)
	case q.isChance() || len(q.Reward) == n && sound[identity(q.Reward)]:
		return nil
	}
	err := Finite{Generator: t.Generator, Rewards: []RewardVector{{q.Name, q.Reward}}}.validate(ergodic.Settings{MaxStates: n})
	sound[identity(q.Reward)] = err == nil
	return err
}

// evaluate fills in the results that are nil. An until with a first time takes
// two rounds: from that time on, and then up to it.
func (b *batch) evaluate(ctx context.Context, queries []Query, results []*stateValues) {
	leaders := b.leaders(queries, results)
	for i, q := range queries {
		switch {
		case results[i] != nil:
		case ctx.Err() != nil:
			results[i] = &stateValues{failure: ctx.Err()}
		case leaders[i] == i:
			results[i] = b.begin(ctx, q)
		case q.From == 0:
			results[i] = b.follow(results[leaders[i]], q)
		}
	}
	b.run(ctx)
	for i, q := range queries {
		switch {
		case results[i] == nil:
			results[i] = b.follow(results[leaders[i]], q)
		case q.From == 0 || results[i].failure != nil:
		case ctx.Err() != nil:
			results[i].failure = ctx.Err()
		default:
			results[i] = b.leadUp(q, results[i])
		}
	}
	b.run(ctx)
	for i, q := range queries {
		if !q.PerState && results[i].failure == nil {
			results[i] = b.atStart(results[i])
		}
	}
}

// settleCertainties finds the chances that are exactly 1 although they were
// summed: those whose complement is exactly 0.
func (b *batch) settleCertainties(ctx context.Context, queries []Query, results []*stateValues) {
	var complements []Query
	var doubtful []*stateValues
	for i, q := range queries {
		if ctx.Err() == nil && q.isChance() && (q.From > 0 || b.stay != nil && !math.IsInf(q.To, 0)) && results[i].mayBeOne() {
			q.Question = Until + NotUntil - q.Question
			complements, doubtful = append(complements, q), append(doubtful, results[i])
		}
	}
	others := make([]*stateValues, len(complements))
	b.evaluate(ctx, complements, others)
	for i, other := range others {
		for s := 0; ctx.Err() == nil && other.failure == nil && s < len(other.value); s++ {
			if other.value[s] == 0 && other.err[s] == 0 {
				doubtful[i].value[s], doubtful[i].err[s] = 1, 0
			}
		}
	}
}

func (v *stateValues) mayBeOne() bool {
	for s, x := range v.value {
		if v.err[s] > 0 && x+v.err[s] >= 1 {
			return v.failure == nil
		}
	}
	return false
}

func (b *batch) answer(q Query, v *stateValues) Answer {
	a := Answer{Measure: ergodic.Measure{Name: q.Name, Kind: ergodic.Estimate}, Method: v.method, Err: v.failure}
	if a.Err != nil {
		return a
	}
	if b.settings.Certify {
		a.Kind = ergodic.Bound
	}
	if a.Route = strings.Join(slices.Compact(v.routes), "; "); a.Route == "" {
		a.Route = "the graph of the chain"
	}
	for s := 0; q.isChance() && s < len(v.value); s++ {
		v.value[s] = min(v.value[s], 1)
	}
	if !q.PerState {
		a.Value, a.Error = v.average(b.start)
		a.Err = b.judge(a.Measure)
		return a
	}
	a.Values, a.Errors = v.value, v.err
	for s := 0; a.Err == nil && s < len(v.value); s++ {
		if !(math.Abs(v.value[s])+v.err[s] < markov.LeastIterated) {
			a.Err = b.judge(ergodic.Measure{Name: q.Name, Value: v.value[s], Error: v.err[s], Kind: a.Kind})
		}
	}
	return a
}

// judge returns an error unless a measure meets the tolerance.
func (b *batch) judge(m ergodic.Measure) error {
	reason := "rounding in float64 allows no more"
	switch {
	case math.IsNaN(m.Value):
		return markov.Invalid("%s has no value, because its rewards add up without end in both signs", m.Name)
	case m.Error == 0 || m.Meets(b.settings.Tolerance) && !math.IsInf(m.Value, 0):
		return nil
	case math.IsInf(m.Value, 0) || math.Abs(m.Value)+m.Error < markov.LeastIterated:
		reason = "the value is beyond the range of float64"
	case math.IsInf(m.Error, 0):
		reason = "the time is too long to step through, and the chain too large to square within the memory limit"
	}
	return &ergodic.ToleranceError{Measure: m, Tolerance: b.settings.Tolerance, Reason: reason}
}
