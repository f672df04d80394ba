package sleep

import (
	"context"
	"math"

	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A response is a mean response time. Under every discipline it is
// awake + slope·Δ, where neither part depends on the sleep policy.
type response struct{ awake, slope numeric.Ball }

func (s *station) given(r response, c cycle) numeric.Ball {
	return r.awake.Add(r.slope.Scale(c.delay).Widen(c.delayError)).Widen(s.rounding(c))
}

// responses returns the mean over all jobs, and then that for each of the sizes.
// The slopes may be left out unless they are wanted.
func (s *station) responses(ctx context.Context, slopes bool, tolerance float64) ([]response, error) {
	if s.Discipline == PS {
		return s.sharedResponses(ctx, slopes, tolerance)
	}
	at := s.fifoAt
	if s.Discipline == LCFS {
		at = s.lcfsAt
	}
	all := []response{at(s.size)} // both are linear in the size
	if s.Discipline == LAS {
		at, all[0] = s.lasAt, s.lasMean(ctx, tolerance)
	}
	for _, size := range s.Sizes {
		all = append(all, at(size))
	}
	return all, ctx.Err()
}

func (s *station) fifoAt(size float64) response {
	others := numeric.Ball{Value: s.rate * s.Service.Moment(2)}.Widen(dist.MomentError(s.Service, 2))
	wait := others.Add(s.matesBall().Scale(s.size)).Scale(0.5 / s.load.Spare)
	return response{wait.Add(numeric.Ball{Value: size}), numeric.Ball{Value: 1}}
}

// lcfsAt is the busy period started by the job, by half its mates, and by the
// wait for the server to run, whose mean is (1-ρ)Δ.
func (s *station) lcfsAt(size float64) response {
	return response{s.matesBall().Scale(s.size / 2).Add(numeric.Ball{Value: size}).Scale(1 / s.load.Spare), numeric.Ball{Value: 1}}
}

// lasAt is equations (17) to (20) of Lassila and Aalto.
func (s *station) lasAt(size float64) response {
	first, second := s.Service.Limited(1, size), s.Service.Limited(2, size)
	spare := max(1-s.rate*first, s.load.Spare)
	awake := size/spare + (s.rate*second+s.mates*first*(1+spare))/(2*spare*spare)
	return response{numeric.Ball{Value: awake}, numeric.Ball{Value: s.load.Spare / (spare * spare)}}
}

// lasMean averages lasAt over the sizes. With a density it integrates by parts, which
// leaves P(X > x)² in every integrand, so that even the heaviest tails fall quickly.
func (s *station) lasMean(ctx context.Context, tolerance float64) (mean response) {
	if atoms := s.Service.Atoms(); len(atoms) > 0 {
		for _, a := range atoms {
			r := s.lasAt(a.Value)
			mean = response{mean.awake.Add(r.awake.Scale(a.Probability)), mean.slope.Add(r.slope.Scale(a.Probability))}
		}
		rounding := 2*s.load.Sensitivity() + numeric.Rounding*math.Sqrt(float64(len(atoms)))
		return response{mean.awake.Widen(rounding), mean.slope.Widen(rounding)}
	}
	known := make(map[float64][2]float64, 512) // the two integrals share most of their points
	integral := func(which int) numeric.Ball {
		value, err := dist.Integrate(func(x float64) float64 {
			terms, ok := known[x]
			if !ok && ctx.Err() == nil {
				terms = s.lasIntegrands(x)
				known[x] = terms
			}
			return terms[which]
		}, 0, math.Inf(1), dist.Landmarks(s.Service), tolerance/8)
		return numeric.Ball{Value: value, Error: err}.Widen(2 * s.load.Sensitivity())
	}
	alone, mate := integral(0), integral(1)
	mean.awake = alone.Add(mate.Scale(s.mates)).Add(numeric.Ball{Value: -math.Log1p(-s.load.Value) / s.rate})
	mean.slope = mate.Scale(2 * s.rate).Add(numeric.Ball{Value: 1}).Scale(s.load.Spare)
	return mean
}

// lasIntegrands returns the parts of T'(x)·P(X > x) for single jobs and for each mate,
// without P(X > x)/(1-r), whose integral is -log(1-ρ)/λ.
func (s *station) lasIntegrands(x float64) [2]float64 {
	tail := dist.Survival(s.Service, x)
	if tail < 1e-150 { // its square would underflow
		return [2]float64{}
	}
	spare := max(1-s.rate*s.Service.Limited(1, x), s.load.Spare)
	weight := tail * tail / (spare * spare * spare)
	return [2]float64{weight * s.rate * (2*x*spare + s.rate*s.Service.Limited(2, x)), weight}
}

// sharedResponses is T(x) = T₀ + x/(1-ρ) + (b + 2λT₀)G(x), with T₀ = (1-ρ)Δ: the
// jobs that gather while the server is not running act as batch mates.
func (s *station) sharedResponses(ctx context.Context, slopes bool, tolerance float64) ([]response, error) {
	sizes := append([]float64{s.size}, s.Sizes...)
	extra := make([]numeric.Ball, len(sizes))
	if slopes || s.mates > 0 {
		var err error
		if extra, err = s.mateDelays(ctx, tolerance/2); err != nil {
			return nil, err
		}
	}
	all := make([]response, len(sizes))
	for i, size := range sizes {
		all[i].awake = extra[i].Scale(s.mates).Add(numeric.Ball{Value: size / s.load.Spare})
		all[i].slope = extra[i].Scale(2 * s.rate).Add(numeric.Ball{Value: 1}).Scale(s.load.Spare)
	}
	return all, nil
}
