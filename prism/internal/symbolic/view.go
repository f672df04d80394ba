package symbolic

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/prism/internal/model"
)

// A Budget limits work by counting it, so that results repeat. A unit takes some tens of nanoseconds.
type Budget struct {
	ctx  context.Context
	left int
}

// NewBudget allows some units of work, for as long as the context lasts.
func NewBudget(ctx context.Context, units int) *Budget { return &Budget{ctx, units} }

// Spend counts work, and reports whether more may be done.
func (b *Budget) Spend(units int) bool {
	b.left -= units
	return b.left > 0 && b.ctx.Err() == nil
}

// Left returns the units that remain.
func (b *Budget) Left() int { return b.left }

// A View encloses functions on one cell. Each question that it cannot decide suggests a split of
// the cell, and it keeps one of the first.
type View struct {
	Cell
	State []Enclosure // the variables

	system *System
	values []Enclosure // of the formulas
	known  []bool
	env    model.Env
	// The unknowns are the t of each edge, and then the atoms: the parts of functions that are not
	// polynomials. Each runs from 0 to its extent.
	extents  []float64
	atoms    []polynomial // each in terms of the unknowns before it
	parts    []Cell
	slanting bool // the parts follow a boundary across several edges
	work     int
}

// A Verdict is what a visitor makes of a cell.
type Verdict uint8

// The verdicts.
const (
	Settled Verdict = iota // nothing more is needed on this cell
	Divide                 // visit its parts instead
	Abandon                // give up the whole
)

// Cover visits the cells, and the parts of those that it is told to divide, larger parts before
// their own. It reports whether all were settled within the budget. A view lasts for its visit only.
func (s *System) Cover(cells []Cell, budget *Budget, visit func(*View) Verdict) bool {
	v := &View{system: s, State: make([]Enclosure, len(s.Model.Variables))}
	for queue := slices.Clone(cells); len(queue) > 0; queue = queue[1:] {
		if len(queue[0].Edges) > unknowns || !queue[0].tame() {
			return false
		}
		v.look(queue[0])
		verdict := visit(v)
		if verdict == Divide {
			if v.parts == nil {
				v.parts = v.halves()
			}
			queue = append(queue, v.parts...)
		}
		if !budget.Spend(v.work) || verdict == Abandon || verdict == Divide && v.parts == nil {
			return false
		}
	}
	return true
}

// lookWork is the cost of a view on which nothing is computed.
const lookWork = 30

func (v *View) look(c Cell) {
	v.Cell, v.work = c, lookWork
	v.Forget()
	v.atoms, v.extents = v.atoms[:0], v.extents[:0]
	clear(v.known)
	for _, e := range c.Edges {
		v.extents = append(v.extents, e.extent())
	}
	for i, x := range c.Origin {
		v.State[i] = Number(float64(x))
		var p polynomial
		for j, e := range c.Edges {
			if e.Step[i] != 0 {
				if p == nil && x != 0 {
					p = append(make(polynomial, 0, 1+len(c.Edges)), term{0, v.State[i].bounds})
				}
				p = append(p, term{unknown(j), numeric.Point(float64(e.Step[i]))})
			}
		}
		if p != nil {
			v.State[i] = Enclosure{bounds: v.span(p), above: p}
		}
	}
}

// Spend counts work that the visitor did with the view's enclosures.
func (v *View) Spend(units int) { v.work += units }

// Undecided reports whether some question so far was left open, and has suggested a split.
func (v *View) Undecided() bool { return v.parts != nil }

// Forget drops the suggested split, so that the next open question may suggest another.
func (v *View) Forget() { v.parts, v.slanting = nil, false }

// reach returns the range of a monomial.
func (v *View) reach(m monomial) interval {
	reach := one
	for j := 0; m != 0; j, m = j+1, m>>exponentBits {
		for range m & exponentMask {
			reach = reach.Mul(interval{High: v.extents[j]})
		}
	}
	return reach
}

// span bounds a polynomial term by term, which is exact if it is linear.
func (v *View) span(p polynomial) (sum interval) {
	v.work += len(p)
	for _, t := range p {
		sum = sum.Add(t.coefficient.Mul(v.reach(t.power)))
	}
	return sum
}

// expand removes the atoms from a polynomial, once their terms have had the chance to cancel.
func (v *View) expand(p polynomial) polynomial {
	for k, atom := range slices.Backward(v.atoms) {
		if j := len(v.Edges) + k; len(p) > 0 && p[len(p)-1].power >= unknown(j) {
			v.work += len(p) * len(atom)
			p = p.substitute(j, atom)
		}
	}
	return p
}

// collapse bounds the unknowns that have an end, and so leaves a polynomial in the others.
func (v *View) collapse(p polynomial) polynomial {
	var finite monomial
	for j, extent := range v.extents {
		if !math.IsInf(extent, 1) {
			finite += exponentMask * unknown(j)
		}
	}
	if finite == 0 {
		return p
	}
	v.work += len(p)
	var rest polynomial
	for _, t := range p {
		c := t.coefficient.Mul(v.reach(t.power & finite))
		k, found := slices.BinarySearchFunc(rest, t.power&^finite, func(t term, m monomial) int { return cmp.Compare(t.power, m) })
		if found {
			rest[k].coefficient = rest[k].coefficient.Add(c)
		} else {
			rest = slices.Insert(rest, k, term{t.power &^ finite, c})
		}
	}
	return rest
}

// bound is the range of a polynomial, as far as the signs of its coefficients show it.
func (v *View) bound(p polynomial) interval {
	bounds := v.span(v.collapse(p))
	if len(v.atoms) > 0 {
		bounds = bounds.Meet(v.span(v.collapse(v.expand(p))))
	}
	return bounds
}

// Range returns an interval that holds every value of a.
func (v *View) Range(a Enclosure) numeric.Interval {
	switch {
	case a.above == nil:
		return a.bounds
	case a.below == nil:
		return a.bounds.Meet(v.bound(a.above))
	}
	above := v.bound(a.above)
	bounds := a.bounds.Meet(above.Div(v.bound(a.below))).Meet(mediant(a.above, a.below))
	if above.Low >= 0 {
		bounds.Low = max(bounds.Low, 0)
	}
	if above.High <= 0 {
		bounds.High = min(bounds.High, 0)
	}
	return bounds
}

// mediant bounds a ratio of sums by the ratios of their terms, if those below are positive.
func mediant(above, below polynomial) interval {
	bounds := interval{Low: math.Inf(1), High: math.Inf(-1)}
	above.pairs(below, func(_ monomial, a, b interval) {
		switch {
		case b != interval{}:
			bounds = bounds.Hull(a.Div(b))
		case a.Low >= 0:
			bounds.High = math.Inf(1)
		case a.High <= 0:
			bounds.Low = math.Inf(-1)
		default:
			bounds = numeric.Everything()
		}
	})
	return bounds
}

// signs tells which signs a function may take.
type signs struct{ negative, zero, positive bool }

func (v *View) signs(a Enclosure) signs {
	b := a.bounds
	if a.above != nil && b.Low <= 0 && b.High >= 0 {
		b = b.Meet(v.bound(a.above)) // only its signs count, which the numerator shares
	}
	return signs{!(b.Low >= 0), !(b.Low > 0 || b.High < 0), !(b.High <= 0)}
}

// AtMostZero reports whether a ≤ 0 is proved throughout the cell. If not, it suggests a split.
func (v *View) AtMostZero(a Enclosure) bool {
	v.work += termWork * len(a.above)
	if a.faulty {
		return false
	}
	if !v.signs(a).positive {
		return true
	}
	v.suggest(a)
	return false
}

// termWork is roughly what it took to compute each term of a polynomial whose sign is asked.
const termWork = 10

// Positive reports whether a > 0 is proved throughout the cell. It suggests no split.
func (v *View) Positive(a Enclosure) bool { return !a.faulty && v.signs(a) == signs{positive: true} }
