package genfunc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/qbd"
)

const (
	// Beyond these phases, or jobs below which rates may vary, the method qbd would need minutes.
	mostPhases, mostBoundary = 2000, 20_000
	// cutShare is the part of the tolerance that cutting the foreground queue may use.
	cutShare = 1e-3
	// A law omits states under leastListed, and is cut ten digits lower so that the rest are unharmed.
	leastListed, lawCut = 1e-21, 1e-31
	// rarest is the least probability of a reward for which the cuts are widened: lower ones near underflow.
	rarest = 1e-250
)

// A window is the values of the foreground queue that are kept as phases.
type window struct {
	low, high int
	effect    float64 // an estimate from above of the relative change in a measure
}

// window cuts the foreground queue where birth-death chains that bound it have
// almost no mass. Losing a share ε of the work changes a mean by about
// ε/(1-load); the square of the queue's length allows for the long busy periods
// in which that loss falls, and the rest for means that are small.
func (p *problem) window(effect float64) window {
	least, most := math.Inf(1), 0.0
	for _, r := range p.Reward {
		if r > 0 {
			least, most = min(least, r), max(most, r)
		}
	}
	gain := max(1, most/least) / (p.load.Spare * p.load.Value)
	// A quick background job waits long only behind a long foreground queue.
	gain *= max(1, p.BackgroundRate/p.ForegroundRate)
	felt := func(mass float64, i int) float64 { return mass * gain * float64(i+1) * float64(i+1) }
	offered := p.ArrivalRate / p.ForegroundRate
	fastest := func(i int) float64 { share, _ := p.Share(i, p.Boundary); return share }

	var w window
	for fastest(w.low+1) < offered {
		w.low++
	}
	mode, below := w.low, 1.0
	for ; w.low > 0 && felt(below, mode) > effect/2; w.low-- {
		below *= fastest(w.low) / offered
	}
	if w.low > 0 {
		w.effect = felt(below, mode)
	}
	// The queue has no downward drift at high, and always has beyond it.
	w.high = p.Boundary
	for w.high > mode && p.slowest(w.high) > offered {
		w.high--
	}
	above := 1.0
	for w.high-w.low <= mostPhases && above > 0 && felt(above, w.high) > effect/2 {
		w.high++
		above *= offered / p.slowest(w.high)
	}
	w.effect += felt(above, w.high)
	return w
}

// slowest returns the least capacity that serves a foreground queue of length i.
func (p *problem) slowest(i int) float64 {
	least := math.Inf(1)
	for j := range max(p.Boundary-i, 0) + 1 {
		share, _ := p.Share(i, j)
		least = min(least, share)
	}
	return least
}

// solveQBD takes the background queue as the level, and the foreground queue, cut to a
// window, as the phase. It widens the window until the cuts spare the rare rewards too.
func (c chain) solveQBD(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	if c.Boundary > mostBoundary {
		return nil, refuseQBD("it takes at most %g servers or speeds", mostBoundary)
	}
	effect := min(cmp.Or(settings.Tolerance, 1), ergodic.DefaultTolerance) * cutShare
	if settings.Law {
		effect = lawCut
	}
	measures := len(c.Rewards)
	for k, reward := range c.rare {
		most := slices.Max(reward)
		c.Rewards = append(c.Rewards, ctmc.Reward{Name: fmt.Sprint("the share of rare reward ", k+1),
			Of: func(x ctmc.State) float64 { return atTotal(reward, x[0]+x[1]) / most }})
	}
	for share := 1.0; ; {
		w := c.window(effect * share)
		result, err := c.solveWindow(ctx, w, effect, settings)
		if err != nil || c.rare == nil {
			return result, err
		}
		found := slices.MinFunc(result.Measures[measures:], func(a, b ergodic.Measure) int { return cmp.Compare(a.Value, b.Value) }).Value
		switch {
		case w.effect <= effect*found:
			result.Measures = result.Measures[:measures]
			return result, nil
		case share == rarest:
			return nil, refuseQBD("servers switch, or a reward is earned, only in states with a probability under %g", rarest)
		case found == 0: // the window holds no state with the reward, so at least double its digits
			found = share * min(share, 1e-20)
		}
		share = max(min(found, share)/10, rarest)
	}
}

func refuseQBD(format string, limit float64) error {
	return &ergodic.MethodError{Method: ergodic.QBD, Reason: fmt.Sprintf(format, limit), Offered: []ergodic.Method{ergodic.GenFunc, ergodic.Direct}}
}

func (c chain) solveWindow(ctx context.Context, w window, effect float64, settings ergodic.Settings) (*ergodic.Result, error) {
	if w.high-w.low > mostPhases {
		return nil, refuseQBD("the foreground queue ranges over more than %g values", mostPhases)
	}
	c.Start = ctmc.State{min(max(c.Start[0], w.low), w.high), c.Start[1]}
	c.Transitions = c.transitions(w.low, w.high)
	if c.rare == nil {
		effect = w.effect
	}
	result, err := c.solveAs(ctx, qbd.Chain{Chain: c.Chain, Level: 1, From: c.Boundary - w.low}, effect, settings)
	if err != nil {
		return nil, err
	}
	result.Stability = ergodic.Proved
	result.Route += fmt.Sprintf("; foreground cut to %d..%d", w.low, w.high)
	if result.Law != nil {
		all := result.Law.All
		result.Law.All = func(yield func([]int, float64) bool) {
			all(func(state []int, p float64) bool { return p < leastListed || yield(state, p) })
		}
	}
	return result, nil
}
