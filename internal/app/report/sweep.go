package report

import (
	"cmp"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic"
)

// A Record is one row of a sweep's table.
type Record struct {
	Point           ergodic.Point
	Status, Message string
	Method          ergodic.Method
	Stability       ergodic.Stability // has no column in CSV, where the message tells of an assumption
	Measures        []ergodic.Measure
	Stamp
}

// A Stamp places a record in its sweep. Only shards and journals show it.
type Stamp struct {
	Index int    `json:"point"`
	Shard string `json:"shard"` // as "2/4"
	Sweep string `json:"sweep"` // a digest, then the lengths of the axes, as "9f3c07aa-10x3"
}

// The columns after the measures.
var (
	closingColumns = []string{"error_kind", "method", "message"}
	stampColumns   = []string{"point", "shard", "sweep"}
)

// AppendJSON appends the record as one line.
func (r *Record) AppendJSON(text []byte, stamped bool) []byte {
	text = append(text, `{"parameters": {`...)
	for i, s := range r.Point {
		text = appendValue(appendKey(text, i, s.Name), s.Value, appendQuoted)
	}
	text = appendQuoted(append(text, `}, "status": `...), r.Status)
	text = appendQuoted(append(text, `, "method": `...), string(r.Method))
	if r.Stability != "" {
		text = appendQuoted(append(text, `, "stability": `...), string(r.Stability))
	}
	text = append(text, `, "measures": {`...)
	for i, m := range r.Measures {
		text = append(appendValueFields(append(appendKey(text, i, m.Name), '{'), m), '}')
	}
	text = appendQuoted(append(text, `}, "message": `...), r.Message)
	if stamped {
		text = strconv.AppendInt(append(text, `, "point": `...), int64(r.Index), 10)
		text = appendQuoted(append(text, `, "shard": `...), r.Shard)
		text = appendQuoted(append(text, `, "sweep": `...), r.Sweep)
	}
	return append(text, "}\n"...)
}

// appendValue appends the value of a parameter, and leaves a word to appendWord.
func appendValue(text []byte, value ergodic.Value, appendWord func([]byte, string) []byte) []byte {
	if value.Word != "" {
		return appendWord(text, value.Word)
	}
	return append(text, value.String()...)
}

func appendKey(text []byte, place int, key string) []byte {
	if place > 0 {
		text = append(text, ", "...)
	}
	return append(appendQuoted(text, key), ": "...)
}

func appendQuoted(text []byte, s string) []byte {
	if strings.ContainsFunc(s, func(c rune) bool { return c < ' ' || c > '~' || c == '"' || c == '\\' }) {
		return append(text, quote(s)...)
	}
	return append(append(append(text, '"'), s...), '"')
}

// WriteRecordsJSON writes a line for each record.
func WriteRecordsJSON(out io.Writer, records []*Record, stamped bool) (err error) {
	var text []byte
	for i := 0; i < len(records) && err == nil; i++ {
		text = records[i].AppendJSON(text[:0], stamped)
		_, err = out.Write(text)
	}
	return err
}

// WriteRecordsCSV writes a row for each record, with two columns for each measure
// that any of them has. It writes nothing if there are no records.
func WriteRecordsCSV(out io.Writer, records []*Record, stamped bool) error {
	if len(records) == 0 {
		return nil
	}
	var header []string
	for _, s := range records[0].Point {
		header = append(header, s.Name)
	}
	header = append(header, "status")
	columns := map[string]int{}
	for _, r := range records {
		for _, m := range r.Measures {
			if _, known := columns[m.Name]; !known {
				columns[m.Name], header = len(columns), append(header, m.Name, m.Name+"_error")
			}
		}
	}
	if header = append(header, closingColumns...); stamped {
		header = append(header, stampColumns...)
	}
	text := appendCells(appendCell(nil, header[0]), header[1:]...)
	_, err := out.Write(append(text, '\n'))
	cells := make([]*ergodic.Measure, len(columns))
	for i := 0; i < len(records) && err == nil; i++ {
		clear(cells)
		for k := range records[i].Measures {
			cells[columns[records[i].Measures[k].Name]] = &records[i].Measures[k]
		}
		text = records[i].appendCSV(text[:0], cells, stamped)
		_, err = out.Write(text)
	}
	return err
}

func appendCells(text []byte, cells ...string) []byte {
	for _, cell := range cells {
		text = appendCell(append(text, ','), cell)
	}
	return text
}

func (r *Record) appendCSV(text []byte, cells []*ergodic.Measure, stamped bool) []byte {
	for _, s := range r.Point {
		text = append(appendValue(text, s.Value, appendCell), ',')
	}
	text = append(text, r.Status...)
	for _, m := range cells {
		if m == nil {
			text = append(text, ",,"...)
			continue
		}
		text = appendNumber(append(appendNumber(append(text, ','), m.Value), ','), m.Error)
	}
	if text = appendCells(text, string(r.weakestKind()), string(r.Method), r.Message); stamped {
		text = appendCells(text, strconv.Itoa(r.Index), r.Shard, r.Sweep)
	}
	return append(text, '\n')
}

func (r *Record) weakestKind() ergodic.ErrorKind {
	if len(r.Measures) == 0 {
		return ""
	}
	order := []ergodic.ErrorKind{ergodic.Bound, ergodic.Estimate, ergodic.Confidence}
	return slices.MaxFunc(r.Measures, func(a, b ergodic.Measure) int {
		return cmp.Compare(slices.Index(order, a.Kind), slices.Index(order, b.Kind))
	}).Kind
}
