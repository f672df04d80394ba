package genfunc

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric"
)

const (
	// ignoredMass lies beyond the columns in which a law is computed. It is far
	// below any probability listed, so that those keep their relative accuracy.
	ignoredMass = 1e-45
	// trimmedMass is left off the end of each level, as a share of that level,
	// and again above the last level.
	trimmedMass = ergodic.UnlistedMass / 10
)

// lawWidth returns the last column to compute. The foreground queue has a
// geometric tail beyond the boundary.
func (p *problem) lawWidth(settings ergodic.Settings) (int, error) {
	width := float64(p.Boundary+2) + math.Log(ignoredMass)/math.Log(p.foregroundLoad())
	if listed := (width - float64(p.Boundary)) / 4; listed > float64(settings.MaxStates) {
		return 0, &ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: int64(settings.MaxStates),
			Reached: fmt.Sprintf("the law's foreground queue alone takes %.3g values", listed)}
	}
	perColumn := 64.0
	if p.shared {
		perColumn += 8 * float64(p.Boundary)
	}
	if bytes := width * perColumn; bytes > float64(settings.MaxMemory) {
		return 0, &ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: settings.MaxMemory, Needed: int64(bytes)}
	}
	return int(width), nil
}

// listLaw collects background levels from the first on, until the mass left is
// negligible. The sum of the probabilities tells that only to their relative
// error, so the decay of the levels has to confirm it.
func (p *problem) listLaw(ctx context.Context, settings ergodic.Settings, first int, relative float64, next func() []float64) (*ergodic.Law, error) {
	var rows [][]float64
	states, left, previous := 0, 1.0, 0.0
	for {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		row, mass := trim(next())
		rows, states, left = append(rows, row), states+len(row), left-mass
		if err := lawFits(settings, states, len(rows), left); err != nil {
			return nil, err
		}
		if len(rows)%1024 == 0 {
			settings.Progress(ergodic.Progress{Stage: "listing the law", Done: float64(states)})
		}
		slack := trimmedMass + 4*relative + float64(len(rows))*numeric.Epsilon
		decayed := first+len(rows) > p.Boundary && mass*mass <= trimmedMass*(previous-mass)
		switch {
		case p.BackgroundProbability == 0 || decayed && math.Abs(left) <= slack:
			return newLaw(first, rows), nil
		case !(left >= -slack) || decayed && mass == 0 && left < 0.5:
			return nil, lostDigits()
		}
		previous = mass
	}
}

func lawFits(settings ergodic.Settings, states, levels int, left float64) error {
	limit := ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: int64(settings.MaxStates)}
	if states <= settings.MaxStates {
		if int64(8*states+48*levels) <= settings.MaxMemory {
			return nil
		}
		limit = ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: settings.MaxMemory}
	}
	limit.Reached = fmt.Sprintf("the law was listed until %.2g of its mass was left", max(left, trimmedMass))
	return &limit
}

// trim returns a copy of a level without its negligible end, and its whole mass.
func trim(row []float64) (kept []float64, mass float64) {
	for _, x := range slices.Backward(row) {
		mass += x
	}
	end := len(row)
	for dropped := 0.0; end > 0 && dropped+row[end-1] <= trimmedMass*mass; end-- {
		dropped += row[end-1]
	}
	return slices.Clone(row[:end]), mass
}

func newLaw(first int, rows [][]float64) *ergodic.Law {
	return &ergodic.Law{
		Variables: []ergodic.Variable{{Name: "foreground"}, {Name: "background"}},
		All: func(yield func([]int, float64) bool) {
			state := make([]int, 2)
			for j, row := range rows {
				for i, probability := range row {
					state[0], state[1] = i, first+j
					if probability > 0 && !yield(state, probability) {
						return
					}
				}
			}
		},
	}
}
