package study

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file finds derivatives by Richardson's extrapolation. Steps are halved until
// the estimates settle or the errors of the measures swamp them. A long step is
// believed only if every shorter one agrees, so a nearby pole or kink is noticed.

// A slope is an estimate of a derivative.
type slope struct {
	value, doubt float64
	noise        float64 // the part of the doubt that comes from the measures' errors
	side         Side
	unsettled    bool
	adjoint      bool
}

var noSlope = slope{value: math.NaN(), doubt: math.Inf(1)}

func (s slope) known() bool { return s.doubt < math.Inf(1) }

func (s slope) contradicts(t slope) bool { return math.Abs(s.value-t.value) > s.doubt+t.doubt }

// A ladder holds one measure's difference quotients, for steps that halve.
type ladder struct{ below, above, central []slope }

const (
	mostRungs    = 48
	fruitless    = 14 // rungs with no answer on either side, after which there will be none
	highestOrder = 6
	slopeTarget  = 1e-9
)

// extrapolate returns the slope at x of each finite measure in base. It returns
// an error only if no nearby point had an answer.
func extrapolate(ctx context.Context, x float64, base []ergodic.Measure, at func(x float64) ([]ergodic.Measure, error)) ([]slope, error) {
	slopes, ladders := slices.Repeat([]slope{noSlope}, len(base)), make([]ladder, len(base))
	step, least := math.Exp2(math.Floor(math.Log2(cmp.Or(math.Abs(x), 1)))-5), 4
	if slices.ContainsFunc(base, func(m ergodic.Measure) bool { return m.Kind == ergodic.Confidence }) {
		step, least = 8*step, 3
	}
	open := slices.ContainsFunc(base, differentiable)
	for rung, usable := 1, 0; open && rung <= mostRungs && ctx.Err() == nil; rung, step = rung+1, step/2 {
		low, lowErr := at(x - step)
		high, highErr := at(x + step)
		if low != nil || high != nil {
			usable++
		} else if usable == 0 && rung == fruitless {
			return slopes, cmp.Or(highErr, lowErr)
		}
		open = usable < least
		for m, centre := range base {
			if !differentiable(centre) {
				continue
			}
			l, a, b := &ladders[m], named(low, centre.Name), named(high, centre.Name)
			l.below = append(l.below, quotient(a, centre, x-(x-step)))
			l.above = append(l.above, quotient(centre, b, (x+step)-x))
			l.central = append(l.central, quotient(a, b, (x+step)-(x-step)))
			slopes[m] = l.best()
			open = open || l.improvable(slopes[m])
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
	return slope{value: (b.Value - a.Value) / width, doubt: noise, noise: noise}
}

// improvable reports whether a shorter step could help.
func (l *ladder) improvable(s slope) bool {
	last := len(l.below) - 1
	noise := min(l.below[last].doubt, l.above[last].doubt)
	return noise < math.Inf(1) && (!s.known() || s.doubt > slopeTarget*math.Abs(s.value) && s.doubt > 16*noise)
}

// best takes the most accurate of the three kinds of quotient, if they agree.
func (l *ladder) best() slope {
	below, above, central := richardson(l.below, 2), richardson(l.above, 2), richardson(l.central, 4)
	s := slices.MinFunc([]slope{central, below, above}, byDoubt)
	switch {
	case !s.known():
		return noSlope
	case below.contradicts(above) || s.contradicts(below) || s.contradicts(above):
		low, high := min(below.value-below.doubt, above.value-above.doubt), max(below.value+below.doubt, above.value+above.doubt)
		return slope{value: (low + high) / 2, doubt: (high - low) / 2, side: Kink}
	case below.known() && above.known():
		s.side = BothSides
		// Across a jump, one side is smooth and the other never settles.
		if rough := slices.MaxFunc([]slope{below, above}, byDoubt); rough.doubt > 1e3*rough.noise && rough.doubt > math.Abs(rough.value)/10 {
			s.doubt = rough.doubt + math.Abs(rough.value-s.value)
		}
	case above.known():
		s.side = FromAbove
	default:
		s.side = FromBelow
	}
	s.unsettled = s.doubt > 1e3*s.noise && s.doubt > math.Abs(s.value)/10
	return s
}

func byDoubt(a, b slope) int { return cmp.Compare(a.doubt, b.doubt) }

// richardson extrapolates quotients whose error terms shrink by ratio, ratio², ...
// from one rung to the next. Each entry is judged by its neighbours in the table.
func richardson(quotients []slope, ratio float64) slope {
	var above []slope
	var candidates []slope // the best of each rung
	for _, q := range quotients {
		if !q.known() {
			above = nil
			continue
		}
		row, best := []slope{q}, noSlope
		for j := 1; j <= min(len(above), highestOrder); j++ {
			share, fine, coarse := 1/(math.Pow(ratio, float64(j))-1), row[j-1], above[j-1]
			next := slope{value: fine.value + share*(fine.value-coarse.value), noise: fine.noise + share*(fine.noise+coarse.noise)}
			next.doubt = 4*math.Abs(next.value-coarse.value) + next.noise
			row = append(row, next)
			// The entry on the rung before is confirmed by this one.
			if j < len(above) {
				confirmed := above[j]
				confirmed.doubt = max(confirmed.doubt, 4*math.Abs(next.value-confirmed.value)+confirmed.noise)
				best = slices.MinFunc([]slope{best, confirmed}, byDoubt)
			}
		}
		above, candidates = row, append(candidates, best)
	}
	best := noSlope
	for k, c := range candidates {
		if c.doubt < best.doubt && !slices.ContainsFunc(candidates[k+1:], c.contradicts) {
			best = c
		}
	}
	return best
}
