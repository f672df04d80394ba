package dist

import (
	"math"

	"github.com/ergodic/ergodic/internal/numeric"
)

// few is the number of roundings that users of a law allow for anyway.
const few = 8

// MomentError returns the relative error in a finite moment that comes from rounding
// the law's parameters to float64, beyond a few roundings. It is large near a pole,
// such as that of the second moment at a Pareto shape of 2, and where a rate of ending
// is the small difference of larger numbers. It includes that of a sum over many phases.
func MomentError(law Law, k int) (relative float64) {
	if p, ok := law.(*PhaseType); ok && p.Phases() > few {
		relative = float64(k*p.Phases()) * numeric.Rounding / 2
	}
	if near := neighbour(law); near != nil {
		relative += halfChange(law.Moment(k), near.Moment(k))
	}
	return relative
}

// LaplaceError is the same for the transform at s > 0, or its complement if that has more.
func LaplaceError(law Law, s float64) float64 {
	p, ok := law.(*PhaseType) // the transforms of the others have no poles
	if !ok || p.longer == nil {
		return 0
	}
	value, rest := p.Laplace(complex(s, 0))
	nearValue, nearRest := p.longer.Laplace(complex(s, 0))
	return max(halfChange(real(value), real(nearValue)), halfChange(real(rest), real(nearRest)))
}

func halfChange(value, near float64) float64 {
	if value == 0 || math.IsInf(value, 0) {
		return 0
	}
	return math.Abs(near-value) / value / 2
}

// neighbour returns the law with each touchy parameter moved, towards longer times, by twice what
// rounding can have moved it. Moments are convex in those, so half their change is enough.
// It is nil if no parameter is touchy.
func neighbour(law Law) Law {
	switch l := law.(type) {
	case Lomax:
		return Lomax{Shape: math.Nextafter(l.Shape, 0), Scale: l.Scale}
	case Pareto:
		return Pareto{math.Nextafter(l.Shape, 0), l.Minimum}
	case Weibull: // 1 + k/shape is rounded too, and the gamma function magnifies that
		if l.Shape < 1 {
			return Weibull{Shape: l.Shape * (1 - 8*numeric.Epsilon), Scale: l.Scale}
		}
	case *PhaseType:
		if l.longer != nil {
			return l.longer
		}
	}
	return nil
}

// doubtExits gives p its neighbour, from the absolute error of each rate of ending.
func (p *PhaseType) doubtExits(errorOf func(phase int) float64) *PhaseType {
	longer, touchy := &PhaseType{}, false
	for i, exit := range p.exit {
		if exit > 0 && errorOf(i) > few*numeric.Rounding*exit {
			exit, touchy = max(exit-2*errorOf(i), 0), true
		}
		longer.addPhase(p.initial[i], exit, p.moves[i]...)
	}
	if touchy {
		p.longer = longer
	}
	return p
}
