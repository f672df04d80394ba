package asymptotic

import (
	"math"

	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// longestPeriod caps the values of the variable that make up one level.
const longestPeriod = 1024

// An evaluator gives expressions, in one phase, as functions of the level. They
// hold from the level since up to the level at.
type evaluator struct {
	axis      Axis
	phase     []int
	at, since float64
	deadlock  bool
	// period is one that would make more of the expressions rational.
	period int
}

func (a Axis) evaluator(phase []int, at float64) *evaluator {
	return &evaluator{axis: a, phase: phase, at: at, period: a.period}
}

func truth(holds bool) rational {
	if holds {
		return rational{one, one}
	}
	return rational{nil, one}
}

func (v *evaluator) value(e *syntax.Expr) rational {
	switch e.Op {
	case syntax.Literal:
		return constant(e.Value)
	case syntax.Var:
		if e.Index == v.axis.variable {
			return rational{v.axis.line(v.phase), one}
		}
		return constant(float64(v.phase[e.Index]))
	case syntax.Initial, syntax.Deadlock: // the start lies below the repeating levels
		return truth(e.Op == syntax.Deadlock && v.deadlock)
	}
	a := v.value(e.Args[0])
	switch e.Op {
	case syntax.And, syntax.Or, syntax.Implies:
		return v.connective(e, a)
	case syntax.Cond:
		if a.zero() {
			return v.value(e.Args[2])
		} else if a.known() {
			return v.value(e.Args[1])
		}
		return a
	case syntax.Neg:
		return truth(false).plus(-1, a)
	case syntax.Not:
		return truth(true).plus(-1, a)
	case syntax.Floor, syntax.Ceil, syntax.Round:
		return v.rounded(e, a)
	}
	for _, arg := range e.Args[1:] {
		a = v.binary(e, a, v.value(arg))
	}
	return a
}

func (v *evaluator) connective(e *syntax.Expr, a rational) rational {
	if e.Op == syntax.Implies {
		a = truth(true).plus(-1, a)
	}
	decides := func(r rational) bool { return r.known() && r.zero() == (e.Op == syntax.And) }
	if decides(a) {
		return a
	}
	if b := v.value(e.Args[1]); a.known() || decides(b) {
		return b
	}
	return a
}

func (v *evaluator) binary(e *syntax.Expr, a, b rational) rational {
	switch e.Op {
	case syntax.Add:
		return a.plus(1, b)
	case syntax.Sub:
		return a.plus(-1, b)
	case syntax.Mul:
		if a.zero() || b.zero() {
			return truth(false)
		}
		return a.times(b)
	case syntax.Div:
		return a.over(b)
	case syntax.Pow, syntax.Log, syntax.Mod:
		return v.function(e, a, b)
	}
	difference := a.plus(-1, b)
	if !difference.known() {
		return difference
	}
	sign := v.sign(difference.above) * v.sign(difference.below)
	switch e.Op {
	case syntax.Min, syntax.Max:
		if (sign < 0) == (e.Op == syntax.Min) {
			return a
		}
		return b
	case syntax.Eq, syntax.Iff, syntax.Ne:
		return truth((sign == 0) != (e.Op == syntax.Ne))
	case syntax.Lt, syntax.Ge:
		return truth((sign < 0) == (e.Op == syntax.Lt))
	}
	return truth((sign > 0) == (e.Op == syntax.Gt))
}

// sign also notes since when p has had it. A level that is within rounding of a
// root is a stretch of its own.
func (v *evaluator) sign(p polynomial) float64 {
	for _, root := range p.turns() {
		slack := 1e-6 + 1e-13*root
		for _, start := range [...]float64{math.Ceil(root - slack), math.Floor(root+slack) + 1} {
			if start <= v.at {
				v.since = max(v.since, start)
			}
		}
	}
	if value := p.at(v.at); value != 0 {
		return math.Copysign(1, value)
	}
	return 0
}

// apply evaluates the operation of e on constants, as the chain does.
func apply(e *syntax.Expr, values ...float64) rational {
	literal := *e
	literal.Args = nil
	for _, value := range values {
		literal.Args = append(literal.Args, &syntax.Expr{Value: value})
	}
	var env model.Env
	if value := model.Compile(&literal)(&env); env.Fault == nil {
		return constant(value)
	}
	return rational{}
}

func (v *evaluator) function(e *syntax.Expr, a, b rational) rational {
	if !b.constant() || !a.known() {
		return rational{}
	}
	k := b.at(0)
	switch {
	case a.constant(), e.Op == syntax.Mod && v.multiple(a, k):
		return apply(e, a.at(0), k)
	case e.Op != syntax.Pow || k != math.Floor(k) || math.Abs(k) > mostTerms:
		return rational{}
	}
	power := truth(true)
	for range int(math.Abs(k)) {
		power = power.times(a)
	}
	if k < 0 {
		return truth(true).over(power)
	}
	return power
}

// rounded follows quotients of whole numbers only, since the chain rounds those exactly.
func (v *evaluator) rounded(e *syntax.Expr, a rational) rational {
	if a.constant() {
		return apply(e, a.at(0))
	}
	arg := e.Args[0]
	if arg.Type == syntax.Int {
		return a
	}
	if arg.Op != syntax.Div || arg.Args[0].Type != syntax.Int || !a.polynomial() {
		return rational{}
	}
	if divisor := v.value(arg.Args[1]); !divisor.constant() || !v.multiple(v.value(arg.Args[0]), math.Abs(divisor.at(0))) {
		return rational{}
	}
	return a.plus(-1, constant(a.at(0))).plus(1, apply(e, a.at(0)))
}

// multiple reports whether a changes with the level by multiples of k only. If
// not, it notes the period with which it would.
func (v *evaluator) multiple(a rational, k float64) bool {
	if !a.polynomial() || !a.above.whole() || k < 1 || k != math.Floor(k) || k > 1<<31 {
		return false
	}
	common := int(k)
	for _, c := range a.above[min(1, len(a.above)):] {
		common = gcd(common, int(math.Abs(c)))
	}
	if longer := v.axis.period * (int(k) / common); longer <= longestPeriod {
		v.period = max(v.period, longer)
	}
	return common == int(k)
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
