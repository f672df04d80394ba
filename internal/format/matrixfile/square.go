package matrixfile

import (
	"cmp"
	"slices"
	"strings"
)

// A layout is a square table split into its labels and its values.
type layout struct {
	header row      // the labels of the columns, if any
	side   []string // the labels of the rows, if any
	body   []row
}

func isLabel(cell string) bool { return cell != "" && !isNumber(cell) }

func splitSide(header row, rows []row) layout {
	l := layout{header: header}
	for _, r := range rows {
		l.side, l.body = append(l.side, r.cells[0]), append(l.body, row{line: r.line, cells: r.cells[1:]})
	}
	return l
}

func (l layout) labelsMatch() bool {
	return slices.Equal(slices.Sorted(slices.Values(l.header.cells)), slices.Sorted(slices.Values(l.side))) && !slices.Contains(l.side, "")
}

// findLabels decides whether the first row and the first column are labels.
func (s *sheet) findLabels() (layout, error) {
	rows, width := s.rows, s.width()
	top := rows[0]
	corner := top.cells[0]
	both := splitSide(row{line: top.line, cells: top.cells[1:]}, rows[1:])
	noCorner := splitSide(top, rows[1:])
	namedTop := len(top.cells) > 1 && !slices.ContainsFunc(top.cells[1:], func(cell string) bool { return !isLabel(cell) })
	namedSide := len(rows) > 1 && !slices.ContainsFunc(both.side, func(cell string) bool { return !isLabel(cell) })
	switch {
	case len(rows) == 1:
	case len(rows) == width && noCorner.labelsMatch():
		return noCorner, nil
	case !isNumber(corner) && both.labelsMatch():
		if corner == "" && !namedTop && s.blankDiagonal() && !counts(both.side) {
			return layout{}, s.file.Errorf(top.line, "the first row and column could be labels or rates; write 0 on the diagonal, or a word in the corner")
		}
		return both, nil
	case namedTop && (namedSide || corner == ""), !isNumber(corner) && namedSide && (corner == "" || both.overlaps()):
		return both, nil
	case isLabel(corner) && len(top.cells) == width-1 && noCorner.overlaps():
		return noCorner, nil
	case !isNumber(corner) && !s.blankDiagonal() && len(rows) > 2 && both.overlaps():
		return both, nil
	case namedTop, len(rows) == width+1 && counts(top.cells):
		return layout{header: top, body: rows[1:]}, nil
	case namedSide && isLabel(corner), s.isIndexed(rows):
		return splitSide(row{}, rows), nil
	case !isNumber(corner) && len(rows) > 2 && !s.blankDiagonal() && (counts(both.side) || counts(both.header.cells)):
		return both, nil
	case len(rows) > 2 && both.labelsMatch() && counts(both.side):
		s.file.Warnf(top.line, "the first row and column were read as rates; if they are labels, leave the corner empty")
	}
	return layout{body: rows}, nil
}

func (s *sheet) blankDiagonal() bool {
	for i, r := range s.rows {
		if r.cell(i) != "" {
			return false
		}
	}
	return true
}

// overlaps reports that most labels of the rows are those of columns too.
func (l layout) overlaps() bool {
	_, paired := pair(l.header.cells, l.side)
	return 2*paired > len(l.side) && !slices.Contains(l.header.cells, "")
}

// isIndexed reports a square of reals beside pandas' index, with no header.
func (s *sheet) isIndexed(rows []row) bool {
	l := splitSide(row{}, rows)
	return len(rows) > 1 && s.width() == len(rows)+1 && l.side[0] == "0" && counts(l.side) && allCells(l.body, isReal)
}

func allCells(rows []row, test func(string) bool) bool {
	return !slices.ContainsFunc(rows, func(r row) bool {
		return slices.ContainsFunc(r.cells, func(cell string) bool { return !test(cell) })
	})
}

// dropNotes removes the rows that have a label, no values and no column: a footnote, or the name of pandas' index.
func (s *sheet) dropNotes(l *layout) {
	states, paired := pair(l.header.cells, l.side)
	if paired == 0 {
		return
	}
	for i, r := range slices.Backward(l.body) {
		if cells, _ := r.filled(); cells == 0 && !slices.Contains(states, i) {
			s.file.Warnf(r.line, "%.40q has no values and no column, and was skipped as a note", l.side[i])
			l.side, l.body = slices.Delete(l.side, i, i+1), slices.Delete(l.body, i, i+1)
		}
	}
}

func (s *sheet) square(options Options) (*Matrix, error) {
	l, err := s.findLabels()
	if err == nil {
		s.dropNotes(&l)
		err = s.dropTotals(&l)
	}
	if err != nil {
		return nil, err
	}
	m := &Matrix{States: len(l.body), listed: len(l.body), way: cmp.Or(l.stripDirections(), cornerDirection(s.rows[0].cells[0]))}
	var states []int
	if m.Names, states, err = s.matchLabels(l, options.Entries != Unknown); err != nil {
		return nil, err
	}
	if m.States = max(m.States, len(m.Names)); m.States == 3 && l.side == nil && listLike(l.body) {
		m.remark = "; if this is a list and not a 3 by 3 matrix, add the header from,to,rate"
	}
	for _, r := range l.body {
		s.noteMark(r.cells...)
	}
	for from, r := range l.body {
		if err := s.readRow(m, from, r, states); err != nil {
			return nil, err
		}
	}
	if m.remark != "" && l.header.cells != nil {
		s.file.Warnf(l.header.line, "read as a 3 by 3 matrix with labelled columns; if it is a list, head it from,to,rate")
	}
	return m, nil
}

func (s *sheet) readRow(m *Matrix, from int, r row, states []int) error {
	cells, width := r.cells, cmp.Or(len(states), m.States)
	for len(cells) > width && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	if len(cells) != width {
		return s.file.Errorf(r.line, "the row %.40q has %d values, where %d are needed; the matrix must be square, or a list headed from,to,rate",
			strings.Join(cells, ","), len(cells), width)
	}
	for to, cell := range cells {
		if states != nil {
			to = states[to]
		}
		if cell == "" || cell == "0" || cell == "-" && to == from {
			continue
		}
		value, err := s.number(cell, r.line)
		if err != nil {
			return err
		}
		m.add(from, to, value, r.line)
	}
	return nil
}
