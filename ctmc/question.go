package ctmc

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file turns each question into values that the graph settles, and rewards
// earned in the other states until those are left. The chance of entering a set
// is such a reward: the rate into it.

func (b *batch) begin(ctx context.Context, q Query) *stateValues {
	v := b.newValues(q.PerState || q.From > 0)
	switch {
	case q.isChance():
		b.until(ctx, q, v)
	case q.Question == RewardInLongRun:
		v.failure = b.longRunValues(ctx, q, v)
	case q.Question == RewardUntil:
		uncertain := b.reaching(not(b.reaching(q.Target, nil)), not(q.Target))
		v.fill(uncertain, math.Inf(1))
		b.earn(v, and(not(uncertain), not(q.Target)), q.Reward, math.Inf(1), true)
	case math.IsInf(q.To, 0):
		b.totalReward(q, v)
	default:
		b.earn(v, nil, q.Reward, q.To, q.Question == RewardBy)
	}
	return v
}

// until finds the chance of an until whose first time is moved to 0.
func (b *batch) until(ctx context.Context, q Query, v *stateValues) {
	time, open := q.To-q.From, and(not(q.Target), q.Allowed)
	yes, no := q.Target, not(b.reaching(q.Target, open))
	if math.IsInf(time, 0) {
		yes = not(b.reaching(no, open))
	}
	if open = and(not(yes), not(no)); !math.IsInf(time, 0) {
		_, v.timeLost = numeric.TwoSum(q.To, -q.From)
	}
	if q.Question == NotUntil {
		yes = no
	}
	v.fill(yes, 1)
	if math.IsInf(time, 0) && !v.everywhere && !b.settings.Certify {
		v.failure = b.chanceFromStart(ctx, v, open, yes)
		return
	}
	b.earn(v, open, b.flow(open, indicator(yes)), time, true)
	if q.Question == NotUntil && !math.IsInf(time, 0) {
		b.earn(v, open, indicator(open), time, false)
	}
}

// leadUp carries the chances at an until's first time back to time 0.
func (b *batch) leadUp(q Query, then *stateValues) *stateValues {
	v, time := b.newValues(q.PerState), b.lastSpan(q)
	v.routes, v.method = then.routes, then.method
	relative, absolute := then.errorTerms()
	// A chance that underflowed is not an exact 0, and must not be taken for one.
	chances := then.value
	for s, e := range then.err {
		if e > 0 && chances[s] == 0 {
			chances[s], absolute = math.SmallestNonzeroFloat64, max(absolute, markov.Underflow)
		}
	}
	if b.stay != nil {
		// The state at the first time itself need not be allowed, so that step is apart.
		chances, relative = b.flow(q.Allowed, then.value), relative+8*numeric.Epsilon+2*b.rewardRounding()
		for s, stay := range b.stay {
			if stay > 0 && then.value[s] > 0 {
				chances[s] += max(stay*then.value[s], math.SmallestNonzeroFloat64)
			}
			if chances[s] > 0 && chances[s] < markov.LeastIterated {
				absolute = max(absolute, markov.Underflow)
			}
		}
		absolute *= 2 // for a row whose sum is a little above 1, and for the underflow beside it
	}
	if q.Question == NotUntil && q.Allowed != nil {
		barred := not(q.Allowed)
		v.fill(barred, 1)
		b.earn(v, q.Allowed, b.flow(q.Allowed, indicator(barred)), time, true)
	}
	v.relative, v.absolute = relative, absolute
	b.earn(v, q.Allowed, chances, time, false)
	return v
}

// totalReward is infinite from wherever a closed class with a reward can be reached.
func (b *batch) totalReward(q Query, v *stateValues) {
	n := b.rates.Len()
	closed, _ := b.rates.Classes(nil)
	gains, losses := make([]bool, n), make([]bool, n)
	for _, s := range slices.Concat(closed...) {
		gains[s], losses[s] = q.Reward[s] > 0, q.Reward[s] < 0
	}
	gains, losses = b.reaching(gains, nil), b.reaching(losses, nil)
	v.fill(gains, math.Inf(1))
	v.fill(losses, math.Inf(-1))
	v.fill(and(gains, losses), math.NaN())
	b.earn(v, and(not(gains), not(losses)), q.Reward, math.Inf(1), true)
}

// flow returns, for each state of a set, the sum of its rates times the values
// of the states that they lead to.
func (b *batch) flow(from []bool, values []float64) []float64 {
	m, sums := b.rates, hugepage.Make[float64](len(values))
	for s := range sums {
		for k := m.Start[s]; has(from, s) && k < m.Start[s+1]; k++ {
			if x := values[m.To[k]]; x != 0 {
				sums[s] += math.Copysign(max(m.RateAt(k)*math.Abs(x), math.SmallestNonzeroFloat64), x)
			}
		}
	}
	return sums
}
