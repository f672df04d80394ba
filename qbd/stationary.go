package qbd

import (
	"context"
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/markov/mam"
)

// A Shape says how a reward depends on the level once the transitions repeat: in
// each phase it is a polynomial, which may change at some breaks.
type Shape struct {
	Degree int
	// Breaks are the levels at which a new polynomial begins. The reward
	// "level > 10" has degree 0 and a break at 11.
	Breaks []int
}

// A Solution is the stationary law of a chain with repeating levels. It is not
// safe for use by several goroutines at once.
type Solution struct {
	exact *mam.Solution
	level int
}

func newSolution(ctx context.Context, s *mam.Structure, settings ergodic.Settings) (*Solution, error) {
	exact, err := s.Solution(ctx, settings)
	if err != nil {
		return nil, err
	}
	return &Solution{exact, s.Level}, nil
}

// Mean returns the long-run mean of a reward, summed exactly over all levels. Its
// error is a bound if the law was found with Settings.Certify.
func (s *Solution) Mean(ctx context.Context, reward ctmc.Reward, shape Shape) (ergodic.Measure, error) {
	means, err := s.exact.Means(ctx, []ctmc.Reward{reward}, []mam.Shape{mam.Shape(shape)})
	if err != nil {
		return ergodic.Measure{}, err
	}
	return means[0].Measure, nil
}

// Moment returns the long-run mean of the level to the given power.
func (s *Solution) Moment(ctx context.Context, power int) (ergodic.Measure, error) {
	return s.Mean(ctx, ctmc.Reward{
		Name: fmt.Sprintf("level^%d", power),
		Of:   func(state ctmc.State) float64 { return math.Pow(float64(state[s.level]), float64(power)) },
	}, Shape{Degree: power})
}

// Tail returns the probability that the level is at least the given one.
func (s *Solution) Tail(ctx context.Context, level int) (ergodic.Measure, error) {
	return s.Mean(ctx, ctmc.Reward{Name: fmt.Sprintf("level>=%d", level), Of: func(state ctmc.State) float64 {
		if state[s.level] >= level {
			return 1
		}
		return 0
	}}, Shape{Breaks: []int{level}})
}

// Level returns the states of one level and their probabilities.
func (s *Solution) Level(level int) (states []ctmc.State, probabilities []float64) {
	return s.exact.Level(level)
}

// DecayRate returns the factor by which the tail falls from one high level to the next.
func (s *Solution) DecayRate() ergodic.Measure { return s.exact.DecayRate() }
