package uniform

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file brackets the rest of a sum in a chain that leaks. Let S = Pᵏ1 be the chance of
// surviving k steps. If a·S ≤ PᵏR ≤ b·S in every state, then that is so at every later step,
// because P has no negative entry. With the leak for R, this also brackets the hazard by
// which S falls, and the rest is a geometric sum.

const (
	worthBracketing = 1000   // steps
	faint           = 1e-290 // a survival below this gives no reliable ratio
	// A bracket that is still this wide, after this share of the steps, would
	// close too late to repay the columns that it needs.
	hopelessWidth, trialShare = 0.1, 1.0 / 8
)

// ratios are the extremes of a column over the survival.
type ratios struct {
	numeric.Interval
	faintest float64 // the least survival, or 0 if a state was left out
}

// A decay holds the columns that the bracket needs.
type decay struct {
	survival, leaving *column
	leakScale         float64
	trial             float64 // the step from which it may be given up
}

func (s *sweeper) beginDecay(sums []*sum, longest, limit float64) {
	if !s.leaks || longest <= worthBracketing {
		return
	}
	d := &decay{trial: trialShare * longest}
	d.survival, _ = s.addScaled(hugepage.Filled(len(s.live), 1.0))
	d.leaving, d.leakScale = s.addScaled(s.leak)
	steps := longest + 10*math.Sqrt(longest)
	if steps > limit || slices.ContainsFunc(sums, func(u *sum) bool { return steps*s.stepError > u.Tolerance/4 }) {
		d.trial = math.Inf(1) // stepping to the end is no way out
	}
	s.decay = d
}

func (s *sweeper) ratiosOf(x *column, scale float64) ratios {
	type found struct{ ratio, alive spread }
	all := found{emptySpread(), emptySpread()}
	for _, f := range eachPart(s.Chain, s.crew, func(p *part) found {
		ratio, survival, values := emptySpread(), emptySpread(), x.now.Entries()[p.first:p.end]
		for i, alive := range s.decay.survival.now.Entries()[p.first:p.end] {
			if alive > faint {
				ratio, survival = ratio.with(values[i]/alive*scale), survival.with(alive)
			} else if alive > 0 || !s.discrete {
				survival = survival.with(0)
			}
		}
		return found{ratio, survival}
	}) {
		all = found{all.ratio.join(f.ratio), all.alive.join(f.alive)}
	}
	return ratios{all.ratio.interval(), min(1, all.alive.interval().Low)}
}

// finishByDecay returns the sums that the bracket does not finish.
func (s *sweeper) finishByDecay(sums []*sum) []*sum {
	hazard, known := s.ratiosOf(s.decay.leaving, s.decay.leakScale).Interval, map[*column]ratios{}
	sums = slices.DeleteFunc(sums, func(u *sum) bool {
		if _, ok := known[u.column]; !ok {
			known[u.column] = s.ratiosOf(u.column, 1)
		}
		return s.finishByHazard(u, known[u.column], hazard)
	})
	hopeless := s.steps >= s.decay.trial
	for _, ratio := range known {
		hopeless = hopeless && ratio.High-ratio.Low > hopelessWidth*ratio.High
	}
	if hopeless {
		s.decay = nil
	}
	return sums
}

func (s *sweeper) finishByHazard(u *sum, ratio ratios, hazard numeric.Interval) bool {
	b := bracket{surviving: true}
	if ratio.faintest == 0 {
		b.absolute = faint * u.mean
	}
	least, ok := u.geometric(s.steps, hazard.High)
	if !ok || hazard.Low > hazard.High {
		return false
	}
	most, _ := u.geometric(s.steps, hazard.Low)
	if b.low, b.high = ratio.Low*least, ratio.High*most; ratio.High > 0 {
		b.high = max(b.high, math.SmallestNonzeroFloat64)
	}
	if s.proved {
		outer, ok := s.provedBracket(u, ratio.Interval, hazard, ratio.faintest)
		b.margin = max(outer.High-b.high, b.low-outer.Low, 0)
		return ok && s.finish(u, b)
	}
	if b.relative = 2 * s.rounding(); !u.integral {
		b.relative *= 1 + hazard.High*u.mean // the exponent magnifies an error in the hazard
	}
	return s.finish(u, b)
}
