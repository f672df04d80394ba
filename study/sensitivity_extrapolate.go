package study

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A slope is an estimate of a derivative.
type slope struct {
	numeric.Ball
	noise     float64 // the part of the error that comes from the measures' errors
	side      Side
	unsettled bool
	adjoint   bool
}

var noSlope = slope{Ball: numeric.Ball{Value: math.NaN(), Error: math.Inf(1)}}

func (s slope) known() bool { return s.Error < math.Inf(1) }

func (s slope) diverges() bool { return s.Error > aboveNoise*s.noise && s.Error > math.Abs(s.Value)/10 }

func (s slope) contradicts(t slope) bool { return math.Abs(s.Value-t.Value) > s.Error+t.Error }

// differences holds one measure's difference quotients, for steps that halve.
type differences struct{ below, above, central []slope }

const (
	mostHalvings = 48   // after which a step is lost in the rounding of x
	fruitless    = 14   // halvings with no answer on either side, after which there will be none
	highestOrder = 6    // of extrapolation; higher ones only amplify noise
	slopeTarget  = 1e-9 // the relative error at which to stop
	aboveNoise   = 1e3  // an error so many times the noise comes from the function's shape
)

// extrapolate returns the slope at x of each finite measure in base, or an error if no
// nearby point had an answer. It halves the step until the estimates settle or the
// errors of the measures swamp them. A long step is believed only if every shorter one
// agrees, so a nearby pole or kink is noticed.
func extrapolate(ctx context.Context, x float64, base []ergodic.Measure, at func(x float64) ([]ergodic.Measure, error)) ([]slope, error) {
	slopes, tables := slices.Repeat([]slope{noSlope}, len(base)), make([]differences, len(base))
	step, least := math.Exp2(math.Floor(math.Log2(cmp.Or(math.Abs(x), 1)))-5), 4
	if slices.ContainsFunc(base, func(m ergodic.Measure) bool { return m.Kind == ergodic.Confidence }) {
		step, least = 8*step, 3
	}
	open := slices.ContainsFunc(base, differentiable)
	for halving, usable := 1, 0; open && halving <= mostHalvings && ctx.Err() == nil; halving, step = halving+1, step/2 {
		low, lowErr := at(x - step)
		high, highErr := at(x + step)
		if low != nil || high != nil {
			usable++
		} else if usable == 0 && halving == fruitless {
			return slopes, cmp.Or(highErr, lowErr)
		}
		open = usable < least
		for m, centre := range base {
			if !differentiable(centre) {
				continue
			}
			d, a, b := &tables[m], named(low, centre.Name), named(high, centre.Name)
			d.below = append(d.below, quotient(a, centre, x-(x-step)))
			d.above = append(d.above, quotient(centre, b, (x+step)-x))
			d.central = append(d.central, quotient(a, b, (x+step)-(x-step)))
			slopes[m] = d.best()
			open = open || d.improvable(slopes[m])
		}
	}
	return slopes, nil
}

func differentiable(m ergodic.Measure) bool {
	return !m.Boolean && !math.IsNaN(m.Value) && !math.IsInf(m.Value, 0)
}

func named(measures []ergodic.Measure, name string) ergodic.Measure {
	if m, ok := (&ergodic.Result{Measures: measures}).Measure(name); ok {
		return m
	}
	return ergodic.Measure{Value: math.NaN()}
}

func quotient(a, b ergodic.Measure, width float64) slope {
	if !differentiable(a) || !differentiable(b) || width == 0 {
		return noSlope
	}
	noise := (a.Error + b.Error + numeric.Epsilon*(math.Abs(a.Value)+math.Abs(b.Value))) / width
	return slope{Ball: numeric.Ball{Value: (b.Value - a.Value) / width, Error: noise}, noise: noise}
}

// improvable reports whether a shorter step could help.
func (d *differences) improvable(s slope) bool {
	last := len(d.below) - 1
	noise := min(d.below[last].Error, d.above[last].Error)
	return noise < math.Inf(1) && (!s.known() || s.Error > slopeTarget*math.Abs(s.Value) && s.Error > 16*noise)
}

// best takes the most accurate of the three kinds of quotient, if they agree.
func (d *differences) best() slope {
	below, above, central := richardson(d.below, 2), richardson(d.above, 2), richardson(d.central, 4)
	s := slices.MinFunc([]slope{central, below, above}, byError)
	switch {
	case !s.known():
		return noSlope
	case below.contradicts(above) || s.contradicts(below) || s.contradicts(above):
		low, high := min(below.Value-below.Error, above.Value-above.Error), max(below.Value+below.Error, above.Value+above.Error)
		return slope{Ball: numeric.Ball{Value: (low + high) / 2, Error: (high - low) / 2}, side: Kink}
	case below.known() && above.known():
		s.side = BothSides
		// Across a jump, one side is smooth and the other never settles.
		if rough := slices.MaxFunc([]slope{below, above}, byError); rough.diverges() {
			s.Error = rough.Error + math.Abs(rough.Value-s.Value)
		}
	case above.known():
		s.side = FromAbove
	default:
		s.side = FromBelow
	}
	s.unsettled = s.diverges()
	return s
}

func byError(a, b slope) int { return cmp.Compare(a.Error, b.Error) }

// richardson extrapolates quotients whose error terms shrink by ratio, ratio², ...
// from one step to the next (Richardson and Gaunt, "The deferred approach to the limit").
// Each entry is judged by its neighbours in the table.
func richardson(quotients []slope, ratio float64) slope {
	var above []slope
	var candidates []slope // the best of each step
	for _, q := range quotients {
		if !q.known() {
			above = nil
			continue
		}
		row, best := []slope{q}, noSlope
		for j := 1; j <= min(len(above), highestOrder); j++ {
			share, fine, coarse := 1/(math.Pow(ratio, float64(j))-1), row[j-1], above[j-1]
			next := slope{Ball: numeric.Ball{Value: fine.Value + share*(fine.Value-coarse.Value)}, noise: fine.noise + share*(fine.noise+coarse.noise)}
			next.Error = 4*math.Abs(next.Value-coarse.Value) + next.noise
			row = append(row, next)
			// The entry on the step before is confirmed by this one.
			if j < len(above) {
				confirmed := above[j]
				confirmed.Error = max(confirmed.Error, 4*math.Abs(next.Value-confirmed.Value)+confirmed.noise)
				best = slices.MinFunc([]slope{best, confirmed}, byError)
			}
		}
		above, candidates = row, append(candidates, best)
	}
	best := noSlope
	for k, c := range candidates {
		if c.Error < best.Error && !slices.ContainsFunc(candidates[k+1:], c.contradicts) {
			best = c
		}
	}
	return best
}
