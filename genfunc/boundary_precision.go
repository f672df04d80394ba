package genfunc

import (
	"context"
	"errors"
	"fmt"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/genfunc/precision"
)

const (
	doubleBits = 104 // of precision.Double; longer numbers are slow enough to report on
	// A run starts with spareBits beyond the square of the widest ratio of rates.
	spareBits = 20
	// maxDoubleRange is the binary logarithm of a minor whose square Double still holds in full.
	maxDoubleRange = 400
)

// The places of the results of one run.
const (
	foregroundResult = iota
	backgroundResult
	rewardResult
	firstUnknown // then the m unknowns, and what the law needs
)

// runStrip returns the algorithm for one working precision.
func runStrip[T precision.Number[T]](ctx context.Context, p *problem, settings *ergodic.Settings, zeros []float64) func(T) ([]wide, error) {
	return func(one T) ([]wide, error) {
		if err := p.fits(settings.MaxMemory, one.Bits()); err != nil {
			return nil, err
		}
		s := newStrip(p, one)
		s.progress = settings.Progress
		if err := s.solveBoundary(ctx, zeros); err != nil {
			return nil, err
		}
		results := s.appendMeans(make([]wide, 0, firstUnknown+s.m))
		for _, x := range s.boundaryUnknowns {
			results = append(results, x.Wide())
		}
		if settings.Law {
			return s.appendLawSeed(ctx, results)
		}
		return results, nil
	}
}

// fits refuses a precision in which the boundary system needs too much memory.
func (p *problem) fits(maxMemory int64, bits int) error {
	const numbersPerEntry = 16 // with those that wait to be collected
	m := float64(p.Boundary)
	if bytes := numbersPerEntry * m * m * float64(96+bits/8); bytes > float64(maxMemory) {
		return &ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: maxMemory, Needed: int64(min(bytes, 0x1p62)),
			Reached: fmt.Sprintf("the boundary system of order %d takes about %d bits", p.Boundary, bits)}
	}
	return nil
}

// report tells how far a run in one of the slow precisions has come.
func (s *strip[T]) report(stage string, done, total int) {
	if bits := s.one.Bits(); bits > doubleBits {
		s.progress(ergodic.Progress{Stage: fmt.Sprintf("%s in %d bits", stage, bits), Done: float64(done), Total: float64(total)})
	}
}

// minBits is where to start: high enough that no rate vanishes beside another,
// and that products of m ratios of rates stay in range.
func (p *problem) minBits() int {
	bits := int(2*p.span) + spareBits
	if p.span*float64(p.Boundary) > maxDoubleRange {
		bits = max(bits, 192, 3*p.Boundary)
	}
	return bits
}

func (p *problem) solveByZeros(ctx context.Context, settings ergodic.Settings) (*Solution, error) {
	zeros := p.isolateZeros()
	if len(zeros) != p.Boundary-1 {
		return nil, lostDigits()
	}
	answer, err := precision.Ladder{
		Float:   runStrip[precision.Float](ctx, p, &settings, zeros),
		Double:  runStrip[precision.Double](ctx, p, &settings, zeros),
		Big:     runStrip[precision.Big](ctx, p, &settings, zeros),
		MinBits: p.minBits(),
	}.Climb()
	if errors.Is(err, precision.ErrLost) {
		return nil, lostDigits()
	} else if err != nil {
		return nil, err
	}
	relative := answer.Error + p.inputError()
	mean := func(place int) Mean {
		value := answer.Values[place].Float()
		return Mean{value, relative * value}
	}
	solution := &Solution{
		Foreground: mean(foregroundResult), Background: mean(backgroundResult), Reward: mean(rewardResult),
		Route: boundaryRoute(p.Boundary, answer.Bits),
	}
	if settings.Law {
		solution.Law, err = p.lawByPassage(ctx, settings, answer.Values[firstUnknown+p.Boundary:], relative)
	}
	return solution, err
}
