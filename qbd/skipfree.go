package qbd

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

// An MG1 is a chain of M/G/1 type: its level falls by one at a time, and rises by
// bounded jumps. Blocks are written as those of a [Level].
type MG1 struct {
	// Blocks[k] holds the rates that change the level by k-1. There are at least two.
	Blocks []mat.Matrix
	// Boundary[k] holds the rates from level 0 to level k. Level 0 may have its own
	// number of phases.
	Boundary []mat.Matrix
	// Down holds the rates from level 1 to level 0. Nil stands for Blocks[0].
	Down mat.Matrix
}

// A GIM1 is a chain of GI/M/1 type: its level rises by one at a time, and falls by
// bounded jumps. Blocks are written as those of a [Level].
type GIM1 struct {
	// Blocks[k] holds the rates that change the level by 1-k and end above level 0.
	// There are at least two.
	Blocks []mat.Matrix
	// Boundary[k] holds the rates from level k to level 0. Level 0 may have its own
	// number of phases.
	Boundary []mat.Matrix
	// Up holds the rates from level 0 to level 1. Nil stands for Blocks[0].
	Up mat.Matrix
}

// Chain checks the blocks and returns the chain, with the variables level and
// phase and the reward mean_level. It starts in level 0 and phase 1.
func (m MG1) Chain() (Chain, error) {
	return skipFree{sign: 1}.chain(m.Blocks, m.Boundary, "down", m.Down)
}

// Chain is as [MG1.Chain].
func (m GIM1) Chain() (Chain, error) {
	return skipFree{sign: -1}.chain(m.Blocks, m.Boundary, "up", m.Up)
}

// G returns the chances of the phase in which the level below is first reached.
// It needs only Blocks, and a stable chain.
func (m MG1) G(ctx context.Context, settings ergodic.Settings) (*mat.Dense, error) {
	return skipFree{sign: 1}.fundamental(ctx, m.Blocks, settings)
}

// R returns the matrix that takes the probabilities of a level above 0 to those of
// the next. It needs only Blocks, and a stable chain.
func (m GIM1) R(ctx context.Context, settings ergodic.Settings) (*mat.Dense, error) {
	return skipFree{sign: -1}.fundamental(ctx, m.Blocks, settings)
}

// A skipFree is either type of chain. One is the other with every move reversed.
type skipFree struct {
	sign            int // of the long jumps
	steps, boundary []kernel.Matrix
	link            kernel.Matrix // the short step between levels 0 and 1
	diagonal        []float64     // of the levels above 0
}

func (s *skipFree) readSteps(given []mat.Matrix) error {
	if len(given) < 2 || given[1] == nil {
		return param.Invalid("blocks", "must include the rates within a level, in second place")
	}
	n, _ := given[1].Dims()
	s.diagonal = make([]float64, n)
	for k, m := range given {
		var diagonal []float64
		if k == 1 {
			diagonal = s.diagonal
		}
		step, err := read(fmt.Sprintf("blocks[%d]", k), m, n, n, diagonal)
		if err != nil {
			return err
		}
		s.steps = append(s.steps, step)
	}
	return checkSums("blocks[1]", "a repeating level", s.diagonal, s.steps...)
}

// readBoundary returns the diagonal of level 0.
func (s *skipFree) readBoundary(given []mat.Matrix, linkKey string, link mat.Matrix) (diagonal []float64, err error) {
	if len(given) == 0 || given[0] == nil {
		return nil, param.Invalid("boundary", "must start with the rates within level 0")
	}
	rows, _ := given[0].Dims()
	diagonal, s.boundary = make([]float64, rows), make([]kernel.Matrix, len(given))
	if s.boundary[0], err = read("boundary[0]", given[0], rows, rows, diagonal); err != nil {
		return nil, err
	}
	cols := len(s.diagonal)
	if s.sign < 0 {
		rows, cols = cols, rows
	}
	for k := 1; k < len(given); k++ {
		if s.boundary[k], err = read(fmt.Sprintf("boundary[%d]", k), given[k], rows, cols, nil); err != nil {
			return nil, err
		}
	}
	s.link, err = read(linkKey, link, cols, rows, nil)
	return diagonal, err
}

// leaving yields each block of rates out of a level, after the level it leads to.
func (s skipFree) leaving(level int, yield func(int, kernel.Matrix)) {
	switch {
	case s.sign > 0 && level == 0:
		for to, block := range s.boundary {
			yield(to, block)
		}
	case s.sign > 0 && level == 1:
		yield(0, s.link)
	case s.sign < 0 && level < len(s.boundary):
		yield(0, s.boundary[level])
	}
	if s.sign < 0 && level == 0 {
		yield(1, s.link)
	}
	for k, block := range s.steps {
		if to := level + s.sign*(k-1); level > 0 && to > 0 {
			yield(to, block)
		}
	}
}

func (s skipFree) chain(steps, boundary []mat.Matrix, linkKey string, link mat.Matrix) (Chain, error) {
	if err := s.readSteps(steps); err != nil {
		return Chain{}, err
	}
	if link == nil {
		link = steps[0]
	}
	diagonal, err := s.readBoundary(boundary, linkKey, link)
	if err != nil {
		return Chain{}, err
	}
	from := 2
	if s.sign < 0 {
		from = max(len(boundary), len(steps)-1)
	}
	for level := range from {
		var row []kernel.Matrix
		s.leaving(level, func(_ int, block kernel.Matrix) { row = append(row, block) })
		if err := checkSums("boundary", fmt.Sprint("level ", level), diagonal, row...); err != nil {
			return Chain{}, err
		}
		diagonal = s.diagonal
	}
	return Chain{From: from, Chain: ctmc.Chain{
		Variables: []string{"level", "phase"}, Start: ctmc.State{0, 1}, Infinite: true,
		Rewards: []ctmc.Reward{meanLevel()},
		Transitions: func(state ctmc.State, out *ctmc.Moves) {
			s.leaving(state[0], func(to int, block kernel.Matrix) {
				for j, rate := range block.Row(state[1] - 1) {
					out.Add(rate, to, j+1)
				}
			})
		},
	}}, nil
}

// fundamental groups as many levels as the longest jump into one. The short step
// joins the facing ends of two groups, so G or R is a corner of the groups' own.
func (s skipFree) fundamental(ctx context.Context, steps []mat.Matrix, settings ergodic.Settings) (*mat.Dense, error) {
	settings, err := settings.Resolve([]ergodic.Method{ergodic.QBD})
	if err != nil {
		return nil, err
	}
	if err := s.readSteps(steps); err != nil {
		return nil, err
	}
	n, span := len(s.diagonal), max(len(steps)-2, 1)
	size := n * span
	if bytes := 8 * 20 * int64(size) * int64(size); bytes > settings.MaxMemory {
		return nil, &ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: settings.MaxMemory, Needed: bytes}
	}
	rows := mat.NewDense(size, 3*size, nil) // to the groups below, here and above
	for level := range span {
		for k, step := range s.steps {
			to := span + level + s.sign*(k-1)
			for i := range n {
				copy(rows.RawRowView(level*n + i)[to*n:], step.Row(i))
			}
		}
	}
	group := func(k int) mat.Matrix { return rows.Slice(0, size, k*size, (k+1)*size) }
	g, r, err := Level{Down: group(0), Local: group(1), Up: group(2)}.Fundamental(ctx, settings)
	switch {
	case err != nil:
		return nil, err
	case s.sign > 0:
		return mat.DenseCopyOf(g.Slice(0, n, size-n, size)), nil
	}
	return mat.DenseCopyOf(r.Slice(size-n, size, 0, n)), nil
}
