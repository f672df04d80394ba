package genfunc

import (
	"math"

	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A workDrift is the drift of U = W² + k·m², where W = a·i + b·j is the mean work present
// and m is the excess of the foreground queue over the longest that does not drift down.
// From the boundary on, W falls at a constant rate δ, so QU = D(i) - 2δW. The term in m makes
// D fall as i grows, which keeps the region as thin as the likely states in heavy traffic.
// See Meyn and Tweedie, "Markov Chains and Stochastic Stability".
type workDrift struct {
	*problem
	a, b, k float64
	fall    float64 // δ, from below
	rising  int     // the longest foreground queue that does not drift down
}

// rest returns D(i).
func (d workDrift) rest(i int) float64 {
	first, second := d.Share(i, d.Boundary)
	q, served := d.BackgroundProbability, first*d.ForegroundRate
	sum := d.ArrivalRate*d.a*d.a + served*((1-q)*d.a*d.a+q*(d.a-d.b)*(d.a-d.b))
	if q > 0 {
		sum += second * d.b
	}
	if m := float64(i - d.rising); m >= 0 {
		sum += d.k * (d.ArrivalRate*(2*m+1) - served*max(2*m-1, 0))
	}
	return sum
}

// lyapunov returns a multiple of U, with a scale for each measure. Its region holds the totals
// up to the boundary and the states with δW < D(i), so outside it QU ≤ -δW. It is nil if
// the load is so near 1 that the rounding of the rates could undo the fall of W.
func (p *problem) lyapunov(m *Model) *ctmc.Lyapunov {
	const margin = 1.125 // for the rounding of D and of the scales
	q := p.BackgroundProbability
	d := workDrift{problem: p, a: 1/p.ForegroundRate + q/p.BackgroundRate, b: 1 / p.BackgroundRate}
	if q == 0 {
		d.b = d.a
	}
	gross := p.Capacity * (2 + p.ForegroundRate*(d.a+q*d.b)) // the sum of the terms of QW, without their signs
	d.fall = p.Capacity*p.load.Spare - 16*numeric.Rounding*gross
	for i := 1; i < p.Boundary; i++ {
		if first, _ := p.Share(i, p.Boundary); first*p.ForegroundRate <= p.ArrivalRate {
			d.rising = i
		}
	}
	d.k = max(d.rest(0), d.rest(p.Boundary)) / (p.ArrivalRate + p.Capacity*p.ForegroundRate)
	// D falls beyond the boundary. Below it, take the greatest D from i on.
	envelope := make([]float64, p.Boundary+1)
	for i, most := p.Boundary, math.Inf(-1); i >= 0; i-- {
		most = max(most, d.rest(i))
		envelope[i] = most
	}
	light := min(d.a, d.b)
	leastWork := float64(p.Boundary+1) * light // outside the region
	c := margin / (d.fall * leastWork)
	if !(d.fall > 0 && c > 0 && c*envelope[0]/d.fall < math.MaxFloat64) {
		return nil
	}
	l := &ctmc.Lyapunov{
		V: func(x ctmc.State) float64 {
			work, excess := d.a*float64(x[0])+d.b*float64(x[1]), float64(max(x[0]-d.rising, 0))
			return c * (work*work + d.k*excess*excess)
		},
		// One foreground job counts as light, so that the region holds the way into the background.
		Region: func(x ctmc.State) bool {
			i, j := max(x[0]-1, 0), x[1]
			work := d.a*float64(i) + light*float64(x[0]-i) + d.b*float64(j)
			switch {
			case q == 0 && j > 0:
				return false
			case x[0]+j <= p.Boundary:
				return true
			case i <= p.Boundary:
				return d.fall*work < envelope[i]
			}
			return d.fall*work < d.rest(i)
		},
	}
	for _, w := range m.Measures {
		// The most of each mean for a unit of work, times the least work.
		scale := w.weigh(leastWork/light, leastWork/d.a, leastWork/d.b, p.reward(p.Boundary), atTotal(m.Switches, p.Boundary), p.ArrivalRate)
		l.Scales = append(l.Scales, max(scale, math.SmallestNonzeroFloat64))
	}
	return l
}
