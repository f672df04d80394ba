package matrixfile

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// The words that head the columns of a list.
var (
	fromWords        = []string{"from", "source", "src", "origin"}
	toWords          = []string{"to", "target", "destination", "dest", "dst"}
	rateWords        = []string{"rate", "rates", "intensity"}
	probabilityWords = []string{"probability", "probabilities", "prob", "p"}
	countWords       = []string{"count", "counts"}
	// These only say which of two columns of states comes first in time.
	earlierWords = []string{"prev", "previous", "old", "before", "last", "prior", "from", "source"}
	laterWords   = []string{"next", "new", "after", "successor", "to", "target"}
	// notRates matches a heading such as "Time (1/rate)".
	notRates = pattern(`(?i)1 ?/ ?rate|inverse|reciprocal|^(mean |average )?(time|duration|mt[tb][fr]|delay|interval)\b`)
)

// words splits a heading, in lower case.
func words(heading string) []string {
	return strings.FieldsFunc(strings.ToLower(heading), func(c rune) bool { return !unicode.IsLetter(c) && !unicode.IsDigit(c) })
}

// columnsHeaded returns the columns whose heading has one of the words, as in
// "From state" or "Rate (per hour)". Headings that are just the word come first.
func (r row) columnsHeaded(wanted []string) []int {
	var exact, loose []int
	for i, cell := range r.cells {
		parts := words(cell)
		switch {
		case !slices.ContainsFunc(parts, func(part string) bool { return slices.Contains(wanted, strings.TrimSuffix(part, "state")) }):
		case len(parts) == 1:
			exact = append(exact, i)
		case len(parts) <= 4:
			loose = append(loose, i)
		}
	}
	if len(exact) > 0 {
		return exact
	}
	return loose
}

// namesColumns reports whether a row is the header of a list.
func (r row) namesColumns() bool {
	from, to := r.columnsHeaded(fromWords), r.columnsHeaded(toWords)
	cells, numbers := r.filled()
	return len(from) == 1 && len(to) == 1 && from[0] != to[0] && numbers == 0 && (cells != 2 || r.cells[0] != "")
}

// listColumns are the positions of a list's columns, and how many it has.
type listColumns struct{ from, to, value, count int }

func (s *sheet) headedList(ctx context.Context, at int, entries Entries) (*Matrix, error) {
	header := s.rows[at]
	columns := listColumns{from: header.columnsHeaded(fromWords)[0], to: header.columnsHeaded(toWords)[0]}
	var others []int
	for i, cell := range header.cells {
		if cell != "" {
			columns.count = i + 1
			if i != columns.from && i != columns.to {
				others = append(others, i)
			}
		}
	}
	m := &Matrix{}
	var err error
	if columns.value, m.heading, err = s.valueColumn(header, others, entries); err != nil {
		return nil, err
	}
	for _, r := range s.rows[:at] {
		if r.cell(columns.from) != "" && r.cell(columns.to) != "" && isNumber(r.cell(columns.value)) {
			s.file.Warnf(r.line, "this row is above the header, and was skipped as a title")
		}
	}
	s.rows = slices.DeleteFunc(s.rows[at+1:], func(r row) bool { return slices.Equal(r.cells, header.cells) })
	return m, s.readList(ctx, m, columns)
}

// valueColumn chooses among the other columns of a list, and says what its heading means.
func (s *sheet) valueColumn(header row, others []int, entries Entries) (column int, meaning Entries, err error) {
	headed := map[Entries][]int{Rates: header.columnsHeaded(rateWords), Probabilities: header.columnsHeaded(probabilityWords), Counts: header.columnsHeaded(countWords)}
	for _, meaning := range []Entries{entries, Rates, Probabilities, Counts} {
		found := headed[meaning]
		if len(found) > 1 {
			break
		} else if len(found) == 0 || !slices.Contains(others, found[0]) {
			continue
		}
		if meaning == Counts && entries != Counts && slices.ContainsFunc(s.column(found[0], 0), func(cell string) bool { return isNumber(cell) && !isWhole(wholeName(cell)) }) {
			break
		}
		if heading := header.cells[found[0]]; meaning == Rates && notRates().MatchString(heading) {
			s.file.Warnf(header.line, "the column %.40q was read as rates, not as times; if it has times, write each as 1/time", heading)
		} else if meaning == Counts && entries == Unknown {
			s.file.Warnf(header.line, "the column %.40q was read as counts of steps, and each state's were divided by their sum; if not, give --entries", heading)
		}
		return found[0], meaning, nil
	}
	if len(others) != 1 {
		return 0, Unknown, s.file.Errorf(header.line, `a list needs one column headed "rate", "probability" or "count" beside "from" and "to"`)
	}
	if heading := header.cells[others[0]]; entries == Unknown && notRates().MatchString(heading) {
		return 0, Unknown, s.file.Errorf(header.line, "the column %.40q seems to hold times; write each as 1/time, or give --entries rates if they are rates", heading)
	} else if entries == Unknown && heading != "value" {
		s.file.Warnf(header.line, `the column %.40q was read as rates or probabilities, not as counts or times; head it "rate" or "probability", or give --entries`, heading)
	}
	return others[0], Unknown, nil
}

// isBareList reports whether three columns with no known header are a list. A
// table of numbers that could be a square matrix is not.
func (s *sheet) isBareList() bool {
	if s.width() != 3 {
		return false
	}
	named := slices.ContainsFunc(s.rows[min(1, len(s.rows)-1):], func(r row) bool {
		return r.cell(0) != "" && r.cell(1) != "" && !isNumber(r.cell(1))
	})
	if len(s.rows) == 3 && named { // a 2 by 2 matrix with labels, and a typing error
		named = s.rows[0].cell(0) != "" && !isNumber(s.rows[1].cell(1)) && !isNumber(s.rows[2].cell(1))
	}
	switch {
	case named || len(s.rows) > 4:
		return true
	case len(s.rows) == 4:
		return listLike(s.rows)
	}
	return len(s.rows) == 2 && listLike(s.rows) && s.rows[0].cell(0) == s.rows[1].cell(1)
}

// isIndex reports a whole number, perhaps as NumPy and Octave save it in an array of reals.
func isIndex(cell string) bool {
	return isWhole(cell) || strings.Contains(cell, "e+") && isWhole(wholeName(cell))
}

// listLike reports whether each row could be two numbered states and a rate.
func listLike(rows []row) bool {
	return !slices.ContainsFunc(rows, func(r row) bool {
		return !isIndex(r.cell(0)) || !isIndex(r.cell(1)) || !isNumber(r.cell(2)) || r.cell(2) == "0"
	})
}

func (s *sheet) bareList(ctx context.Context) (*Matrix, error) {
	first := s.rows[0]
	namesStates := slices.ContainsFunc(s.rows[1:], func(r row) bool {
		return slices.Contains(first.cells, r.cell(0)) || slices.Contains(first.cells, r.cell(1))
	})
	if _, numbers := first.filled(); numbers == 0 && !namesStates {
		m := &Matrix{}
		if slices.Contains(first.columnsHeaded(rateWords), 2) {
			m.heading = Rates
		}
		columns, meaning := listColumns{0, 1, 2, 3}, "from,to,rate"
		if slices.Contains(first.columnsHeaded(laterWords), 0) || slices.Contains(first.columnsHeaded(earlierWords), 1) {
			columns, meaning = listColumns{1, 0, 2, 3}, "to,from,rate"
		}
		s.file.Warnf(first.line, "the header %.60q was taken to mean %s", strings.Join(first.cells, ","), meaning)
		s.rows = s.rows[1:]
		return m, s.readList(ctx, m, columns)
	}
	if !slices.ContainsFunc(first.cells, func(cell string) bool { return !isNumber(cell) }) {
		if slices.ContainsFunc(s.rows, func(r row) bool {
			return isNumber(r.cell(1)) && !isWhole(strings.TrimPrefix(wholeName(r.cell(1)), "-"))
		}) {
			return s.square(Options{})
		}
		s.file.Warnf(first.line, "the three columns were read as a list; add the header from,to,rate to say so")
	}
	m := &Matrix{remark: `; or add the header from,to,rate`}
	return m, s.readList(ctx, m, listColumns{0, 1, 2, 3})
}

func (s *sheet) readList(ctx context.Context, m *Matrix, columns listColumns) error {
	s.rows = slices.DeleteFunc(s.rows, func(r row) bool {
		from, to := r.cell(columns.from), r.cell(columns.to)
		return (from == "" || to == "") && (isTotal(from+to) || from+to == "" && isTotal(r.cells[0]))
	})
	if len(s.rows) == 0 {
		return s.file.Errorf(0, "the list has a header but no transitions")
	}
	for _, r := range s.rows {
		s.noteMark(r.cell(columns.value))
	}
	// A whole number may be spelt 2.0 in one column and 2 in the other. The first column's spelling wins.
	states := map[string]int{}
	state := func(name string, wins bool) int {
		key := wholeName(name)
		if strings.Contains(name, "e+") {
			name = key
		}
		index, known := states[key]
		if !known {
			index = len(m.Names)
			states[key], m.Names = index, append(m.Names, name)
		} else if wins {
			m.Names[index] = name
		}
		return index
	}
	s.stripListDirections(columns)
	for _, r := range s.rows {
		from, to, cell := r.cell(columns.from), r.cell(columns.to), r.cell(columns.value)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case from == "" || to == "" || cell == "":
			return s.file.Errorf(r.line, "a transition needs a state to leave, a state to enter and a rate; this row has %.60q", strings.Join(r.cells, ","))
		case strings.Join(r.cells[min(columns.count, len(r.cells)):], "") != "":
			return s.file.Errorf(r.line, "the row has more cells than the header; with decimal commas, separate the cells by semicolons")
		}
		value, err := s.number(cell, r.line)
		if err != nil {
			return err
		}
		m.add(state(from, true), state(to, false), value, r.line)
	}
	m.States, m.listed = len(m.Names), len(m.Names)
	s.warnOfTwins(m.Names)
	left := make([]bool, m.States)
	for _, from := range m.From {
		left[from] = true
	}
	if slices.Max(m.From) > 0 && !slices.ContainsFunc(m.To, func(to int32) bool { return left[to] }) {
		s.file.Warnf(0, "no state is both entered and left; the two columns must name the states in the same way")
	}
	m.sortNumberedStates()
	return nil
}

// stripListDirections removes From_ and To_ from a list that was melted from a table with such labels.
func (s *sheet) stripListDirections(columns listColumns) {
	if !fromPrefix().MatchString(s.rows[0].cell(columns.from)) {
		return
	}
	from, to := withoutPrefix(fromPrefix, s.column(columns.from, 0)), withoutPrefix(toPrefix, s.column(columns.to, 0))
	for i := range min(len(from), len(to)) {
		s.rows[i].cells[columns.from], s.rows[i].cells[columns.to] = from[i], to[i]
	}
}

// warnOfTwins points out names that are probably one state typed in two ways.
func (s *sheet) warnOfTwins(names []string) {
	seen := make(map[string]string, len(names))
	for _, name := range names {
		plain := plainName(name)
		if whole := wholeName(name); isWhole(whole) {
			plain = strings.TrimLeft(whole, "0")
		}
		if twin, ok := seen[plain]; ok {
			s.file.Warnf(0, "%.40q and %.40q were read as two states; spell them alike if they are one", twin, name)
			return
		}
		seen[plain] = name
	}
}

// plainName drops what a reader would not take for a difference.
func plainName(name string) string {
	visible := strings.Map(func(c rune) rune {
		if unicode.Is(unicode.Cf, c) {
			return -1
		}
		return unicode.ToLower(c)
	}, norm.NFKC.String(name))
	return strings.TrimRight(strings.Join(strings.Fields(visible), " "), ".")
}

// sortNumberedStates puts the states in numerical order if all are whole numbers.
func (m *Matrix) sortNumberedStates() {
	type numbered struct{ number, state int }
	order := make([]numbered, m.States)
	for state, name := range m.Names {
		number, err := strconv.Atoi(name)
		if err != nil {
			return
		}
		order[state] = numbered{number, state}
	}
	slices.SortFunc(order, func(a, b numbered) int { return cmp.Or(cmp.Compare(a.number, b.number), a.state-b.state) })
	names, place := make([]string, m.States), make([]int32, m.States)
	for i, o := range order {
		names[i], place[o.state] = m.Names[o.state], int32(i)
	}
	m.Names = names
	for k := range m.Rates {
		m.From[k], m.To[k] = place[m.From[k]], place[m.To[k]]
	}
}
