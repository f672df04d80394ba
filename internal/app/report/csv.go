package report

import (
	"context"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/study"
)

// CSV is the format for spreadsheets: a row for each measure.
type CSV struct{}

// Result implements [Format].
func (f CSV) Result(model string, result *ergodic.Result) string {
	return f.Comparison(model, &study.Comparison{Results: []*ergodic.Result{result}})
}

// Comparison implements [Format].
func (CSV) Comparison(_ string, c *study.Comparison) string {
	text := []byte("measure,value,error,error_kind,method\n")
	for _, result := range c.Results {
		for _, m := range result.Measures {
			text = fmt.Appendf(text, "%s,%s\n", measureCells(m.Name, m), result.Method)
		}
	}
	return string(text)
}

func measureCells(name string, m ergodic.Measure) string {
	return fmt.Sprintf("%s,%s,%s,%s", appendCell(nil, name), appendNumber(nil, m.Value), appendNumber(nil, m.Error), m.Kind)
}

// WriteLaw writes a column for each state variable, then the probability.
func WriteLaw(ctx context.Context, out io.Writer, law *ergodic.Law) error {
	const batchBytes = 1 << 18
	text := make([]byte, 0, batchBytes+1024)
	for _, variable := range law.Variables {
		text = append(appendCell(text, variable.Name), ',')
	}
	text = append(text, "probability\n"...)
	for state, probability := range law.All {
		for i, value := range state {
			if label := law.Variables[i].Label; label != nil {
				text = appendCell(text, label(value))
			} else {
				text = strconv.AppendInt(text, int64(value), 10)
			}
			text = append(text, ',')
		}
		if text = append(appendNumber(text, probability), '\n'); len(text) < batchBytes {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if _, err := out.Write(text); err != nil {
			return err
		}
		text = text[:0]
	}
	if err := ctx.Err(); err != nil { // a law that is computed as it is listed may have stopped short
		return err
	}
	_, err := out.Write(text)
	return err
}

// appendNumber writes the fewest digits that read back as the same float64.
func appendNumber(text []byte, value float64) []byte {
	if math.IsInf(value, 0) {
		return append(text, infinity(value)...)
	}
	return strconv.AppendFloat(text, value, 'g', -1, 64)
}

func infinity(sign float64) string {
	if sign < 0 {
		return "-Infinity"
	}
	return "Infinity"
}

// appendCell quotes a cell as needed. One that a spreadsheet would run as a
// formula gets a leading apostrophe, which marks it as text.
func appendCell(text []byte, cell string) []byte {
	if cell != "" && strings.IndexByte("=+-@\t\r", cell[0]) >= 0 && strings.Trim(cell[1:], "0123456789.") != "" || strings.HasPrefix(cell, "=") {
		cell = "'" + cell
	}
	if !strings.ContainsAny(cell, ",;\"\t\r\n") {
		return append(text, cell...)
	}
	return append(text, `"`+strings.ReplaceAll(cell, `"`, `""`)+`"`...)
}
