package uniform

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file reaches long times by squaring the dense matrix of a short one. A
// last state takes the leak, so that every row can be scaled back to a sum of 1.
// Otherwise each squaring would double the rounding error of that sum. It takes
// n³·log₂(rate·t) work (Moler and Van Loan, "Nineteen dubious ways to compute the
// exponential of a matrix").

// manyJumps, added to twice the mean, is a count whose Poisson tail underflows.
const manyJumps = 1000

// squarable is the least entry whose products cannot underflow, so that a zero is exact.
const squarable = 1e-150

// A power is a job that takes one binary digit of its time from each squaring.
type power struct {
	*Job
	spans float64   // the time still to go, in units of the present span
	value []float64 // the answer for the time gone
	span  []float64 // the integral over one span, if the job is one
	least float64   // positive number that it has met
}

// A base is the short time whose matrix is squared, and the terms of its series.
type base struct {
	span  float64
	terms int
}

// baseFor gives one base to most times. The spans outnumber the jumps of any path that matters,
// so the paths with more than k jumps in some span make up at most spans/(k+1)! of any value.
func (c *Chain) baseFor(time float64) base {
	const digits = 32 // the binary digits of the number of spans are rounded up to a multiple of this
	if c.discrete {
		return base{span: 1}
	}
	_, exponent := math.Frexp(2*c.rate + manyJumps/time)
	b := base{span: math.Ldexp(1, -exponent), terms: 1}
	for lost := math.Exp2(min(digits*math.Ceil(math.Log2(time/b.span)/digits), 1023)); lost > numeric.Epsilon; lost /= float64(b.terms) {
		b.terms++
	}
	return b
}

func (c *Chain) square(ctx context.Context, jobs []*Job, watch []int32, settings ergodic.Settings) error {
	var bases []base
	groups := map[base][]*Job{}
	for _, j := range jobs {
		b := c.baseFor(j.Time)
		if groups[b] == nil {
			bases = append(bases, b)
		}
		groups[b] = append(groups[b], j)
	}
	for _, b := range bases {
		if err := c.squareFrom(ctx, b, groups[b], watch, settings); err != nil {
			return err
		}
	}
	return nil
}

func (c *Chain) squareFrom(ctx context.Context, b base, jobs []*Job, watch []int32, settings ergodic.Settings) error {
	powers, err := c.beginPowers(ctx, jobs, b.span, settings)
	if err != nil {
		return err
	}
	e, spare, err := c.firstSpan(ctx, b)
	worker := kernel.NewWorker(settings.Threads)
	worker.Stop = ctx.Done()
	longest := slices.MaxFunc(powers, func(p, q *power) int { return cmp.Compare(p.spans, q.spans) }).spans
	for done := 0.0; err == nil; done++ {
		settings.Progress(ergodic.Progress{Stage: "squaring", Done: done, Total: math.Floor(math.Log2(longest))})
		least := normalise(e)
		powers = slices.DeleteFunc(powers, func(p *power) bool {
			p.least = min(p.least, least, leastPositive(p.value), leastPositive(p.span))
			if p.takeDigit(e) {
				return false
			}
			p.finish(watch, done, p.Time/b.span, c.discrete && p.least > squarable)
			return true
		})
		if len(powers) == 0 {
			break
		}
		clear(spare.Data)
		worker.MulAdd(spare, 1, e, e)
		e, spare, err = spare, e, ctx.Err()
	}
	return err
}

// beginPowers steps through the part of each time that is less than a span.
func (c *Chain) beginPowers(ctx context.Context, jobs []*Job, span float64, settings ergodic.Settings) ([]*power, error) {
	all := make([]int32, len(c.live))
	for i := range all {
		all[i] = int32(i)
	}
	var short []*Job
	for _, j := range jobs {
		short = append(short, &Job{Reward: j.Reward, Time: math.Mod(j.Time, span), Integral: j.Integral}, &Job{Reward: j.Reward, Time: span, Integral: true})
	}
	_, err := c.sweep(ctx, short, all, func(*Job) float64 { return math.Inf(1) }, settings)
	powers := make([]*power, len(jobs))
	for i, j := range jobs {
		powers[i] = &power{Job: j, spans: math.Floor(j.Time / span), value: short[2*i].Values, least: 1}
		if j.Integral {
			powers[i].span = short[2*i+1].Values
		}
	}
	return powers, err
}

// firstSpan returns the matrix of one span up to a factor, and a spare matrix.
func (c *Chain) firstSpan(ctx context.Context, b base) (e, spare kernel.Matrix, err error) {
	n := len(c.live)
	e, spare = kernel.NewMatrix(n+1, n+1), kernel.NewMatrix(n+1, n+1)
	addIdentity(e)
	if c.discrete {
		c.multiplyDense(spare, 1, e)
		return spare, e, nil
	}
	for k := b.terms; k > 0 && ctx.Err() == nil; k-- { // Horner's rule for exp(span·rate·P)
		c.multiplyDense(spare, b.span*c.rate/float64(k), e)
		addIdentity(spare)
		e, spare = spare, e
	}
	return e, spare, ctx.Err()
}

func addIdentity(m kernel.Matrix) {
	for i := range m.Rows {
		m.Row(i)[i]++
	}
}

// multiplyDense sets y to factor·P·x.
func (c *Chain) multiplyDense(y kernel.Matrix, factor float64, x kernel.Matrix) {
	n, m := len(c.live), c.whole
	floats.ScaleTo(y.Row(n), factor, x.Row(n))
	for i, s := range c.live {
		row := floats.ScaleTo(y.Row(i), factor*c.stay.Entries()[i], x.Row(i))
		row[n] += factor * c.leak[i] * x.Row(n)[n]
		for k := m.Start[s]; k < m.Start[s+1]; k++ {
			if to := c.position[m.To[k]]; to >= 0 {
				floats.AddScaled(row, factor*(m.RateAt(k)/c.rate), x.Row(int(to)))
			}
		}
	}
}

// normalise scales each row to a sum of 1, and returns the least positive entry.
func normalise(m kernel.Matrix) (least float64) {
	least = 1
	for i := range m.Rows {
		row := m.Row(i)
		floats.Scale(1/floats.Sum(row), row)
		least = min(least, leastPositive(row))
	}
	return least
}

func leastPositive(values []float64) float64 {
	least := 1.0
	for _, x := range values {
		if x > 0 && x < least {
			least = x
		}
	}
	return least
}

// takeDigit uses the matrix of the present span, and reports whether it needs the next.
func (p *power) takeDigit(e kernel.Matrix) bool {
	afterSpan := func(x []float64) []float64 {
		y := make([]float64, len(x))
		for i := range y {
			y[i] = floats.Dot(e.Row(i)[:len(x)], x)
		}
		if p.Integral {
			floats.Add(y, p.span)
		}
		return y
	}
	if math.Mod(p.spans, 2) == 1 {
		p.value = afterSpan(p.value)
	}
	if p.spans = math.Floor(p.spans / 2); p.spans > 0 && p.Integral {
		p.span = afterSpan(p.span)
	}
	return p.spans > 0
}

// finish estimates the errors. Each squaring disturbs the rates by a few
// roundings, and a value is sensitive to that through the number of transitions
// on the way to it and through the exponent of its decay.
func (p *power) finish(watch []int32, squarings, spans float64, exactZeros bool) {
	n, greatest := float64(len(p.value)), floats.Max(p.Reward)
	underflow := math.SmallestNonzeroFloat64 * (n * spans) * greatest
	if p.Integral {
		underflow *= p.Time
	}
	for i, state := range watch {
		value := p.value[state]
		p.Values[i], p.Errors[i] = value, 0
		if value > 0 {
			decay := max(0, math.Log(greatest)-math.Log(value))
			p.Errors[i] = value * numeric.Epsilon * ((squarings+8)*(16+math.Sqrt(n)+2*decay) + 4*n)
		}
		if !exactZeros {
			p.Errors[i] += underflow + math.SmallestNonzeroFloat64
		}
	}
	p.Route = fmt.Sprintf("%.0f squarings of %.0f states", squarings, n)
}
