package matrixfile

import (
	"context"
	"slices"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// This file tells a list from a square table, and finds where either starts.

func readSheetMatrix(ctx context.Context, file *textfile.File, options Options) (*Matrix, error) {
	s, err := readSheet(ctx, file, nil)
	if err != nil {
		return nil, err
	}
	return s.matrix(ctx, options)
}

func (s *sheet) matrix(ctx context.Context, options Options) (m *Matrix, err error) {
	s.useCaption(row.namesColumns)
	s.dropListIndex()
	s.nameStackedColumns()
	if at := slices.IndexFunc(s.rows[:min(len(s.rows), sampleLines)], row.namesColumns); at >= 0 && !s.labelsRows(at) {
		m, err = s.headedList(ctx, at, options.Entries)
	} else if s.skipTitle(); s.isBareList() {
		m, err = s.bareList(ctx)
	} else {
		m, err = s.square(options)
	}
	if err != nil {
		return nil, err
	}
	if s.doubted && (options.Entries == Counts || options.Entries == Unknown && m.heading == Counts) {
		return nil, s.file.Errorf(0, "a count has a mark that may separate thousands; write counts with no separator")
	}
	return m, options.checkStates(m.States)
}

// dropListIndex removes the row numbers beside three columns that cannot be a square matrix.
func (s *sheet) dropListIndex() {
	if s.width() != 4 || len(s.rows[0].cells) != 4 || len(s.rows) < 2 || !s.hasIndex(1) || !isLabel(s.rows[0].cells[1]) {
		return
	}
	if len(s.rows) > 5 || s.rows[0].cells[3] == "0" || isLabel(s.rows[1].cell(1)) {
		for i, r := range s.rows {
			s.rows[i].cells = r.cells[1:]
		}
		s.rows = slices.DeleteFunc(s.rows, func(r row) bool { return len(r.cells) == 0 })
	}
}

// nameStackedColumns heads a list that came from pandas' stack, whose values are headed 0 and whose
// states are headed by nothing, by level_0 and level_1, or by the names of the axes.
func (s *sheet) nameStackedColumns() {
	headings := s.rows[0].cells
	if len(s.rows) < 2 || len(headings) != 3 || s.width() != 3 {
		return
	}
	unnamed := headings[0] == "" && headings[1] == "" && (headings[2] == "0" || isLabel(headings[2])) || headings[0] == "level_0" && headings[1] == "level_1"
	if !unnamed && (headings[2] != "0" || !isLabel(headings[0]) || !isLabel(headings[1])) || slices.ContainsFunc(s.rows[1:], func(r row) bool {
		from, to := r.cell(0), r.cell(1)
		return from == "" || to == "" || slices.Contains(headings[:2], from) || slices.Contains(headings[:2], to)
	}) {
		return
	}
	if headings[2] == "0" {
		headings[2] = "value"
	}
	if unnamed {
		headings[0], headings[1] = "from", "to"
	}
}

// labelsRows reports whether a header's words come back as the labels of the
// rows below it: a matrix may have states named "source" and "target".
func (s *sheet) labelsRows(at int) bool {
	header, below := s.rows[at], s.rows[at+1:]
	return len(below) > 1 && !slices.ContainsFunc(below, func(r row) bool {
		cells, numbers := r.filled()
		return numbers < cells-1 || r.cell(0) == "" || !slices.Contains(header.cells, r.cell(0))
	})
}

// skipTitle drops the leading rows of text that are too short to label the
// columns, or that have such labels below them.
func (s *sheet) skipTitle() {
	for len(s.rows) > 1 {
		cells, numbers := s.rows[0].filled()
		below, numbersBelow := s.rows[1].filled()
		last, _ := s.rows[len(s.rows)-1].filled()
		first := s.rows[0].cells[0]
		words := s.delimiter == ' ' && !isNumber(first) && cells != last && cells != last-1
		short := numbers == 0 && (cells == 1 && first != "" || cells < last-1)
		if aboveLabels := numbers == 0 && numbersBelow == 0 && below > 1; !words && !short && !aboveLabels {
			break
		}
		s.rows = s.rows[1:]
	}
	_ = s.trimMargins() // a row is left, so it cannot fail
}
