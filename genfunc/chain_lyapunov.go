package genfunc

import (
	"cmp"
	"math"
	"slices"

	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file gives the chain a Lyapunov function (Meyn and Tweedie, "Markov Chains and Stochastic
// Stability"). The mean work present, W = a·i + b·j, falls at a constant rate δ from the boundary
// on, so its square falls in proportion to it. A square of the foreground queue is added, which
// keeps the region as narrow as the likely states are.

const (
	// margin is for the rounding of a drift and of the scales.
	margin = 1.125
	// Between these boundaries the totals below are too many to solve needlessly, yet few enough to scan.
	fewTotals, mostScanned = 32, 4096
)

type work struct {
	chain
	a, b float64
	fall float64 // δ, from below
}

// lyapunov is nil if the load is so near 1 that the rounding of the rates could undo the fall of W.
func (c chain) lyapunov() *ctmc.Lyapunov {
	q := c.BackgroundProbability
	w := work{chain: c, a: 1/c.ForegroundRate + q/c.BackgroundRate, b: 1 / c.BackgroundRate}
	if q == 0 {
		w.b = w.a
	}
	gross := c.Capacity * (2 + c.ForegroundRate*(w.a+q*w.b)) // the terms of QW, without their signs
	if w.fall = c.Capacity*c.load.Spare - 16*numeric.Rounding*gross; !(w.fall > 0) {
		return nil
	}
	if c.shared && q < 1 && c.Boundary > fewTotals && c.Boundary <= mostScanned {
		if l := w.aboutStart(); l != nil {
			return l
		}
	}
	return w.aboutZero()
}

// spread is the sum of the rates times the squares of the steps of W, for some shares.
func (w *work) spread(first, second float64) float64 {
	q := w.BackgroundProbability
	sum := w.ArrivalRate*w.a*w.a + first*w.ForegroundRate*((1-q)*w.a*w.a+q*(w.a-w.b)*(w.a-w.b))
	if q > 0 {
		sum += second * w.b
	}
	return sum
}

// scales weighs the most of each mean for a unit of the drift.
func (w *work) scales(jobs, foreground, background float64) (scales []float64) {
	greatest := func(reward []float64) float64 { return slices.Max(append(slices.Clip(reward), 0)) }
	reward, switches := greatest(w.Reward), greatest(w.model.Switches)
	for _, m := range w.measures {
		scales = append(scales, cmp.Or(m.weigh(jobs, foreground, background, reward, switches, w.ArrivalRate), 1))
	}
	return scales
}

// aboutZero returns a multiple of U = W² + k·m², where m is the excess of the foreground queue over
// the longest that does not drift down. From the boundary on, QU = D(i) - 2δW. The region holds
// the totals up to the boundary and the states with δW < D(i), so outside it QU ≤ -δW.
func (w *work) aboutZero() *ctmc.Lyapunov {
	rising := 0
	for i := 1; i < w.Boundary; i++ {
		if first, _ := w.Share(i, w.Boundary); first*w.ForegroundRate <= w.ArrivalRate {
			rising = i
		}
	}
	k := max(w.spread(0, w.Capacity), w.spread(w.Capacity, 0)) / (w.ArrivalRate + w.Capacity*w.ForegroundRate)
	d := func(i int) float64 {
		first, second := w.Share(i, w.Boundary)
		if m := float64(i - rising); m >= 0 {
			return w.spread(first, second) + k*(w.ArrivalRate*(2*m+1)-first*w.ForegroundRate*max(2*m-1, 0))
		}
		return w.spread(first, second)
	}
	// D falls beyond the boundary. Below it, take the greatest D from i on.
	envelope := make([]float64, w.Boundary+1)
	for i, most := w.Boundary, math.Inf(-1); i >= 0; i-- {
		most = max(most, d(i))
		envelope[i] = most
	}
	light := min(w.a, w.b)
	least := float64(w.Boundary+1) * light // of W outside the region
	multiple := margin / (w.fall * least)
	if !(multiple > 0 && multiple*envelope[0]/w.fall < math.MaxFloat64) {
		return nil
	}
	return &ctmc.Lyapunov{
		Scales: w.scales(least/light, least/w.a, least/w.b),
		V: func(x ctmc.State) float64 {
			all, m := w.a*float64(x[0])+w.b*float64(x[1]), float64(max(x[0]-rising, 0))
			return multiple * (all*all + k*m*m)
		},
		// One foreground job counts as light, so that the region holds the way into the background.
		Region: func(x ctmc.State) bool {
			i, j := max(x[0]-1, 0), x[1]
			all := w.a*float64(i) + light*float64(x[0]-i) + w.b*float64(j)
			switch {
			case w.BackgroundProbability == 0 && j > 0:
				return false
			case x[0]+j <= w.Boundary:
				return true
			case i <= w.Boundary:
				return w.fall*all < envelope[i]
			}
			return w.fall*all < d(i)
		},
	}
}

// aboutStart is for many servers, of which some are nearly always idle. It returns a multiple of
// U = ΔW² + k·Δi², in the differences from the start, and the box around the states that fail
// QU ≤ -θ(n+1). Beyond the boundary QU + θn falls as either queue grows, so a scan up to there finds
// them all. It is nil if they reach the boundary, or if a queue in the box waits while service is on.
func (w *work) aboutStart() *ctmc.Lyapunov {
	const slack = 1e-12 // of the terms of QU, for their rounding
	arrival, rate, centre := w.ArrivalRate, w.ForegroundRate, slices.Clone(w.Start)
	k := (w.a + (w.a-w.b)*(w.a-w.b)/(2*w.b)) / rate // with a server for every job, half of this makes QU negative definite
	theta := min((w.spread(w.Share(centre[0], centre[1]))+2*k*arrival)/float64(2*(centre[0]+centre[1]+1)), w.fall*min(w.a, w.b))
	differences := func(i, j int) (all, foreground float64) {
		return w.a*float64(i-centre[0]) + w.b*float64(j-centre[1]), float64(i - centre[0])
	}
	gross := w.Capacity * (2 + rate*(w.a+w.b))
	low, high := [2]int{max(centre[0]-1, 0), max(centre[1]-1, 0)}, [2]int{centre[0] + 1, centre[1] + 1}
	floor := w.floor // the totals below it are out of reach, if all service stops there
	for i := range w.floor + 1 {
		if first, second := w.Share(i, w.floor-i); first+second > 0 {
			floor = 0
		}
	}
	for n := floor; n <= w.Boundary; n++ {
		for i := range n + 1 {
			first, second := w.Share(i, n-i)
			all, foreground := differences(i, n-i)
			drift := 2*all*(arrival*w.a-first-second) + 2*k*foreground*(arrival-first*rate) +
				margin*(w.spread(first, second)+k*(arrival+first*rate)+theta*float64(n+1)) +
				slack*(math.Abs(all)*gross+k*math.Abs(foreground)*(arrival+first*rate))
			if drift <= 0 {
				continue
			} else if n == w.Boundary {
				return nil
			}
			low, high = [2]int{min(low[0], i), min(low[1], n-i)}, [2]int{max(high[0], i), max(high[1], n-i)}
		}
	}
	for i := low[0]; i <= high[0]; i++ {
		for j := max(low[1], floor+1-i); j <= high[1]; j++ {
			if first, second := w.Share(i, j); i > 0 && first == 0 || j > 0 && second == 0 {
				return nil
			}
		}
	}
	return &ctmc.Lyapunov{
		Scales: w.scales(1, 1, 1),
		V: func(x ctmc.State) float64 {
			all, foreground := differences(x[0], x[1])
			return (all*all + k*foreground*foreground) / theta
		},
		Region: func(x ctmc.State) bool {
			return x[0]+x[1] < floor || low[0] <= x[0] && x[0] <= high[0] && low[1] <= x[1] && x[1] <= high[1]
		},
	}
}
