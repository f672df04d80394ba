package matrixfile

import (
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic/internal/base/spelling"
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
		l.side, l.body = append(l.side, r.cells[0]), append(l.body, row{r.line, r.cells[1:]})
	}
	return l
}

func (l layout) labelsMatch() bool {
	return slices.Equal(slices.Sorted(slices.Values(l.header.cells)), slices.Sorted(slices.Values(l.side))) && !slices.Contains(l.side, "")
}

// counts reports whether the cells are 0, 1, 2, ... or 1, 2, 3, ...
func counts(cells []string) bool {
	if len(cells) == 0 {
		return false
	}
	first, err := strconv.Atoi(cells[0])
	for i, cell := range cells {
		if cell != strconv.Itoa(first+i) {
			return false
		}
	}
	return err == nil && (first == 0 || first == 1)
}

// findLabels decides whether the first row and the first column are labels.
func (s *sheet) findLabels() (layout, error) {
	rows, width := s.rows, s.width()
	top := rows[0]
	corner := top.cells[0]
	both := splitSide(row{top.line, top.cells[1:]}, rows[1:])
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
	case namedTop && (namedSide || corner == ""):
		return both, nil
	case namedTop, len(rows) == width+1 && counts(top.cells):
		return layout{header: top, body: rows[1:]}, nil
	case namedSide && isLabel(corner):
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

// matchLabels returns the names of the states and the state of each column.
func (s *sheet) matchLabels(l layout) (names []string, states []int, err error) {
	if names = l.side; names == nil {
		names = l.header.cells
	}
	index := map[string]int{}
	for i, name := range names {
		line := l.header.line
		if l.side != nil {
			line = l.body[i].line
		}
		if _, repeated := index[name]; repeated || name == "" {
			return nil, nil, s.file.Errorf(line, "the label %.40q is empty or repeated; each state needs its own", name)
		}
		index[name] = i
	}
	for _, name := range l.header.cells {
		if !slices.Contains(names, name) {
			name = otherCase(name, names)
		}
		state, ok := index[name]
		if !ok {
			return nil, nil, s.file.Errorf(l.header.line, "the column %.40q has no row of its own; %s", name, spelling.Suggest(name, names))
		}
		delete(index, name)
		states = append(states, state)
	}
	if l.header.cells != nil && len(states) != len(l.body) {
		return nil, nil, s.file.Errorf(l.header.line, "%d columns are labelled, but there are %d rows; the matrix must be square, or a list headed from,to,rate", len(states), len(l.body))
	}
	return names, states, nil
}

// otherCase returns the one name that differs from label only in letter case, or else label.
func otherCase(label string, names []string) string {
	alike := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !strings.EqualFold(name, label) })
	if len(alike) == 1 {
		return alike[0]
	}
	return label
}

func (s *sheet) square() (*Matrix, error) {
	l, err := s.findLabels()
	if err != nil {
		return nil, err
	}
	names, states, err := s.matchLabels(l)
	if err != nil {
		return nil, err
	}
	m := &Matrix{States: len(l.body), Names: names}
	if m.States == 3 && l.side == nil && listLike(l.body) {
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
	cells := r.cells
	for len(cells) > m.States && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	if len(cells) != m.States {
		return s.file.Errorf(r.line, "the row %.40q has %d values, but there are %d rows; the matrix must be square, or a list headed from,to,rate",
			strings.Join(cells, string(s.delimiter)), len(cells), m.States)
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
