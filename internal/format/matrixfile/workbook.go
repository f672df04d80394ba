package matrixfile

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/unicode/norm"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// shownAsDate matches a cell whose stored number is a count of days, as when 1/4 was taken for a date.
var shownAsDate = pattern(`\d:\d\d|\d[-/]\d+[-/]\d|\d\.\d+\.\d{4}$|\d[- ][A-Za-z]{3}$|^[A-Za-z]{3}[- ]\d|\d-[A-Za-z]{3}-\d`)

// readWorkbook returns the cells of the first visible sheet that has any, with all their digits.
func readWorkbook(ctx context.Context, file *textfile.File, data []byte) (rows []row, err error) {
	defer refuseDamage(file, "workbook", &err)
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxSheetBytes, UnzipXMLSizeLimit: maxSheetBytes})
	if err != nil {
		return nil, file.Errorf(0, "the workbook is damaged: %w", err)
	}
	defer func() { _ = book.Close() }() // it was only read
	chosen := ""
	for _, name := range book.GetSheetList() {
		if visible, _ := book.GetSheetVisible(name); !visible {
			continue
		}
		stored, err := book.GetRows(name, excelize.Options{RawCellValue: true})
		switch {
		case err != nil || ctx.Err() != nil:
			return nil, cmp.Or(ctx.Err(), file.Errorf(0, "the sheet %.40q is damaged: %w", name, err))
		case !slices.ContainsFunc(stored, func(cells []string) bool { return strings.Join(cells, "") != "" }):
		case chosen != "":
			file.Warnf(0, "the workbook has several sheets, and only the first, %.40q, was read", chosen)
			return rows, nil
		default:
			if rows, err = cellsOf(file, book, name, stored); err != nil {
				return nil, err
			}
			chosen = name
		}
	}
	return rows, nil
}

// mostCells limits the rectangle of a sheet, which one stray cell can make vast.
const mostCells = 1 << 26

func cellsOf(file *textfile.File, book *excelize.File, name string, stored [][]string) (rows []row, err error) {
	shown, err := book.GetRows(name)
	if err != nil {
		return nil, file.Errorf(0, "the sheet %.40q is damaged: %w", name, err)
	}
	width := len(slices.MaxFunc(stored, func(a, b []string) int { return len(a) - len(b) }))
	if width*len(stored) > mostCells {
		return nil, file.Errorf(0, "the sheet %.40q spans %d rows and %d columns; clear its stray cells, or save it as CSV", name, len(stored), width)
	}
	for i, cells := range stored {
		r := row{line: i + 1, cells: make([]string, width)}
		for j, cell := range cells {
			if i < len(shown) && j < len(shown[i]) && shownAsDate().MatchString(shown[i][j]) {
				cell = shown[i][j]
			}
			if r.cells[j] = strings.TrimSpace(norm.NFC.String(cell)); cell != "" {
				continue
			}
			place, _ := excelize.CoordinatesToCellName(j+1, i+1) // it came from the sheet
			kind, _ := book.GetCellType(name, place)
			// A formula may have given empty text on purpose.
			if formula, _ := book.GetCellFormula(name, place); formula != "" && (kind != excelize.CellTypeFormula || !strings.Contains(formula, `""`)) {
				return nil, file.Errorf(i+1, "the formula in %s has no stored value; open the workbook in a spreadsheet program, and save it", place)
			}
		}
		rows = append(rows, r)
	}
	fillMerged(book, name, rows)
	return rows, nil
}

// fillMerged repeats a label down the rows that it spans, as pandas writes the outer level of an index.
func fillMerged(book *excelize.File, name string, rows []row) {
	merged, _ := book.GetMergeCells(name, true) // without them, the empty cells are refused
	for _, span := range merged {
		j, top, _ := excelize.CellNameToCoordinates(span.GetStartAxis())
		right, bottom, _ := excelize.CellNameToCoordinates(span.GetEndAxis())
		for i := top; j > 0 && top > 0 && j == right && i < min(bottom, len(rows)) && j <= len(rows[i].cells); i++ {
			rows[i].cells[j-1] = rows[top-1].cells[j-1]
		}
	}
}
