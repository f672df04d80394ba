package fb2phase

import (
	"slices"

	"github.com/ergodic/ergodic/genfunc"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/numeric"
)

// formulaObstacle says why the closed forms do not serve, or is empty if they do. In
// section 4 the server, with jobs present, is either stopped or at its last speed.
func formulaObstacle(speeds []float64, law bool) string {
	switch {
	case slices.ContainsFunc(speeds[1:len(speeds)-1], func(speed float64) bool { return speed != 0 }):
		return "there is a closed form only if every speed between the first and the last is 0"
	case law:
		return "the closed forms give the means, not the distribution"
	}
	return ""
}

// formula evaluates (44), (55) and (56). The last is rearranged so that nothing
// cancels, and starts with K-1: that many jobs never leave.
func formula(s *genfunc.Queues, load param.Load) *genfunc.Solution {
	q, rho, spare := s.BackgroundProbability, load.Value, load.Spare
	rho1, rho2 := s.ArrivalRate/s.ForegroundRate/s.Capacity, 0.0
	if q > 0 {
		rho2 = s.ArrivalRate / s.BackgroundRate * q / s.Capacity
	}
	stuck := s.Boundary - 1
	foreground, background := rho1/(spare+rho2), 0.0
	if q > 0 {
		background = float64(stuck) + (rho2+q*rho*foreground)/spare
	} else {
		foreground += float64(stuck)
	}
	relative := load.Sensitivity() + 16*numeric.Rounding
	mean := func(value float64) genfunc.Mean { return genfunc.Mean{Value: value, Error: relative * value} }
	return &genfunc.Solution{
		Foreground: mean(foreground),
		Background: mean(background),
		Reward:     mean(spare*s.Reward[stuck] + rho*s.Reward[s.Boundary]),
		Route:      "the closed form for one working speed",
	}
}
