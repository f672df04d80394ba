package matrixfile

import (
	"slices"
	"strings"
)

// blank reports an empty row, a spreadsheet's "sep=" line or a Markdown fence.
func (r row) blank() bool {
	return strings.EqualFold(r.cells[0], "sep=") || strings.HasPrefix(r.cells[0], "```") || !slices.ContainsFunc(r.cells, func(cell string) bool { return cell != "" })
}

// commented reports a row that starts with #. In quotes and beside a number, that is part of a name.
func (r row) commented() bool {
	return strings.HasPrefix(r.cells[0], "#") && !isFailedNumber(r.cells[0]) && (!r.quoted || !slices.ContainsFunc(r.cells, isNumber))
}

// dropComments removes the commented rows, but for those that start with the name of a state: one
// that is known, or occurs in another column. The last comment above the table becomes its caption.
func (s *sheet) dropComments(known []string) {
	if !slices.ContainsFunc(s.rows, row.commented) {
		return
	}
	names := s.hashedNames(known)
	isComment := func(r row) bool { return r.commented() && !names[r.cells[0]] }
	if !slices.ContainsFunc(s.rows, func(r row) bool { return !isComment(r) && slices.ContainsFunc(r.cells, isNumber) }) {
		isComment = func(r row) bool { return r.commented() && !r.looksLikeData() } // each row is labelled so
	}
	if first := slices.IndexFunc(s.rows, func(r row) bool { return !isComment(r) }); first > 0 {
		s.caption = s.uncommented(s.rows[first-1])
	}
	if at := slices.IndexFunc(s.rows, func(r row) bool { return isComment(r) && r.looksLikeData() }); at >= 0 {
		s.file.Warnf(s.rows[at].line, "this row starts with #, and was skipped as a comment; if %.40q is a name, put it in quotes", s.rows[at].cells[0])
	}
	s.rows = slices.DeleteFunc(s.rows, isComment)
}

// looksLikeData reports a number beside a first cell such as #1.
func (r row) looksLikeData() bool {
	return len(r.cells[0]) > 1 && !strings.ContainsAny(r.cells[0][1:2], " #") && slices.ContainsFunc(r.cells[1:], isNumber)
}

func (s *sheet) hashedNames(known []string) map[string]bool {
	names, starts := map[string]bool{}, map[string]bool{}
	for _, name := range known {
		if strings.HasPrefix(name, "#") {
			names[name] = true
		}
	}
	for _, r := range s.rows {
		if r.commented() && slices.ContainsFunc(r.cells, isNumber) {
			starts[r.cells[0]] = true
		}
	}
	for _, r := range s.rows {
		if r.commented() && len(r.cells) > 1 && starts[r.cells[0]] && starts[r.cells[1]] {
			names[r.cells[0]] = true // a header with no corner, or a transition between two such states
		}
		for _, cell := range r.cells[1:] {
			if starts[cell] && (cell != "#" || s.delimiter != ' ') {
				names[cell] = true
			}
		}
	}
	return names
}

// uncommented returns a comment as a header, or no row if it has a number. A lone # in a table
// heads the numbers of its rows.
func (s *sheet) uncommented(r row) row {
	r.cells = slices.Clone(r.cells)
	if r.cells[0] = strings.TrimLeft(r.cells[0], "# "); r.cells[0] == "" && s.delimiter == ' ' {
		r.cells = r.cells[1:]
	}
	for len(r.cells) > 0 && r.cells[len(r.cells)-1] == "" {
		r.cells = r.cells[:len(r.cells)-1]
	}
	if len(r.cells) == 1 { // NumPy's header need not use the delimiter
		r.cells = strings.FieldsFunc(r.cells[0], func(c rune) bool { return c == ',' || c == ' ' && s.delimiter != ' ' && s.width() > 1 })
	}
	if _, numbers := r.filled(); numbers > 0 {
		return row{}
	}
	return r
}

// useCaption makes the caption the header, if the table has none and the caption fits it.
func (s *sheet) useCaption(fits func(row) bool) {
	if _, numbers := s.rows[0].filled(); numbers > 0 && len(s.caption.cells) == s.width() && fits(s.caption) {
		s.rows = slices.Insert(s.rows, 0, s.caption)
	}
}
