package markov

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A flattener proves bounds with only a rough solver. Since πQ = 0, the rewards r and r + Qh have
// the same mean for any h, and a mean lies between the least and the greatest reward. An h
// that nearly solves the Poisson equation makes r + Qh nearly constant, and what
// is left can be flattened again. How h and π were found does not enter the proof.
type flattener struct {
	rates   *csr.Matrix
	law     []float64
	poisson func(b []float64) ([]float64, error) // roughly solves -Qh = b
}

// bound encloses the mean of r, which it overwrites, in about the width asked for if it can.
func (p flattener) bound(r []float64, width float64) (numeric.Interval, error) {
	mean, slack, err := p.flatten(r, width)
	if err != nil {
		return mean, err
	}
	rounding := floats.Max(slack)
	if rounding > width/2 && mean.Width() <= width {
		// The rounding is large only in rare states, so bound its mean in turn.
		slackMean, rest, err := p.boundSlack(slack, width/2)
		if err != nil {
			return mean, err
		}
		rounding = min(rounding, slackMean.Add(numeric.Interval{Low: 0, High: rest}).High)
	}
	return mean.Add(numeric.Interval{Low: -rounding, High: rounding}), nil
}

// boundSlack flattens a slack, and then its own slack, while that helps.
func (p flattener) boundSlack(slack []float64, width float64) (mean numeric.Interval, rest float64, err error) {
	for rest = floats.Max(slack); rest > width/2; {
		part, next, err := p.flatten(slack, width/32)
		if err != nil || !(floats.Max(next) < rest/2) {
			return mean, rest, err
		}
		mean, slack, rest = mean.Add(part), next, floats.Max(next)
	}
	return mean, rest, nil
}

// flatten encloses the mean of r, which it overwrites, but for rounding: the
// true mean is within the mean of slack of the interval.
func (p flattener) flatten(r []float64, width float64) (mean numeric.Interval, slack []float64, err error) {
	const patience = 3 // rounds in a row that fail to halve the spread
	slack = hugepage.Make[float64](len(r))
	var taken numeric.Interval
	mean = numeric.Interval{Low: floats.Min(r), High: floats.Max(r)}
	for failures := 0; mean.Width() > width && failures < patience; {
		g := floats.Dot(p.law, r)
		floats.AddConst(-g, r)
		h, err := p.poisson(r)
		if errors.Is(err, gth.ErrRange) || errors.As(err, new(*ergodic.LimitError)) {
			break
		} else if err != nil {
			return mean, nil, err
		}
		addDrift(p.rates, r, slack, h)
		taken = taken.Add(numeric.Point(g))
		next := taken.Add(numeric.Interval{Low: floats.Min(r), High: floats.Max(r)})
		if failures++; next.Width() < mean.Width()/2 {
			failures = 0
		}
		if floats.HasNaN(r) || floats.HasNaN(slack) {
			return numeric.Everything(), make([]float64, len(r)), nil
		}
		// Each round's interval holds to within the slack, which only grows.
		mean = numeric.Interval{Low: max(mean.Low, next.Low), High: min(mean.High, next.High)}
	}
	return mean, slack, nil
}
