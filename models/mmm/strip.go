package mmm

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/genfunc"
	"github.com/ergodic/ergodic/internal/markov/strip"
	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/models/internal/foreback"
)

const (
	leakShare = 0.9 // of the tolerance, for the estimated effect of cutting the chain to a strip
	// deepest is the logarithm of the least probability that a strip follows, far above what its rewards can carry.
	deepest = -100
	// widest keeps one elimination within a second or so, and rateRange the rates within what a strip takes.
	widest, rateRange = 1500, 1e12
	attempts          = 4
)

// A narrow queue has a threshold and no table, so that its likely states can be foreseen. The phase is the
// number of servers at work on the foreground, the level adds the background jobs, and the unit of time is that between arrivals.
type narrow struct {
	system             *foreback.System
	servers, threshold int
	first, second      float64 // the rates of the two phases at one server
	chance             float64 // of a second phase
}

func (m Model) inStrip(system *foreback.System, settings ergodic.Settings) (q narrow, ok bool) {
	q = narrow{system: system, servers: m.Servers, threshold: m.Threshold, chance: m.BackgroundProbability,
		first: m.ForegroundRate / m.ArrivalRate, second: m.BackgroundRate / m.ArrivalRate}
	spread := max(q.first, q.second, 1/q.first, 1/q.second, 1/q.chance)
	return q, m.ServersOn == nil && m.Servers > 1 && spread < rateRange && !settings.Law && !settings.Certify
}

// join adds the strip to some routes. If the method qbd is asked for, the general one takes over when the strip fails.
func (q narrow) join(routes ergodic.Routes, cost float64, asked ergodic.Method) ergodic.Routes {
	general := routes[foreback.QBD]
	route := ergodic.Route{Method: ergodic.QBD, Cost: cost, Solve: func(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
		if result := q.solve(ctx, settings); result != nil {
			return result, nil
		} else if asked == ergodic.QBD {
			return general.Solve(ctx, settings)
		}
		return nil, cmp.Or(ctx.Err(), error(&ergodic.MethodError{Method: ergodic.QBD, Reason: "no strip of likely states meets the tolerance"}))
	}}
	if asked == ergodic.QBD {
		routes[foreback.QBD] = route
		return routes
	}
	return append(routes, route)
}

// describe gives the rates of (58), (59) and (79). A foreground queue that outgrows the servers is an overflow.
func (q *narrow) describe(over *overflow, n int, w strip.Window, level *strip.Level) {
	on := min(n, q.servers)
	if n <= q.threshold {
		on = 0
	}
	moves, stays := level.Moves, level.Stays
	for i := w.Low; i <= min(w.High, q.servers); i++ {
		if i < q.servers {
			moves, stays = append(moves, strip.Move{From: i, To: i + 1, Rise: 1, Rate: 1}), append(stays, strip.Stay{Time: 1, Phase: float64(i), Base: float64(i)})
		}
		if served := float64(min(i, on)) * q.first; served > 0 {
			moves = append(moves, strip.Move{From: i, To: i - 1, Rate: served * q.chance}, strip.Move{From: i, To: i - 1, Rise: -1, Rate: served * (1 - q.chance)})
		}
		if i < on {
			moves = append(moves, strip.Move{From: i, To: i, Rise: -1, Rate: float64(on-i) * q.second})
		}
	}
	if w.High >= q.servers {
		moves, stays = append(moves, over.Moves...), append(stays, over.Stays...)
	}
	level.Moves, level.Stays = moves, stays
}

// A leak moves one job, or changes its phase, so it adds or removes at most the work of one job. While that
// work is there it holds up as many jobs as could have used it. It is gone after a few services, or once
// the servers have caught up with the jobs at its level. These are estimates from above of that effect.

// holdUp is the mean time that a job with two phases is served, off spells included, times the jobs that it holds up.
func (q narrow) holdUp() float64 {
	stretch := max(1, float64(q.threshold+1)/(1/q.first+q.chance/q.second))
	return stretch * (1/q.first + 1/q.second) * (2 + q.second/q.first)
}

// jobError is the effect on a mean number of jobs.
func (q narrow) jobError(leak, leakLevel float64) float64 {
	return q.holdUp() * (2*leak + (leak+leakLevel)/(float64(q.servers)*q.system.Load.Spare))
}

// solve returns nil if no strip within the limits meets the tolerance.
func (q narrow) solve(ctx context.Context, settings ergodic.Settings) *ergodic.Result {
	limits, err := settings.Resolve([]ergodic.Method{settings.Method})
	if err != nil {
		return nil
	}
	allowed := leakShare * min(cmp.Or(settings.Tolerance, 1), ergodic.DefaultTolerance)
	shape := q.foresee()
	depth := shape.depthFor(allowed)
	for range attempts {
		if !(depth > deepest) {
			break
		}
		c := shape.cut(depth)
		if c == nil || c.States() > limits.MaxStates {
			break
		}
		a, ok := shape.solveOnNodes(ctx, c, allowed, limits.Threads)
		if !ok {
			if c.Widest() > widest || c.Bytes() > limits.MaxMemory {
				break
			}
			means, err := c.Solve(ctx, limits.Threads)
			if err != nil {
				break
			}
			a = q.measure(&c.Walk, means, 0, 0)
			a.Route = routeOf(&c.Walk, means, "likely states")
		}
		if a.relative <= allowed {
			result, _ := q.system.Result(&a.Solution, a.switches, settings) // rounding may still miss the tolerance
			return result
		}
		depth -= min(2+1.2*math.Log(a.relative/allowed), -depth)
	}
	return nil
}

// An answer is the means of a strip.
type answer struct {
	genfunc.Solution
	switches genfunc.Mean
	relative float64 // the greatest relative error, rounding aside
}

// measure adds the effect of the leaks to the errors of a mean number of jobs and of the chance of the first level.
func (q narrow) measure(walk *strip.Walk, means strip.Means, jobs, chance float64) (a answer) {
	// The chance of n jobs is a product of about n ratios of rates, and the tail magnifies roundings as it does those of the load.
	rounding := means.Rounding + float64(2*q.servers)*numeric.Rounding + 4*q.system.Load.Sensitivity()
	mean := func(value, err float64) genfunc.Mean {
		a.relative = max(a.relative, err/max(value, 0))
		return genfunc.Mean{Value: value, Error: err + rounding*value}
	}
	jobs, chance = jobs+q.jobError(means.Leak, means.LeakLevel), chance+q.holdUp()*means.Leak
	servers, on, off := float64(q.servers), means.Rest, means.First
	if walk.First > q.threshold {
		on, off = 1, 0
	}
	a.Foreground, a.Background = mean(means.Phase, jobs), mean(means.Height, jobs)
	a.Reward = mean(servers*on, servers*chance)
	if q.system.Switches != nil {
		rate := q.system.Switches[q.threshold]
		a.switches = mean(rate*off, rate*chance)
	}
	return a
}

func routeOf(walk *strip.Walk, means strip.Means, states string) string {
	route := fmt.Sprintf("elimination by the number of jobs, of %d %s in %d levels", walk.States(), states, len(walk.Windows))
	if walk.Tail != nil {
		route += fmt.Sprintf("; cyclic reduction of %d phases beyond, in %d steps", walk.Tail.Width(), means.Doublings)
	}
	return route
}
