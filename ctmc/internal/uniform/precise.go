package uniform

import (
	"context"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file proves values at long times, by squaring in extended numbers. With A = rate·I + Q,
// which has no negative entry, the matrix of a short span τ is
//
//	exp(Qτ) = Σ (Aτ)ᵏ/k! / Σ (rate·τ)ᵏ/k!.
//
// Each squaring doubles the relative error, which twice the digits can afford. A last state that
// is entered at the rate of the reward, at no cost to the others, collects the integral (Van Loan,
// "Computing integrals involving the matrix exponential").

// preciseTerms leaves out of a span with rate·τ ≤ 1/2 a chance below 1e-350.
const preciseTerms = 170

// preciseWork is the multiplications for one job of so many steps.
func (c *Chain) preciseWork(steps float64) float64 {
	n := float64(len(c.live) + 1)
	return n*n*n*math.Log2(4*steps+1) + preciseTerms*n*(3*n+float64(c.entries))
}

func (c *Chain) preciseBytes() int64 {
	n := int64(len(c.live) + 1)
	return 48 * n * n
}

func (c *Chain) canSquarePrecisely(steps float64, settings ergodic.Settings) bool {
	const mostWork, mostSteps = 3e9, 1e18 // a few seconds; beyond which the digits run out
	return !c.discrete && steps < mostSteps && c.preciseWork(steps) < mostWork && c.preciseBytes() <= settings.MaxMemory
}

// A dense matrix is a list of rows.
type dense [][]numeric.Extended

func newDense(n int) dense {
	m := make(dense, n)
	for i := range m {
		m[i] = make([]numeric.Extended, n)
	}
	return m
}

// squarePrecisely does the jobs side by side, since they share nothing.
func (c *Chain) squarePrecisely(ctx context.Context, jobs []*Job, watch []int32, settings ergodic.Settings) error {
	crew := parallel.NewCrew(int(min(int64(settings.Threads), settings.MaxMemory/c.preciseBytes())), len(jobs))
	defer crew.Dismiss()
	var reporting sync.Mutex
	progress := func(p ergodic.Progress) {
		reporting.Lock()
		defer reporting.Unlock()
		settings.Progress(p)
	}
	crew.Run(func(j int) {
		if ctx.Err() == nil {
			c.squareOnePrecisely(ctx, jobs[j], watch, progress)
		}
	})
	return ctx.Err()
}

func (c *Chain) squareOnePrecisely(ctx context.Context, j *Job, watch []int32, progress func(ergodic.Progress)) {
	n := len(c.live)
	_, squarings := math.Frexp(max(2*j.Time*c.rate, 0.5))
	e, spare := c.preciseSpan(j, numeric.ExtendSum(j.Time, j.TimeLost).Mul(numeric.Extend(math.Ldexp(1, -squarings))))
	for done := range squarings {
		progress(ergodic.Progress{Stage: "squaring", Done: float64(done), Total: float64(squarings)})
		for i, row := range spare {
			clear(row)
			for k, x := range e[i] {
				x.AddScaled(row, e[k])
			}
		}
		if e, spare = spare, e; ctx.Err() != nil {
			return
		}
	}
	// Each term of a span has fewer than 2(degree + 3)² roundings, and each product n + 2.
	roundings := math.Ldexp(2*preciseTerms*math.Pow(float64(c.degree+3), 2)+2*float64(n+2), squarings)
	relative := 2*numeric.Epsilon + 2*math.Expm1(roundings*numeric.ExtendedRounding)
	lost := underflow * floats.Max(j.Reward)
	if j.Integral {
		lost *= 1 + j.Time
	}
	for i, state := range watch {
		value := e[state][n]
		for k := 0; k < n && !j.Integral; k++ {
			value = value.Add(e[state][k].Mul(numeric.Extend(j.Reward[k])))
		}
		j.Values[i] = value.Float()
		j.Errors[i] = relative*j.Values[i] + lost + underflow
	}
	j.Route = fmt.Sprintf("%d squarings of %d states", squarings, n)
}

// preciseSpan returns the matrix of one span, by Horner's rule, and a spare matrix.
func (c *Chain) preciseSpan(j *Job, span numeric.Extended) (e, spare dense) {
	n, m := len(c.live), c.whole
	one, rate := numeric.Extend(1), numeric.Extend(c.rate)
	e, spare = newDense(n+1), newDense(n+1)
	for k := preciseTerms + 1; k > 0; k-- {
		share := span.Div(numeric.Extend(float64(k)))
		for i, s := range c.live {
			clear(spare[i])
			loop, carry := c.rate, 0.0
			for t := m.Start[s]; t < m.Start[s+1]; t++ {
				rest, lost := numeric.TwoSum(loop, -m.RateAt(t))
				loop, carry = rest, carry+lost
				if to := c.position[m.To[t]]; to >= 0 {
					share.Mul(numeric.Extend(m.RateAt(t))).AddScaled(spare[i], e[to])
				}
			}
			share.Mul(numeric.ExtendSum(loop, carry)).AddScaled(spare[i], e[i])
			if j.Integral {
				spare[i][n] = spare[i][n].Add(share.Mul(numeric.Extend(j.Reward[i])).Mul(e[n][n]))
			}
			spare[i][i] = spare[i][i].Add(one)
		}
		spare[n][n] = share.Mul(rate).Mul(e[n][n]).Add(one)
		e, spare = spare, e
	}
	total := e[n][n]
	for _, row := range e {
		for k := range row {
			row[k] = row[k].Div(total)
		}
	}
	return e, spare
}
