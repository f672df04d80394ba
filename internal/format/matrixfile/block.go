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
	var s *sheet
	var err error
	if file.Format == textfile.Text {
		s, err = readSheet(ctx, file, nil)
	} else if g, rows, fault := readBinary(ctx, file); fault != nil {
		return nil, fault
	} else if g != nil {
		return g.block(file, 0)
	} else {
		s, err = newSheet(file, rows, 0, nil)
	}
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
	m, err := h.readBody(ctx, 1)
	if err != nil {
		return nil, err
	}
	return (&grid{h.rows, h.columns, *m}).block(file, h.sizeLine)
}

func (g *grid) block(file *textfile.File, line int) (*mat.Dense, error) {
	block, err := newBlock(file, line, g.rows, g.columns)
	for k := 0; k < len(g.entries.Rates) && err == nil; k++ {
		block.RawRowView(int(g.entries.From[k]))[g.entries.To[k]] += g.entries.Rates[k]
	}
	return block, err
}

// unlabelled returns the rows without a title, totals, and what labels rows or columns. Entries go by position.
func (s *sheet) unlabelled() ([]row, error) {
	first := slices.IndexFunc(s.rows, func(r row) bool { return slices.ContainsFunc(r.cells, isNumber) })
	if first < 0 {
		return nil, s.file.Errorf(0, "there are no numbers in the file")
	}
	if s.numbersColumns(first) {
		first++
	}
	l := layout{body: s.rows[first:]}
	if first > 0 {
		l.header = s.rows[first-1]
	}
	if l.header.namesColumns() || s.caption.namesColumns() && len(s.caption.cells) == s.width() {
		return nil, s.file.Errorf(l.header.line, "a list of transitions does not give the size of a block; write out its rows, or use Matrix Market")
	}
	side, headed := s.column(0, first), len(l.header.cells) == s.width() && s.width() > 1
	named := !slices.ContainsFunc(side, func(cell string) bool { return !isLabel(cell) })
	cornered := headed && (l.header.cells[0] == "" || isLabel(l.header.cells[0]) && (counts(l.header.cells[1:]) || counts(side) && len(side) == s.width()-1))
	if named || cornered || !headed && s.isIndexed(l.body) {
		l.header.cells = l.header.cells[max(0, len(l.header.cells)-s.width()+1):]
		l = splitSide(l.header, l.body)
	}
	if l.side != nil && len(l.header.cells) == s.width()-1 || l.side == nil && headed {
		if err := s.dropTotals(&l); err != nil {
			return nil, err
		}
	}
	l.stripDirections()
	if states, paired := pair(l.header.cells, l.side); paired == len(l.side) && paired == len(states) && !slices.IsSorted(states) {
		return nil, s.file.Errorf(l.header.line, "the columns of a block must be in the same order as its rows")
	}
	return l.body, nil
}

// numbersColumns reports that a row is the header 0, 1, ... of pandas, or one like it, and not entries.
func (s *sheet) numbersColumns(at int) bool {
	top, below := s.rows[at], s.rows[at+1:]
	if len(below) == 0 {
		return false
	}
	if top.cells[0] == "0" && counts(top.cells) { // with no index
		return len(below)+1 != len(top.cells) && allCells(below, isReal) || len(below) == len(top.cells) && len(below) > 1
	}
	l := splitSide(row{cells: top.cells[1:]}, below)
	if isLabel(top.cells[0]) && !counts(l.side) || isNumber(top.cells[0]) {
		return false
	}
	_, paired := pair(l.header.cells, l.side)
	labels := counts(l.header.cells) && (counts(l.side) || !slices.ContainsFunc(l.side, func(cell string) bool { return !isLabel(cell) }))
	if labels = labels || paired > 1 && paired == len(l.side); labels && top.cells[0] == "" && (!allCells(l.body, isNumber) || top.cell(1) != "0" && len(below) == 1) && isNumber(l.side[0]) {
		s.file.Warnf(top.line, "the first row and column were read as entries; if they are labels, write a word in the corner")
		return false
	}
	return labels
}

func (s *sheet) block(rows []row) (*mat.Dense, error) {
	width := len(rows[0].cells)
	if width == 0 {
		return nil, s.file.Errorf(rows[0].line, "this row has a label but no values")
	}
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
