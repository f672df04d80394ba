package lyapunov

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// centringSteps limits the states that are evaluated in the search for a centre.
	centringSteps = 4000
	// mostSweeps cost about as much as evaluating each phase once.
	mostSweeps = 100
	// A step grows while the drift keeps its sign, and shrinks faster when that turns.
	stepGrowth, stepShrinkage = 1.6, 0.4
)

// recentre moves the centre to where the drift, averaged over the phases, comes to rest. Only the
// drift's signs are used, as in Rprop (Riedmiller and Braun, 1993), so stiffness does not matter.
// The centre stays if the drift leads away for ever.
func (s *survey) recentre() {
	n, phases := len(s.centre), s.domain.Phases.Len()
	x, steps, last := slices.Clone(s.centre), slices.Repeat([]float64{1}, n), make([]float64, n)
	law := slices.Repeat([]float64{1}, phases)
	for range min(200, centringSteps/phases) {
		drift, resting := s.meanDrift(x, law), true
		for i := range x {
			all := s.extent(i)
			low, high := all.Low, all.High
			if s.domain.IsPhase[i] || drift[i] == 0 || drift[i] < 0 && float64(x[i]) <= low || drift[i] > 0 && float64(x[i]) >= high {
				last[i] = 0
				continue
			}
			if drift[i]*last[i] > 0 {
				steps[i] *= stepGrowth
			} else {
				steps[i] = max(steps[i]*stepShrinkage, 0.5)
			}
			resting = resting && drift[i]*last[i] < 0 && steps[i] < 1+math.Sqrt(math.Abs(float64(x[i])))/8
			x[i], last[i] = int(min(max(float64(x[i])+math.Copysign(math.Ceil(steps[i]), drift[i]), low), high)), drift[i]
		}
		if s.distance(x) > remote {
			return
		}
		if resting {
			break
		}
	}
	if s.centre = x; s.dimensions() > 1 {
		s.settle()
	}
}

// settle moves the centre to the mean of a short run from it. Signs alone miss the middle of an
// orbit, and the share of the time that a server is busy.
func (s *survey) settle() {
	const steps, noise = 1200, 8 // a shift within the noise, and that of a Poisson count, is not made
	random := rand.New(rand.NewPCG(1, 1))
	state, sums, time := slices.Clone(s.centre), make([]float64, len(s.centre)), 0.0
	for step := range steps {
		x := s.observe(state)
		if x == nil || len(x.rates) == 0 {
			return
		}
		total := floats.Sum(x.rates)
		if step >= steps/2 {
			time += 1 / total
			for i, value := range state {
				sums[i] += float64(value) / total
			}
		}
		move := 0
		for left := total * random.Float64(); move+1 < len(x.rates) && left > x.rates[move]; move++ {
			left -= x.rates[move]
		}
		copy(state, x.target(move))
	}
	for i, sum := range sums {
		if mean := sum / time; math.Abs(mean-float64(s.centre[i])) > noise+2*math.Sqrt(math.Abs(mean)) && math.Abs(mean) < remote {
			s.centre[i] = int(mean)
		}
	}
}

// frozen returns the drift of each variable in each phase, and the moves into each phase from the
// others, where the variables are as near to x as the phase allows.
func (s *survey) frozen(x []int) (drifts []float64, entering [][]entry) {
	n, phases := len(x), s.domain.Phases.Len()
	drifts, entering = make([]float64, n*phases), make([][]entry, phases)
	state := make([]int, n)
	for phase := range phases {
		for i := range state {
			allowed := s.domain.Range(phase, i)
			state[i] = int(min(max(float64(x[i]), allowed.Low), allowed.High))
		}
		here := s.observe(state)
		if here == nil {
			continue
		}
		for k, rate := range here.rates {
			for i, to := range here.target(k) {
				drifts[phase*n+i] += rate * float64(to-state[i])
			}
			if to := s.domain.Phase(here.target(k)); to >= 0 && to != phase {
				entering[to] = append(entering[to], entry{phase, rate})
			}
		}
	}
	return drifts, entering
}

// meanDrift averages the drift at x over the phases. It improves their law, as it would be if x
// stood still, by Gauss-Seidel sweeps.
func (s *survey) meanDrift(x []int, law []float64) []float64 {
	const leastWeight = 1e-100
	drifts, entering := s.frozen(x)
	leaving := make([]float64, len(law))
	for _, moves := range entering {
		for _, e := range moves {
			leaving[e.column] += e.value
		}
	}
	for range min(mostSweeps, 2*len(law)) {
		for phase := range law {
			if leaving[phase] > 0 {
				inflow := 0.0
				for _, e := range entering[phase] {
					inflow += law[e.column] * e.value
				}
				law[phase] = inflow/leaving[phase] + leastWeight
			}
		}
		floats.Scale(1/floats.Sum(law), law)
	}
	mean := make([]float64, len(x))
	for phase, weight := range law {
		floats.AddScaled(mean, weight, drifts[phase*len(x):][:len(x)])
	}
	return mean
}

// dimensions counts the variables that vary and are not phases.
func (s *survey) dimensions() (count int) {
	for i, isPhase := range s.domain.IsPhase {
		if !isPhase && !s.extent(i).IsPoint() {
			count++
		}
	}
	return count
}
