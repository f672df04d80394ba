package lyapunov

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

// Recurrent returns the states outside which some V that grows without bound has QV < 0 (Foster,
// 1953; Mertens, Samuel-Cahn and Zamir, 1978). The strict sign rules out traps among the others. V is the logarithm of a polynomial N, as for
// Lamperti's walks. Since log(1 + u) ≤ u - u²/2 + u³/3, it is enough that
//
//	Σ rate × (6 N² ΔN - 3 N ΔN² + 2 ΔN³) < 0,
//
// or else that QN ≤ 0 while N moves. Without a drift the leading terms must cancel exactly, so N has whole coefficients.
func (p *Prover) Recurrent(ctx context.Context, most int) *markov.Space {
	domain := p.domain(ctx)
	if domain == nil {
		return nil
	}
	s := p.survey(domain, symbolic.NewBudget(ctx, searchWork/4), p.start)
	s.recentre()
	s.spread()
	for degree, b := range s.bases(1, 2) {
		for _, allowance := range allowances {
			if states := s.recurrent(b, degree, allowance, most); states != nil {
				return states
			}
		}
	}
	return nil
}

// An allowance lets the drift of N in the samples be that share of Σ rate × Δx² × N / distance², which
// the logarithm may make up for.
var allowances = []float64{0, 4}

func (s *survey) recurrent(b *basis, degree int, allowance float64, most int) *markov.Space {
	// The logarithm may begin to fall only well beyond the radius of the fit.
	const tolerance = 32
	for range mostFits / 3 {
		fitted := s.inwards(b, func(x *sample, strength float64, list []constraint) []constraint {
			size := math.Pow(x.distance, float64(degree))
			if x.distance >= remote {
				list = append(list, atLeast(strength*size, 1, b.withoutConstants(b.row(x)), 0))
			}
			return append(list, atLeast(-allowance*x.variance()*size/(x.distance*x.distance), -1, s.drift(b, x), -lenience))
		})
		if fitted.radius > float64(most) {
			return nil
		}
		unit := wholeUnit(fitted.z)
		n := b.function(fitted.z, func(c float64) float64 { return math.Round(c * unit) })
		lift, witnesses, ok := s.ceiling(s.shortfall(n, 0), unit)
		if ok {
			var states *markov.Space
			c := logarithmFalls(n, math.Ceil(lift))
			c.tolerated = tolerance * (tolerance + fitted.radius)
			if states, witnesses = s.exceptions(c, most); states != nil {
				return states
			}
		}
		if !s.learn(witnesses) {
			break
		}
	}
	return nil
}

// wholeUnit returns a factor that makes simple fractions whole. A power of 2 is best, since its
// products with the rates are exact.
func wholeUnit(z []float64) float64 {
	const dyadic, common, blur = 64, 720720, 1e-3 // common is a multiple of all up to 16
	if slices.ContainsFunc(z, func(c float64) bool { return math.Abs(math.Remainder(c*dyadic, 1)) > blur }) {
		return common
	}
	return dyadic
}

// variance is Σ rate × Δx².
func (x *sample) variance() (sum float64) {
	for k, rate := range x.rates {
		for i, to := range x.target(k) {
			sum += rate * float64(to-x.state[i]) * float64(to-x.state[i])
		}
	}
	return sum
}

// logarithmFalls is the claim that Q log(n + lift) < 0, where n + lift is positive.
func logarithmFalls(n *function, lift float64) claim {
	return claim{
		at: func(x *sample) (excess, rounding float64) {
			value, lost := n.at(x.state)
			value += lift
			n.eachChange(x, func(rate, change, lostInChange float64) {
				excess += rate * math.Log1p(change/value)
				rounding += rate * (lostInChange + math.Abs(change)*(lost/value+roundingShare)) / min(value, value+change)
			})
			return excess, rounding + math.SmallestNonzeroFloat64
		},
		on: func(view *symbolic.View, moves []symbolic.Move) (holds, fails bool) {
			l := n.on(view)
			drift, ok := l.drift(moves, nil)
			if !ok {
				return false, false
			}
			second, _ := l.drift(moves, func(change symbolic.Enclosure) symbolic.Enclosure { return change.Power(2) })
			if view.Range(drift).High <= 0 && view.Positive(second) {
				return true, false
			}
			value := l.value().Add(symbolic.Number(lift))
			third, _ := l.drift(moves, func(change symbolic.Enclosure) symbolic.Enclosure { return change.Power(3) })
			rise := drift.Scale(6).Mul(value).Sub(second.Scale(3)).Mul(value).Add(third.Scale(2))
			view.Spend(rise.Terms() * value.Terms())
			return view.AtMostZero(rise) && view.Positive(rise.Neg()), false
		},
	}
}
