package qbd

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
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
func (l Level) read(prefix string, next int) (b blocks, diagonal []float64, err error) {
	n := l.phases()
	diagonal = make([]float64, n)
	if b.local, err = read(prefix+"local", l.Local, n, n, diagonal); err != nil {
		return b, nil, err
	}
	if b.up, err = read(prefix+"up", l.Up, n, next, nil); err != nil {
		return b, nil, err
	}
	b.down, err = read(prefix+"down", l.Down, next, n, nil)
	return b, diagonal, err
}

func (l Level) repeating() (blocks, []float64, error) {
	b, diagonal, err := l.read("", l.phases())
	if err == nil {
		err = checkSums("local", "a repeating level", diagonal, b.local, b.up, b.down)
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

func (p Process) structure() (*structure, error) {
	repeating, lastDiagonal, err := p.Repeating.repeating()
	if err != nil {
		return nil, err
	}
	s := &structure{variables: []string{"level", "phase"}, span: 1, base: len(p.Boundary), finite: csr.Empty(), blocks: repeating}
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
			err = checkSums(prefix+"local", fmt.Sprint("level ", k), diagonal, b.local, b.up, down)
		}
		if err == nil && k+1 == len(p.Boundary) {
			err = checkSums(prefix+"down", fmt.Sprint("level ", k+1), lastDiagonal, repeating.local, repeating.up, b.down)
		}
		if err != nil {
			return nil, err
		}
		s.addLevel(k, b.local.Rows, down, b.local, b.up)
		down = b.down
	}
	s.addLevel(len(p.Boundary), repeating.up.Rows, down)
	return s, nil
}

// addLevel appends the states of a level, with its blocks from left to right.
func (s *structure) addLevel(level, phases int, row ...kernel.Matrix) {
	leftmost := len(s.states) - row[0].Cols
	for i := range phases {
		s.states = append(s.states, ctmc.State{level, i + 1})
		offset := leftmost
		for _, block := range row {
			for j, rate := range block.Row(i) {
				if rate > 0 {
					s.finite.Add(int32(offset+j), rate)
				}
			}
			offset += block.Cols
		}
		s.finite.EndRow()
	}
}

// truncate is the second route to a process's measures. The variance is taken
// about a first estimate of the mean, which keeps it from cancelling.
func (s *structure) truncate(ctx context.Context, level ctmc.Reward, variance func(mean float64) ctmc.Reward, settings ergodic.Settings) (*ergodic.Result, error) {
	chain := s.describe()
	chain.Rewards = []ctmc.Reward{level}
	rough := settings
	rough.Law, rough.Tolerance = false, math.Sqrt(settings.Tolerance)/100
	first, err := chain.Solve(ctx, rough)
	if err != nil {
		return nil, err
	}
	centre := first.Measures[0].Value
	chain.Rewards = append(chain.Rewards, variance(centre))
	result, err := chain.Solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	offset := result.Measures[0].Value - centre
	result.Measures[1].Value -= offset * offset
	return result, nil
}

// describe returns a process as a transition function.
func (s *structure) describe() ctmc.Chain {
	first := s.base
	return ctmc.Chain{Variables: s.variables, Start: s.states[0], Infinite: true, Transitions: func(from ctmc.State, out *ctmc.Moves) {
		level, phase := from[0], from[1]-1
		if i, listed := slices.BinarySearchFunc(s.states, from, slices.Compare); listed {
			for k := s.finite.Start[i]; k < s.finite.Start[i+1]; k++ {
				out.Add(s.finite.Rate[k], s.states[s.finite.To[k]]...)
			}
		}
		for j := 0; level >= first && j < s.up.Cols; j++ {
			out.Add(s.up.Row(phase)[j], level+1, j+1)
			out.Add(s.local.Row(phase)[j], level, j+1)
			if level > first {
				out.Add(s.down.Row(phase)[j], level-1, j+1)
			}
		}
	}}
}
