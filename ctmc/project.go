package ctmc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc/internal/truncation"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/markov"
)

// A projection answers a query on a finite set of states, and one more that
// absorbs the paths that leave it. A chance lies between its value on the paths
// that stay, and that plus the chance of leaving.
type projection struct {
	chain    Chain
	discrete bool
	query    PathQuery
	settings ergodic.Settings
}

func (p *projection) solve(ctx context.Context) (Answer, error) {
	var admit func(State) bool
	if p.chain.Infinite {
		admit = truncation.Around(markov.Chain(p.chain), truncation.FirstReach(markov.Chain(p.chain)), nil)
	}
	var history truncation.Progress
	previous, reached := math.NaN(), ""
	for {
		e, err := markov.Chain(p.chain).Explore(ctx, admit, p.settings)
		if err != nil {
			return Answer{}, truncation.WithReached(err, reached)
		}
		a, lost, worth, err := p.within(ctx, e)
		if err != nil || lost == 0 || math.IsInf(a.Value, 0) && a.Err == nil {
			return a, cmp.Or(truncation.WithReached(err, reached), a.Err)
		}
		hidden := lost * worth
		if !p.query.isChance() {
			hidden += math.Abs(a.Value - previous) // the rewards outside have no bound
		}
		a.Route += fmt.Sprintf("; truncation to %d states, which are left with a chance of %.0e", e.Len(), lost)
		if a.Error += hidden; a.Err == nil && a.Value != 0 && a.Meets(p.settings.Tolerance) {
			return a, nil
		}
		if a.Err != nil && (lost < 1e-20 || math.IsInf(a.Error, 0)) && math.Abs(a.Value) > markov.LeastIterated {
			return a, a.Err
		}
		if lost < 1e-290 {
			return a, &ergodic.ToleranceError{Measure: a.Measure, Tolerance: p.settings.Tolerance, Reason: "the value is 0 or beyond the range of float64"}
		}
		previous = a.Value
		reached = fmt.Sprintf("the truncation had not settled at %d states, where %s = %.12g and the chance of leaving is %.1e", e.Len(), a.Name, a.Value, lost)
		r, err := p.weigh(ctx, e)
		if err != nil {
			return a, truncation.WithReached(err, reached)
		}
		if history.Hopeless(r, lost, p.settings) {
			return a, &ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: int64(e.Len()), Reached: reached + "; the chain may escape to infinity"}
		}
		fall := 1e-30
		if a.Value != 0 {
			fall = min(max(p.settings.Tolerance*math.Abs(a.Value)/(lost*worth)/10, fall), 1e-2)
		}
		next, _, err := r.Grow(ctx, markov.Chain(p.chain), truncation.Growth{Fall: fall, All: true, Stretch: 1}, p.settings)
		if err != nil {
			return a, err
		}
		admit = next.Has
	}
}

// within answers the query on the paths that stay. It also returns the chance of
// leaving in time to matter, and about the most that such a path is worth.
func (p *projection) within(ctx context.Context, e *markov.Exploration) (a Answer, lost, worth float64, err error) {
	n, q := e.Len(), p.query
	m := &csr.Matrix{Start: slices.Clone(e.Rates.Start), To: slices.Clone(e.Rates.To), Rate: slices.Clone(e.Rates.Rate)}
	for _, x := range e.Exits {
		m.To[x.Entry] = int32(n)
	}
	m.EndRow()
	m.Tidy()
	set := func(has func(State) bool, outside bool) []bool {
		if has == nil {
			return nil
		}
		members := make([]bool, n, n+1)
		for s := range members {
			members[s] = has(e.State(s))
		}
		return append(members, outside)
	}
	// Whatever the question, a path that leaves adds nothing.
	query := Query{Name: q.Name, Question: q.Question, From: q.From, To: q.To, Allowed: set(q.Allowed, true), Target: set(q.Target, q.Question != Until)}
	worth = 1
	if !q.isChance() {
		_, rewards, err := markov.Chain(p.chain).Tabulate(e)
		if err != nil {
			return a, 0, 0, err
		}
		query.Reward = make([]float64, n+1)
		for s := range n {
			query.Reward[s] = rewards[0](s)
		}
		worth = floats.Norm(query.Reward, math.Inf(1))
	}
	settings := p.settings
	settings.Tolerance /= 2
	settings.MaxStates++
	leaving := Query{Name: q.Name, Question: Until, To: q.To, Target: append(make([]bool, n, n+1), true)}
	answers, err := Transient{Generator: newGenerator(m), Discrete: p.discrete, Start: []int{0}}.Solve(ctx, []Query{query, leaving}, settings)
	if err != nil {
		return a, 0, 0, err
	}
	for _, answer := range answers {
		if answer.Err != nil && !errors.As(answer.Err, new(*ergodic.ToleranceError)) {
			return a, 0, 0, answer.Err
		}
	}
	if a = answers[0]; a.Meets(p.settings.Tolerance) && !math.IsInf(a.Value, 0) {
		a.Err = nil
	}
	if q.Question == RewardBy && !math.IsInf(q.To, 0) {
		worth *= q.To
	}
	if math.IsInf(answers[1].Error, 0) {
		return a, 0, 0, answers[1].Err
	}
	return a, min(answers[1].Value+answers[1].Error, 1), worth, nil
}

// weigh finds the time spent in each state by a chain that starts again when it
// leaves, when its path ends, or after a random time whose mean is the query's.
// That only steers the growth, so it need not be accurate.
func (p *projection) weigh(ctx context.Context, e *markov.Exploration) (*truncation.Region, error) {
	m, fastest := csr.Empty(), floats.Max(e.Rates.Rate)
	restart := min(max(1/p.query.To, fastest*1e-30), fastest*1e30)
	for s := range int32(e.Len()) {
		for k := e.Rates.Start[s]; k < e.Rates.Start[s+1]; k++ {
			m.Add(e.Rates.To[k], e.Rates.Rate[k])
		}
		if len(e.Rates.Targets(s)) == 0 {
			m.Add(0, fastest)
		} else {
			m.Add(0, restart)
		}
		m.EndRow()
	}
	for _, x := range e.Exits {
		m.To[x.Entry+x.From] = 0 // each earlier row has gained an entry
	}
	m.Tidy()
	settings := p.settings
	settings.Method, settings.Tolerance = ergodic.Auto, 0.1
	d, err := markov.Irreducible{Rates: m}.Solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	for s, w := range d.Probabilities {
		d.Probabilities[s] = max(w, truncation.LeastMass)
	}
	return truncation.NewRegion(e, m, d.Probabilities, []int32{int32(floats.MaxIdx(d.Probabilities))}), nil
}
