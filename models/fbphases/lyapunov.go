package fbphases

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A leading part is the first phases alone, whose mean work W falls at a constant rate δ
// unless it is 0. So Q(W²) ≤ σ - 2δW.
type leading struct {
	work         []float64 // that a job in each queue has yet to get
	fall, spread float64   // δ from below, and σ
}

func (m Model) leading(phases int) leading {
	p := leading{work: make([]float64, phases)}
	next, gross := 0.0, 0.0
	for k := phases - 1; k >= 0; k-- {
		q := 0.0
		if k < phases-1 {
			q = m.ContinueProbabilities[k]
		}
		w := 1/m.Rates[k] + q*next
		p.spread = max(p.spread, m.Rates[k]*((1-q)*w*w+q*(w-next)*(w-next)))
		gross = max(gross, m.Rates[k]*(w+q*next)) // the terms of QW, without their signs
		p.work[k], next = w, w
	}
	p.spread += m.ArrivalRate * next * next
	p.fall = 1 - m.ArrivalRate*next - 16*numeric.Rounding*(1+gross)
	return p
}

// lyapunov returns V, a multiple of the sum of W²/σ over the K leading parts, with scales for the
// chain's rewards. Then QV ≤ K - 2L for a linear L, which is at most -L outside the region L < K.
// The total work alone would serve too, with a region far longer than the early queues ever are.
// It is nil if the load is so near 1 that the rounding of the rates could undo the fall of the work.
func (m Model) lyapunov(phases, queues int) *ctmc.Lyapunov {
	const margin = 1.125 // for the rounding of σ and of the scales
	parts, slopes, limit := make([]leading, phases), make([]float64, phases), float64(phases)
	for k := range parts {
		parts[k] = m.leading(k + 1)
		for i, w := range parts[k].work {
			slopes[i] += parts[k].fall * w / parts[k].spread
		}
	}
	if slices.ContainsFunc(parts, func(p leading) bool { return !(p.fall > 0) }) || !(slices.Min(slopes) > 0 && slices.Max(slopes) < math.MaxFloat64) {
		return nil
	}
	dot := func(weights []float64, x ctmc.State) (sum float64) {
		for k, w := range weights {
			sum += w * float64(x[k])
		}
		return sum
	}
	jobs := limit / slices.Min(slopes)
	scales := append([]float64{jobs, jobs / m.ArrivalRate}, slices.Repeat([]float64{1}, queues)...)
	for k, slope := range slopes {
		scales[2+k] = limit / slope
	}
	return &ctmc.Lyapunov{
		Scales: scales,
		V: func(x ctmc.State) (sum float64) {
			for _, p := range parts {
				work := dot(p.work, x)
				sum += work * work / p.spread
			}
			return margin * sum / limit
		},
		// The job in service counts as in the lightest queue ahead of it, so that the region holds its way there.
		Region: func(x ctmc.State) bool {
			served := slices.IndexFunc(x, func(n int) bool { return n > 0 })
			if served < 0 || slices.ContainsFunc(x[phases:], func(n int) bool { return n > 0 }) {
				return served < 0
			}
			return dot(slopes, x)-slopes[served]+slices.Min(slopes[served:]) < limit
		},
	}
}
