package mam

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/markov/mam/enclose"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file proves bounds. Let each phase of the first block stand for its excursions too: its
// rates are those of L + U G and the moves down, and they and its reward Σ Rᵏ r(k) are divided by
// its time Σ Rᵏ 1. That gives a finite chain with the same long-run means, which markov bounds.
//
// The rates of that chain are rounded. By the Markov chain tree theorem, a long-run probability is
// a ratio of sums of products that take at most one rate from each state. So relative errors ε in the
// rates of some states change it by a factor of at most Π (1+ε)/(1-ε), however stiff the chain is.

// A folding is the finite chain that stands for an infinite one.
type folding struct {
	sums  *excursions
	times []float64
	chain *markov.LongRun
	law   *markov.Law
	// A mean is moved by at most slip times the mean size of its reward, and leak times the greatest.
	slip, leak float64
}

// An obstacleError says why there is no proof.
type obstacleError string

func (e obstacleError) Error() string { return string(e) }

// smallSlip is the most error for which the terms of second order are below a hundredth.
const smallSlip = 1e-3

func (l *law) fold(ctx context.Context, settings ergodic.Settings) (*folding, error) {
	// The enclosures at work, and the squares that the sums and the Stein equation keep.
	if bytes := 8 * int64(l.n) * int64(l.n) * int64(100+9*(len(l.strides)+6)); bytes > settings.MaxMemory {
		return nil, &ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: settings.MaxMemory, Needed: bytes}
	}
	w := enclose.Multiplier{Worker: l.Worker, Threads: settings.Threads}
	rate, within, ok := l.enclosures(w)
	if !ok {
		return nil, obstacleError("the matrices G and R could not be enclosed")
	}
	sums := &excursions{law: l, w: w, squares: []enclose.Matrix{rate}, tolerance: settings.Tolerance}
	times, err := sums.earned(markov.Reward{Of: func(markov.State) float64 { return 1 }}, Shape{})
	if err != nil {
		return nil, err
	}
	f := &folding{sums: sums, times: times.Rough().Data}
	rates, dropped := f.rates(l, within)
	worst := 0.0
	for i, time := range f.times {
		worst = max(worst, times.At(i, 0).Ball().Error/time)
	}
	if f.slip = 1.01 * (f.slip + worst); !(f.slip < smallSlip) {
		return nil, obstacleError("the matrices G and R could not be enclosed narrowly")
	}
	f.chain = markov.NewLongRun(rates, l.start)
	if err := f.chain.Unique(l.name); err != nil {
		return nil, obstacleError("rates too small for float64 join its states")
	}
	if f.law, err = f.chain.Solve(ctx, nil, settings); err == nil && dropped > 0 {
		err = f.allowFor(ctx, dropped, settings)
	}
	return f, err
}

// rates also finds the slip, and the most rate that a state lost because it has no relative accuracy.
func (f *folding) rates(l *law, within enclose.Matrix) (m *csr.Matrix, dropped float64) {
	const tiny, vague = 1e-250, 1e-6 // a rate so near underflow, or with such an error, is dropped
	m, boundary := csr.Empty(), l.boundary()
	for state := range l.States {
		time, worst, lost := 1.0, 0.0, 0.0
		add := func(to int32, rate numeric.Ball) {
			if state >= boundary {
				rate = rate.Div(numeric.Ball{Value: time})
			}
			switch {
			case int(to) == state || rate.Is(0):
			case rate.Error == 0 || rate.Error < vague*rate.Value && rate.Value*l.reduction.scale > tiny:
				m.Add(to, rate.Value)
				worst = max(worst, rate.Error/rate.Value)
			default:
				lost += math.Abs(rate.Value) + rate.Error
			}
		}
		if phase := state - boundary; phase >= 0 {
			time = f.times[phase]
			for j := range l.n {
				add(int32(boundary+j), within.At(phase, j).Mul(enclose.Of(1/l.reduction.scale)).Ball())
			}
		}
		for k := l.Finite.Start[state]; k < l.Finite.Start[state+1]; k++ {
			add(l.Finite.To[k], numeric.Ball{Value: l.Finite.Rate[k]})
		}
		m.EndRow()
		f.slip, dropped = f.slip+2*worst, max(dropped, lost)
	}
	entries := len(m.To)
	m.Tidy()
	f.slip += float64(entries-len(m.To)) * numeric.Epsilon // each sum of two rates is rounded
	return m, dropped
}

// allowFor bounds the effect of some dropped rate. It moves a mean by at most that rate times the
// range of a solution of the Poisson equation, which is under 4 max|r| times the longest passage
// to one state. A further factor of 2 covers the slip.
func (f *folding) allowFor(ctx context.Context, dropped float64, settings ergodic.Settings) error {
	rates := f.chain.Rates
	if closed, _ := rates.Classes(nil); len(closed) > 1 {
		return obstacleError("rates too small for float64 may join its closed classes")
	}
	passages, err := markov.Totals(ctx, rates, int32(floats.MaxIdx(f.law.Probabilities)), [][]float64{slices.Repeat([]float64{1}, rates.Len())}, settings)
	if err != nil {
		return err
	}
	for _, time := range passages[0] {
		f.leak = max(f.leak, 8*dropped*(time.Value+time.Error))
	}
	return nil
}

// bound replaces the values and errors of some means by proved ones.
func (s *Solution) bound(ctx context.Context, means []markov.Mean, rewards []markov.Reward, shapes []Shape) (err error) {
	l, settings := s.law, s.settings
	settings.Method = ergodic.Direct
	settings.Progress(ergodic.Progress{Stage: "certifying"})
	if s.folded == nil {
		folded, err := l.fold(ctx, settings)
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return unproved(means[0], settings, err)
		}
		s.folded = folded
	}
	f := s.folded
	// Each reward gives two of the finite chain: its rough value, and a bound on what that misses.
	var parts []markov.RewardOf
	leaks := make([]float64, len(rewards))
	for r, reward := range rewards {
		values, misses, err := f.tabulate(reward, shapes[r])
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return unproved(means[r], settings, err)
		}
		parts = append(parts, func(i int) float64 { return values[i] }, func(i int) float64 { return misses[i] })
		if greatest := floats.Norm(values, math.Inf(1)) + floats.Max(misses); greatest > 0 && f.leak != 0 {
			leaks[r] = f.leak*greatest + enclose.Floor
		}
	}
	proved := f.law.Means(make([]string, len(parts)), parts)
	if err := f.chain.Certify(ctx, proved, parts, settings); err != nil {
		return err
	}
	for r := range means {
		value, miss := proved[2*r], proved[2*r+1]
		means[r].Value, means[r].Kind = value.Value, ergodic.Bound
		means[r].Error = (value.Error + math.Abs(miss.Value) + miss.Error + leaks[r]) * (1 + 4*numeric.Epsilon)
	}
	return nil
}

func unproved(m markov.Mean, settings ergodic.Settings, err error) error {
	if obstacle, ok := errors.AsType[obstacleError](err); ok {
		return &ergodic.ToleranceError{Measure: m.Measure, Tolerance: settings.Tolerance, Reason: "no bound was proved: " + string(obstacle)}
	}
	return err
}

// tabulate returns a reward in each state of the finite chain, and how far it and the slip can be off.
func (f *folding) tabulate(reward markov.Reward, shape Shape) (values, misses []float64, err error) {
	sums, boundary := f.sums, f.sums.boundary()
	balls := make([]numeric.Ball, len(sums.States))
	lasting := slices.Concat(f.chain.Closed...)
	if f.leak != 0 { // a dropped rate may lead anywhere
		lasting = lasting[:0]
		for i := range boundary {
			lasting = append(lasting, int32(i))
		}
	}
	for _, i := range lasting {
		if int(i) < boundary {
			balls[i].Value = reward.Of(sums.States[i])
		}
	}
	if !sums.unreached {
		earned, err := sums.earned(reward, shape)
		if err != nil {
			return nil, nil, err
		}
		for phase, time := range f.times {
			balls[boundary+phase] = earned.At(phase, 0).Mul(enclose.Inverse(time)).Ball()
		}
	}
	values, misses = make([]float64, len(balls)), make([]float64, len(balls))
	for i, b := range balls {
		if values[i] = b.Value; !b.Is(0) {
			misses[i] = (b.Error+f.slip*(math.Abs(b.Value)+b.Error))*(1+4*numeric.Epsilon) + enclose.Floor
		}
		if !(misses[i] < math.MaxFloat64) {
			return nil, nil, obstacleError("its reward is not finite in every phase")
		}
	}
	return values, misses, nil
}
