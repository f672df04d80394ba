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
	// Relative errors from touchy parameters of the laws: of each of those, and of delay besides.
	lawError, delayError float64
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
		c.lawError = 2 * dist.LaplaceError(timer, lambda)
	} else {
		c.lawError = dist.MomentError(timer, 1)
	}
	var setupError, delayError float64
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
		mean := setup * dist.MomentError(o.Setup, 1)
		setupError += weight * mean
		delayError += weight * (k*mean/lambda + o.Setup.Moment(2)/2*dist.MomentError(o.Setup, 2))
	}
	if setupError > 0 {
		c.lawError += setupError / c.setup
	}
	if delayError > 0 {
		c.delayError = delayError / c.delay
	}
	off := c.idle + c.asleep + c.setup
	return cycle{c.idle / off, c.asleep / off, c.setup / off, c.sleepPower / off, c.delay / off, c.rounding, c.lawError, c.delayError}
}

// rounding is the relative error that the moments and the load leave in a mean.
func (s *station) rounding(c cycle) float64 {
	return c.rounding + 128*numeric.Rounding + 4*s.load.Sensitivity() + s.lawError(c)
}

// lawError is its part from touchy parameters of the laws. Under LAS a mean has 1 - load squared.
func (s *station) lawError(c cycle) float64 {
	if s.Discipline == LAS {
		return c.lawError + 2*s.sizeError/s.load.Spare
	}
	return c.lawError + s.sizeError/s.load.Spare
}

// matesBall is b with its error. For a geometric batch it is a difference of a parameter and 1.
func (s *station) matesBall() numeric.Ball {
	if s.batches != nil || s.mates == 0 {
		return numeric.Ball{Value: s.mates}
	}
	return numeric.Ball{Value: s.mates, Error: 2 * s.batchMean * numeric.Rounding}
}

// power is equation (11).
func (s *station) power(c cycle) numeric.Ball {
	value := s.load.Value*s.Power.Busy + s.load.Spare*(c.idle*s.Power.Idle+c.sleepPower+c.setup*s.setupPower())
	return numeric.Ball{Value: value}.Widen(s.rounding(c))
}
