package lyapunov

import (
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/prism/internal/model"
)

// A heading has 1, -1 or 0 for each variable: a way in which a chain may leave.
type heading []int

func (h heading) progress(state, centre []int) (sum int) {
	for i, sign := range h {
		sum += sign * (state[i] - centre[i])
	}
	return sum
}

// mostAxes limits the unbounded variables of which every subset is tried.
const mostAxes = 6

// headings lists the sum of all variables first, then the sums of fewer, and then the differences of two.
func (s *survey) headings() (list []heading) {
	type axis struct{ variable, sign int }
	var axes []axis
	for i, isPhase := range s.domain.IsPhase {
		if all := s.extent(i); !isPhase && math.IsInf(all.High, 1) {
			axes = append(axes, axis{i, 1})
		}
		if all := s.extent(i); !isPhase && math.IsInf(all.Low, -1) {
			axes = append(axes, axis{i, -1})
		}
	}
	add := func(axes ...axis) {
		h := make(heading, len(s.centre))
		for _, a := range axes {
			h[a.variable] += a.sign
		}
		if slices.Max(h) != 0 || slices.Min(h) != 0 {
			if !slices.ContainsFunc(list, func(known heading) bool { return slices.Equal(known, h) }) {
				list = append(list, h)
			}
		}
	}
	add(axes...)
	for _, a := range axes {
		add(a)
	}
	for subset := uint(1); len(axes) <= mostAxes && subset < 1<<len(axes); subset++ {
		var some []axis
		for rest := subset; rest != 0; rest &= rest - 1 {
			some = append(some, axes[bits.TrailingZeros(rest)])
		}
		add(some...)
	}
	for _, a := range axes {
		for _, b := range axes {
			if a.variable != b.variable && len(axes) <= mostAxes {
				add(a, axis{b.variable, -b.sign})
			}
		}
	}
	return list
}

// ahead yields the samples that lie far along a heading.
func (s *survey) ahead(h heading) iter.Seq[*sample] {
	return func(yield func(*sample) bool) {
		for _, x := range s.samples {
			if x.distance < farOut || h.progress(x.state, s.centre) >= farOut && !yield(x) {
				return
			}
		}
	}
}

// isDifference reports that a heading gains by lowering a variable that cannot fall for ever.
func (s *survey) isDifference(h heading) bool {
	for i, sign := range h {
		if all := s.extent(i); sign > 0 && !math.IsInf(all.High, 1) || sign < 0 && !math.IsInf(all.Low, -1) {
			return true
		}
	}
	return false
}

// rising fits a linear function that grows along a heading, with an offset for each phase, whose
// drift far ahead is at least the given one. It is nil if there is none. Without a margin its
// coefficients are made whole, since terms must then cancel exactly.
func (s *survey) rising(b *basis, h heading, least, margin float64) *function {
	var demands []constraint
	var weights []entry
	for k, m := range b.monomials {
		if m.degree == 0 || !math.IsInf(m.width, 1) {
			continue
		}
		sign := h[m.variable]
		if sign >= 0 {
			demands = append(demands, constraint{entries: []entry{{2*k + 1, -1}}})
		}
		if sign <= 0 {
			demands = append(demands, constraint{entries: []entry{{2 * k, -1}}})
		}
		if sign != 0 {
			weights = append(weights, entry{k, float64(sign)})
		}
	}
	if s.isDifference(h) && len(weights) == 2 {
		gap := []entry{weights[0], {weights[1].column, -weights[1].value}}
		demands = append(demands, atLeast(0, 1, gap, 0), atLeast(0, -1, gap, 0))
	}
	if least == 0 {
		demands = append(demands, atLeast(1, 1, weights, 0))
	}
	before := len(demands)
	for x := range s.ahead(h) {
		if x.stopped || len(x.rates) == 0 {
			return nil
		}
		demands = append(demands, atLeast(least*min(1, slices.Max(x.rates)), 1, s.drift(b, x), margin-lenience))
	}
	p := newProgram(b.costs(), s.budget)
	if len(demands) == before || !p.require(demands...) {
		return nil
	}
	steepest := 0.0
	for _, w := range weights {
		steepest = max(steepest, p.z[2*w.column], p.z[2*w.column+1])
	}
	if steepest == 0 {
		return nil
	}
	for k := range p.z {
		p.z[k] /= steepest
	}
	if margin > 0 {
		return b.function(p.z, func(c float64) float64 { return c })
	}
	unit := wholeUnit(p.z)
	shift := math.Ldexp(1, -math.Ilogb(unit))
	return b.function(p.z, func(c float64) float64 { return math.Round(c*unit) * shift })
}

// climbs reports that real transitions lead from a state, without a stop, to where a function is
// above a height, or to one of some states that are known to lead there. The state then joins those.
func (s *survey) climbs(from markov.State, f *function, height float64, known *markov.Space) bool {
	const longestClimb, tries = 1 << 22, 3 // about a second each
	value := func(state markov.State) float64 {
		value, rounding := f.at(state)
		return value - rounding
	}
	arrived := func(state markov.State) bool { return value(state) > height || known.Has(state) }
	goesOn := func(state markov.State) bool {
		env := model.Env{Values: state, Initial: slices.Equal(state, s.start)}
		return s.stops == nil || s.stops(&env) == 0 && env.Fault == nil
	}
	if !goesOn(from) || height-value(from) > longestClimb {
		return false
	}
	chain := markov.Chain{Start: from, Transitions: func(state markov.State, out *markov.Moves) {
		if s.stepper.Step(state) == nil {
			for k, rate := range s.stepper.Rates {
				if to := s.stepper.Targets[k*len(state):][:len(state)]; goesOn(to) {
					out.Add(rate, to...)
				}
			}
		}
	}}
	found := arrived(from)
	for seed := uint64(0); seed < tries && !found; seed++ {
		steps := 0
		for state, fault := range markov.Upwards(chain, value, seed) {
			if steps++; fault != nil || steps > longestClimb || !s.budget.Spend(0) {
				return false
			}
			if found = arrived(state); found {
				break
			}
		}
	}
	if found {
		known.Number(from)
	}
	return found
}
