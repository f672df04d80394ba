package matrixfile

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/textfile"
)

// maxBlockSide keeps a slip in a header from exhausting memory: blocks are dense.
const maxBlockSide = 10_000

// ReadBlock reads a matrix of any shape, and gives its entries no meaning.
func ReadBlock(ctx context.Context, file *textfile.File) (*mat.Dense, error) {
	if holdsMarket(file) {
		return readMarketBlock(ctx, file)
	}
	s, err := readSheet(ctx, file)
	if err != nil {
		return nil, err
	}
	rows, err := s.unlabelled()
	if err != nil {
		return nil, err
	}
	return s.block(rows)
}

func newBlock(file *textfile.File, line, rows, columns int) (*mat.Dense, error) {
	if max(rows, columns) > maxBlockSide {
		return nil, file.Errorf(line, "the matrix is %d by %d; a block can have at most %d rows and columns", rows, columns, maxBlockSide)
	}
	// A model has three blocks or more, and solving it copies them.
	if needed, allowed := 6*8*int64(rows)*int64(columns), debug.SetMemoryLimit(-1); needed > allowed {
		return nil, &ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: allowed, Needed: needed,
			Reached: fmt.Sprintf("%s is a dense block of %d by %d", file.Path, rows, columns)}
	}
	return mat.NewDense(rows, columns, nil), nil
}

func readMarketBlock(ctx context.Context, file *textfile.File) (*mat.Dense, error) {
	h, err := readHeader(file)
	if err != nil {
		return nil, err
	}
	if h.symmetric && h.rows != h.columns {
		return nil, file.Errorf(h.sizeLine, "the matrix is %d by %d, so it cannot be symmetric", h.rows, h.columns)
	}
	block, err := newBlock(file, h.sizeLine, h.rows, h.columns)
	if err != nil {
		return nil, err
	}
	m, err := h.readBody(ctx, 1)
	if err != nil {
		return nil, err
	}
	for k, value := range m.Rates {
		block.RawRowView(int(m.From[k]))[m.To[k]] += value
	}
	return block, nil
}

// unlabelled returns the rows without a title, and without words that label rows
// or columns. Entries go by position.
func (s *sheet) unlabelled() ([]row, error) {
	first := slices.IndexFunc(s.rows, func(r row) bool { return slices.ContainsFunc(r.cells, isNumber) })
	if first < 0 {
		return nil, s.file.Errorf(0, "there are no numbers in the file")
	}
	var header row
	if first > 0 {
		header = s.rows[first-1]
	}
	if first > 0 && header.namesColumns() {
		return nil, s.file.Errorf(header.line, "a list of transitions does not give the size of a block; write out its rows, or use Matrix Market")
	}
	rows := s.rows[first:]
	if slices.ContainsFunc(rows, func(r row) bool { return !isLabel(r.cell(0)) }) {
		return rows, nil
	}
	header.cells = header.cells[max(0, len(header.cells)-len(rows)):]
	l := splitSide(header, rows)
	if l.labelsMatch() && !slices.Equal(header.cells, l.side) {
		return nil, s.file.Errorf(header.line, "the columns of a block must be in the same order as its rows")
	}
	return l.body, nil
}

func (s *sheet) block(rows []row) (*mat.Dense, error) {
	width := len(rows[0].cells)
	for _, r := range rows {
		if len(r.cells) != width {
			return nil, s.file.Errorf(r.line, "this row has %d values, but the first has %d", len(r.cells), width)
		}
		s.noteMark(r.cells...)
	}
	block, err := newBlock(s.file, 0, len(rows), width)
	if err != nil {
		return nil, err
	}
	for i, r := range rows {
		for j, cell := range r.cells {
			if cell == "" {
				continue
			}
			if block.RawRowView(i)[j], err = s.number(cell, r.line); err != nil {
				return nil, err
			}
		}
	}
	return block, nil
}
