package lyapunov

import (
	"context"
	"math"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

// Recurrent returns the states outside which some V that grows without bound has QV ≤ 0 (Foster,
// 1953; Mertens, Samuel-Cahn and Zamir, 1978). V is the logarithm of a polynomial N, as for
// Lamperti's walks. Since log(1 + u) ≤ u - u²/2 + u³/3, it is enough that
//
//	Σ rate × (6 N² ΔN - 3 N ΔN² + 2 ΔN³) ≤ 0,
//
// or else that QN ≤ 0. Without a drift the leading terms must cancel exactly, so N has whole coefficients.
func (p *Prover) Recurrent(ctx context.Context, most int) *markov.Space {
	domain := p.domain(ctx)
	if domain == nil {
		return nil
	}
	s := p.survey(domain, symbolic.NewBudget(ctx, searchWork), p.start)
	s.recentre()
	s.spread()
	for degree := 1; degree <= 2; degree++ {
		b := s.basis(degree)
		if b == nil {
			continue
		}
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
	// Rounding must not tell against a drift that is exactly 0.
	const lenience = -1e-13
	for range mostFits / 3 {
		fitted := s.inwards(b, func(x *sample, list []constraint) []constraint {
			size := math.Pow(x.distance, float64(degree))
			if x.distance >= remote {
				list = append(list, atLeast(size, 1, b.withoutConstants(b.row(x)), 0))
			}
			return append(list, atLeast(-allowance*x.variance()*size/(x.distance*x.distance), -1, s.drift(b, x), lenience))
		})
		if fitted.radius > float64(most) {
			return nil
		}
		// Divisible by all up to 16, so that simple ratios stay exact.
		const unit = 720720
		n := s.function(b, fitted.z, func(c float64) float64 { return math.Round(c * unit) })
		lift, witnesses, ok := s.ceiling(s.shortfall(n, 0), unit)
		if ok {
			var states *markov.Space
			c := logarithmFalls(n, math.Ceil(lift))
			c.tolerated = math.Sqrt(remote)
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

// variance is Σ rate × Δx².
func (x *sample) variance() (sum float64) {
	for k, rate := range x.rates {
		for i, to := range x.target(k) {
			sum += rate * float64(to-x.state[i]) * float64(to-x.state[i])
		}
	}
	return sum
}

// logarithmFalls is the claim that Q log(n + lift) ≤ 0, where n + lift is positive.
func logarithmFalls(n *function, lift float64) claim {
	return claim{
		at: func(x *sample) bool {
			// Far out, the second order is lost in rounding, and only a clear rise is a witness.
			slack := 0.0
			if x.distance > math.Sqrt(remote) {
				slack = 1e-9
			}
			value, _ := n.at(x.state)
			drift, size := 0.0, 0.0
			n.eachChange(x, func(rate, change, rounding float64) {
				term := rate * math.Log1p((change+rounding)/(value+lift))
				drift, size = drift+term, size+math.Abs(term)
			})
			return drift+size*roundingShare <= size*slack
		},
		on: func(view *symbolic.View, moves []symbolic.Move) (holds, fails bool) {
			l := n.on(view)
			drift, ok := l.drift(moves, nil)
			if !ok || view.Range(drift).High <= 0 {
				return ok, false
			}
			value := l.value().Add(symbolic.Number(lift))
			second, _ := l.drift(moves, func(change symbolic.Enclosure) symbolic.Enclosure { return change.Power(2) })
			third, _ := l.drift(moves, func(change symbolic.Enclosure) symbolic.Enclosure { return change.Power(3) })
			return view.AtMostZero(drift.Scale(6).Mul(value).Sub(second.Scale(3)).Mul(value).Add(third.Scale(2))), false
		},
	}
}
