package ctmc

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/numeric"
)

// An Adjoint gives the first-order change in a finite chain's long-run means for
// any change in its rates and rewards, with no further equations to solve. If h
// solves the Poisson equation -Qh = r - πr, that change is π(Δr + ΔQ h).
type Adjoint struct {
	chain Finite
	law   *markov.Law
	// For each reward, h and the correction that a second solve makes to it.
	bias, correction [][]float64
}

// NewAdjoint finds the law, and solves the Poisson equation of each reward. A chain
// that can end in several closed classes, or whose h overflows, has an [*ergodic.MethodError].
func NewAdjoint(ctx context.Context, f Finite, settings ergodic.Settings) (*Adjoint, error) {
	settings, err := settings.Resolve(f.Methods())
	if err != nil {
		return nil, err
	}
	settings.Law = true
	l, law, err := f.solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	if len(l.Closed) > 1 || law.Stalled {
		return nil, &ergodic.MethodError{Method: "adjoint", Reason: "it needs one closed class, and an accurate law"}
	}
	p, err := markov.NewCertifier(ctx, l.ChainOf(0), l.Within[0], settings)
	a := &Adjoint{chain: f, law: law}
	for r := 0; err == nil && r < len(f.Rewards); r++ {
		err = a.addReward(ctx, p, l.Closed[0], f.Rewards[r].Values)
	}
	if errors.Is(err, gth.ErrRange) {
		return nil, &ergodic.MethodError{Method: "adjoint", Reason: err.Error()}
	} else if err != nil {
		return nil, err
	}
	return a, nil
}

// addReward refines h until the residual stops falling. The last correction
// stands for its error.
func (a *Adjoint) addReward(ctx context.Context, p *markov.Certifier, class []int32, reward []float64) error {
	const mostRounds = 8
	residual, slack := make([]float64, len(class)), make([]float64, len(class))
	for i, s := range class {
		residual[i] = reward[s]
	}
	bias, correction := make([]float64, len(reward)), make([]float64, len(reward))
	first, last := p.Centre(residual), math.Inf(1)
	for round, size := 1, first; ; round++ {
		h, err := p.Poisson(ctx, residual)
		if err != nil {
			return err
		}
		for i, s := range class {
			bias[s], correction[s] = bias[s]+h[i], h[i]
		}
		if round > 1 && !(size > 1e-11*first && size < last/4 && round < mostRounds) {
			if !(size <= 1e-7*first) {
				return &ergodic.MethodError{Method: "adjoint", Reason: "the Poisson equation could not be solved accurately"}
			}
			a.bias, a.correction = append(a.bias, bias), append(a.correction, correction)
			return nil
		}
		p.AddDrift(residual, slack, h)
		last, size = size, p.Centre(residual)
	}
}

// Change returns the first-order change in each mean on moving to another chain.
// It is nil unless that has the same transitions, start and names of rewards.
func (a *Adjoint) Change(to Finite) []ergodic.Measure {
	if to.Check() != nil {
		return nil
	}
	before, after := a.chain.Generator.rates(), to.Generator.rates()
	if !slices.Equal(before.Start, after.Start) || !slices.Equal(before.To, after.To) || !slices.Equal(a.chain.Start, to.Start) ||
		!slices.EqualFunc(a.chain.Rewards, to.Rewards, func(r, s RewardVector) bool { return r.Name == s.Name }) {
		return nil
	}
	changes := make([]ergodic.Measure, len(to.Rewards))
	for r, reward := range to.Rewards {
		changes[r] = ergodic.Measure{Name: reward.Name, Kind: ergodic.Estimate}
		changes[r].Value, changes[r].Error = a.change(r, after, reward.Values)
	}
	return changes
}

func (a *Adjoint) change(r int, after *csr.Matrix, reward []float64) (change, doubt float64) {
	before, old, h, correction := a.chain.Generator.rates(), a.chain.Rewards[r].Values, a.bias[r], a.correction[r]
	summing := numeric.Epsilon * math.Sqrt(float64(len(h)))
	for i, probability := range a.law.Probabilities {
		if probability == 0 {
			continue
		}
		term, slack := reward[i]-old[i], 0.0
		if term != 0 {
			slack = 4 * numeric.Epsilon * math.Abs(old[i])
		}
		for k := before.Start[i]; k < before.Start[i+1]; k++ {
			if rise := after.RateAt(k) - before.RateAt(k); rise != 0 {
				j := before.To[k]
				term += rise * (h[j] - h[i])
				slack += 4*numeric.Epsilon*before.RateAt(k)*math.Abs(h[j]-h[i]) +
					4*math.Abs(rise)*(math.Abs(correction[j]-correction[i])+numeric.Epsilon*(math.Abs(h[j])+math.Abs(h[i])))
			}
		}
		change += probability * term
		doubt += probability * (slack + (float64(a.law.Relative[i])+summing)*math.Abs(term))
	}
	return change, doubt
}

// LongRunChain returns the chain itself. A model with this method has its
// sensitivities found by an [Adjoint].
func (f Finite) LongRunChain(context.Context, ergodic.Settings) (*Finite, error) { return &f, nil }

// LongRunChain explores a finite chain and lists its rewards. It is nil for an infinite one.
func (c Chain) LongRunChain(ctx context.Context, settings ergodic.Settings) (*Finite, error) {
	settings, err := c.resolve(settings)
	if err != nil || c.Infinite {
		return nil, err
	}
	e, names, rewards, err := c.exploreWhole(ctx, settings)
	if err != nil {
		return nil, err
	}
	f := &Finite{Generator: newGenerator(e.Rates), Start: []int{0}}
	for r, reward := range rewards {
		values := make([]float64, e.Rates.Len())
		for s := range values {
			values[s] = reward(s)
		}
		f.Rewards = append(f.Rewards, RewardVector{names[r], values})
	}
	return f, nil
}
