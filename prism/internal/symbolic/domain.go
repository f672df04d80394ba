package symbolic

import (
	"cmp"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A Domain holds every state that can be reached, and perhaps others. Unless the path has stopped,
// none of its states has a negative rate or an update out of range, and no move leaves it.
type Domain struct {
	// Cells are few and disjoint, and may hold a little more than the domain. Pieces are the same
	// states, split until the guards and other comparisons are decided, as far as that is cheap.
	Cells, Pieces []Cell
	// IsPhase marks the bounded variables that are fixed on each cell.
	IsPhase []bool
	// Phases numbers their values, with 0 for the other variables.
	Phases *markov.Space

	forms []form
	boxes []*box
}

// mostPhases limits the combinations of bounded variables that are taken one by one.
const mostPhases = 1024

func (s *System) phaseVariables() []bool {
	variables := s.Model.Variables
	size := func(i int) float64 { return float64(variables[i].High) - float64(variables[i].Low) + 1 }
	order := make([]int, len(variables))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(size(i), size(j)) })
	phase, count := make([]bool, len(variables)), 1.0
	for _, i := range order {
		count *= size(i)
		phase[i] = count <= mostPhases
	}
	return phase
}

// Phase returns the number of a state's phase, or -1 if the domain has no such phase.
func (d *Domain) Phase(state []int) int {
	key := make([]int, 0, 16)
	for i, x := range state {
		if !d.IsPhase[i] {
			x = 0
		}
		key = append(key, x)
	}
	return int(d.Phases.Find(key))
}

// Range returns an interval that holds a variable in a phase.
func (d *Domain) Range(phase, variable int) numeric.Interval { return d.boxes[phase].ranges[variable] }

// Has reports whether a state is in the domain.
func (d *Domain) Has(state []int) bool {
	phase := d.Phase(state)
	if phase < 0 {
		return false
	}
	b := d.boxes[phase]
	for k, allowed := range b.ranges {
		var x float64
		if k >= len(state) {
			x = d.forms[k-len(state)].at(state)
		} else if x = float64(state[k]); gcd(b.strides[k], state[k]-b.first[k]) != b.strides[k] {
			return false
		}
		if x < allowed.Low || x > allowed.High {
			return false
		}
	}
	return true
}

// Domain finds a domain for the paths from a state, or returns nil.
//
// It is an abstract interpretation by intervals and congruences, with widening (Cousot and Cousot,
// 1977). A first search widens each range straight to 0 or to its limit, and notes where moves
// stop. A second one tries those places first, and adds the conservation laws.
func (s *System) Domain(from []int, budget *Budget) *Domain {
	// A slanting boundary takes a cell for each step, so it is followed only if a fault lies just beyond.
	const little, much = 100, 4000
	if d := s.domain(from, little, budget); d != nil {
		return d
	}
	return s.domain(from, much, budget)
}

func (s *System) domain(from []int, patience int, budget *Budget) *Domain {
	r := &reach{system: s, budget: budget, patience: patience, phase: s.phaseVariables(), laws: allLaws(len(from)), noted: map[side][]float64{}}
	r.forms = r.comparedForms()
	if len(from) == 0 || !r.search(from) {
		return nil
	}
	compared := len(r.forms)
	for _, law := range r.laws {
		r.forms = r.with(r.forms, law)
	}
	if len(r.forms) > compared || r.mayNarrow() {
		r.stops, r.noted = r.noted, nil
		if !r.search(from) {
			return nil
		}
	}
	d := &Domain{IsPhase: r.phase, Phases: markov.NewSpace(len(from)), forms: r.forms}
	for phase, b := range r.boxes {
		if b == nil {
			continue
		}
		if !b.sound {
			return nil
		}
		d.Phases.Number(r.phases.State(phase))
		d.boxes, d.Cells, d.Pieces = append(d.boxes, b), append(d.Cells, b.cells...), append(d.Pieces, b.pieces...)
	}
	return d
}

// A reach is a search for a domain.
type reach struct {
	system *System
	budget *Budget
	// patience is roughly how many cells are split off one box.
	patience int
	phase    []bool
	forms    []form
	laws     laws
	phases   *markov.Space
	boxes    []*box // by phase; nil where none is reached
	queue    []int
	// stops are the ends to which a range may widen, and noted are those found for the next search.
	stops, noted map[side][]float64
}

// A side is one end of one range of a box. The places of a lower end are negated.
type side struct {
	phase, index int
	upper        bool
}

func (s side) of(x interval) float64 {
	if s.upper {
		return x.High
	}
	return -x.Low
}

func (r *reach) mayNarrow() bool {
	for s, places := range r.noted {
		b := r.boxes[s.phase]
		var start interval
		if s.index < len(b.first) {
			start = numeric.Point(float64(b.first[s.index]))
		} else {
			start = numeric.Point(r.forms[s.index-len(b.first)].at(b.first))
		}
		if slices.ContainsFunc(places, func(x float64) bool { return s.of(start) <= x && x < s.of(b.ranges[s.index]) }) {
			return true
		}
	}
	return false
}

func (r *reach) search(from []int) bool {
	if r.phases == nil {
		r.phases = markov.NewSpace(len(from))
	}
	clear(r.boxes)
	start := &box{first: from, strides: make([]int, len(from))}
	for _, x := range from {
		start.ranges = append(start.ranges, numeric.Point(float64(x)))
	}
	for _, f := range r.forms {
		start.ranges = append(start.ranges, numeric.Point(f.at(from)))
	}
	for r.join(start, nil); len(r.queue) > 0; r.queue = r.queue[1:] {
		if !r.follow(r.boxes[r.queue[0]]) {
			return false
		}
	}
	return true
}

// join widens the box of a phase to hold another, which it does not keep. Moved marks the ranges
// that the move to it may have lowered, and raised.
func (r *reach) join(more *box, moved func(side) bool) {
	key := make([]int, 0, 16)
	for i, x := range more.first {
		if !r.phase[i] {
			x = 0
		}
		key = append(key, x)
	}
	phase := int(r.phases.Number(key))
	if phase == len(r.boxes) {
		r.boxes = append(r.boxes, nil)
	}
	b, grown := r.boxes[phase], false
	if b == nil {
		b, grown = &box{first: slices.Clone(more.first), ranges: slices.Clone(more.ranges), strides: slices.Clone(more.strides)}, true
		r.boxes[phase] = b
	}
	for i, stride := range b.strides {
		b.strides[i] = gcd(gcd(stride, more.strides[i]), more.first[i]-b.first[i])
		grown = grown || b.strides[i] != stride
	}
	for k, wanted := range more.ranges {
		if k < len(r.phase) && r.phase[k] {
			continue
		}
		lower, upper := side{phase, k, false}, side{phase, k, true}
		for _, s := range []side{lower, upper} {
			if x := s.of(wanted); r.noted != nil && moved != nil && !math.IsInf(x, 0) && moved(s) && !slices.Contains(r.noted[s], x) {
				r.noted[s] = append(r.noted[s], x)
			}
		}
		if wanted.Low < b.ranges[k].Low {
			b.ranges[k].Low, grown = -r.widen(lower, -wanted.Low), true
		}
		if wanted.High > b.ranges[k].High {
			b.ranges[k].High, grown = r.widen(upper, wanted.High), true
		}
	}
	if grown && !b.queued {
		b.queued, r.queue = true, append(r.queue, phase)
	}
}

// mostStops limits the places at which one end of a range is tried. With more, only the outermost is.
const mostStops = 8

// widen returns the first place, from the one that is needed on, at which a side may end.
func (r *reach) widen(s side, needed float64) float64 {
	end := s.of(r.limits(s.index))
	stops := r.stops[s]
	if len(stops) > mostStops {
		stops = []float64{slices.Max(stops)}
	}
	for _, x := range append(slices.Clip(stops), 0) {
		if needed <= x && x < end {
			end = x
		}
	}
	return end
}

// limits returns the declared range of a variable. A form has none.
func (r *reach) limits(index int) interval {
	if variables := r.system.Model.Variables; index < len(variables) && !variables[index].Unbounded {
		return interval{Low: float64(variables[index].Low), High: float64(variables[index].High)}
	}
	return numeric.Everything()
}
