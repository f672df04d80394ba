package precision

import (
	"errors"
	"math"

	"github.com/ergodic/ergodic/internal/numeric"
)

// ErrLost is what an algorithm returns on a sign that it has run out of
// digits, such as a zero pivot. [Ladder.Climb] then goes on to more bits, and
// returns it only if the most that it tries are too few.
var ErrLost = errors.New("rounding left no correct digits")

// A Ladder holds three instances of one generic algorithm. Each is given the
// number 1 in the precision to use, and returns the same list of results.
//
// The list should include the quantities most harmed by rounding, wanted or
// not: agreement on a result that barely depends on them proves little.
type Ladder struct {
	Float  func(one Float) ([]Wide, error)
	Double func(one Double) ([]Wide, error)
	Big    func(one Big) ([]Wide, error)
	// MinBits skips lower precisions. Set it if an input could vanish in a sum
	// with another, because two runs that both lose it agree.
	MinBits int
}

// An Answer is the outcome of [Ladder.Climb].
type Answer struct {
	Values []Wide
	Error  float64 // an estimate of the largest relative error among them
	Bits   int     // the precision that gave them
}

const (
	maxBits = 1 << 16
	// agreement is the relative gap below which errors are taken to be
	// proportional to the unit of rounding.
	agreement = 1e-3
	// marginBits allows for the lower run being luckier than the higher.
	marginBits = 10
)

// Climb runs the algorithm in more and more bits until two runs in a row agree
// to three digits in every result. Their gap is the lower run's error; scaled
// by the extra bits it gives the higher run's, which is then near 2^-53.
func (l Ladder) Climb() (Answer, error) {
	var lower Answer
	for bits := l.start(); bits <= maxBits; bits = nextBits(bits, lower.Values != nil) {
		values, err := l.run(bits)
		if errors.Is(err, ErrLost) {
			values = nil
		} else if err != nil {
			return Answer{}, err
		}
		if gap := largestGap(lower.Values, values); gap <= agreement {
			return Answer{values, numeric.Epsilon + math.Ldexp(gap, lower.Bits-bits+marginBits), bits}, nil
		}
		lower = Answer{Values: values, Bits: bits}
	}
	return Answer{}, ErrLost
}

func (l Ladder) start() int {
	switch {
	case l.MinBits <= 53:
		return 53
	case l.MinBits <= 104:
		return 104
	}
	return (l.MinBits + 63) / 64 * 64
}

// nextBits takes a short step after a run that may be right, to confirm it.
func nextBits(bits int, plausible bool) int {
	switch {
	case bits == 53:
		return 104
	case bits == 104:
		return 192
	case plausible:
		return bits + max(64, bits/256*64)
	}
	return 2 * bits
}

func (l Ladder) run(bits int) ([]Wide, error) {
	switch bits {
	case 53:
		return l.Float(1)
	case 104:
		return l.Double(Double{hi: 1})
	}
	return l.Big(NewBig(1, bits))
}

// largestGap is NaN or infinite if either list is missing or not finite.
func largestGap(a, b []Wide) float64 {
	if a == nil || len(a) != len(b) {
		return math.Inf(1)
	}
	gap := 0.0
	for i := range a {
		if !a[i].IsZero() || !b[i].IsZero() {
			gap = max(gap, math.Abs(a[i].Div(b[i]).Float()-1))
		}
	}
	return gap
}
