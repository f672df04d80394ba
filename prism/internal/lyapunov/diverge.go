package lyapunov

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

// Diverges looks for a V > 0 that grows without bound, and has outside a finite set
//
//	QV ≥ 0   and   0 < Σ rate × ΔV² ≤ C·V·r.
//
// Then r has an infinite mean until the chain is back from a higher V. For if ψ is concave with
// slope 1 - log v / log N up to N, and flat beyond, then Qψ(V) ≥ -C·r / log N; were the mean finite,
// N → ∞ would show that V does not fall on average. This sharpens Tweedie's condition
// ("Criteria for classifying general Markov chains", 1976), which has Σ rate × |ΔV| ≤ C·r.
// V is a power or an exponential of a linear function L.
func (p *Prover) Diverges(ctx context.Context, reward int) int {
	s := p.surveyFromStart(ctx)
	if s == nil || s.headings() == nil {
		return 0
	}
	h, sign := s.headings()[0], 0.0
	for _, x := range s.samples {
		if r := x.earned[reward]; sign == 0 && (r > 0 || r < 0) {
			sign = math.Copysign(1, r)
		}
	}
	for _, b := range s.bases(1) {
		for _, l := range []*function{s.rising(b, h, 0, 0), s.sum(b, h)} {
			if l == nil {
				continue
			}
			for _, c := range s.divergences(l, h, reward, sign) {
				if s.budget.Spend(0) && s.comesFromAbove(l, c) {
					return int(sign)
				}
			}
		}
	}
	return 0
}

// sum returns the progress along a heading, or 0 in a phase in which every sample has stopped.
func (s *survey) sum(b *basis, h heading) *function {
	z := make([]float64, 2*b.columns())
	for k, m := range b.monomials[1:] {
		z[2*k+2] = float64(h[m.variable])
	}
	f := b.function(z, func(c float64) float64 { return c })
	for phase, list := range f.coefficients {
		if b.own > 0 && !slices.ContainsFunc(s.samples, func(x *sample) bool { return !x.stopped && b.phase(b.domain, x.state) == phase }) {
			clear(list)
		}
	}
	return f
}

// divergences lists the claims that are worth a try, since they hold in the samples far out.
func (s *survey) divergences(l *function, h heading, reward int, sign float64) (list []claim) {
	if s.order(reward) == uncovered {
		const above = 1 + 0x1p-10
		if theta := s.root(l, h, 1); theta > 0 && sign > 0 {
			list = append(list, s.exponentialDiverges(l, above*theta, reward))
		}
		return list
	}
	const generous = 0x1p64 // any constant will do, and a large one holds nearer in
	for degree := 1; degree <= highestOrder; degree++ {
		// A shift steepens the power, which decides a case in which the leading terms cancel.
		for _, shift := range []float64{0, 64} {
			var near, far float64
			for x := range s.ahead(h) {
				value, _ := l.at(x.state)
				if x.stopped && value == 0 {
					continue
				}
				drift, variance := powerMoments(l, x, value-shift, degree)
				ratio := variance * math.Pow(value, float64(degree)) / max(sign*x.earned[reward], 0)
				if x.stopped || drift < -variance/(1<<10) {
					ratio = math.Inf(1)
				}
				if x.distance < remote {
					near = max(near, ratio)
				} else {
					far = max(far, ratio)
				}
			}
			if far <= 2*near && near > 0 && !math.IsInf(near, 1) {
				list = append(list, s.powerDiverges(l, shift, degree, reward, generous*sign*near))
			}
		}
	}
	return list
}

// powerMoments returns Σ rate × ΔV/V and Σ rate × (ΔV/V)², for V = base^degree and a base that changes as l does.
func powerMoments(l *function, x *sample, base float64, degree int) (drift, variance float64) {
	l.eachChange(x, func(rate, change, _ float64) {
		gain := math.Expm1(float64(degree) * math.Log1p(max(change/base, -1)))
		drift, variance = drift+rate*gain, variance+rate*gain*gain
	})
	return drift, variance
}

// powerDiverges is the claim for V = (L - shift)^degree, where L - shift stays positive.
func (s *survey) powerDiverges(f *function, shift float64, degree, reward int, constant float64) claim {
	return s.provedOnly(func(view *symbolic.View, moves []symbolic.Move) bool {
		l := f.on(view)
		base := l.value().Sub(symbolic.Number(shift))
		positive := view.AtMostZero(symbolic.Number(1).Sub(base))
		gain := func(change symbolic.Enclosure) (sum symbolic.Enclosure) { // (b + c)^d - b^d, with nothing to cancel
			after := base.Add(change)
			positive = positive && view.AtMostZero(after.Neg())
			for k := range degree {
				sum = sum.Add(base.Power(k).Mul(after.Power(degree - 1 - k)))
			}
			return sum.Mul(change)
		}
		drift, ok := l.drift(moves, gain)
		variance, _ := l.drift(moves, func(change symbolic.Enclosure) symbolic.Enclosure { return gain(change).Power(2) })
		return ok && positive && view.AtMostZero(drift.Neg()) && view.Positive(variance) &&
			view.AtMostZero(variance.Sub(base.Power(degree).Mul(view.Earned(s.earnings[reward], moves)).Scale(constant)))
	})
}

// exponentialDiverges is the claim for V = e^(θL). It compares logarithms, since both sides overflow.
func (s *survey) exponentialDiverges(f *function, theta float64, reward int) claim {
	const logConstant = 100
	return s.provedOnly(func(view *symbolic.View, moves []symbolic.Move) bool {
		l := f.on(view)
		drift, ok := l.exponentialDrift(moves, theta, 1)
		variance, _ := l.exponentialDrift(moves, theta, 2)
		return ok && view.AtMostZero(drift.Neg()) && view.Positive(variance) &&
			view.AtMostZero(view.Log(variance).AddScaled(theta, l.value()).Sub(view.LogEarned(s.earnings[reward])).Sub(symbolic.Number(logConstant)))
	})
}

// provedOnly makes a claim that no sample can vouch for: each state of a small cell is an exception.
func (s *survey) provedOnly(holds func(*symbolic.View, []symbolic.Move) bool) claim {
	return claim{
		on:        func(view *symbolic.View, moves []symbolic.Move) (bool, bool) { return holds(view, moves), false },
		at:        func(*sample) (excess, rounding float64) { return 1, 0 },
		tolerated: math.Inf(1),
	}
}

// comesFromAbove proves a claim, and that the chain gets above all its exceptions: once if paths stop,
// and again and again if not.
func (s *survey) comesFromAbove(l *function, c claim) bool {
	const mostExceptions = 20000
	exceptions, _ := s.exceptions(c, mostExceptions)
	if exceptions == nil {
		return false
	}
	// Below the height the claim need not hold. The path cannot stop above it.
	height, _, ok := s.ceiling(quantity{
		at: func(x *sample) float64 {
			if value, _ := l.at(x.state); x.stopped {
				return value
			}
			return math.Inf(-1)
		},
		on: func(view *symbolic.View) ([]symbolic.Enclosure, bool) {
			if view.Stopped().Is(0) {
				return nil, true
			}
			return []symbolic.Enclosure{l.on(view).value()}, true
		},
	}, 1)
	starts := []markov.State{s.start}
	for i := range exceptions.Len() {
		value, rounding := l.at(exceptions.State(i))
		if height = max(height, value+rounding); s.stop == nil {
			starts = append(starts, exceptions.State(i))
		}
	}
	// A closed class that has a finite mean holds an exception, since V cannot wander within it.
	lifted := markov.NewSpace(len(s.start))
	return ok && !slices.ContainsFunc(starts, func(from markov.State) bool { return !s.climbs(from, l, height, lifted) })
}
