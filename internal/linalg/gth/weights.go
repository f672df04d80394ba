package gth

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/base/hugepage"
)

// operationBits is the binary logarithm of the most operations in an elimination.
const operationBits = 44

// weights are an unnormalised law by position: value·2^shift.
type weights struct {
	value []float64
	shift []int32
}

// top returns the binary exponent of the greatest weight of a state from first on.
func (w weights) top(states []int32, first int32) int {
	top := math.MinInt
	for position, s := range states {
		if s >= first {
			top = max(top, int(exponent(w.value[position]))+int(w.shift[position]))
		}
	}
	return top
}

// spoilt reports whether overflow or underflow can have changed a probability
// above 1e-319, and if so the position most to blame.
//
// An underflow loses or misplaces a flow of at most 2^-1022/unit times the
// greatest weight, and the exposure says what such a flow can do to a weight.
func (w weights) spoilt(exposure []float64, states []int32, first int32) (position int, spoilt bool) {
	// In powers of two: a loss below rounding, and 1e-319.
	const harmlessBits, leastBits = -56, -1060
	heaviest := 0
	for position = len(states) - 1; position >= 0; position-- {
		if !(w.value[position]+exposure[position] <= math.MaxFloat64) {
			return position, true
		}
		if w.value[position] > w.value[heaviest] {
			heaviest = position
		}
	}
	flow := int(exponent(w.value[heaviest])) - 1022 - unitBits + operationBits
	top := w.top(states, first)
	for position, s := range states[:len(states)-1] {
		loss := int(exponent(exposure[position])) - unitBits + flow
		if s >= first && loss > int(exponent(w.value[position]))+harmlessBits && loss+int(w.shift[position]) > top+leastBits {
			return heaviest, true
		}
	}
	return 0, false
}

// normalise returns the law by state, given that the state is at least first.
func (w weights) normalise(states []int32, first int32) []float64 {
	const headroom = 64 // so that the one rounding near underflow is the last
	top := w.top(states, first)
	law := hugepage.Make[float64](len(states))
	for position, s := range states {
		if s >= first {
			law[s] = math.Ldexp(w.value[position], int(w.shift[position])-top+headroom)
		}
	}
	total := floats.SumCompensated(law)
	for s := range law {
		law[s] /= total
	}
	return law
}
