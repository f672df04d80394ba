package symbolic

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// Forms are few and small, since each may cut every box. They are guesses: the search finds their ranges.
const mostForms, largestCoefficient = 8, 16

// with adds a form in lowest terms, if it is new and joins two variables that are not phases.
func (r *reach) with(forms []form, f form) []form {
	divisor, joined := 0, 0
	for i, c := range f {
		if divisor = gcd(divisor, c); c != 0 && !r.phase[i] {
			joined++
		}
	}
	if joined < 2 || len(forms) == mostForms {
		return forms
	}
	if f[slices.IndexFunc(f, func(c int) bool { return c != 0 })] < 0 {
		divisor = -divisor
	}
	for i := range f {
		f[i] /= divisor
	}
	if max(slices.Max(f), -slices.Min(f)) > largestCoefficient || slices.ContainsFunc(forms, func(g form) bool { return slices.Equal(f, g) }) {
		return forms
	}
	return append(forms, f)
}

// comparedForms lists the linear differences that the model compares or subtracts, such as u - v.
func (r *reach) comparedForms() (forms []form) {
	for _, f := range r.system.formulas {
		if f.Op == syntax.Sub || f.Op >= syntax.Eq && f.Op <= syntax.Ge {
			difference := make(form, len(r.phase))
			if difference.add(f.Args[0], 1) && difference.add(f.Args[1], -1) {
				forms = r.with(forms, difference)
			}
		}
	}
	return forms
}

// add adds a multiple of an expression, less its constant, and reports whether that is linear.
func (f form) add(e *syntax.Expr, times int) bool {
	switch e.Op {
	case syntax.Literal:
		return true
	case syntax.Var:
		f[e.Index] += times
		return true
	case syntax.Neg:
		return f.add(e.Args[0], -times)
	case syntax.Add:
		return f.add(e.Args[0], times) && f.add(e.Args[1], times)
	case syntax.Sub:
		return f.add(e.Args[0], times) && f.add(e.Args[1], -times)
	case syntax.Mul:
		for k, factor := range e.Args {
			if factor.Op == syntax.Literal && factor.Type == syntax.Int && math.Abs(factor.Value) <= largestCoefficient {
				return f.add(e.Args[1-k], times*int(factor.Value))
			}
		}
	}
	return false
}

// laws is a basis of the forms that no move so far has changed.
type laws []form

func allLaws(variables int) laws {
	l := make(laws, variables)
	for i := range l {
		l[i] = make(form, variables)
		l[i][i] = 1
	}
	return l
}

// keeping returns the laws that a move keeps too.
func (l laws) keeping(m Move) laws {
	jump := make([]int, 0, 8)
	for _, c := range m.Changes {
		by, fixed := c.By.Constant()
		if !fixed {
			l, by = l.without(func(f form) int { return f[c.Variable] }), 0
		}
		jump = append(jump, int(by))
	}
	return l.without(func(f form) (change int) {
		for k, c := range m.Changes {
			change += f[c.Variable] * jump[k]
		}
		return change
	})
}

// without is one step of Gaussian elimination: it leaves the combinations whose change is 0.
func (l laws) without(change func(form) int) laws {
	k := slices.IndexFunc(l, func(f form) bool { return change(f) != 0 })
	if k < 0 {
		return l
	}
	pivot, by := l[k], change(l[k])
	l = slices.Delete(l, k, k+1)
	for _, f := range l {
		if own := change(f); own != 0 {
			divisor := gcd(by, own)
			for i := range f {
				f[i] = f[i]*(by/divisor) - pivot[i]*(own/divisor)
			}
		}
	}
	return l
}
