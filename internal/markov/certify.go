package markov

import (
	"context"
	"errors"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/internal/linalg/iterate"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file proves bounds. Since πQ = 0, the rewards r and r + Qh have the same
// mean for any h, and a mean lies between the least and the greatest reward. An h
// that nearly solves the Poisson equation makes r + Qh nearly constant, and what
// is left can be flattened again. How h and π were found does not enter the proof.

// A Certifier bounds long-run means of one irreducible chain.
type Certifier struct {
	rates *csr.Matrix
	law   []float64
	// solvers roughly solve -Qh = b. The next takes over when one stops helping.
	solvers []poissonSolver
}

type poissonSolver = func(b []float64) ([]float64, error)

// NewCertifier prepares the proofs for a chain whose law is about known.
func NewCertifier(ctx context.Context, m *csr.Matrix, d *Law, settings ergodic.Settings) (*Certifier, error) {
	p := &Certifier{rates: m, law: d.Probabilities}
	if d.Method == ergodic.Iterative && m.Len() > 1 {
		poisson, err := iterate.NewPoisson(ctx, m.Tidied(), p.law, settings)
		if err != nil {
			return nil, err
		}
		p.solvers = append(p.solvers, func(b []float64) ([]float64, error) { return poisson.Solve(ctx, b) })
	}
	factorise := sync.OnceValues(func() (*gth.Factors, error) {
		solver, err := gth.Analyse(ctx, m, settings)
		if err != nil {
			return nil, err
		}
		return solver.Factorise(ctx, m, int32(floats.MaxIdx(p.law)))
	})
	p.solvers = append(p.solvers, func(b []float64) ([]float64, error) {
		factors, err := factorise()
		if err != nil {
			return nil, err
		}
		h, err := factors.Accumulate(ctx, b)
		if err != nil {
			return nil, err
		}
		return h[0], nil
	})
	return p, nil
}

// Poisson roughly solves -Qh = b.
func (p *Certifier) Poisson(b []float64) ([]float64, error) { return p.solvers[0](b) }

// bound encloses the mean of a reward, in about the relative width asked for if it can.
func (p *Certifier) bound(reward RewardOf, relative float64) (numeric.Interval, error) {
	r, size := hugepage.Make[float64](len(p.law)), 0.0
	for i, probability := range p.law {
		r[i] = reward(i)
		size += probability * math.Abs(r[i])
	}
	if floats.Norm(r, math.Inf(1)) == 0 {
		return numeric.Interval{}, nil
	}
	width := relative * max(math.Abs(floats.Dot(p.law, r)), 1e-3*size) / 2
	for {
		mean, err := p.boundWithin(hugepage.Clone(r), width)
		if err != nil || mean.Width() <= 4*width || len(p.solvers) == 1 {
			return mean, err
		}
		p.solvers = p.solvers[1:]
	}
}

func (p *Certifier) boundWithin(r []float64, width float64) (numeric.Interval, error) {
	mean, slack, err := p.flatten(r, width)
	if err != nil {
		return mean, err
	}
	rounding := floats.Max(slack)
	if rounding > width/2 && mean.Width() <= width {
		// The rounding is large only in rare states, so bound its mean in turn.
		slackMean, rest, err := p.boundSlack(slack, width/2)
		if err != nil {
			return mean, err
		}
		rounding = min(rounding, slackMean.Add(numeric.Interval{Low: 0, High: rest}).High)
	}
	return mean.Add(numeric.Interval{Low: -rounding, High: rounding}), nil
}

// boundSlack flattens a slack, and then its own slack, while that helps.
func (p *Certifier) boundSlack(slack []float64, width float64) (mean numeric.Interval, rest float64, err error) {
	for rest = floats.Max(slack); rest > width/2; {
		part, next, err := p.flatten(slack, width/32)
		if err != nil || !(floats.Max(next) < rest/2) {
			return mean, rest, err
		}
		mean, slack, rest = mean.Add(part), next, floats.Max(next)
	}
	return mean, rest, nil
}

// flatten encloses the mean of r, which it overwrites, but for rounding: the
// true mean is within the mean of slack of the interval.
func (p *Certifier) flatten(r []float64, width float64) (mean numeric.Interval, slack []float64, err error) {
	const patience = 3 // rounds in a row that fail to halve the spread
	slack = hugepage.Make[float64](len(r))
	var taken numeric.Interval
	mean = numeric.Interval{Low: floats.Min(r), High: floats.Max(r)}
	for failures := 0; mean.Width() > width && failures < patience; {
		g := floats.Dot(p.law, r)
		floats.AddConst(-g, r)
		h, err := p.Poisson(r)
		if errors.Is(err, gth.ErrRange) || errors.As(err, new(*ergodic.LimitError)) {
			break
		} else if err != nil {
			return mean, nil, err
		}
		p.AddDrift(r, slack, h)
		taken = taken.Add(numeric.Point(g))
		next := taken.Add(numeric.Interval{Low: floats.Min(r), High: floats.Max(r)})
		if failures++; next.Width() < mean.Width()/2 {
			failures = 0
		}
		if floats.HasNaN(r) || floats.HasNaN(slack) {
			return numeric.Everything(), make([]float64, len(r)), nil
		}
		// Each round's interval holds to within the slack, which only grows.
		mean = numeric.Interval{Low: max(mean.Low, next.Low), High: min(mean.High, next.High)}
	}
	return mean, slack, nil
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
	byClass := make([][]numeric.Interval, len(rewards))
	for c, class := range l.Closed {
		p, err := NewCertifier(ctx, l.ChainOf(c), l.Within[c], settings)
		for r := 0; err == nil && r < len(rewards); r++ {
			var b numeric.Interval
			b, err = p.bound(func(i int) float64 { return rewards[r](int(class[i])) }, relative)
			byClass[r] = append(byClass[r], b)
		}
		if err != nil {
			return err
		}
	}
	weigh, err := l.weigher(ctx, relative, settings)
	for r := 0; err == nil && r < len(rewards); r++ {
		var b numeric.Interval
		b, err = weigh(byClass[r])
		m := &means[r]
		// The interval may be narrower than the error of the value found before.
		proved := b.Around(m.Value)
		m.Value, m.Error, m.Kind = proved.Value, proved.Error, ergodic.Bound
	}
	return err
}

// weigher returns the function that averages over the closed classes. In the
// chain that restarts from each class, that is a ratio of two long-run means.
func (l *LongRun) weigher(ctx context.Context, relative float64, settings ergodic.Settings) (func([]numeric.Interval) (numeric.Interval, error), error) {
	if len(l.Closed) == 1 {
		return func(values []numeric.Interval) (numeric.Interval, error) { return values[0], nil }, nil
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
	anyClass := onClasses(func(int) float64 { return 1 })
	d, err := Irreducible{Rates: chain.Rates, Rewards: []RewardOf{anyClass}}.Solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	p, err := NewCertifier(ctx, chain.Rates, d, settings)
	if err != nil {
		return nil, err
	}
	total, err := p.bound(anyClass, relative)
	return func(values []numeric.Interval) (numeric.Interval, error) {
		low, err := p.bound(onClasses(func(c int) float64 { return values[c].Low }), relative)
		if err != nil {
			return low, err
		}
		high, err := p.bound(onClasses(func(c int) float64 { return values[c].High }), relative)
		if low == (numeric.Interval{}) && high == low {
			return low, err
		}
		return numeric.Interval{Low: low.Low, High: high.High}.Div(total), err
	}, err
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
