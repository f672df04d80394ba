package matrixfile

import (
	"context"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

const (
	maxSheetBytes = 1 << 30
	sampleLines   = 50 // enough to outvote a title, or to pass one
)

// A sheet is the cells of a CSV or TSV file, without blank rows and comments.
type sheet struct {
	file      *textfile.File
	delimiter rune
	rows      []row
	// Whether some number can only have a decimal comma, or a decimal point.
	commas, points bool
}

type row struct {
	line  int
	cells []string // trimmed
}

func (r row) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// filled counts the cells that are not empty, and the numbers among them.
func (r row) filled() (cells, numbers int) {
	for _, cell := range r.cells {
		if cell != "" {
			cells++
		}
		if isNumber(cell) {
			numbers++
		}
	}
	return cells, numbers
}

func readSheet(ctx context.Context, file *textfile.File) (*sheet, error) {
	text, err := file.Text(maxSheetBytes)
	if err != nil {
		return nil, err
	}
	return parseSheet(ctx, file, text)
}

func parseSheet(ctx context.Context, file *textfile.File, text string) (*sheet, error) {
	if err := checkOctaveTable(file, text); err != nil {
		return nil, err
	}
	text = norm.NFC.String(text) // an accent is one character or two, depending on who saved it
	s := &sheet{file: file, delimiter: findDelimiter(text)}
	if s.delimiter == ' ' {
		text = strings.ReplaceAll(text, "\t", " ")
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes = s.delimiter, -1, true
	reader.TrimLeadingSpace = s.delimiter != '\t'
	for ctx.Err() == nil {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return s, s.trimMargins()
		}
		if err != nil {
			return nil, file.Errorf(0, "%w", err)
		}
		line, _ := reader.FieldPos(0)
		for i, cell := range cells {
			cells[i] = strings.TrimSpace(cell)
		}
		if r := (row{line, cells}); !r.ignorable() {
			s.rows = append(s.rows, r)
		}
	}
	return nil, ctx.Err()
}

// ignorable reports a blank row, a spreadsheet's "sep=" line, a Markdown fence
// or a comment. A state may be named "#1", so a row like that is kept if it has a number.
func (r row) ignorable() bool {
	first := r.cells[0]
	if strings.HasPrefix(first, "#") && !isFailedNumber(first) {
		return !r.namesColumns() && (first == "#" || first[1] == ' ' || !slices.ContainsFunc(r.cells, isNumber))
	}
	return strings.EqualFold(first, "sep=") || strings.HasPrefix(first, "```") || !slices.ContainsFunc(r.cells, func(cell string) bool { return cell != "" })
}

// findDelimiter picks the separator that most of the last lines have, since a
// title may contain any. A comma loses ties because it may be a decimal mark.
func findDelimiter(text string) rune {
	const candidates = ";\t|,"
	var votes [len(candidates)]int
	sampled := 0
	for sampled < sampleLines && text != "" {
		start := strings.LastIndexByte(text, '\n')
		line := strings.TrimSpace(text[start+1:])
		text = text[:max(start, 0)]
		if line == "" || line[0] == '#' || line[0] == '`' {
			continue
		}
		sampled++
		var unquoted strings.Builder
		for i, part := range strings.Split(line, `"`) {
			if i%2 == 0 {
				unquoted.WriteString(part)
			}
		}
		for i, c := range candidates {
			if strings.ContainsRune(unquoted.String(), c) {
				votes[i]++
			}
		}
	}
	most := slices.Max(votes[:])
	for i, c := range candidates {
		if 3*votes[i] > sampled && 2*votes[i] > most {
			return c
		}
	}
	return ' '
}

// trimMargins removes the empty columns to the left and right of everything.
func (s *sheet) trimMargins() error {
	if len(s.rows) == 0 {
		return s.file.Errorf(0, "the file is empty")
	}
	left, right := len(s.rows[0].cells), 0
	for _, r := range s.rows {
		for i, cell := range r.cells {
			if cell != "" {
				left, right = min(left, i), max(right, i+1)
			}
		}
	}
	for i, r := range s.rows {
		s.rows[i].cells = r.cells[left:min(right, len(r.cells))]
	}
	return nil
}

func isNumber(cell string) bool {
	if cell == "" || !strings.ContainsRune("0123456789+-.,\xe2", rune(cell[0])) { // 0xe2 starts a typeset minus
		return false
	}
	_, err := textfile.Number(strings.Replace(cell, ",", ".", 1))
	return !errors.Is(err, textfile.ErrNotNumber)
}

// isFailedNumber reports what programs write in place of a number. It is never a
// heading or a comment.
func isFailedNumber(cell string) bool {
	switch strings.ToLower(strings.TrimLeft(cell, "+-")) {
	case "nan", "inf", "infinity", "na", "n/a", "null", "none", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!":
		return true
	}
	plain := norm.NFKC.String(cell) // full-width digits
	return plain != cell && isNumber(plain) && !isNumber(cell)
}

// couldBeThousands reports a number such as 1,234, whose mark may separate thousands.
func couldBeThousands(cell, mark string) bool {
	whole, rest, _ := strings.Cut(strings.TrimLeft(cell, "+-−"), mark)
	return len(rest) == 3 && isWhole(rest) && len(whole) <= 3 && isWhole(whole) && whole[0] != '0'
}

func isWhole(cell string) bool {
	return cell != "" && !strings.ContainsFunc(cell, func(c rune) bool { return c < '0' || c > '9' })
}

// noteMark records what values say of the file's decimal mark. Every value
// is noted before any is read.
func (s *sheet) noteMark(cells ...string) {
	for _, cell := range cells {
		s.commas = s.commas || strings.Contains(cell, ",") && !couldBeThousands(cell, ",")
		s.points = s.points || strings.Contains(cell, ".") && !couldBeThousands(cell, ".")
	}
}

func (s *sheet) number(cell string, line int) (float64, error) {
	decimalComma := (s.commas || s.delimiter == ';') && !s.points
	switch {
	case couldBeThousands(cell, ",") && !decimalComma, couldBeThousands(cell, ".") && s.commas:
		return 0, s.file.Errorf(line, "%q could have a decimal mark or a thousands separator; write numbers with a decimal point and no separator", cell)
	case strings.Contains(cell, ",") && isNumber(cell):
		cell = strings.Replace(cell, ",", ".", 1)
	}
	value, err := textfile.Number(cell)
	if err != nil {
		return 0, s.file.Errorf(line, "%w", err)
	}
	return value, nil
}

func readSheetMatrix(ctx context.Context, file *textfile.File, options Options) (*Matrix, error) {
	s, err := readSheet(ctx, file)
	if err != nil {
		return nil, err
	}
	m, err := s.matrix(ctx)
	if err != nil {
		return nil, err
	}
	return m, options.checkStates(m.States)
}

func (s *sheet) matrix(ctx context.Context) (*Matrix, error) {
	if at := slices.IndexFunc(s.rows[:min(len(s.rows), sampleLines)], row.namesColumns); at >= 0 && !s.labelsRows(at) {
		return s.headedList(ctx, at)
	}
	s.skipTitle()
	s.shortenIndices()
	if s.isBareList() {
		return s.bareList(ctx)
	}
	return s.square()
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

func (s *sheet) width() (width int) {
	for _, r := range s.rows {
		width = max(width, len(r.cells))
	}
	return width
}
