package matrixfile

import (
	"bufio"
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic/internal/base/spelling"
	"github.com/ergodic/ergodic/internal/base/textfile"
)

// A market is a Matrix Market file whose header has been read.
type market struct {
	file             *textfile.File
	line, sizeLine   int // the last line read, and the one with the sizes
	array, symmetric bool
	rows, columns    int
	entries          int // promised by a coordinate file
}

func readMarket(ctx context.Context, file *textfile.File, options Options) (*Matrix, error) {
	h, err := readHeader(file)
	if err != nil {
		return nil, err
	}
	if h.rows != h.columns {
		return nil, file.Errorf(h.sizeLine, "the matrix is %d by %d; a chain's must be square", h.rows, h.columns)
	}
	if !h.array && tooFewToJoin(h.rows, h.entries) {
		return nil, file.Errorf(h.sizeLine, "%d entries cannot join %d states; the line must give rows, columns and entries", h.entries, h.rows)
	}
	if err := options.checkStates(h.rows); err != nil {
		return nil, h.file.Errorf(h.sizeLine, "%w", err)
	}
	return h.readBody(ctx, options.Threads)
}

// tooFewToJoin ties memory to a file's real length, since entries are counted against the promise.
func tooFewToJoin(states, entries int) bool {
	const isolatedAllowed = 1 << 20
	return (states-isolatedAllowed)/2 > entries
}

func (h *market) readBody(ctx context.Context, threads int) (m *Matrix, err error) {
	if h.array {
		m, err = h.readArray(ctx)
	} else {
		m, err = h.readCoordinates(ctx, threads)
	}
	if err == nil && h.symmetric {
		err = m.mirror(h.file)
	}
	return m, err
}

// nextLine returns the next line that is not blank, or "" at the end.
func (h *market) nextLine() (string, error) {
	for {
		h.line++
		raw, err := h.file.ReadSlice('\n')
		text := strings.TrimSpace(string(raw))
		for errors.Is(err, bufio.ErrBufferFull) {
			if !strings.HasPrefix(text, "%") {
				return "", h.file.Errorf(h.line, "the line is too long for Matrix Market")
			}
			_, err = h.file.ReadSlice('\n')
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return "", h.file.ReadError(err)
		}
		if text != "" || err != nil {
			return text, nil
		}
	}
}

// nextFields returns the fields of the next line that is not a comment, or none at the end.
func (h *market) nextFields() ([]string, error) {
	for {
		text, err := h.nextLine()
		if !strings.HasPrefix(text, "%") {
			text, _, _ = strings.Cut(text, "%")
			return strings.Fields(text), err
		}
	}
}

func readHeader(file *textfile.File) (*market, error) {
	if h, err := readOctaveHeader(file); h != nil || err != nil {
		return h, err
	}
	h := &market{file: file}
	banner, err := h.nextLine()
	if err != nil {
		return nil, err
	}
	words := strings.Fields(strings.ToLower(strings.TrimLeft(banner, "%")))
	if len(words) != 5 || words[0] != "matrixmarket" || words[1] != "matrix" {
		return nil, file.Errorf(h.line, "a Matrix Market file starts with a line such as %q", "%%MatrixMarket matrix coordinate real general")
	}
	for i, known := range [][]string{{"coordinate", "array"}, {"real", "integer", "double", "unsigned-integer"}, {"general", "symmetric", "hermitian"}} {
		if word := words[2+i]; !slices.Contains(known, word) {
			return nil, file.Errorf(h.line, "a chain cannot be read from a %.40q matrix; %s", word, spelling.Suggest(word, known[:2]))
		}
	}
	h.array, h.symmetric = words[2] == "array", words[4] != "general"
	return h, h.readSizes()
}

func (h *market) readSizes() error {
	fields, err := h.nextFields()
	if err != nil {
		return err
	}
	h.sizeLine = h.line
	sizes, form := []*int{&h.rows, &h.columns, &h.entries}, "rows columns entries"
	if h.array {
		sizes, form = sizes[:2], "rows columns"
	}
	valid := len(fields) == len(sizes)
	for i := 0; valid && i < len(sizes); i++ {
		*sizes[i], err = strconv.Atoi(fields[i])
		valid = err == nil && *sizes[i] >= 0
	}
	if !valid || h.rows == 0 || h.columns == 0 {
		return h.file.Errorf(h.line, "expected the sizes %q as whole numbers, with at least one row and column", form)
	}
	return nil
}

// readArray reads values column by column; a symmetric file has only the lower triangle.
func (h *market) readArray(ctx context.Context) (*Matrix, error) {
	m := &Matrix{States: h.rows}
	row, column := 0, 0
	for ctx.Err() == nil {
		fields, err := h.nextFields()
		switch {
		case err != nil:
			return nil, err
		case len(fields) == 0 && column == h.columns:
			return m, nil
		case len(fields) == 0:
			return nil, h.file.Errorf(h.sizeLine, "the matrix is %d by %d, but the file ends before row %d of column %d", h.rows, h.columns, row+1, column+1)
		case len(fields) > 1:
			return nil, h.file.Errorf(h.line, "an array file has one value on each line, column by column; write a table of rows as CSV")
		case column == h.columns:
			return nil, h.file.Errorf(h.line, "more values than a %d by %d matrix has", h.rows, h.columns)
		}
		value, err := textfile.Number(fields[0])
		if err != nil {
			return nil, h.file.Errorf(h.line, "%w", err)
		}
		if value != 0 {
			m.add(row, column, value, h.line)
		}
		if row++; row == h.rows {
			if row, column = 0, column+1; h.symmetric {
				row = column
			}
		}
	}
	return nil, ctx.Err()
}

// mirror adds the triangle that a symmetric file leaves out. It refuses a file
// that gives a pair both ways round, whose rates would otherwise be doubled.
func (m *Matrix) mirror(file *textfile.File) error {
	hasLower := false
	for k, from := range m.From {
		hasLower = hasLower || from > m.To[k]
	}
	upper := map[[2]int32]bool{}
	for k, from := range m.From {
		if hasLower && from < m.To[k] {
			upper[[2]int32{from, m.To[k]}] = true
		}
	}
	for k := range len(m.Rates) {
		from, to := m.From[k], m.To[k]
		if from > to && upper[[2]int32{to, from}] {
			return file.Errorf(m.lineOf(k), `both (%d, %d) and (%d, %d) are given, but a symmetric file holds one triangle; write "general" in the first line`, from+1, to+1, to+1, from+1)
		}
		if from != to {
			m.add(int(to), int(from), m.Rates[k], m.lineOf(k))
		}
	}
	return nil
}
