package dist

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

// This file evaluates a phase-type law by sums of positive terms, so that stiff
// laws and far tails keep their digits.

// resolve solves (sI - S)x = b in place for each b, by elimination without subtraction
// (Grassmann, Taksar and Heyman, "Regenerative analysis and steady state distributions
// for Markov chains"). It goes from the last phase, so one-way laws take linear time.
func resolve[T float64 | complex128](p *PhaseType, s T, from func(float64) T, sides ...[]T) {
	n := p.Phases()
	back, exit, rates := make([][]T, n), make([]T, n), make([]T, n)
	for i := n - 1; i >= 0; i-- {
		exit[i] = s + from(p.exit[i])
		lowest, highest := i, i
		for _, m := range p.moves[i] {
			rates[m.To], lowest, highest = from(m.Rate), min(lowest, m.To), max(highest, m.To)
		}
		for j := highest; j > i; j-- {
			rate := rates[j]
			rates[j] = 0
			exit[i] += rate * exit[j]
			for _, b := range sides {
				b[i] += rate * b[j]
			}
			for k, chance := range back[j] {
				rates[k], lowest = rates[k]+rate*chance, 0
			}
		}
		pivot := exit[i]
		if rates[i] = 0; lowest < i {
			back[i] = slices.Clone(rates[:i])
			clear(rates[:i])
		}
		for _, rate := range back[i] {
			pivot += rate
		}
		for k := range back[i] {
			back[i][k] /= pivot
		}
		exit[i] /= pivot
		for _, b := range sides {
			b[i] /= pivot
		}
	}
	for _, b := range sides {
		for i, chances := range back {
			for k, chance := range chances {
				b[i] += chance * b[k]
			}
		}
	}
}

// Laplace implements [Law].
func (p *PhaseType) Laplace(s complex128) (transform, complement complex128) {
	from := func(x float64) complex128 { return complex(x, 0) }
	ends, lasts := make([]complex128, p.Phases()), make([]complex128, p.Phases())
	for i, rate := range p.exit {
		ends[i], lasts[i] = from(rate), s
	}
	resolve(p, s, from, ends, lasts)
	transform = from(p.instant)
	for i, chance := range p.initial {
		transform, complement = transform+from(chance)*ends[i], complement+from(chance)*lasts[i]
	}
	return transform, complement
}

// Remaining returns the mean time until the end, from each phase.
func (p *PhaseType) Remaining() []float64 {
	return p.nextMoments(1, slices.Repeat([]float64{1}, p.Phases()))
}

// nextMoments takes E[X^(k-1)] from each phase to E[X^k].
func (p *PhaseType) nextMoments(k int, lower []float64) []float64 {
	next := floats.ScaleTo(make([]float64, len(lower)), float64(k), lower)
	resolve(p, 0, func(x float64) float64 { return x }, next)
	return next
}

// Moment implements [Law].
func (p *PhaseType) Moment(k int) float64 {
	if k == 0 {
		return 1
	}
	moments := slices.Repeat([]float64{1}, p.Phases())
	for j := 1; j <= k; j++ {
		moments = p.nextMoments(j, moments)
	}
	return floats.Dot(p.initial, moments)
}

// An outlook is what happens over some time from a mix of phases: the mass in each
// phase at the end, the mass that has ended, and E[min(X, time)^k] for k = 1, 2, 3.
// In a slice it takes the number of phases plus four entries.
type outlook = []float64

// A span holds the outlook from each phase over a power of two times the shortest.
type span struct {
	length   float64
	outlooks kernel.Matrix
}

// brief returns the outlook over a time in which few changes happen, by uniformisation.
func (p *PhaseType) brief(start []float64, time float64) outlook {
	n, fastest := p.Phases(), floats.Max(p.leave)
	space := make([]float64, 3*n+4)
	out, now, next := space[:n+4], space[n+4:2*n+4], space[2*n+4:]
	copy(now, start)
	mean := fastest * time
	// Given m steps in all, the jth comes at the jth of m uniform times, so the time
	// between it and the next adds k(j+1)…(j+k-1) / ((m+1)…(m+k)) to E[(X/time)^k].
	var ended, first, second, third float64
	for m, weight := 0.0, math.Exp(-mean); ; m++ {
		mass := floats.Sum(now)
		first, second, third = first+mass, second+2*(m+1)*mass, third+3*(m+1)*(m+2)*mass
		floats.AddScaled(out[:n], weight, now)
		out[n] += weight * ended
		out[n+1] += weight * first * time / (m + 1)
		out[n+2] += weight * second * time * time / ((m + 1) * (m + 2))
		out[n+3] += weight * third * time * time * time / ((m + 1) * (m + 2) * (m + 3))
		// The last phase may take n steps to reach, and needs its own digits.
		if weight *= mean / (m + 1); weight == 0 || m >= float64(n) && weight < 1e-18*min(out[n], 1) {
			return out
		}
		for i, x := range now {
			next[i] = x * (fastest - p.leave[i]) / fastest
		}
		for i, x := range now {
			ended += x * p.exit[i] / fastest
			for _, move := range p.moves[i] {
				next[move.To] += x * move.Rate / fastest
			}
		}
		now, next = next, now
	}
}

// join extends an outlook over the time past, given what its phases do next.
func join(before, after outlook, past float64) {
	n := len(after) - 4
	m1, m2, m3 := after[n+1], after[n+2], after[n+3]
	after[n] += before[n]
	after[n+1] = before[n+1] + m1
	after[n+2] = before[n+2] + m2 + 2*past*m1
	after[n+3] = before[n+3] + m3 + 3*past*(m2+past*m1)
}

// tabulate doubles the span until nothing is left of any phase.
func (p *PhaseType) tabulate() {
	n := p.Phases()
	p.moments[0] = slices.Repeat([]float64{1}, n)
	for k := 1; k < len(p.moments); k++ {
		p.moments[k] = p.nextMoments(k, p.moments[k-1])
	}
	_, exponent := math.Frexp(floats.Max(p.leave))
	s := span{math.Ldexp(1, -exponent-2), kernel.NewMatrix(n, n+4)}
	for i := range n {
		start := make([]float64, n)
		start[i] = 1
		copy(s.outlooks.Row(i), p.brief(start, s.length))
	}
	w := kernel.NewWorker(1)
	for left := true; left && s.length < 1e300; {
		p.spans = append(p.spans, s)
		next := span{2 * s.length, kernel.NewMatrix(n, n+4)}
		w.MulAdd(next.outlooks, 1, s.outlooks.Block(0, 0, n, n), s.outlooks)
		left = false
		for i := range n {
			row := next.outlooks.Row(i)
			join(s.outlooks.Row(i), row, s.length)
			// Chances that sum to 1 exactly keep rounding from doubling with the span.
			floats.Scale(1/floats.Sum(row[:n+1]), row[:n+1])
			left = left || floats.Max(row[:n]) > 0
		}
		s = next
	}
	p.spans = append(p.spans, s)
}

// at returns the outlook from the start.
func (p *PhaseType) at(x float64) outlook {
	n := p.Phases()
	if n == 0 {
		return outlook{1, 0, 0, 0}
	}
	p.prepare.Do(p.tabulate)
	x = min(x, p.spans[len(p.spans)-1].length)
	past := math.Mod(x, p.spans[0].length)
	now, next := p.brief(p.initial, past), make(outlook, n+4)
	whole := x - past
	for j := len(p.spans) - 1; j >= 0 && whole > 0; j-- {
		if s := p.spans[j]; whole >= s.length {
			clear(next)
			for i, mass := range now[:n] {
				floats.AddScaled(next, mass, s.outlooks.Row(i))
			}
			join(now, next, past)
			now, next, past, whole = next, now, past+s.length, whole-s.length
		}
	}
	return now
}

// Limited implements [Law].
func (p *PhaseType) Limited(k int, x float64) float64 { return p.at(x)[p.Phases()+k] }

// Excess implements [Law].
func (p *PhaseType) Excess(k int, x float64) float64 {
	phases := p.at(x)[:p.Phases()]
	return floats.Dot(phases, p.moments[k])
}

// Split implements [Law].
func (p *PhaseType) Split(x float64) (below, above float64) {
	out := p.at(x)
	return out[p.Phases()], floats.Sum(out[:p.Phases()])
}

// Density implements [Law].
func (p *PhaseType) Density(x float64) float64 { return floats.Dot(p.at(x)[:p.Phases()], p.exit) }

// Reach is one over the longest mean time from any phase, which is at most the
// rate at which the tail falls.
func (p *PhaseType) Reach() float64 {
	if p.Phases() == 0 {
		return math.Inf(1)
	}
	return 1 / floats.Max(p.nextMoments(1, slices.Repeat([]float64{1}, p.Phases())))
}
