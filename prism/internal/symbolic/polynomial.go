package symbolic

import (
	"slices"

	"github.com/ergodic/ergodic/internal/numeric"
)

type interval = numeric.Interval

// A monomial packs the exponents of its unknowns, so that a product is a sum.
type monomial uint64

const (
	unknowns, exponentBits = 12, 5
	exponentMask           = 1<<exponentBits - 1
	// carries has the bits into which an exponent that is too large would spill.
	carries = (1<<(unknowns*exponentBits) - 1) / exponentMask << exponentBits
)

func unknown(j int) monomial { return 1 << (j * exponentBits) }

func (m monomial) exponent(j int) int { return int(m >> (j * exponentBits) & exponentMask) }

func (m monomial) degree() (sum int) {
	for ; m != 0; m >>= exponentBits {
		sum += int(m & exponentMask)
	}
	return sum
}

func (m monomial) divides(n monomial) bool { return m <= n && (m^n^(n-m))&carries == 0 }

type term struct {
	power       monomial
	coefficient interval
}

// A polynomial has its terms in order, and none that is 0. It encloses a function if, at each
// point by itself, some choice of coefficients gives the value. Its unknowns are never negative.
type polynomial []term

func constant(c interval) polynomial {
	if c == (interval{}) {
		return nil
	}
	return polynomial{{0, c}}
}

// offset returns the constant term.
func (p polynomial) offset() interval {
	if len(p) == 0 || p[0].power != 0 {
		return interval{}
	}
	return p[0].coefficient
}

func (p polynomial) isConstant() bool { return len(p) == 0 || len(p) == 1 && p[0].power == 0 }

func (p polynomial) isExact() bool {
	return !slices.ContainsFunc(p, func(t term) bool { return !t.coefficient.IsPoint() })
}

var one = numeric.Point(1)

// plusTimes returns p + by × q.
func (p polynomial) plusTimes(by term, q polynomial) polynomial {
	sum := make(polynomial, 0, len(p)+len(q))
	for _, t := range q {
		power := t.power + by.power
		if (t.power^by.power^power)&carries != 0 {
			return constant(numeric.Everything())
		}
		for len(p) > 0 && p[0].power < power {
			sum, p = append(sum, p[0]), p[1:]
		}
		c := t.coefficient
		if by.coefficient != one {
			c = c.Mul(by.coefficient)
		}
		if len(p) > 0 && p[0].power == power {
			c, p = c.Add(p[0].coefficient), p[1:]
		}
		if c != (interval{}) {
			sum = append(sum, term{power, c})
		}
	}
	return append(sum, p...)
}

func (p polynomial) plus(q polynomial) polynomial { return p.plusTimes(term{0, one}, q) }

func (p polynomial) scaled(c interval) polynomial { return polynomial(nil).plusTimes(term{0, c}, p) }

func (p polynomial) times(q polynomial) (product polynomial) {
	if len(q) < len(p) {
		p, q = q, p
	}
	for _, t := range p {
		product = product.plusTimes(t, q)
	}
	return product
}

// pairs visits the coefficients of each monomial that p or q has.
func (p polynomial) pairs(q polynomial, visit func(power monomial, a, b interval)) {
	for len(p)+len(q) > 0 {
		switch {
		case len(q) == 0 || len(p) > 0 && p[0].power < q[0].power:
			visit(p[0].power, p[0].coefficient, interval{})
			p = p[1:]
		case len(p) == 0 || q[0].power < p[0].power:
			visit(q[0].power, interval{}, q[0].coefficient)
			q = q[1:]
		default:
			visit(p[0].power, p[0].coefficient, q[0].coefficient)
			p, q = p[1:], q[1:]
		}
	}
}

// hull encloses whatever is, at each point, either p or q.
func (p polynomial) hull(q polynomial) (both polynomial) {
	p.pairs(q, func(power monomial, a, b interval) { both = append(both, term{power, a.Hull(b)}) })
	return both
}

// substitute replaces an unknown by a polynomial in the others, by Horner's rule.
func (p polynomial) substitute(j int, q polynomial) (result polynomial) {
	var byExponent [exponentMask + 1]polynomial
	for _, t := range p {
		k := t.power.exponent(j)
		byExponent[k] = append(byExponent[k], term{t.power - monomial(k)*unknown(j), t.coefficient})
	}
	for _, part := range slices.Backward(byExponent[:]) {
		if len(result)+len(part) > 0 {
			result = result.times(q).plus(part)
		}
	}
	return result
}
