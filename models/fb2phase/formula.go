package fb2phase

import (
	"slices"

	"github.com/ergodic/ergodic/genfunc"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/numeric"
)

// heavyTraffic is a spare capacity below which [param.NewLoad] has worked in exact arithmetic.
const heavyTraffic = 0.05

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

// formula evaluates (44), (55) and (56) in interval arithmetic, from parameters that may have been
// rounded. The last is rearranged so that nothing cancels, and starts with K-1: that many jobs never leave.
func formula(s *genfunc.Queues, load param.Load) *genfunc.Solution {
	typed := func(x float64) numeric.Ball { return numeric.Ball{Value: x}.Widen(numeric.Rounding) }
	offered, q := typed(s.ArrivalRate).Div(typed(s.Capacity)), typed(s.BackgroundProbability)
	rho1, rho2 := offered.Div(typed(s.ForegroundRate)), offered.Mul(q).Div(typed(s.BackgroundRate))
	rho, stuck := rho1.Add(rho2), numeric.Ball{Value: float64(s.Boundary - 1)}
	spare := numeric.Ball{Value: 1}.Sub(rho)
	if load.Spare < heavyTraffic { // then only the typed factors are in doubt: four in one term, and five in the other
		spare = numeric.Ball{Value: load.Spare, Error: (4*rho1.Value + 5*rho2.Value) * numeric.Rounding * (1 + 16*numeric.Epsilon)}.Widen(2 * numeric.Rounding)
	}
	foreground, background := rho1.Div(spare.Add(rho2)), numeric.Ball{}
	if q.Value > 0 {
		background = stuck.Add(rho2.Add(q.Mul(rho).Mul(foreground)).Div(spare))
	} else {
		foreground = foreground.Add(stuck)
	}
	return &genfunc.Solution{
		Foreground: genfunc.Mean(foreground),
		Background: genfunc.Mean(background),
		Reward:     genfunc.Mean(spare.Scale(s.Reward[s.Boundary-1]).Add(rho.Scale(s.Reward[s.Boundary]))),
		Proved:     true,
		Route:      "the closed form for one working speed",
	}
}
