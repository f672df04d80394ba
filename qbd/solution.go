package qbd

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A Solution is the stationary law of a chain with repeating levels. It is not
// safe for use by several goroutines at once.
type Solution struct {
	law      *law
	settings ergodic.Settings
	// eased is the law when every rate up is smaller by the share ease. It is
	// found only if a cheap bound on the effect of rounding misses the tolerance.
	eased *law
	ease  float64
}

func newSolution(ctx context.Context, s *structure, settings ergodic.Settings) (*Solution, error) {
	l, err := s.solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	l.Stop = nil // the solution outlives the context
	return &Solution{law: l, settings: settings}, nil
}

// Mean returns the long-run mean of a reward, summed exactly over all levels.
func (s *Solution) Mean(ctx context.Context, reward ctmc.Reward, shape Shape) (ergodic.Measure, error) {
	m, _, err := s.mean(ctx, reward, shape)
	return m, err
}

// mean also returns the mean size of the reward.
func (s *Solution) mean(ctx context.Context, reward ctmc.Reward, shape Shape) (ergodic.Measure, float64, error) {
	l := s.law
	l.Stop = ctx.Done()
	defer func() { l.Stop = nil }()
	t, err := l.sum(reward, shape)
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return ergodic.Measure{}, 0, err
	}
	m := ergodic.Measure{Name: reward.Name, Value: t.value(), Kind: ergodic.Estimate}
	plain := t.boundary + t.size*(l.firstError()+numeric.Epsilon*float64(8+len(l.strides)))
	if m.Value == 0 && t.size == 0 && l.decay(l.first) > 0 && len(shape.Breaks) > 0 {
		plain += math.SmallestNonzeroFloat64 // a far tail may have underflowed
	}
	m.Error = plain + 2*l.lean()*(t.far+l.reach*floats.Norm(t.parts, 1))
	if m.Meets(s.settings.Tolerance/4) || t.size == 0 {
		return m, t.size, nil
	}
	if s.eased == nil {
		if err := s.solveEased(ctx); err != nil {
			return m, 0, err
		}
	}
	eased, err := s.eased.sum(reward, shape)
	if err != nil {
		return m, 0, err
	}
	m.Error = min(m.Error, plain+l.lean()*floats.Distance(t.parts, eased.parts, 1)/s.ease)
	return m, t.size, ctx.Err()
}

// lean is the relative change in the load that all rounding together amounts to.
func (l *law) lean() float64 {
	return numeric.Epsilon * (2 + math.Sqrt(l.unmixed) + math.Log2(float64(l.n))/8)
}

// firstError is the relative error that the boundary passes on to the levels above.
func (l *law) firstError() float64 {
	m := l.censored.Mean("", func(s int) float64 {
		if s < l.boundary() {
			return 0
		}
		return 1
	})
	return m.Error / max(m.Value, 1e-300)
}

func (s *Solution) solveEased(ctx context.Context) (err error) {
	tail := s.law.reach / max(floats.Sum(s.law.moments(s.law.first, 0)[0]), 1e-300)
	s.ease = max(1e-4/(1+tail), 64*numeric.Epsilon)
	eased := *s.law.structure
	eased.up = scaled(eased.up, 1-s.ease)
	s.eased, err = eased.solve(ctx, s.settings)
	return err
}

// Moment returns the long-run mean of the level to the given power.
func (s *Solution) Moment(ctx context.Context, power int) (ergodic.Measure, error) {
	return s.Mean(ctx, ctmc.Reward{
		Name: fmt.Sprintf("level^%d", power),
		Of:   func(state ctmc.State) float64 { return math.Pow(float64(state[s.law.level]), float64(power)) },
	}, Shape{Degree: power})
}

// Tail returns the probability that the level is at least the given one.
func (s *Solution) Tail(ctx context.Context, level int) (ergodic.Measure, error) {
	return s.Mean(ctx, ctmc.Reward{Name: fmt.Sprintf("level>=%d", level), Of: func(state ctmc.State) float64 {
		if state[s.law.level] >= level {
			return 1
		}
		return 0
	}}, Shape{Breaks: []int{level}})
}

// Level returns the states of one level and their probabilities.
func (s *Solution) Level(level int) (states []ctmc.State, probabilities []float64) {
	l := s.law
	if above := level - l.base; above >= 0 {
		for phase, p := range l.advance(l.first, above/l.span) {
			if state := l.stateAt(nil, phase, above/l.span); state[l.level] == level {
				states, probabilities = append(states, state), append(probabilities, p)
			}
		}
		return states, probabilities
	}
	for i, state := range l.states[:l.boundary()] {
		if state[l.level] == level {
			states, probabilities = append(states, slices.Clone(state)), append(probabilities, l.censored.Probabilities[i]*l.weight[i])
		}
	}
	return states, probabilities
}

// DecayRate returns the factor by which the tail falls from one high level to the next.
func (s *Solution) DecayRate() ergodic.Measure {
	l := s.law
	rate := math.Pow(l.decay(l.first), 1/float64(l.span))
	relative := numeric.Epsilon * (32 + 4*math.Sqrt(float64(l.n)) + 4*math.Abs(math.Log(max(rate, 1e-300))))
	return ergodic.Measure{Name: "decay_rate", Value: rate, Error: rate * relative, Kind: ergodic.Estimate}
}

// result finishes a result, and checks that its measures meet the tolerance. A
// mean that is zero within its error is judged against the size of its reward.
func (s *Solution) result(ctx context.Context, rewards []ctmc.Reward, shapes []Shape) (*ergodic.Result, error) {
	l := s.law
	result := &ergodic.Result{Method: ergodic.QBD, Route: fmt.Sprintf(
		"quasi-birth-death chain in %s, with a boundary of size %d and then blocks of %d from %s=%d",
		l.variables[l.level], l.boundary(), l.n, l.variables[l.level], l.base)}
	for i, reward := range rewards {
		m, size, err := s.mean(ctx, reward, shapes[i])
		if err != nil {
			return nil, err
		}
		if tolerance := s.settings.Tolerance; !m.Meets(tolerance) && (math.Abs(m.Value) > m.Error || m.Error > tolerance*size) {
			return nil, &ergodic.ToleranceError{Measure: m, Tolerance: tolerance, Reason: "rounding the rates to float64 changes it by that much"}
		}
		result.Measures = append(result.Measures, m)
	}
	var err error
	if s.settings.Law {
		if result.Law, err = l.listing(s.settings); err != nil {
			return nil, err
		}
	}
	return result, nil
}
