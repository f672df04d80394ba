package markov

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/internal/numeric"
)

// mostPreciseWork is the multiplications, about a minute's worth in extended numbers, that
// are spent on narrowing a bound that float64 left too wide.
const mostPreciseWork = 2e10

// Totals returns, for each of some rewards that are not negative, the mean that is earned
// from each state until the target is reached. Every state must lead to the target, whose
// own transitions are ignored. A total beyond the range of float64 is +Inf.
//
// The errors are proved if the settings ask to certify. They are then far within the tolerance
// in each state, unless the chain is both stiff and very wide, when they may even be infinite.
func Totals(ctx context.Context, m *csr.Matrix, target int32, rewards [][]float64, settings ergodic.Settings) ([][]numeric.Ball, error) {
	p, err := NewPassage(ctx, m, target, settings)
	if err != nil {
		return nil, err
	}
	return p.Totals(ctx, rewards)
}

// A Passage is a chain that has been eliminated down to a target, for rewards yet to come.
type Passage struct {
	rates    *csr.Matrix
	target   int32
	settings ergodic.Settings
	solver   *gth.Solver
	factors  *gth.Factors // nil if float64 lacks the range
}

// NewPassage does the part of [Totals] that does not depend on the rewards.
func NewPassage(ctx context.Context, m *csr.Matrix, target int32, settings ergodic.Settings) (*Passage, error) {
	solver, err := gth.AnalyseUntil(ctx, m, target, settings)
	if err != nil {
		return nil, err
	}
	return newPassage(ctx, solver, m, target, settings)
}

func newPassage(ctx context.Context, solver *gth.Solver, m *csr.Matrix, target int32, settings ergodic.Settings) (*Passage, error) {
	p := &Passage{rates: m, target: target, settings: settings, solver: solver}
	if factors, err := solver.Factorise(ctx, m, target); err == nil {
		p.factors = factors
	} else if !errors.Is(err, gth.ErrRange) {
		return nil, err
	}
	return p, nil
}

// Totals does the rest of [Totals].
func (p *Passage) Totals(ctx context.Context, rewards [][]float64) ([][]numeric.Ball, error) {
	totals, err := p.inFloat64(ctx, rewards)
	if errors.Is(err, gth.ErrRange) {
		return p.solver.ProvedTotals(ctx, p.rates, p.target, rewards)
	} else if err != nil || !p.settings.Certify {
		return totals, err
	}
	if !slices.ContainsFunc(totals, p.tooWide) || p.solver.Work() > mostPreciseWork {
		return totals, nil
	}
	precise, err := p.solver.ProvedTotals(ctx, p.rates, p.target, rewards)
	if errors.As(err, new(*ergodic.LimitError)) {
		return totals, nil
	}
	return precise, err
}

func (p *Passage) tooWide(totals []numeric.Ball) bool {
	const share, negligible = 1.0 / 32, 1e-290 // of the tolerance, for callers that combine totals; near underflow
	relative := max(share*p.settings.Tolerance, 8*numeric.Epsilon)
	return slices.ContainsFunc(totals, func(t numeric.Ball) bool { return !(t.Error <= relative*t.Value+negligible) })
}

// PassageRounding estimates the relative error of a passage through so many states,
// whose roundings may all lean one way.
func PassageRounding(states int) float64 { return numeric.Epsilon * float64(min(states, 100_000)) }

// inFloat64 returns gth.ErrRange if overflow or underflow may have spoilt a total.
func (p *Passage) inFloat64(ctx context.Context, rewards [][]float64) ([][]numeric.Ball, error) {
	if p.factors == nil {
		return nil, gth.ErrRange
	}
	n := p.rates.Len()
	exits := hugepage.Make[float64](n)
	for i := range exits {
		exits[i] = p.rates.ExitRate(int32(i))
	}
	values, err := p.factors.Accumulate(ctx, append(slices.Clip(rewards), exits)...)
	if err != nil {
		return nil, err
	}
	steps, totals := values[len(rewards)], make([][]numeric.Ball, len(rewards))
	var proved [][]float64
	if p.settings.Certify {
		if proved, err = p.prove(ctx, rewards, values); err != nil {
			return nil, err
		}
	}
	relative := PassageRounding(n) + numeric.Epsilon*(16+2*math.Sqrt(float64(n)))
	for r, reward := range rewards {
		if totals[r] = hugepage.Make[numeric.Ball](n); !p.earns(reward) {
			continue
		}
		greatest := floats.Max(values[r])
		for i, value := range values[r] {
			switch {
			case proved != nil:
				totals[r][i] = numeric.Ball{Value: value, Error: proved[r][i]}
			case gth.Underflow(steps[i], greatest) > numeric.Epsilon*value+Underflow:
				return nil, gth.ErrRange
			default:
				totals[r][i] = numeric.Ball{Value: value, Error: relative*value + Underflow}
			}
		}
		totals[r][p.target].Error = 0
	}
	return totals, nil
}

func (p *Passage) earns(reward []float64) bool {
	positive := func(r float64) bool { return r > 0 }
	return slices.ContainsFunc(reward[:p.target], positive) || slices.ContainsFunc(reward[p.target+1:], positive)
}
