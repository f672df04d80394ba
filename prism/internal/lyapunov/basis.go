package lyapunov

import (
	"iter"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

// A basis spans polynomials in the distances of the variables from the centre. Its columns are the
// monomials, and then for each profile its products with those of lower degree.
type basis struct {
	monomials []monomial // by degree; the first is 1
	own       int        // how many of them may vary with the phase
	profiles
	domain *symbolic.Domain
	centre []int
	drifts map[*sample][]entry
}

// A monomial is an earlier one times a variable.
type monomial struct {
	parent, variable, degree int
	width                    float64 // of the variable's range
}

// mostColumns keeps a linear program to some tens of milliseconds.
const mostColumns = 170

// basis returns the polynomials of a degree, or nil if they are too many. As many of the lower
// terms vary with the phase as there is room for.
func (s *survey) basis(degree int, p profiles) *basis {
	b := &basis{monomials: []monomial{{}}, profiles: p, domain: s.domain, centre: s.centre, drifts: map[*sample][]entry{}}
	for k := 0; k < len(b.monomials) && len(b.monomials) <= mostColumns; k++ {
		m := b.monomials[k]
		for i := m.variable; i < len(s.centre) && m.degree < degree; i++ {
			if !s.domain.IsPhase[i] && !s.extent(i).IsPoint() {
				b.monomials = append(b.monomials, monomial{k, i, m.degree + 1, s.extent(i).Width()})
			}
		}
	}
	for k, m := range b.monomials {
		if last := k+1 == len(b.monomials) || b.monomials[k+1].degree > m.degree; last && m.degree < degree && p.count > 0 &&
			len(b.monomials)+p.count*(k+1) <= mostColumns {
			b.own = k + 1
		}
	}
	if b.columns() > mostColumns || b.own == 0 && p.count == len(p.in) {
		return nil
	}
	return b
}

// bases yields the bases of some degrees, for as long as the budget lasts.
func (s *survey) bases(degrees ...int) iter.Seq2[int, *basis] {
	if s.profiles == nil {
		s.profiles = s.families()
	}
	return func(yield func(int, *basis) bool) {
		for _, degree := range degrees {
			for _, p := range s.profiles {
				if b := s.basis(degree, p); degree > 0 && b != nil && (!s.budget.Spend(0) || !yield(degree, b)) {
					return
				}
			}
		}
	}
}

// extent returns the range of a variable over all phases.
func (s *survey) extent(variable int) numeric.Interval {
	all := s.domain.Range(0, variable)
	for phase := range s.domain.Phases.Len() {
		all = all.Hull(s.domain.Range(phase, variable))
	}
	return all
}

func (b *basis) columns() int { return len(b.monomials) + b.count*b.own }

func (b *basis) ownColumn(profile, k int) int { return len(b.monomials) + profile*b.own + k }

func (b *basis) monomialOf(column int) monomial {
	if column >= len(b.monomials) {
		column = (column - len(b.monomials)) % b.own
	}
	return b.monomials[column]
}

// largest is the size of a column within a distance of the centre.
func (b *basis) largest(column int, distance float64) float64 {
	size := 1.0
	for m := b.monomialOf(column); m.degree > 0; m = b.monomials[m.parent] {
		size *= min(distance, m.width)
	}
	return size
}

// values appends the monomials in a state.
func (b *basis) values(list []float64, state []int) []float64 {
	list = append(list, 1)
	for _, m := range b.monomials[1:] {
		list = append(list, list[m.parent]*float64(state[m.variable]-b.centre[m.variable]))
	}
	return list
}

// changes appends what a move adds to each monomial, by the product rule, which cancels no large terms.
func (b *basis) changes(list, values []float64, from, to []int) []float64 {
	list = append(list, 0)
	for _, m := range b.monomials[1:] {
		i := m.variable
		list = append(list, list[m.parent]*float64(to[i]-b.centre[i])+values[m.parent]*float64(to[i]-from[i]))
	}
	return list
}

// row returns the value of each column in a sample.
func (b *basis) row(x *sample) (row []entry) {
	for k, value := range b.values(nil, x.state) {
		if row = append(row, entry{k, value}); k < b.own {
			for _, p := range b.in[b.phase(b.domain, x.state)] {
				row = append(row, entry{b.ownColumn(p.column, k), p.value * value})
			}
		}
	}
	return row
}

// drift returns the drift of each column in a sample.
func (s *survey) drift(b *basis, x *sample) []entry {
	if row, known := b.drifts[x]; known {
		return row
	}
	var sums [mostColumns]float64
	from := b.phase(b.domain, x.state)
	values, changes := b.values(make([]float64, 0, 32), x.state), make([]float64, 0, 32)
	for move, rate := range x.rates {
		changes = b.changes(changes[:0], values, x.state, x.target(move))
		for k, change := range changes {
			sums[k] += rate * change
		}
		if b.own == 0 {
			continue
		}
		to := max(b.phase(b.domain, x.target(move)), 0)
		for k, change := range changes[:b.own] {
			for j, p := range b.in[to] {
				sums[b.ownColumn(p.column, k)] += rate * p.value * change
				if left := b.in[from][j]; left.column == p.column {
					sums[b.ownColumn(p.column, k)] += rate * (p.value - left.value) * values[k]
				} else {
					sums[b.ownColumn(p.column, k)] += rate * p.value * values[k]
					sums[b.ownColumn(left.column, k)] -= rate * left.value * values[k]
				}
			}
		}
	}
	row := make([]entry, 0, len(values)+3*b.own)
	for column, sum := range sums[:b.columns()] {
		if sum != 0 {
			row = append(row, entry{column, sum})
		}
	}
	s.budget.Spend(10 + len(x.rates)*(4+len(values))/4)
	b.drifts[x] = row
	return row
}

// atLeast asks that sign × row·c ≥ least, even if each coefficient c is off by a share of itself.
// The unknowns of the program are the positive and negative parts of the coefficients.
func atLeast(least, sign float64, row []entry, margin float64) constraint {
	c := constraint{make([]entry, 0, 2*len(row)+1), least}
	for _, e := range row {
		lost := margin * math.Abs(e.value)
		c.entries = append(c.entries, entry{2 * e.column, sign*e.value - lost}, entry{2*e.column + 1, -sign*e.value - lost})
	}
	return c
}

// typicalDistance is where the size of a function is judged.
const typicalDistance = 32

// costs prefers small functions, and among those the ones whose phases are alike.
func (b *basis) costs() (costs []float64) {
	for column := range b.columns() {
		cost := b.largest(column, typicalDistance) * (1 + float64(column)/1024)
		costs = append(costs, cost, cost*1.01)
	}
	return costs
}

// size is the largest term, at a distance, of the function that the solution of a program stands for.
func (b *basis) size(z []float64, distance float64) (size float64) {
	for column := range b.columns() {
		size = max(size, math.Abs(z[2*column]-z[2*column+1])*b.largest(column, distance))
	}
	return size
}

// withoutConstants drops the columns of degree 0 from a row.
func (b *basis) withoutConstants(row []entry) []entry {
	return slices.DeleteFunc(row, func(e entry) bool { return b.monomialOf(e.column).degree == 0 })
}
