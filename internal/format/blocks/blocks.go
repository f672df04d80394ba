// Package blocks is the model file for a quasi-birth-death chain that is given by
// its blocks. In Go, use [qbd.Process] itself.
package blocks

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/matrixfile"
	"github.com/ergodic/ergodic/internal/format/modelfile"
	"github.com/ergodic/ergodic/qbd"
)

// Template is a model file to start from.
const Template = `model: qbd
# A chain of levels that all have the same phases. This one is the M/E2/1 queue.
# A block is a list of rows, a number, or the name of a CSV or Matrix Market file.
up: [[0.9, 0], [0, 0.9]]        # rates to the level above
local: [[-2.9, 2], [0, -2.9]]   # within a level. The diagonal may be left 0
down: [[0, 0], [2, 0]]          # to the level below
boundary:                       # optional: level 0, or a list of the first levels
  local: -0.9
  up: [[0.9, 0]]                # into the next level
  down: [[0], [2]]              # back from the next level
`

// A Model holds the keys of the file.
type Model struct {
	Up       mat.Matrix `key:"up" doc:"rates to the level above"`
	Local    mat.Matrix `key:"local" doc:"rates within a level"`
	Down     mat.Matrix `key:"down" doc:"rates to the level below"`
	Boundary boundary   `key:"boundary,optional" doc:"level 0, or a list of the first levels (default: level 0 repeats, with no moves down)"`
}

type boundary []level

type level struct {
	Local mat.Matrix `key:"local" doc:"rates within this level"`
	Up    mat.Matrix `key:"up" doc:"rates into the next level"`
	Down  mat.Matrix `key:"down" doc:"rates back from the next level"`
}

// Forms returns the ways of writing a block and a boundary.
func Forms() []modelfile.Form {
	return []modelfile.Form{
		modelfile.As("a list of rows", fromRows),
		modelfile.As("a number", func(x float64) (mat.Matrix, error) { return fromRows([][]float64{{x}}) }),
		modelfile.InFile("the name of a matrix file", func(ctx context.Context, file *textfile.File) (mat.Matrix, error) {
			return matrixfile.ReadBlock(ctx, file)
		}),
		modelfile.As("{local: ..., up: ..., down: ...}", func(l level) (boundary, error) { return boundary{l}, nil }),
		modelfile.As("a list of such levels", func(l []level) (boundary, error) { return l, nil }),
	}
}

func fromRows(rows [][]float64) (mat.Matrix, error) {
	if len(rows) == 0 || len(rows[0]) == 0 {
		return nil, param.Invalid("", "is empty; give its rows, as in [[0, 1], [2, 0]]")
	}
	var data []float64
	for i, row := range rows {
		if len(row) != len(rows[0]) {
			return nil, param.Invalid(fmt.Sprintf("[%d]", i), "has %d values, but the first row has %d", len(row), len(rows[0]))
		}
		data = append(data, row...)
	}
	return mat.NewDense(len(rows), len(rows[0]), data), nil
}

func (m Model) process() qbd.Process {
	p := qbd.Process{Repeating: qbd.Level{Local: m.Local, Up: m.Up, Down: m.Down}}
	for _, l := range m.Boundary {
		p.Boundary = append(p.Boundary, qbd.Level(l))
	}
	return p
}

// Methods lists the routes to the answer.
func (m Model) Methods() []ergodic.Method { return m.process().Methods() }

// Solve returns the measures of [qbd.Process.Solve].
func (m Model) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	return m.process().Solve(ctx, settings)
}
