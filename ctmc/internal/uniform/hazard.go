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
}

func (s *sweeper) beginDecay(sums []*sum) {
	for _, u := range sums {
		switch steps := stepsFor(u.mean); {
		case !s.leaks || u.mean <= worthBracketing:
		case steps > u.limit || steps*s.stepError > u.Tolerance/4: // stepping to the end is no way out
			u.trial = math.Inf(1)
		default:
			u.trial = trialShare * u.mean
		}
	}
	if slices.ContainsFunc(sums, (*sum).triesDecay) {
		s.decay = &decay{}
		s.decay.survival, _ = s.addScaled(hugepage.Filled(len(s.live), 1.0))
		s.decay.leaving, s.decay.leakScale = s.addScaled(s.leak)
	}
}

func (u *sum) triesDecay() bool { return u.trial > 0 }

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
		if !u.triesDecay() {
			return false
		}
		ratio, ok := known[u.column]
		if !ok {
			ratio = s.ratiosOf(u.column, 1)
			known[u.column] = ratio
		}
		if s.steps >= u.trial && ratio.High-ratio.Low > hopelessWidth*ratio.High {
			u.trial = 0
		}
		return s.finishByHazard(u, ratio, hazard)
	})
	if !slices.ContainsFunc(sums, (*sum).triesDecay) {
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
