package qbd

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/markov/mam"
)

// read copies a block and checks it. The diagonal of a local block is taken out.
func read(key string, m mat.Matrix, rows, cols int, diagonal []float64) (kernel.Matrix, error) {
	if m == nil {
		return kernel.Matrix{}, param.Invalid(key, "is missing")
	}
	if r, c := m.Dims(); r != rows || c != cols || r == 0 {
		return kernel.Matrix{}, param.Invalid(key, "is %d by %d, but must be %d by %d to fit the local blocks", r, c, max(rows, 1), max(cols, 1))
	}
	block := kernel.NewMatrix(rows, cols)
	if sparse, ok := m.(mat.NonZeroDoer); ok {
		sparse.DoNonZero(func(i, j int, v float64) { block.Row(i)[j] += v })
	} else {
		mat.NewDense(rows, cols, block.Data).Copy(m)
	}
	for i := range diagonal {
		diagonal[i], block.Row(i)[i] = block.Row(i)[i], 0
	}
	for k, v := range block.Data {
		if !(v >= 0 && v <= 1e290) {
			return block, param.Invalid(key, "has %g in row %d, column %d; a rate must be finite and not negative", v, k/cols+1, k%cols+1)
		}
	}
	return block, nil
}

func (l Level) phases() (n int) {
	if l.Local != nil {
		n, _ = l.Local.Dims()
	}
	return n
}

// read returns the blocks and the diagonal of a level below one with next phases.
func (l Level) read(prefix string, next int) (b mam.Blocks, diagonal []float64, err error) {
	n := l.phases()
	diagonal = make([]float64, n)
	if b.Local, err = read(prefix+"local", l.Local, n, n, diagonal); err != nil {
		return b, nil, err
	}
	if b.Up, err = read(prefix+"up", l.Up, n, next, nil); err != nil {
		return b, nil, err
	}
	b.Down, err = read(prefix+"down", l.Down, next, n, nil)
	return b, diagonal, err
}

func (l Level) repeating() (mam.Blocks, []float64, error) {
	b, diagonal, err := l.read("", l.phases())
	if err == nil {
		err = checkSums("local", "a repeating level", diagonal, b.Local, b.Up, b.Down)
	}
	return b, diagonal, err
}

// checkSums compares a diagonal with the rest of its rows. It is redundant, but
// shows up a slip in any block. A typed diagonal may be rounded.
func checkSums(key, where string, diagonal []float64, others ...kernel.Matrix) error {
	const rounding = 1e-5
	want := 1.0
	if floats.Min(diagonal) < 0 {
		want = 0
	} else if floats.Max(diagonal) == 0 {
		return nil
	}
	for i, d := range diagonal {
		sum := d
		for _, block := range others {
			sum += floats.Sum(block.Row(i))
		}
		if !(math.Abs(sum-want) <= rounding*max(want, -d)) {
			return param.Invalid(key, "does not fit the other blocks: row %d of %s sums to %.6g, not %g", i+1, where, sum, want)
		}
	}
	return nil
}

func (p Process) structure() (*mam.Structure, error) {
	repeating, lastDiagonal, err := p.Repeating.repeating()
	if err != nil {
		return nil, err
	}
	s := &mam.Structure{Variables: []string{"level", "phase"}, Span: 1, Base: len(p.Boundary), Finite: csr.Empty(), Blocks: repeating}
	var down kernel.Matrix // into the level before
	for k, level := range p.Boundary {
		prefix, next := fmt.Sprintf("boundary[%d].", k), p.Repeating
		if len(p.Boundary) == 1 {
			prefix = "boundary."
		}
		if k+1 < len(p.Boundary) {
			next = p.Boundary[k+1]
		}
		b, diagonal, err := level.read(prefix, next.phases())
		if err == nil {
			err = checkSums(prefix+"local", fmt.Sprint("level ", k), diagonal, b.Local, b.Up, down)
		}
		if err == nil && k+1 == len(p.Boundary) {
			err = checkSums(prefix+"down", fmt.Sprint("level ", k+1), lastDiagonal, repeating.Local, repeating.Up, b.Down)
		}
		if err != nil {
			return nil, err
		}
		s.AddLevel(k, b.Local.Rows, down, b.Local, b.Up)
		down = b.Down
	}
	s.AddLevel(len(p.Boundary), repeating.Up.Rows, down)
	return s, nil
}
