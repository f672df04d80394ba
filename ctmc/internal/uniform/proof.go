package uniform

import (
	"math"

	"github.com/ergodic/ergodic/internal/numeric"
)

// This file bounds the rounding of a sweep beforehand. Only numbers that are not negative are
// added and multiplied, so a result that has been through m roundings of relative size u
// lies within a factor of about e^±mu of the true one (Higham, "Accuracy and Stability of
// Numerical Algorithms", chapter 3). The one subtraction, for the chance of a loop, is
// compensated. In discrete time, the true chain has each row scaled to a sum of 1.

// underflow is far more than one step or one weight can lose to numbers too small for float64, with the
// rewards scaled to 1. It also covers the Poisson tails that are left out, which are below 1e-315.
const underflow = 1e-300

// provedStepError counts, for one step, the rounding of an entry of P and of its product, the
// additions of a row, and the addition to the sum. A further rounding or two a step, and the
// square, cover what the compensation leaves and the early end of an integral's weights.
func provedStepError(degree int) float64 {
	d := float64(degree)
	return numeric.Rounding * (d + 6 + 64*d*d*numeric.Rounding)
}

// drift bounds the relative error of the columns, and of sums of them with exact weights.
// The extra step is for the leak, and the constant for scaling and sharing columns.
func (s *sweeper) drift() float64 { return s.stepError*(s.steps+1) + 32*numeric.Epsilon }

// lost bounds the absolute error that underflow and the floor have left in a column.
func (s *sweeper) lost() float64 { return (s.steps + 1) * (underflow + s.floor) }

// provedError bounds the error of a sum whose rest is known to within a radius.
func (s *sweeper) provedError(u *sum, value, radius float64) float64 {
	// For each entry of the table, a weight has two roundings from the ratios and two from the mean,
	// as many again and one more from their total, and two from the sums of the tails.
	weights := 11 * numeric.Rounding * float64(len(u.table))
	lost := s.lost()
	if u.integral {
		lost *= 1 + u.mean
	}
	err := (radius + math.Expm1(s.drift()+weights)*(value+radius) + lost) * u.scale
	return err*(1+8*numeric.Epsilon) + 2*(1+value+radius)*math.SmallestNonzeroFloat64
}

// provedBracket encloses the rest of a sum over the survival. It is given the ranges of the
// ratio and of the hazard as they were computed, and the least survival that they were divided by.
func (s *sweeper) provedBracket(u *sum, ratio, hazard numeric.Interval, faintest float64) (rest numeric.Interval, ok bool) {
	blur := s.lost() / faintest
	if !(blur < numeric.Epsilon) {
		return rest, false
	}
	widened := func(x numeric.Interval, relative, absolute float64) numeric.Interval {
		factor := math.Exp(relative)
		return numeric.Interval{Low: max(x.Low/factor-absolute, 0), High: x.High*factor + absolute}
	}
	ratio, hazard = widened(ratio, 2*s.drift(), 2*blur), widened(hazard, 2*s.drift(), 2*blur)
	if hazard.Low < underflow {
		hazard.Low = 0
	}
	least, ok := u.geometric(s.steps, hazard.High)
	most, _ := u.geometric(s.steps, hazard.Low)
	// Where the closed form holds, its exponent loses at most a factor 2 + √k to cancellation,
	// and the terms that it wrongly counts are below e^-50 of it, times that factor.
	evaluation := 16 * numeric.Epsilon * (2 + math.Sqrt(s.steps))
	if !u.integral {
		evaluation *= 1 + math.Abs(math.Log(max(least, underflow))) // the exponential magnifies that
	}
	return widened(numeric.Interval{Low: ratio.Low * least, High: ratio.High * most}, evaluation, underflow), ok
}
