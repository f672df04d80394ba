package truncation

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A Path is a question about the paths from a chain's start. It is answered on a finite set
// of states, and two more: one for the paths that leave and are lost, and one for those that
// are proved never to stop. The lost paths count for nothing, and their worth is the error.
type Path struct {
	// Chain has no transitions where a path stops, and the reward unless the question is a chance.
	Chain markov.Chain
	// Stops is nil if no path stops. If it is set for a chance, a path that never stops fails
	// to reach the target.
	Stops func(markov.State) bool
	// Certain is the chance if every path stops, or NaN if that does not settle it.
	Certain float64
	// To is the end time, and Integral says that the reward is summed up to then.
	To       float64
	Integral bool
	// Within answers on the rates of a set with those two states after it, and returns the
	// chance of being lost by the end time.
	Within func(ctx context.Context, e *markov.Exploration, rates *csr.Matrix, settings ergodic.Settings) (a Answer, lost ergodic.Measure, err error)
}

// An Answer has the fields of ctmc.Answer that concern one start state.
type Answer struct {
	ergodic.Measure
	Method    ergodic.Method
	Route     string
	Stability ergodic.Stability
	Warnings  []string
	Err       error
}

func (p Path) isChance() bool { return len(p.Chain.Rewards) == 0 }

// Solve answers to the tolerance of resolved settings.
func (p Path) Solve(ctx context.Context, settings ergodic.Settings) (Answer, error) {
	c := p.Chain
	admit := func(s markov.State) bool { return !c.Infinite || nearStart(c, s) }
	e, err := c.Explore(ctx, admit, settings)
	if err != nil {
		return Answer{}, err
	}
	w := &worth{Path: p, settings: settings}
	if len(e.Exits) > 0 {
		if a, settled := w.settledByProof(ctx); settled {
			return a, nil
		}
		if e, err = w.prepare(ctx, e); err != nil {
			return Answer{}, err
		}
	}
	var history progress
	for previous, reached := math.NaN(), ""; ; {
		a, lost, err := p.Within(ctx, e, w.withOutside(e), settings)
		chance := min(lost.Value+lost.Error, 1)
		if err != nil || chance == 0 && w.escape == nil || math.IsInf(a.Value, 0) && a.Err == nil {
			return a, cmp.Or(withReached(err, reached), a.Err)
		}
		each, err := w.ofLostPath(ctx, e)
		if err != nil {
			return a, withReached(err, reached)
		}
		hidden := headroom * chance * each
		if w.assumed != "" {
			hidden += math.Abs(a.Value - previous)
		}
		a.Route += fmt.Sprintf("; truncation to %d states, which are left with a chance of %.0e", e.Len(), chance)
		if a.Error += hidden; a.Err == nil && (a.Value != 0 || hidden == 0) && a.Meets(settings.Tolerance) {
			return w.label(a, lost), nil
		}
		if a.Err != nil && (hidden < a.Error*numeric.Epsilon || math.IsInf(a.Error-hidden, 0)) && math.Abs(a.Value) > leastResolved {
			return a, a.Err
		}
		if chance < leastChance {
			return a, w.outOfRange(a)
		}
		previous = a.Value
		reached = fmt.Sprintf("the truncation had not settled at %d states, where %s = %.12g and the chance of leaving is %.1e", e.Len(), a.Name, a.Value, chance)
		stubborn := chance > heavyEdge || history.level()
		if stubborn && w.findEscape(ctx) {
			continue
		} else if stubborn && w.mayNeverStop(ctx) {
			return exactly(math.Inf(1), "the expressions, by which the target may never be reached"), nil
		}
		if stubborn && e.Len() >= smallSet {
			if a, settled, err := w.settledByRecurrence(ctx); settled || err != nil {
				return a, err
			}
		}
		r, err := w.weigh(ctx, e)
		if err != nil {
			return a, withReached(err, reached)
		}
		if history.add(r, chance); history.hopeless(settings) {
			return a, givenUp(reached + "; the chain may escape to infinity")
		} else if history.level() && w.factor*float64(r.depth) > patience && !settings.LimitsStates() {
			return a, givenUp(fmt.Sprintf("%s; the paths that leave may go %.0e times as far by the end time", reached, w.factor))
		}
		fall := leastFall
		if a.Value != 0 {
			fall = min(max(settings.Tolerance*math.Abs(a.Value)/(chance*each)/pathUndershoot, fall), mostPathFall)
		}
		next, err := r.grow(ctx, c, growth{fall: fall, all: true, stretch: 1}, settings)
		if err == nil && w.back != nil && w.back.chance < weakComeback {
			err, w.back = scout(ctx, c, e.State(int(w.back.weakest)), next.listed, next.listed.Len()+e.Len()/4, 2*e.Len()), nil
		}
		if err == nil {
			e, err = c.ExploreFrom(ctx, next.listed, none, settings)
		}
		if err != nil {
			return a, withReached(err, reached)
		}
	}
}

const (
	leastChance   = 1e-290 // of leaving, below which float64 has too few digits
	leastResolved = 1e-250 // the least value that an iteration resolves
	// The weights predict the chance of leaving only roughly, so a growth aims well below it.
	pathUndershoot, mostPathFall = 10, 1e-2
)

// withOutside returns the rates with each exit led to the two states outside.
func (w *worth) withOutside(e *markov.Exploration) *csr.Matrix {
	n, m, exit := int32(e.Len()), csr.Empty(), 0
	for s := range n {
		for k := e.Rates.Start[s]; k < e.Rates.Start[s+1]; k++ {
			rate := e.Rates.Rate[k]
			if exit == len(e.Exits) || e.Exits[exit].Entry != k {
				m.Add(e.Rates.To[k], rate)
				continue
			}
			back := w.chanceOfStopping(e.Beyond(exit))
			if exit++; back > 0 {
				m.Add(n, max(rate*back, math.SmallestNonzeroFloat64))
			}
			if back < 1 {
				m.Add(n+1, rate*(1-back))
			}
		}
		m.EndRow()
	}
	m.EndRow()
	m.EndRow()
	m.Tidy()
	return m
}

// weigh finds the time spent in each state by a chain that starts again when it leaves, when
// its path ends, or after a random time whose mean is the end time. That only steers the
// growth, so it need not be accurate.
func (w *worth) weigh(ctx context.Context, e *markov.Exploration) (*region, error) {
	const extreme = 1e30 // ratio of two rates, beyond which the weights would not change
	m, fastest := csr.Empty(), floats.Max(e.Rates.Rate)
	restart := min(max(1/w.To, fastest/extreme), fastest*extreme)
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
	settings := w.settings
	settings.Method, settings.Tolerance, settings.Certify = ergodic.Auto, roughTolerance, false
	d, err := markov.NewLongRun(m, []int32{0}).Solve(ctx, nil, settings)
	if err != nil {
		return nil, err
	}
	for s, p := range d.Probabilities {
		d.Probabilities[s] = max(p*w.chanceOfStopping(e.State(s)), leastMass)
	}
	return newRegion(e, m, d.Probabilities, []int32{int32(floats.MaxIdx(d.Probabilities))}), nil
}
