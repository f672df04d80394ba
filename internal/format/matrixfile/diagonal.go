package matrixfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// How far a row's sum may be off, relative to the size of its entries.
const (
	machineRounding = 1e-13 // is left as it is
	quietRounding   = 1e-9  // is forgiven in silence
	typedRounding   = 0.021 // is forgiven with a warning: 0.17 six times is 1.02
)

// interpret decides from the diagonal whether the entries are rates, a generator
// or probabilities, and checks them accordingly. A probability matrix P has the
// same stationary law as the generator P − I, so all three end as rates.
func (m *Matrix) interpret(file *textfile.File, transposed bool) error {
	negative, positive := -1, -1 // an entry of each sign on the diagonal
	for k, rate := range m.Rates {
		switch loop := m.From[k] == m.To[k]; {
		case rate < 0 && (!loop || m.heading == probabilities):
			return file.Errorf(m.lineOf(k), "the entry from state %s to state %s is negative (%g); only a generator's diagonal can be",
				m.Name(int(m.From[k])), m.Name(int(m.To[k])), rate)
		case !loop:
		case rate < 0:
			negative = k
		case rate > 0 && m.heading == rates:
			m.Rates[k] = 0
		case rate > 0:
			positive = k
		}
	}
	check := sumCheck{Matrix: m, file: file, transposed: transposed}
	var err error
	switch {
	case negative >= 0:
		err = check.generator()
	case positive >= 0:
		err = check.stochastic()
	default:
		check.noDiagonal()
	}
	if negative >= 0 {
		for k, rate := range m.Rates {
			m.Rates[k] = max(rate, 0)
		}
	}
	return err
}

type sumCheck struct {
	*Matrix
	file       *textfile.File
	transposed bool
}

// A misfit is the row, or column, whose sum is furthest from what it should be.
type misfit struct {
	state     int
	sum, size float64
}

// fromZero finds the worst row of a generator, or with index = To, the worst column.
func (c sumCheck) fromZero(index []int32) (worst misfit) {
	sums := make([]struct{ out, diagonal float64 }, c.States)
	for k, rate := range c.Rates {
		if c.From[k] == c.To[k] {
			sums[index[k]].diagonal += rate
		} else {
			sums[index[k]].out += rate
		}
	}
	for state, s := range sums {
		if s.diagonal == 0 && c.heading == rates { // such a list need not give every loop
			continue
		}
		if size := math.Abs(s.out+s.diagonal) / max(s.out, math.Abs(s.diagonal)); size > worst.size {
			worst = misfit{state, s.out + s.diagonal, size}
		}
	}
	return worst
}

// fromOne is fromZero for a probability matrix. It also returns every sum.
func (c sumCheck) fromOne(index []int32) (worst misfit, sums []float64) {
	sums = make([]float64, c.States)
	for k, rate := range c.Rates {
		sums[index[k]] += rate
	}
	for state, sum := range sums {
		if size := math.Abs(sum - 1); size > worst.size {
			worst = misfit{state, sum, size}
		}
	}
	return worst, sums
}

func (c sumCheck) generator() error {
	rows := c.fromZero(c.From)
	if rows.size <= machineRounding {
		return nil
	}
	return c.judge(rows, c.fromZero(c.To), 0, "a negative diagonal makes this a generator", "each diagonal entry was recomputed from its row")
}

func (c sumCheck) stochastic() error {
	rows, sums := c.fromOne(c.From)
	if rows.size <= machineRounding {
		return nil
	}
	columns, _ := c.fromOne(c.To)
	if err := c.judge(rows, columns, 1, "a positive diagonal makes this a probability matrix", "each row was scaled to sum to 1"); err != nil {
		return err
	}
	for k, from := range c.From {
		c.Rates[k] /= sums[from]
	}
	return nil
}

// noDiagonal warns of entries that are valid rates but were probably meant otherwise.
func (c sumCheck) noDiagonal() {
	if c.heading == rates {
		return
	}
	rows, _ := c.fromOne(c.From)
	if rows.size <= quietRounding {
		return
	}
	if columns, _ := c.fromOne(c.To); columns.size <= quietRounding {
		c.file.Warnf(0, "read as rates, but %s", c.byColumns(1))
	} else if c.heading == probabilities {
		c.file.Warnf(c.lineOfRow(rows.state), "the probabilities from state %s sum to %.10g, not 1; they were read as rates", c.Name(rows.state), rows.sum)
	}
}

func (c sumCheck) judge(rows, columns misfit, want int, rule, repair string) error {
	line := c.lineOfRow(rows.state)
	fault := fmt.Sprintf("the entries from state %s sum to %.12g, not %d", c.Name(rows.state), rows.sum, want)
	columnsFit := columns.size < rows.size/1000 && columns.size <= typedRounding
	switch {
	case rows.size > quietRounding && columnsFit, rows.size > typedRounding && columns.size <= typedRounding:
		return c.file.Errorf(line, "%s; %s", fault, c.byColumns(want))
	case rows.size > typedRounding:
		return c.file.Errorf(line, "%s (%s); correct them, or leave out the diagonal if the entries are rates%s", fault, rule, c.remark)
	case rows.size > quietRounding:
		c.file.Warnf(line, "%s; this was taken for rounding, and %s", fault, repair)
	case columnsFit:
		c.file.Warnf(line, "%s; %s", fault, c.byColumns(want))
	}
	return nil
}

func (c sumCheck) byColumns(want int) string {
	if c.transposed {
		return fmt.Sprintf("the file's rows sum to %d: if they are \"from\", leave out --transpose", want)
	}
	return fmt.Sprintf("the columns sum to %d: if the matrix is written by columns, add --transpose", want)
}

// lineOfRow returns the line of a state's diagonal entry, or else of its first.
func (c sumCheck) lineOfRow(state int) int {
	first := slices.Index(c.From, int32(state))
	if first < 0 {
		return 0
	}
	for k := first; k < len(c.From); k++ {
		if int(c.From[k]) == state && int(c.To[k]) == state {
			return c.lineOf(k)
		}
	}
	return c.lineOf(first)
}
