package sleep

import (
	"context"
	"math"

	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A response is a mean response time. Under every discipline it is
// awake + slope·Δ, where neither part depends on the sleep policy.
type response struct{ awake, slope amount }

func (s *station) given(r response, c cycle) amount {
	return r.awake.plus(r.slope.scaled(c.delay)).blurred(s.rounding(c))
}

// responses returns the mean over all jobs, and then that for each of the sizes.
// The slopes may be left out unless they are wanted.
func (s *station) responses(ctx context.Context, slopes bool, tolerance float64) ([]response, error) {
	if s.Discipline == PS {
		return s.sharedResponses(ctx, slopes, tolerance)
	}
	at := map[Discipline]func(float64) response{FIFO: s.fifoAt, LCFS: s.lcfsAt, LAS: s.lasAt}[s.Discipline]
	all := []response{at(s.size)} // right if it is linear in the size
	if s.Discipline == LAS {
		all[0] = s.lasMean(ctx, tolerance)
	}
	for _, size := range s.Sizes {
		all = append(all, at(size))
	}
	return all, ctx.Err()
}

func (s *station) fifoAt(size float64) response {
	wait := (s.rate*s.Service.Moment(2) + s.mates*s.size) / (2 * s.load.Spare)
	return response{amount{value: size + wait}, amount{value: 1}}
}

// lcfsAt is the busy period started by the job, by half its mates, and by the
// wait for the server to run, whose mean is (1-ρ)Δ.
func (s *station) lcfsAt(size float64) response {
	return response{amount{value: (size + s.mates*s.size/2) / s.load.Spare}, amount{value: 1}}
}

// lasAt is equations (17) to (20) of Lassila and Aalto.
func (s *station) lasAt(size float64) response {
	first, second := s.Service.Limited(1, size), s.Service.Limited(2, size)
	spare := max(1-s.rate*first, s.load.Spare)
	awake := size/spare + (s.rate*second+s.mates*first*(1+spare))/(2*spare*spare)
	return response{amount{value: awake}, amount{value: s.load.Spare / (spare * spare)}}
}

// lasMean averages lasAt over the sizes. With a density it integrates by parts, which
// leaves P(X > x)² in every integrand, so that even the heaviest tails fall quickly.
func (s *station) lasMean(ctx context.Context, tolerance float64) (mean response) {
	if atoms := s.Service.Atoms(); len(atoms) > 0 {
		for _, a := range atoms {
			r := s.lasAt(a.Value)
			mean = response{mean.awake.plus(r.awake.scaled(a.Probability)), mean.slope.plus(r.slope.scaled(a.Probability))}
		}
		rounding := 2*s.load.Sensitivity() + numeric.Rounding*math.Sqrt(float64(len(atoms)))
		return response{mean.awake.blurred(rounding), mean.slope.blurred(rounding)}
	}
	known := make(map[float64][2]float64, 512) // the two integrals share most of their points
	integral := func(which int) amount {
		value, err := dist.Integrate(func(x float64) float64 {
			terms, ok := known[x]
			if !ok && ctx.Err() == nil {
				terms = s.lasIntegrands(x)
				known[x] = terms
			}
			return terms[which]
		}, 0, math.Inf(1), dist.Landmarks(s.Service), tolerance/8)
		return amount{value, err}.blurred(2 * s.load.Sensitivity())
	}
	alone, mate := integral(0), integral(1)
	mean.awake = alone.plus(mate.scaled(s.mates)).plus(amount{value: -math.Log1p(-s.load.Value) / s.rate})
	mean.slope = mate.scaled(2 * s.rate).plus(amount{value: 1}).scaled(s.load.Spare)
	return mean
}

// lasIntegrands returns the parts of T'(x)·P(X > x) for single jobs and for each mate,
// without P(X > x)/(1-r), whose integral is -log(1-ρ)/λ.
func (s *station) lasIntegrands(x float64) [2]float64 {
	tail := dist.Survival(s.Service, x)
	if tail < 1e-150 {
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
	extra := make([]amount, len(sizes))
	if slopes || s.mates > 0 {
		var err error
		if extra, err = s.sharing().solve(ctx, tolerance/2); err != nil {
			return nil, err
		}
	}
	all := make([]response, len(sizes))
	for i, size := range sizes {
		all[i].awake = extra[i].scaled(s.mates).plus(amount{value: size / s.load.Spare})
		all[i].slope = extra[i].scaled(2 * s.rate).plus(amount{value: 1}).scaled(s.load.Spare)
	}
	return all, nil
}
