package lyapunov

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/prism/internal/asymptotic"
	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

// A departure is a linear function L such that, wherever L > height, the path has not stopped
// and e^(-decay·L) has a negative drift. From there the chain ever comes back below that height
// with a chance of at most e^(-decay·(L - height)) (Lundberg's inequality), and it cannot stay in
// a closed class above it (Fayolle, Malyshev and Menshikov, "Topics in the Constructive Theory of
// Countable Markov Chains", 1995).
type departure struct {
	*function
	heading       heading
	decay, height float64
}

// Escape returns the bound of a departure, or 0 if no state can stop a path.
func (p *Prover) Escape(ctx context.Context) markov.Escape {
	s := p.surveyFromStart(ctx)
	if s == nil {
		return nil
	}
	if p.neverStops(ctx) {
		return func(markov.State) float64 { return 0 }
	}
	// A faster decay saves states in a truncation, but holds only further out.
	const nearlyFastest = 0.875
	var all []departure
	for d := range s.departures(nearlyFastest) {
		all = append(all, d)
	}
	if all == nil {
		return nil
	}
	return func(state markov.State) float64 {
		exponent := 0.0
		for _, d := range all {
			value, rounding := d.at(state)
			exponent = max(exponent, d.decay*(value-rounding-d.height)*(1-roundingShare))
		}
		return min(1, math.Exp(-exponent)*(1+roundingShare)+math.SmallestNonzeroFloat64)
	}
}

func (p *Prover) neverStops(ctx context.Context) bool {
	return p.alwaysZero(ctx, p.domain(ctx), func(v *symbolic.View) (symbolic.Enclosure, bool) { return v.Stopped(), true })
}

// Unstable finds a departure that the chain can reach, or else a load of exactly 1.
func (p *Prover) Unstable(ctx context.Context) *ergodic.UnstableError {
	if p.stop == nil {
		if verdict := asymptotic.Unstable(ctx, p.model); verdict != nil {
			return verdict
		}
	}
	s := p.surveyFromStart(ctx)
	if s == nil {
		return nil
	}
	const gentle = 0.125 // of the fastest decay, since any will do
	for d := range s.departures(gentle) {
		if s.climbs(s.start, d.function, d.height, markov.NewSpace(len(s.start))) {
			load, drift := s.load(d)
			return &ergodic.UnstableError{Load: load, Detail: fmt.Sprintf("far out, %s has a drift of %+.6g or more", s.written(d.function), drift)}
		}
	}
	if f := s.critical(); f != nil {
		return &ergodic.UnstableError{Load: 1, Detail: s.written(f) + " has a drift of 0 or more wherever the chain is"}
	}
	return nil
}

// departures yields at most one for each heading, with a share of the fastest decay that holds far ahead.
func (s *survey) departures(share float64) iter.Seq[departure] {
	return func(yield func(departure) bool) {
		for _, h := range s.headings() {
			for _, b := range s.bases(1) {
				if d, ok := s.depart(b, h, share); ok && !yield(d) {
					return
				} else if ok {
					break
				}
			}
		}
	}
}

func (s *survey) depart(b *basis, h heading, share float64) (d departure, ok bool) {
	// The first fit has no margin, which gives the plainest function and the true load.
	tries := []float64{0, 0, 0x1p-4, 0x1p-4, 0x1p-9, 0x1p-18}
	for k := 0; k < len(tries); k++ {
		d = departure{function: s.rising(b, h, 1, tries[k]), heading: h}
		if d.function == nil && k == 0 {
			break
		} else if d.function == nil {
			continue
		}
		if d.decay = -share * s.root(d.function, h, -1); d.decay == 0 {
			continue
		}
		var witnesses [][]int
		if d.height, witnesses, ok = s.ceiling(d.unruly(), 1); ok {
			break
		}
		if !s.learn(s.around(witnesses)) && k+1 < len(tries) && tries[k+1] == tries[k] {
			k++
		}
	}
	return d, ok
}

// exponentialDrift is the drift of e^(θf) in a sample, over its value.
func (f *function) exponentialDrift(x *sample, theta float64) (drift float64) {
	f.eachChange(x, func(rate, change, _ float64) { drift += rate * math.Expm1(theta*change) })
	return drift
}

// exponentialDrift encloses the drift of e^(θf) over its value, or a higher moment of its changes.
func (l local) exponentialDrift(moves []symbolic.Move, theta float64, moment int) (symbolic.Enclosure, bool) {
	return l.drift(moves, func(change symbolic.Enclosure) symbolic.Enclosure {
		if change.Is(0) {
			return change
		}
		return l.view.Exp(change.Scale(theta)).Sub(symbolic.Number(1)).Power(moment)
	})
}

// root returns the θ of one sign at which the drift of e^(θf) turns from negative to positive far
// ahead: in the first sample if θ < 0, and in the last if θ > 0. It is 0 if the drift is never negative.
func (s *survey) root(f *function, h heading, sign float64) float64 {
	const least, greatest, precision = 0x1p-40, 32, 1 + 0x1p-20
	falls := func(theta float64) bool {
		for x := range s.ahead(h) {
			if negative := f.exponentialDrift(x, theta) < 0; negative == (sign > 0) {
				return negative
			}
		}
		return sign < 0
	}
	low, high := least, float64(greatest)
	if !falls(sign * low) {
		return 0
	}
	for high > precision*low {
		if middle := math.Sqrt(low * high); falls(sign * middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return sign * low
}

// unruly is L in the states that have stopped, or in which e^(-decay·L) does not fall.
func (d departure) unruly() quantity {
	return quantity{
		at: func(x *sample) float64 {
			if !x.stopped && d.exponentialDrift(x, -d.decay) < 0 {
				return math.Inf(-1)
			}
			value, _ := d.at(x.state)
			return value
		},
		on: func(view *symbolic.View) ([]symbolic.Enclosure, bool) {
			l := d.on(view)
			if view.Stopped().Is(0) {
				if moves, ok := view.Moves(); ok {
					if drift, ok := l.exponentialDrift(moves, -d.decay, 1); ok && view.AtMostZero(drift) && view.Positive(drift.Neg()) {
						return nil, true
					}
				}
			}
			return []symbolic.Enclosure{l.value()}, true
		},
	}
}

// load returns the least ratio of the rise of a departure to its fall in the samples far ahead, and its least drift.
func (s *survey) load(d departure) (load, drift float64) {
	load, drift = math.Inf(1), math.Inf(1)
	for x := range s.ahead(d.heading) {
		var up, down float64
		d.eachChange(x, func(rate, change, _ float64) { up, down = up+rate*max(change, 0), down+rate*max(-change, 0) })
		load, drift = min(load, up/down), min(drift, up-down)
	}
	return max(load, math.Nextafter(1, 2)), drift
}

// written gives the terms of a linear function in its unbounded variables.
func (s *survey) written(f *function) string {
	var text string
	for k, m := range f.monomials {
		if c := f.coefficients[0][k]; m.degree == 1 && math.IsInf(m.width, 1) && c != 0 {
			sign := " + "
			if c < 0 {
				sign = " - "
			}
			text += sign + strings.TrimPrefix(fmt.Sprintf("%.4g*%s", math.Abs(c), s.model.Variables[m.variable].Name), "1*")
		}
	}
	return strings.TrimSpace(strings.TrimPrefix(text, " + "))
}

// critical finds a linear function that can change in every state, by a bounded amount in a unit of
// time, and has nowhere a drift below the rounding of the rates. A stationary chain would keep it
// constant, so there is none.
func (s *survey) critical() *function {
	headings := s.headings()
	if s.stop != nil || headings == nil {
		return nil
	}
	for _, b := range s.bases(1) {
		f := s.rising(b, headings[0], 0, 0)
		if f != nil && s.system.Cover(s.pieces, s.budget, func(view *symbolic.View) symbolic.Verdict {
			if moves, ok := view.Moves(); ok && f.on(view).wanders(moves) {
				return symbolic.Settled
			}
			if slices.ContainsFunc(append(outposts(view.Cell, horizon), view.Origin), func(state []int) bool { return s.sinks(f, state) }) {
				return symbolic.Abandon
			}
			return symbolic.Divide
		}) {
			return f
		}
	}
	return nil
}

// wanders reports a variance that is positive and bounded, and a drift that is not negative but for rounding.
func (l local) wanders(moves []symbolic.Move) bool {
	drift, ok := l.drift(moves, nil)
	variance, _ := l.drift(moves, func(change symbolic.Enclosure) symbolic.Enclosure { return change.Power(2) })
	variation, _ := l.drift(moves, func(change symbolic.Enclosure) symbolic.Enclosure {
		size := l.view.Range(change)
		return symbolic.Number(max(size.High, -size.Low))
	})
	return ok && l.view.Positive(variance) && l.view.Range(variation).High < math.Inf(1) && l.view.AtMostZero(drift.AddScaled(lenience, variation).Neg())
}

// sinks reports that a function falls or stands still in a state, or changes at a rate that has no bound.
func (s *survey) sinks(f *function, state []int) bool {
	x := s.observe(state)
	if x == nil {
		return true
	}
	var drift, variation float64
	f.eachChange(x, func(rate, change, _ float64) { drift, variation = drift+rate*change, variation+rate*math.Abs(change) })
	return variation == 0 || drift < -lenience*variation || x.distance > remote && variation > farOut
}
