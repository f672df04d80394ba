package symbolic

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// formulaWork is the cost of enclosing one operation, besides its terms.
const formulaWork = 3

// Value encloses a formula.
func (v *View) Value(f *Formula) Enclosure {
	if f.number >= len(v.known) {
		more := len(v.system.formulas) - len(v.known)
		v.known, v.values = append(v.known, make([]bool, more)...), append(v.values, make([]Enclosure, more)...)
	}
	if !v.known[f.number] {
		value := v.evaluate(f)
		if f.Type == syntax.Int && !value.faulty {
			value.bounds = interval{Low: math.Ceil(value.bounds.Low), High: math.Floor(value.bounds.High)}
			if !f.Wide && f.Op != syntax.Var && (value.bounds.Low < math.MinInt32 || value.bounds.High > math.MaxInt32) {
				value = fault
			}
		}
		v.values[f.number], v.known[f.number] = value, true
		v.work += formulaWork + len(value.above)
	}
	return v.values[f.number]
}

// Stopped encloses the condition under which a path ends.
func (v *View) Stopped() Enclosure { return v.Value(v.system.stop) }

func (v *View) evaluate(f *Formula) Enclosure {
	switch {
	case f.Op == syntax.Var:
		return v.State[f.Index]
	case f.exact != nil && !slices.ContainsFunc(f.reads, func(i int) bool { return v.State[i].above != nil }):
		v.env = model.Env{Values: v.Origin}
		if value := f.exact(&v.env); v.env.Fault == nil && math.Abs(value) <= math.MaxFloat64 {
			return Number(value)
		}
		return fault
	case f.same != nil && f.negated:
		return Number(1).Sub(v.Value(f.same))
	case f.same != nil:
		return v.Value(f.same)
	case f.Op == syntax.Deadlock:
		return undecided
	case f.Op == syntax.Operator || f.Op == syntax.Filter:
		return fault
	}
	a := v.Value(f.args[0])
	if a.faulty {
		return fault
	}
	switch f.Op {
	case syntax.Neg:
		return a.Neg()
	case syntax.Not:
		return Number(1).Sub(a)
	case syntax.And:
		return v.choose(a, f.args[1], nil, 0)
	case syntax.Or:
		return v.choose(Number(1).Sub(a), f.args[1], nil, 1)
	case syntax.Implies:
		return v.choose(a, f.args[1], nil, 1)
	case syntax.Cond:
		return v.choose(a, f.args[1], f.args[2], 0)
	case syntax.Floor:
		return v.floor(a)
	case syntax.Ceil:
		return v.floor(a.Neg()).Neg()
	case syntax.Round:
		return v.floor(a.Add(Number(0.5)))
	}
	for _, arg := range f.args[1:] {
		b := v.Value(arg)
		if a.faulty || b.faulty {
			return fault
		}
		a = v.combine(f, a, b)
	}
	return a
}

// choose encloses condition ? yes : no, where a nil no stands for a number. As in the model, a
// side that is not taken can have no fault.
func (v *View) choose(condition Enclosure, yes, no *Formula, otherwise float64) Enclosure {
	if condition.Is(1) {
		return v.Value(yes)
	}
	other := Number(otherwise)
	if no != nil {
		other = v.Value(no)
	}
	if condition.Is(0) {
		return other
	}
	chosen := v.Value(yes)
	both := either(chosen, other)
	if condition.above == nil || both.faulty || both.below != nil {
		return both
	}
	mixed := other.Add(condition.Mul(chosen.Sub(other)))
	mixed.bounds = both.bounds
	return mixed
}

func (v *View) combine(f *Formula, a, b Enclosure) Enclosure {
	switch f.Op {
	case syntax.Add:
		return a.Add(b)
	case syntax.Sub:
		return a.Sub(b)
	case syntax.Mul:
		return a.Mul(b)
	case syntax.Div:
		quotient := v.Div(a, b)
		if !quotient.faulty && a.bounds.Low >= 0 && v.isPartOf(f.args[0], f.args[1]) {
			quotient.bounds.High = min(quotient.bounds.High, 1)
		}
		return quotient
	case syntax.Pow:
		if f.Type == syntax.Int && !v.AtMostZero(b.Neg()) {
			return fault
		}
		if lower := v.system.lowerPower(f); lower != nil && v.Positive(a) {
			return v.Value(lower).Mul(v.power(a, b.bounds.Sub(numeric.Point(lower.args[1].Value))))
		}
		return v.Pow(a, b)
	case syntax.Log:
		return v.Div(v.Log(a), v.Log(b))
	case syntax.Mod:
		return v.mod(a, b)
	case syntax.Min:
		return v.least(a, b)
	case syntax.Max:
		return v.least(a.Neg(), b.Neg()).Neg()
	case syntax.Le:
		holds := v.hasSign(a.Sub(b), signs{negative: true, zero: true})
		if holds.bounds.IsPoint() || len(f.reads) < 2 {
			return holds
		}
		// No split need ever follow a boundary between two variables. As an atom, the comparison
		// still rules out its opposite.
		return ratio(v.atom(constant(holds.bounds), 1), nil, holds.bounds)
	case syntax.Eq, syntax.Iff:
		return v.hasSign(a.Sub(b), signs{zero: true})
	}
	return fault
}

// isPartOf reports that a sum is a formula plus terms that are not negative. It shows that
// x / (1 + x) ≤ 1 where the coefficients of x are inexact.
func (v *View) isPartOf(part, sum *Formula) bool {
	if part == sum || sum.Op != syntax.Add {
		return part == sum
	}
	for k, arg := range sum.args {
		if v.isPartOf(part, arg) && v.Value(sum.args[1-k]).bounds.Low >= 0 {
			return true
		}
	}
	return false
}

// hasSign encloses the condition that a has one of some signs.
func (v *View) hasSign(a Enclosure, wanted signs) Enclosure {
	s := v.signs(a)
	switch {
	case !s.meets(wanted):
		return Number(0)
	case !s.meets(signs{!wanted.negative, !wanted.zero, !wanted.positive}):
		return Number(1)
	}
	v.suggestSign(a)
	return undecided
}

func (s signs) meets(t signs) bool {
	return s.negative && t.negative || s.zero && t.zero || s.positive && t.positive
}

// suggestSign is suggest for a function of which either sign would do. It tries for the sign that
// the highest term has. A boundary across one edge goes before a slanting one, which takes many splits.
func (v *View) suggestSign(a Enclosure) {
	if a.above == nil {
		return
	}
	var used monomial
	for _, t := range a.above {
		used |= t.power
	}
	slanting := used == 0 || used>>(v.firstEdge(used)*exponentBits) > exponentMask
	if v.parts != nil && (slanting || !v.slanting) {
		return
	}
	if top := slices.MaxFunc(a.above, func(s, t term) int { return s.power.degree() - t.power.degree() }); top.coefficient.High > 0 {
		a = a.Neg()
	}
	earlier, wasSlanting := v.parts, v.slanting
	v.Forget()
	v.suggest(a)
	if v.slanting = slanting; v.parts == nil || v.Intricate() {
		v.parts, v.slanting = earlier, wasSlanting
	}
}

func (v *View) least(a, b Enclosure) Enclosure {
	gap := a.Sub(b)
	switch s := v.signs(gap); {
	case !s.positive:
		return a
	case !s.negative:
		return b
	}
	v.suggestSign(gap)
	least := either(a, b)
	least.bounds.High = min(a.bounds.High, b.bounds.High)
	return least
}

func isWhole(c interval) bool { return c.IsPoint() && c.Low == math.Floor(c.Low) }

// floor is exact if all terms but the constant are whole, and else lies within 1 of its argument.
func (v *View) floor(a Enclosure) Enclosure {
	bounds := v.Range(a)
	bounds = interval{Low: math.Floor(bounds.Low), High: math.Floor(bounds.High)}
	if a.above == nil || bounds.IsPoint() {
		return Within(bounds)
	}
	lost := interval{High: 1}
	offset := a.above.offset()
	if a.below == nil && offset.IsPoint() && !slices.ContainsFunc(a.above, func(t term) bool {
		return t.power != 0 && (!isWhole(t.coefficient) || t.power >= unknown(len(v.Edges)))
	}) {
		lost = offset.Sub(interval{Low: math.Floor(offset.Low), High: math.Floor(offset.Low)})
	} else if bounds.Width() <= mostResidues {
		v.suggestSign(a.Sub(Number(math.Ceil(middle(bounds)))))
	}
	floor := a.Sub(Within(lost))
	floor.bounds = bounds
	return floor
}

func (v *View) mod(a, b Enclosure) Enclosure {
	if !v.Positive(b) {
		v.suggestSign(b)
		return fault
	}
	remainder := Within(interval{High: v.Range(b).Sub(one).High})
	n, fixed := b.Constant()
	if !fixed {
		return remainder
	}
	if turns := v.Range(a).Div(b.bounds); math.Floor(turns.Low) == math.Floor(turns.High) {
		return a.Sub(b.Scale(math.Floor(turns.Low)))
	}
	if a.above == nil || a.below != nil || slices.ContainsFunc(a.above, func(t term) bool {
		return !isWhole(t.coefficient) || t.power >= unknown(len(v.Edges))
	}) {
		return remainder
	}
	if slices.ContainsFunc(a.above, func(t term) bool { return t.power != 0 && math.Mod(t.coefficient.Low, n) != 0 }) {
		v.suggestResidues(a.above, n)
		return remainder
	}
	return Number(math.Mod(math.Mod(a.above.offset().Low, n)+n, n))
}
