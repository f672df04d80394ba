package sleep

import (
	"math"

	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A cycle says how the time without service is spent, whatever the discipline.
type cycle struct {
	idle, asleep, setup float64 // shares of that time
	sleepPower          float64 // the mean of the power drawn asleep, over that time
	delay               float64 // Δ: what sleeping adds to a wait under FIFO
	rounding            float64 // relative, of each of those
}

// cycle is equations (9) to (14) and (18), for a timer and the sleeps that follow it.
func (s *station) cycle(timer dist.Law, options []option) cycle {
	if len(options) == 0 {
		return cycle{idle: 1}
	}
	// For every so many sleeps there is so much idle time.
	c, sleeps, lambda := cycle{idle: timer.Moment(1)}, 1.0, s.ArrivalRate
	if s.TimerMode == Reset && c.idle > 0 {
		transform, complement := timer.Laplace(complex(lambda, 0))
		sleeps, c.idle = real(transform), real(complement)/lambda
		c.rounding = numeric.Rounding * (256 - 8*math.Log(max(sleeps, 1e-308)))
	}
	if math.IsInf(c.idle, 1) {
		return cycle{idle: 1}
	}
	for _, o := range options {
		k, weight, setup := float64(o.threshold), sleeps*o.chance, o.Setup.Moment(1)
		c.asleep += weight * k / lambda
		c.sleepPower += weight * k / lambda * o.Power
		c.setup += weight * setup
		waits := k*(k-1)/(2*lambda*lambda) + k*setup/lambda + o.Setup.Moment(2)/2
		c.delay += max(weight, math.SmallestNonzeroFloat64) * waits // an infinite wait survives underflow
	}
	off := c.idle + c.asleep + c.setup
	return cycle{c.idle / off, c.asleep / off, c.setup / off, c.sleepPower / off, c.delay / off, c.rounding}
}

// rounding is the relative error that the moments and the load leave in a mean.
func (s *station) rounding(c cycle) float64 {
	return c.rounding + 128*numeric.Rounding + 4*s.load.Sensitivity()
}

// power is equation (11).
func (s *station) power(c cycle) numeric.Ball {
	value := s.load.Value*s.Power.Busy + s.load.Spare*(c.idle*s.Power.Idle+c.sleepPower+c.setup*s.setupPower())
	return numeric.Ball{Value: value}.Widen(s.rounding(c))
}
