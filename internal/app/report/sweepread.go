package report

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic"
)

var errNoStamp = errors.New("not a shard of a sweep; write shards with solve sweep --shard I/N")

// Shape returns the number of parameters and of points in the stamp's sweep, or zeros.
func (s Stamp) Shape() (parameters, points int) {
	_, lengths, _ := strings.Cut(s.Sweep, "-")
	points = 1
	for text := range strings.SplitSeq(lengths, "x") {
		length, err := strconv.Atoi(text)
		if err != nil || length < 1 || length > math.MaxInt32/points {
			return 0, 0
		}
		parameters, points = parameters+1, points*length
	}
	return parameters, points
}

// ReadRecords gives visit each stamped record of a table in either format.
func ReadRecords(text []byte, visit func(*Record) error) error {
	checked := func(r *Record) error {
		if parameters, points := r.Shape(); parameters != len(r.Point) || r.Index < 0 || r.Index >= points {
			return errNoStamp
		}
		return visit(r)
	}
	if len(text) > 0 && text[0] != '{' {
		return readCSV(text, checked)
	}
	number := 0
	for line := range bytes.Lines(text) {
		number++
		r, err := parseJSONRecord(line)
		if err == nil {
			err = checked(r)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	return nil
}

// members is a JSON object that keeps its order.
type members[T any] struct {
	keys   []string
	values []T
}

func (m *members[T]) UnmarshalJSON(text []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	if opening, _ := decoder.Token(); opening != json.Delim('{') {
		return errNoStamp
	}
	for decoder.More() {
		key, err := decoder.Token()
		var value T
		if err := cmp.Or(err, decoder.Decode(&value)); err != nil {
			return err
		}
		m.keys, m.values = append(m.keys, fmt.Sprint(key)), append(m.values, value)
	}
	return nil
}

// A looseNumber reads what jsonNumber writes.
type looseNumber float64

func (n *looseNumber) UnmarshalJSON(text []byte) error {
	value, err := strconv.ParseFloat(strings.Replace(strings.Trim(string(text), `"`), "null", "NaN", 1), 64)
	*n = looseNumber(value)
	return err
}

func parseJSONRecord(line []byte) (*Record, error) {
	var written struct {
		Parameters      members[json.RawMessage]
		Status, Message string
		Method          ergodic.Method
		Stability       ergodic.Stability
		Measures        members[struct {
			Value, Error looseNumber
			Kind         ergodic.ErrorKind `json:"error_kind"`
			Holds        *bool
		}]
		Stamp
	}
	if err := json.Unmarshal(line, &written); err != nil {
		return nil, fmt.Errorf("not a row of a sweep: %w", err)
	}
	r := &Record{Status: written.Status, Message: written.Message, Method: written.Method, Stability: written.Stability, Stamp: written.Stamp}
	for i, text := range written.Parameters.values {
		s := ergodic.Assignment{Name: written.Parameters.keys[i]}
		if json.Unmarshal(text, &s.Value.Number) != nil && json.Unmarshal(text, &s.Value.Word) != nil {
			return nil, errNoStamp
		}
		r.Point = append(r.Point, s)
	}
	for i, m := range written.Measures.values {
		r.Measures = append(r.Measures, ergodic.Measure{
			Name: written.Measures.keys[i], Value: float64(m.Value), Error: float64(m.Error), Kind: m.Kind, Boolean: m.Holds != nil,
		})
	}
	return r, nil
}

func readCSV(text []byte, visit func(*Record) error) error {
	reader := csv.NewReader(bytes.NewReader(text))
	header, err := reader.Read()
	closing := slices.Concat(closingColumns, stampColumns)
	if err != nil || len(header) <= len(closing) || !slices.Equal(header[len(header)-len(closing):], closing) {
		return errNoStamp
	}
	for {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		r, err := parseCSVRecord(header, row[:len(row)-len(closing)], row[len(row)-len(closing):])
		if err == nil {
			err = visit(r)
		}
		if err != nil {
			line, _ := reader.FieldPos(0)
			return fmt.Errorf("line %d: %w", line, err)
		}
	}
}

func parseCSVRecord(header, row, closing []string) (*Record, error) {
	unmarked := func(cell string) string { return strings.TrimPrefix(cell, "'") }
	index, err := strconv.Atoi(closing[3])
	r := &Record{Method: ergodic.Method(closing[1]), Message: unmarked(closing[2]), Stamp: Stamp{index, closing[4], closing[5]}}
	parameters, _ := r.Shape()
	if err != nil || parameters >= len(row) || (len(row)-parameters)%2 == 0 {
		return nil, errNoStamp
	}
	for i, cell := range row[:parameters] {
		value := ergodic.Value{Word: unmarked(cell)}
		if number, err := strconv.ParseFloat(cell, 64); err == nil && math.Abs(number) <= math.MaxFloat64 {
			value = ergodic.Value{Number: number}
		}
		r.Point = append(r.Point, ergodic.Assignment{Name: header[i], Value: value})
	}
	r.Status = row[parameters]
	for i := parameters + 1; i < len(row); i += 2 {
		if row[i] == "" {
			continue
		}
		value, valueErr := strconv.ParseFloat(row[i], 64)
		size, sizeErr := strconv.ParseFloat(row[i+1], 64)
		if valueErr != nil || sizeErr != nil {
			return nil, fmt.Errorf("%s or its error is not a number", header[i])
		}
		r.Measures = append(r.Measures, ergodic.Measure{Name: unmarked(header[i]), Value: value, Error: size, Kind: ergodic.ErrorKind(closing[0])})
	}
	return r, nil
}
