package genfunc

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"

	fft "gonum.org/v1/gonum/dsp/fourier"

	"github.com/ergodic/ergodic"
)

// A Counts is the law of a whole number N, known by E[z^N].
type Counts struct {
	// At returns the generating function at z = exp(w), for real(w) < log(Radius).
	// It is given w so that it can form 1-z without cancellation.
	At func(w complex128) complex128
	// Radius is at least 1, and at most the radius of convergence. The nearer it is
	// to that, the smaller the relative errors in the tail.
	Radius float64
	// Noise is the relative error of At, if that is above 1e-15.
	Noise float64
}

// Probabilities returns P(N = n) from 0 on, until under [ergodic.UnlistedMass] is
// left, and the absolute error of each. It takes Fourier transforms on the unit
// circle, for the bulk, and on a circle near the radius, for the tail. The source is Abate
// and Whitt, "Numerical inversion of probability generating functions".
func (c Counts) Probabilities(ctx context.Context, settings ergodic.Settings) (probabilities, errors []float64, err error) {
	const bytesPerEntry, longest = 1024, 1 << 19
	settings.Method = ergodic.Auto
	if settings, err = settings.Resolve(nil); err != nil {
		return nil, nil, err
	}
	most := min(settings.MaxStates, int(settings.MaxMemory/bytesPerEntry), longest)
	left := 1.0
	for n := 32; n <= max(most, 32); n *= 4 {
		settings.Progress(ergodic.Progress{Stage: "inverting", Done: float64(n)})
		if probabilities, errors, err = c.first(ctx, n); err != nil {
			return nil, nil, err
		}
		left = 1
		for k, p := range probabilities {
			if left -= p; left < ergodic.UnlistedMass/2+max(c.Noise, leastNoise) && p < ergodic.UnlistedMass {
				return probabilities[:k+1], errors[:k+1], nil
			}
		}
	}
	reached := fmt.Sprintf("the tail is too long to list: %.1e of the mass lies beyond %d", left, len(probabilities))
	switch most {
	case longest: // no setting would help
		mass := ergodic.Measure{Name: "the listed mass of the law", Value: 1 - left, Error: left, Kind: ergodic.Estimate}
		return nil, nil, &ergodic.ToleranceError{Measure: mass, Tolerance: ergodic.UnlistedMass, Reason: reached}
	case settings.MaxStates:
		return nil, nil, &ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: int64(most), Reached: reached}
	}
	return nil, nil, &ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: settings.MaxMemory, Reached: reached}
}

// first returns n probabilities, each from the circle on which its error is least.
func (c Counts) first(ctx context.Context, n int) (probabilities, errors []float64, err error) {
	// Aliasing is damped by e^-40, below rounding, which magnifies that by e^(40/16) only.
	// No power of the radius passes e^600, near overflow.
	const oversampling, aliasing, mostGrowth = 16, 40, 600
	points := oversampling * n
	probabilities, errors = make([]float64, n), make([]float64, n)
	transform, values := fft.NewFFT(points), make([]complex128, points/2+1)
	outer := min(math.Log(max(c.Radius, 1)), mostGrowth/float64(n))
	for circle, edge := range []float64{0, outer / 2, outer} {
		if circle > 0 && outer == 0 {
			break
		}
		logRadius, size := edge-aliasing/float64(points), 0.0
		for j := range values {
			if j%64 == 0 && ctx.Err() != nil {
				return nil, nil, ctx.Err()
			}
			values[j] = c.At(complex(logRadius, -2*math.Pi*float64(j)/float64(points)))
			size += 2 * cmplx.Abs(values[j])
		}
		for k, sum := range transform.Sequence(nil, values)[:n] {
			scale := math.Exp(-logRadius*float64(k)) / float64(points)
			if e := 4 * max(c.Noise, leastNoise) * size * scale; circle == 0 || e < errors[k] {
				probabilities[k], errors[k] = max(sum*scale, 0), e
			}
		}
	}
	return probabilities, errors, nil
}
