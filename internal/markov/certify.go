package markov

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/internal/linalg/iterate"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A Certifier bounds long-run means of one irreducible chain. It has several proofs, and
// turns to a dearer one for the means that a cheaper one left too wide.
type Certifier struct {
	rates     *csr.Matrix
	law       []float64
	proved    float64                  // a bound on the relative errors of the law, or 0
	iteration *iterate.Poisson         // nil unless the law was iterated
	passage   func() (*Passage, error) // to a likely state
}

// NewCertifier prepares the proofs for a chain whose law is about known.
func NewCertifier(ctx context.Context, m *csr.Matrix, d *Law, settings ergodic.Settings) (_ *Certifier, err error) {
	p := &Certifier{rates: m, law: d.Probabilities}
	if d.solver != nil {
		p.proved = d.solver.Proved()
	}
	if d.Method == ergodic.Iterative && m.Len() > 1 {
		if p.iteration, err = iterate.NewPoisson(ctx, m.Tidied(), p.law, settings); err != nil {
			return nil, err
		}
	}
	p.passage = sync.OnceValues(func() (_ *Passage, err error) {
		const likely = 0.01 // beside the likeliest state, enough to spare a new plan
		solver, target := d.solver, int32(floats.MaxIdx(p.law))
		if solver == nil {
			if solver, err = gth.Analyse(ctx, m, settings); err != nil {
				return nil, err
			}
		}
		if p.law[solver.Anchor()] >= likely*p.law[target] {
			target = solver.Anchor()
		}
		return newPassage(ctx, solver, m, target, settings)
	})
	return p, nil
}

// Poisson roughly solves -Qh = b.
func (p *Certifier) Poisson(ctx context.Context, b []float64) ([]float64, error) {
	if p.iteration != nil {
		return p.iteration.Solve(ctx, b)
	}
	return p.eliminated(ctx, b)
}

func (p *Certifier) eliminated(ctx context.Context, b []float64) ([]float64, error) {
	passage, err := p.passage()
	if err != nil {
		return nil, err
	} else if passage.factors == nil {
		return nil, gth.ErrRange
	}
	h, err := passage.factors.Accumulate(ctx, b)
	if err != nil {
		return nil, err
	}
	return h[0], nil
}

// A claim is that the mean of a reward lies in an interval.
type claim struct {
	reward []float64
	mean   numeric.Interval
	width  float64 // that is aimed at
}

func (c *claim) narrow(to numeric.Interval) {
	if to.Low <= to.High { // and so neither is NaN
		c.mean = numeric.Interval{Low: max(c.mean.Low, to.Low), High: min(c.mean.High, to.High)}
	}
}

func (c *claim) settled() bool { return c.mean.Width() <= 4*c.width }

// bounds encloses the mean of each reward, in about the relative width asked for if it can.
func (p *Certifier) bounds(ctx context.Context, rewards []RewardOf, relative float64) ([]numeric.Interval, error) {
	const unprovable = 1e-308 // a mean that has underflowed is worth no dear proof
	claims := make([]*claim, len(rewards))
	for k, reward := range rewards {
		r, size := hugepage.Make[float64](len(p.law)), 0.0
		for i, probability := range p.law {
			r[i] = reward(i)
			size += probability * math.Abs(r[i])
		}
		claims[k] = &claim{r, numeric.Interval{Low: floats.Min(r), High: floats.Max(r)}, relative * max(math.Abs(floats.Dot(p.law, r)), 1e-3*size) / 2}
		if size < unprovable {
			claims[k].width = 1e10 * unprovable
		}
	}
	proofs := []proof{p.byCycles, p.byPreciseLaw, p.byFlattening(p.eliminated)}
	if p.iteration != nil {
		proofs = slices.Insert(proofs, 0, p.byFlattening(p.iteration.Solve))
	} else if p.proved > 0 {
		narrowByLaw(claims, p.law, p.proved)
		proofs = nil
	}
	open := slices.Clone(claims)
	for _, prove := range proofs {
		if open = slices.DeleteFunc(open, (*claim).settled); len(open) == 0 {
			break
		}
		if err := prove(ctx, open); err != nil && !errors.Is(err, gth.ErrRange) && !errors.As(err, new(*ergodic.LimitError)) {
			return nil, err
		}
	}
	means := make([]numeric.Interval, len(claims))
	for k, c := range claims {
		means[k] = c.mean
	}
	return means, nil
}

// A proof narrows some claims.
type proof = func(context.Context, []*claim) error

func (p *Certifier) byFlattening(poisson func(context.Context, []float64) ([]float64, error)) proof {
	return func(ctx context.Context, claims []*claim) error {
		f := flattener{p.rates, p.law, func(b []float64) ([]float64, error) { return poisson(ctx, b) }}
		for _, c := range claims {
			mean, err := f.bound(hugepage.Clone(c.reward), c.width)
			if err != nil {
				return err
			}
			c.narrow(mean)
		}
		return nil
	}
}

// AddDrift adds Qh to r, and a bound on the rounding to slack. That covers the
// subtraction of g before as well.
func (p *Certifier) AddDrift(r, slack, h []float64) { addDrift(p.rates, r, slack, h) }

// Certify replaces the error of each mean by a proved one.
func (l *LongRun) Certify(ctx context.Context, means []Mean, rewards []RewardOf, settings ergodic.Settings) error {
	settings.Progress(ergodic.Progress{Stage: "certifying"})
	relative := settings.Tolerance / 4
	if len(l.Closed) > 1 {
		relative /= 4
	}
	byClass := make([][]numeric.Interval, len(l.Closed))
	for c, class := range l.Closed {
		within := make([]RewardOf, len(rewards))
		for r, reward := range rewards {
			within[r] = func(i int) float64 { return reward(int(class[i])) }
		}
		p, err := NewCertifier(ctx, l.ChainOf(c), l.Within[c], settings)
		if err != nil {
			return err
		}
		if byClass[c], err = p.bounds(ctx, within, relative); err != nil {
			return err
		}
	}
	bounds, err := l.weigh(ctx, byClass, relative, settings)
	for r, b := range bounds {
		m := &means[r]
		// The interval may be narrower than the error of the value found before.
		proved := b.Around(m.Value)
		m.Value, m.Error, m.Kind = proved.Value, proved.Error, ergodic.Bound
	}
	return err
}

// weigh averages each reward's means over the closed classes. In the chain that
// restarts from each class, that is a ratio of two long-run means.
func (l *LongRun) weigh(ctx context.Context, byClass [][]numeric.Interval, relative float64, settings ergodic.Settings) ([]numeric.Interval, error) {
	if len(l.Closed) == 1 {
		return byClass[0], nil
	}
	chain := l.restarted()
	first := int(chain.First)
	onClasses := func(value func(class int) float64) RewardOf {
		return func(state int) float64 {
			if state < first {
				return 0
			}
			return value(state - first)
		}
	}
	rewards := []RewardOf{onClasses(func(int) float64 { return 1 })}
	d, err := Irreducible{Rates: chain.Rates, Rewards: rewards}.Solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	p, err := NewCertifier(ctx, chain.Rates, d, settings)
	if err != nil {
		return nil, err
	}
	means := make([]numeric.Interval, len(byClass[0]))
	for r := range means {
		rewards = append(rewards, onClasses(func(c int) float64 { return byClass[c][r].Low }), onClasses(func(c int) float64 { return byClass[c][r].High }))
	}
	ends, err := p.bounds(ctx, rewards, relative)
	if err != nil {
		return nil, err
	}
	for r := range means {
		if sum := (numeric.Interval{Low: ends[2*r+1].Low, High: ends[2*r+2].High}); sum != (numeric.Interval{}) {
			means[r] = sum.Div(ends[0])
		}
	}
	return means, nil
}

// Centre takes its mean from r, and returns the mean size of what is left.
func (p *Certifier) Centre(r []float64) (size float64) {
	mean := 0.0
	for i, probability := range p.law {
		mean += probability * r[i]
	}
	for i, probability := range p.law {
		r[i] -= mean
		size += probability * math.Abs(r[i])
	}
	return size
}
