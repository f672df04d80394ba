package ctmc

import (
	"math"

	"github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/markov"
)

// A Generator holds the rates of a finite chain whose states count from 0. It
// is a [mat.Matrix] whose rows sum to zero.
type Generator csr.Handle

func newGenerator(tidy *csr.Matrix) *Generator { return (*Generator)(csr.Wrap(tidy)) }

func (g *Generator) rates() *csr.Matrix { return (*csr.Handle)(g).Matrix() }

// NewGenerator returns the chain with a transition from[k] → to[k] at each
// rates[k]. Repeated transitions add up, and loops change nothing. It takes
// ownership of the slices.
func NewGenerator(states int, from, to []int32, rates []float64) (*Generator, error) {
	switch {
	case states < 1:
		return nil, markov.Invalid("a chain needs at least one state")
	case states > csr.MaxEntries || len(rates) > csr.MaxEntries:
		return nil, markov.Invalid("a chain can have at most %d states and as many transitions", csr.MaxEntries)
	case len(from) != len(rates) || len(to) != len(rates):
		return nil, markov.Invalid("%d rates need as many sources and targets, not %d and %d", len(rates), len(from), len(to))
	}
	for k, rate := range rates {
		if uint(from[k]) >= uint(states) || uint(to[k]) >= uint(states) {
			return nil, markov.Invalid("the transition from %d to %d leaves the states 0 to %d", from[k], to[k], states-1)
		}
		if !markov.ValidRate(rate) {
			return nil, markov.Invalid("the rate from %d to %d is %g; it must be finite and not negative", from[k], to[k], rate)
		}
	}
	return newGenerator(csr.FromTriplets(states, from, to, rates)), nil
}

// FromMatrix returns the chain whose rate from i to j is entry (i, j). The
// matrix may be a generator, hold rates with a zero diagonal, or hold the
// probabilities of a discrete-time chain. A sparse matrix is read through its
// non-zeros, and its repeated entries add up.
func FromMatrix(m mat.Matrix) (*Generator, error) {
	n, cols := m.Dims()
	if n != cols {
		return nil, markov.Invalid("the matrix must be square, not %d×%d", n, cols)
	}
	var from, to []int32
	var rates []float64
	diagonal, others := make([]float64, n), make([]float64, n)
	eachNonZero(m, func(i, j int, v float64) {
		if i == j {
			diagonal[i] += v
			return
		}
		others[i] += v
		from, to, rates = append(from, int32(i)), append(to, int32(j)), append(rates, v)
	})
	// The diagonal is redundant, but it shows up a matrix written by columns.
	const rounding = 1e-6
	for i, d := range diagonal {
		sum := d + others[i]
		if d != 0 && !(d < 0 && math.Abs(sum) <= -d*rounding) && !(d > 0 && math.Abs(sum-1) <= rounding) {
			return nil, markov.Invalid("row %d sums to %g, but a generator's rows sum to 0 and those of probabilities to 1; is the matrix written by columns?", i, sum)
		}
	}
	return NewGenerator(n, from, to, rates)
}

func eachNonZero(m mat.Matrix, visit func(i, j int, v float64)) {
	switch m := m.(type) {
	case mat.NonZeroDoer:
		m.DoNonZero(visit)
	case mat.Transpose:
		eachNonZero(m.Matrix, func(i, j int, v float64) { visit(j, i, v) })
	default:
		n, _ := m.Dims()
		for i := range n {
			for j := range n {
				if v := m.At(i, j); v != 0 {
					visit(i, j, v)
				}
			}
		}
	}
}

// Len returns the number of states.
func (g *Generator) Len() int { return g.rates().Len() }

// Dims returns the number of states twice.
func (g *Generator) Dims() (rows, cols int) { return g.Len(), g.Len() }

// T returns the transpose.
func (g *Generator) T() mat.Matrix { return mat.Transpose{Matrix: g} }

// At returns the rate from i to j, or minus the total rate out of i if j is i.
func (g *Generator) At(i, j int) (rate float64) {
	g.DoRowNonZero(i, func(_, col int, v float64) {
		if col == j {
			rate = v
		}
	})
	return rate
}

// DoRowNonZero visits the non-zero entries of row i from left to right.
func (g *Generator) DoRowNonZero(i int, visit func(i, j int, v float64)) {
	m, row := g.rates(), int32(i)
	k, end := m.Start[i], m.Start[i+1]
	for ; k < end && m.To[k] < row; k++ {
		visit(i, int(m.To[k]), m.RateAt(k))
	}
	if total := m.ExitRate(row); total > 0 {
		visit(i, i, -total)
	}
	for ; k < end; k++ {
		visit(i, int(m.To[k]), m.RateAt(k))
	}
}

// DoNonZero visits the non-zero entries row by row.
func (g *Generator) DoNonZero(visit func(i, j int, v float64)) {
	for i := range g.Len() {
		g.DoRowNonZero(i, visit)
	}
}

// CSR returns a copy of the generator, diagonal included.
func (g *Generator) CSR() *sparse.CSR {
	n := g.Len()
	start := make([]int, n+1)
	cols, values := make([]int, 0, n+len(g.rates().To)), make([]float64, 0, n+len(g.rates().To))
	for i := range n {
		g.DoRowNonZero(i, func(_, j int, v float64) { cols, values = append(cols, j), append(values, v) })
		start[i+1] = len(cols)
	}
	return sparse.NewCSR(n, n, start, cols, values)
}

// Classes returns the closed classes and the transient states.
func (g *Generator) Classes() (closed [][]int, transient []int) {
	classes, rest := g.rates().Classes(nil)
	for _, class := range classes {
		closed = append(closed, convert[int](class))
	}
	return closed, convert[int](rest)
}

func convert[To, From int | int32](values []From) []To {
	if values == nil {
		return nil
	}
	converted := make([]To, len(values))
	for i, v := range values {
		converted[i] = To(v)
	}
	return converted
}
