package mam

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file derives a Lyapunov function from the blocks. The height x of a state is its
// level plus an offset for its phase, chosen so that x falls at a mean rate of at least δ
// in every phase. If the jumps of x are Δ, then
//
//	Q(xᵖ) = p xᵖ⁻¹ Σ qΔ + Σ_{k≥2} C(p, k) xᵖ⁻ᵏ Σ qΔᵏ ≤ -p δ xᵖ⁻¹ / 2
//
// once x is great enough. A constant added to x makes that so in the first block already.
// It costs a truncation a few more levels, but spares it a region of many.

// Lyapunov returns a function for the chain that s was cut from, or nil if none is found.
func (s *Structure) Lyapunov(ctx context.Context, c markov.Chain, shapes []Shape, settings ergodic.Settings) *markov.Lyapunov {
	degree := 0
	for _, shape := range shapes {
		if shape.Degree < 0 || shape.Degree > mostDegree {
			return nil
		}
		degree = max(degree, shape.Degree)
	}
	offsets := s.offsets(ctx, settings)
	if offsets == nil {
		return nil
	}
	fall, least := s.fall(offsets, degree+1)
	if !(fall > 0) {
		return nil
	}
	region := s.region(ctx, c, settings)
	if region == nil {
		return nil
	}
	// QV ≤ -2 (x/least)^degree, which leaves a factor of 2 for rounding.
	factor, phases := 4*least/(fall*float64(degree+1)), markov.NewSpace(len(s.Variables))
	for _, phase := range s.States[s.boundary():] {
		phases.Number(phase)
	}
	l := &markov.Lyapunov{Region: region.Has, V: func(state markov.State) float64 {
		above := state[s.Level] - s.Base
		if above < 0 {
			return 0
		}
		phase := append(make(markov.State, 0, 8), state...)
		phase[s.Level] = s.Base + above%s.Span
		x := least + float64(above)
		if i := phases.Find(phase); i >= 0 {
			x += offsets[i]
		}
		return factor * math.Pow(x/least, float64(degree+1))
	}}
	for i, reward := range c.Rewards {
		scale := s.scaleOf(reward, shapes[i], least)
		if !(scale < math.MaxFloat64) {
			return nil
		}
		l.Scales = append(l.Scales, scale)
	}
	return l
}

// jumps yields the rate, target phase and change of level of each move from a repeating phase.
func (s *Structure) jumps(from int, yield func(rate float64, to int, change float64)) {
	phases := s.States[s.boundary():]
	for k, block := range [...]kernel.Matrix{s.Down, s.Local, s.Up} {
		for to, rate := range block.Row(from) {
			if rate > 0 {
				yield(rate, to, float64(phases[to][s.Level]-phases[from][s.Level]+(k-1)*s.Span))
			}
		}
	}
}

// offsets solves the Poisson equation of the phases: an offset is the mean of the change in
// level plus δ times the time, until the likeliest phase of a closed class. The least is 0.
func (s *Structure) offsets(ctx context.Context, settings ergodic.Settings) []float64 {
	n, scale := s.Up.Rows, s.scale()
	rates, drifts := kernel.NewMatrix(n, n+1), make([]float64, n)
	for i := range n {
		s.jumps(i, func(rate float64, j int, change float64) {
			rates.Row(i)[j] += scale * rate
			drifts[i] += scale * rate * change
		})
	}
	within, fall := rates.Block(0, 0, n, n), math.Inf(1)
	var ends []int
	for _, class := range closedClasses(within) {
		law, err := phaseLaw(ctx, within, class, 1, settings)
		if err != nil {
			return nil
		}
		mean := 0.0
		for k, i := range class {
			mean += law[k] * drifts[i]
		}
		fall, ends = min(fall, -mean), append(ends, int(class[floats.MaxIdx(law)]))
	}
	if floats.Max(drifts) < -fall/16 { // slow phases would have huge offsets, and here need none
		return make([]float64, n)
	}
	floats.AddConst(fall, drifts)
	for _, i := range ends {
		clear(rates.Row(i))
		rates.Row(i)[n], drifts[i] = 1, 0
	}
	w := kernel.NewWorker(settings.Threads)
	if w.Reduce(rates, 1) >= 0 {
		return nil
	}
	w.Solve(within, columnVector(drifts), 1)
	floats.AddConst(-floats.Min(drifts), drifts)
	return drifts
}

// fall returns δ and the least height for a power, or zeros if rounding could hide the drift.
func (s *Structure) fall(offsets []float64, power int) (fall, least float64) {
	const margin = 1024 // of the drift over the rounding of a height
	fall, least = math.Inf(1), 1
	moments := make([][]float64, len(offsets)) // Σ q|Δ|ᵏ
	for i := range offsets {
		drift := 0.0
		moments[i] = make([]float64, power+1)
		s.jumps(i, func(rate float64, j int, change float64) {
			change += offsets[j] - offsets[i]
			drift += rate * change
			for k := range moments[i] {
				moments[i][k] += rate
				rate *= math.Abs(change)
			}
		})
		fall = min(fall, -drift)
	}
	if !(fall > 0) {
		return 0, 0
	}
	for _, m := range moments {
		for k := 2; k <= power; k++ { // each term gets an equal share of pδ/2
			share := float64(power) * fall / float64(2*(power-1))
			least = max(least, math.Pow(choose(float64(power), k)*m[k]/share, 1/float64(k-1)))
		}
	}
	highest := least + floats.Max(offsets) + float64(2*s.Span)
	if slices.ContainsFunc(moments, func(m []float64) bool { return !(margin*numeric.Epsilon*highest*m[0] < fall) }) {
		return 0, 0
	}
	return fall, least
}

// region returns states that can be reached through each other, and include all that can be
// reached in the boundary and first block. With n phases, the way to those need not climb more
// than n² blocks: a longer climb passes two levels in the same pair of phases, going and coming.
func (s *Structure) region(ctx context.Context, c markov.Chain, settings ergodic.Settings) *markov.Space {
	const mostAbove = 1 << 18 // states above the first block
	settings.MaxStates = min(settings.MaxStates, len(s.States)+mostAbove)
	var region *markov.Space
	for blocks, found := 1, 0; ; blocks *= 2 {
		e, err := c.Explore(ctx, func(state markov.State) bool { return state[s.Level] < s.Base+blocks*s.Span }, settings)
		if err != nil {
			return nil
		}
		low := 0
		for _, state := range s.States {
			if e.Has(state) {
				low++
			}
		}
		if low > found {
			region, found = e.Space, low
		}
		if low == len(s.States) || len(e.Exits) == 0 || blocks > s.Up.Rows*s.Up.Rows+1 {
			return region
		}
	}
}

// scaleOf bounds |reward| / (x/least)^degree in the repeating blocks. It is not finite if
// the reward lacks its shape.
func (s *Structure) scaleOf(reward markov.Reward, shape Shape, least float64) float64 {
	scale, edges := math.SmallestNonzeroFloat64, s.edges(shape)
	for _, state := range s.States[:s.boundary()] {
		scale = max(scale, math.Abs(reward.Of(state)))
	}
	if s.unreached {
		return scale
	}
	for k, first := range edges[:len(edges)-1] {
		length := edges[k+1] - first
		for phase := range s.Up.Rows {
			at := s.rewardIn(reward, phase, first)
			if length <= termByTerm {
				for n := range length {
					scale = max(scale, math.Abs(at(n)))
				}
				continue
			}
			f, misfit := fit(at, shape.Degree, 1, length)
			if misfit >= 0 {
				return math.Inf(1)
			}
			size, weight := 0.0, 1.0 // C(n, d) ≤ xᵈ/d!
			for d, c := range f.coefficients {
				size += (math.Abs(c) + fitTolerance*f.sizes[d]) * weight
				weight *= least / float64(d+1)
			}
			scale = max(scale, size)
		}
	}
	return scale
}
