package matrixfile

import (
	"archive/zip"
	"bytes"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// maxBinaryBytes limits a binary file, and each array in it once unpacked.
const maxBinaryBytes = 1 << 32

// A grid is a matrix of any shape from a binary file. It has the entries that are not 0.
type grid struct {
	rows, columns int
	entries       Matrix
}

// readBinary returns the array in a NumPy or SciPy file, or else the rows of a workbook.
func readBinary(ctx context.Context, file *textfile.File) (*grid, []row, error) {
	data, err := file.Bytes(maxBinaryBytes)
	if err != nil {
		return nil, nil, err
	}
	if file.Format == textfile.NumPy {
		g, err := readDense(file, data)
		return g, nil, err
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, nil, file.Errorf(0, "the workbook or archive is damaged or cut short")
	}
	has := func(suffix string) bool {
		return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, suffix) })
	}
	switch {
	case has("xl/workbook.xml"):
		rows, err := readWorkbook(ctx, file, data)
		return nil, rows, err
	case has(".npy"):
		g, err := readArrays(file, archive)
		return g, nil, err
	case has("content.xml"):
		return nil, nil, file.Errorf(0, "it is an OpenDocument file (.ods); save it as .xlsx or CSV")
	case has("xl/workbook.bin"):
		return nil, nil, file.Errorf(0, "it is a binary Excel workbook (.xlsb); save it as .xlsx or CSV")
	case has(".iwa"):
		return nil, nil, file.Errorf(0, "it is a Numbers document; export it as .xlsx or CSV")
	case has("word/document.xml"):
		return nil, nil, file.Errorf(0, "it is a Word document; save the table as CSV")
	}
	return nil, nil, file.Errorf(0, "it is a zip archive, but neither a workbook (.xlsx) nor NumPy arrays (.npz); unpack it")
}

// refuseDamage turns the panic of a library that met a damaged file into an error.
func refuseDamage(file *textfile.File, kind string, err *error) {
	if recover() != nil {
		*err = file.Errorf(0, "the %s is damaged", kind)
	}
}

func (g *grid) add(i, j int, value float64) {
	if value != 0 {
		g.entries.From, g.entries.To, g.entries.Rates = append(g.entries.From, int32(i)), append(g.entries.To, int32(j)), append(g.entries.Rates, value)
	}
}

// dense returns the values row by row.
func (g *grid) dense() []float64 {
	values := make([]float64, g.rows*g.columns)
	for k, value := range g.entries.Rates {
		values[int(g.entries.From[k])*g.columns+int(g.entries.To[k])] += value
	}
	return values
}

// sheet writes out a narrow grid, such as a list or a column. One row counts as a column.
func (g *grid) sheet(file *textfile.File) (*sheet, error) {
	if g.rows*g.columns > mostCells {
		return nil, file.Errorf(0, "the array is %d by %d, which is too large for a list or a column", g.rows, g.columns)
	}
	s, width := &sheet{file: file, binary: true}, g.columns
	if g.rows == 1 {
		width = 1
	}
	for values := range slices.Chunk(g.dense(), width) {
		r := row{line: len(s.rows) + 1, cells: make([]string, width)}
		for j, value := range values {
			if r.cells[j] = strconv.FormatFloat(value, 'g', -1, 64); value == float64(int32(value)) {
				r.cells[j] = strconv.Itoa(int(value))
			}
		}
		s.rows = append(s.rows, r)
	}
	return s, nil
}

func readBinaryMatrix(ctx context.Context, file *textfile.File, options Options) (*Matrix, error) {
	g, rows, err := readBinary(ctx, file)
	var s *sheet
	switch {
	case err != nil:
	case g == nil:
		s, err = newSheet(file, rows, 0, nil)
	case g.rows == g.columns && tooFewToJoin(g.rows, len(g.entries.Rates)):
		err = file.Errorf(0, "%d entries cannot join %d states", len(g.entries.Rates), g.rows)
	case g.rows == g.columns:
		g.entries.States = g.rows
		return &g.entries, options.checkStates(g.rows)
	case g.columns == 3 && g.rows > 3:
		s, err = g.sheet(file)
	default:
		err = file.Errorf(0, "the array is %d by %d; a chain's must be square, or a list of from, to and rate", g.rows, g.columns)
	}
	if err != nil {
		return nil, err
	}
	return s.matrix(ctx, options)
}
