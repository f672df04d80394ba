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
)

// columnsHeaded returns the columns whose heading has one of the words, as in
// "From state" or "Rate (per hour)". Headings that are just the word come first.
func (r row) columnsHeaded(words []string) []int {
	var exact, loose []int
	for i, cell := range r.cells {
		parts := strings.FieldsFunc(strings.ToLower(cell), func(c rune) bool { return !unicode.IsLetter(c) && !unicode.IsDigit(c) })
		switch {
		case !slices.ContainsFunc(parts, func(part string) bool { return slices.Contains(words, strings.TrimSuffix(part, "state")) }):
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

func (s *sheet) headedList(ctx context.Context, at int) (*Matrix, error) {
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
	rate, probability := header.columnsHeaded(rateWords), header.columnsHeaded(probabilityWords)
	switch {
	case len(rate) == 1 && slices.Contains(others, rate[0]):
		m.heading, columns.value = rates, rate[0]
	case len(rate) == 0 && len(probability) == 1 && slices.Contains(others, probability[0]):
		m.heading, columns.value = probabilities, probability[0]
	case len(others) == 1:
		columns.value = others[0]
		s.file.Warnf(header.line, `the column %.40q was read as rates or probabilities, not as counts or times; head it "rate" or "probability"`, header.cells[others[0]])
	default:
		return nil, s.file.Errorf(header.line, `a list needs one column headed "rate" or "probability" beside "from" and "to"`)
	}
	for _, r := range s.rows[:at] {
		if r.cell(columns.from) != "" && r.cell(columns.to) != "" && isNumber(r.cell(columns.value)) {
			s.file.Warnf(r.line, "this row is above the header, and was skipped as a title")
		}
	}
	s.rows = slices.DeleteFunc(s.rows[at+1:], func(r row) bool { return slices.Equal(r.cells, header.cells) })
	return m, s.readList(ctx, m, columns)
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

// shortenIndices rewrites the states of a list that NumPy or Octave saved as an
// array of reals, such as 1.00000000e+00.
func (s *sheet) shortenIndices() {
	if len(s.rows) < 4 || s.width() != 3 {
		return
	}
	indices := make([]string, 0, 2*len(s.rows))
	for _, r := range s.rows {
		for _, cell := range []string{r.cell(0), r.cell(1)} {
			value, err := strconv.ParseFloat(cell, 64)
			if err != nil || !strings.Contains(cell, "e+") || value != float64(int32(value)) {
				return
			}
			indices = append(indices, strconv.Itoa(int(value)))
		}
	}
	for i, r := range s.rows {
		copy(r.cells, indices[2*i:2*i+2])
	}
}

// listLike reports whether each row could be two numbered states and a rate.
func listLike(rows []row) bool {
	return !slices.ContainsFunc(rows, func(r row) bool {
		return !isWhole(r.cell(0)) || !isWhole(r.cell(1)) || !isNumber(r.cell(2)) || r.cell(2) == "0"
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
			m.heading = rates
		}
		s.file.Warnf(first.line, "the header %.60q was taken to mean from,to,rate", strings.Join(first.cells, ","))
		s.rows = s.rows[1:]
		return m, s.readList(ctx, m, listColumns{0, 1, 2, 3})
	}
	if !slices.ContainsFunc(first.cells, func(cell string) bool { return !isNumber(cell) }) {
		if slices.ContainsFunc(s.rows, func(r row) bool { return isNumber(r.cell(1)) && !isWhole(strings.TrimPrefix(r.cell(1), "-")) }) {
			return s.square()
		}
		s.file.Warnf(first.line, "the three columns were read as a list; add the header from,to,rate to say so")
	}
	m := &Matrix{remark: `; or add the header from,to,rate`}
	return m, s.readList(ctx, m, listColumns{0, 1, 2, 3})
}

func (s *sheet) readList(ctx context.Context, m *Matrix, columns listColumns) error {
	if len(s.rows) == 0 {
		return s.file.Errorf(0, "the list has a header but no transitions")
	}
	for _, r := range s.rows {
		s.noteMark(r.cell(columns.value))
	}
	states := map[string]int{}
	state := func(name string) int {
		index, known := states[name]
		if !known {
			index = len(m.Names)
			states[name], m.Names = index, append(m.Names, name)
		}
		return index
	}
	for _, r := range s.rows {
		from, to, cell := r.cell(columns.from), r.cell(columns.to), r.cell(columns.value)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case from == "" || to == "" || cell == "":
			return s.file.Errorf(r.line, "a transition needs a state to leave, a state to enter and a rate; this row has %.60q", strings.Join(r.cells, string(s.delimiter)))
		case strings.Join(r.cells[min(columns.count, len(r.cells)):], "") != "":
			return s.file.Errorf(r.line, "the row has more cells than the header; with decimal commas, separate the cells by semicolons")
		}
		value, err := s.number(cell, r.line)
		if err != nil {
			return err
		}
		m.add(state(from), state(to), value, r.line)
	}
	m.States = len(m.Names)
	s.warnOfTwins(m.Names)
	m.sortNumberedStates()
	return nil
}

// warnOfTwins points out names that are probably one state typed in two ways.
func (s *sheet) warnOfTwins(names []string) {
	seen := make(map[string]string, len(names))
	for _, name := range names {
		plain := plainName(name)
		if whole := strings.TrimSuffix(name, ".0"); isWhole(whole) {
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
