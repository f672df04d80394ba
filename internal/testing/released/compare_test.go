package released

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// An object is a JSON object, or a row of a table by its columns' names.
type object = map[string]any

// rows are those of a table, which keep their number and order.
type rows []any

// parse reads an output as encoding/json would give it.
func parse(t *testing.T, name string, text []byte) any {
	var table rows
	switch extension := filepath.Ext(name); extension {
	case ".json":
		var value any
		require.NoError(t, json.Unmarshal(text, &value))
		return value
	case ".jsonl":
		for line := range bytes.Lines(text) {
			table = append(table, parse(t, ".json", line))
		}
		return table
	case ".mtx":
		banner, entries, _ := strings.Cut(string(text), "\n")
		return rows{banner, parse(t, ".csv", []byte("from,to,rate\n"+strings.ReplaceAll(entries, " ", ",")))}
	}
	cells, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	require.NoError(t, err)
	require.NotEmpty(t, cells)
	for _, line := range cells[1:] {
		row := object{}
		for i, cell := range line {
			row[cells[0][i]] = cell
			if number, err := strconv.ParseFloat(cell, 64); err == nil {
				row[cells[0][i]] = number
			}
		}
		table = append(table, row)
	}
	if slices.Contains(cells[0], "measure") || slices.Contains(cells[0], "role") {
		return []any(table) // a row for each measure, of which there may be more
	}
	return table
}

// mayChange are the fields that must stay, with their type, but whose content is
// for people or tells how the answer was found.
var mayChange = []string{
	"route", "message", "reason", "warnings", "description", "title",
	"method", "error", "error_kind", "by", "tried", "elasticity", "sweep",
}

// keeps says what is lost or changed from then to now. Additions are allowed.
func keeps(path string, then, now any) error {
	if reflect.TypeOf(then) != reflect.TypeOf(now) {
		return fmt.Errorf("%s was %.80v, and is %.80v", path, fmt.Sprint(then), fmt.Sprint(now))
	}
	var faults []error
	switch then := then.(type) {
	case object:
		for key := range then {
			faults = append(faults, keepsField(path+"/"+key, key, then, now.(object)))
		}
	case rows:
		if len(then) != len(now.(rows)) {
			return fmt.Errorf("%s had %d rows, and has %d", path, len(then), len(now.(rows)))
		}
		for i := range then {
			faults = append(faults, keeps(fmt.Sprintf("%s/%d", path, i), then[i], now.(rows)[i]))
		}
	case []any:
		for i, item := range then {
			if !slices.ContainsFunc(now.([]any), func(other any) bool { return keeps("", item, other) == nil }) {
				faults = append(faults, fmt.Errorf("%s has nothing that keeps its item %d, %.300v", path, i, fmt.Sprint(item)))
			}
		}
	default:
		if then != now {
			return fmt.Errorf("%s was %v, and is %v", path, then, now)
		}
	}
	return errors.Join(faults...)
}

func keepsField(path, key string, then, now object) error {
	if reflect.TypeOf(then[key]) != reflect.TypeOf(now[key]) {
		if key == "required" && now[key] == nil {
			return nil
		}
		return keeps(path, then[key], now[key])
	}
	_, isNumber := then[key].(float64)
	switch {
	case key == "properties": // of a schema, whose keys may have any name
		var faults []error
		for name, rule := range then[key].(object) {
			faults = append(faults, keeps(path+"/"+name, rule, now[key].(object)[name]))
		}
		return errors.Join(faults...)
	case key == "required": // a schema may ask for fewer keys, but not for more
		return keeps(path+" (newly)", now[key], then[key])
	case slices.Contains(mayChange, key), strings.HasSuffix(key, "_error"):
		return nil
	case isNumber && math.Abs(then[key].(float64)-now[key].(float64)) <= leeway(key, then)+leeway(key, now):
		return nil
	}
	return keeps(path, then[key], now[key])
}

// leeway is the error that a row reports for the number under key.
func leeway(key string, row object) float64 {
	size, _ := row[key+"_error"].(float64)
	switch key {
	case "value", "derivative":
		size, _ = row["error"].(float64)
	case "probability": // a law has no column of errors, so it is held to the default tolerance
		size = 1e-9 * row[key].(float64)
	case "rate": // a diagonal may be summed in another order
		size = 1e-15 * math.Abs(row[key].(float64))
	}
	if row["error_kind"] == "confidence" {
		return 3 * size // as in solve check
	}
	return size
}

func TestOnlyAdditionsPass(t *testing.T) {
	then := parse(t, ".json", []byte(`{"route": "a", "m": {"value": 1, "error": 0.1}, "enum": ["x"], "required": ["k"]}`))
	for now, kept := range map[string]bool{
		`{"route": "b", "m": {"value": 1.15, "error": 0.1}, "enum": ["y", "x"], "required": [], "new": 1}`: true,

		`{"m": {"value": 1, "error": 0.1}, "enum": ["x"], "required": ["k"]}`:                    false,
		`{"route": "a", "m": {"value": 1.3, "error": 0.1}, "enum": ["x"], "required": ["k"]}`:    false,
		`{"route": "a", "m": {"value": "1", "error": 0.1}, "enum": ["x"], "required": ["k"]}`:    false,
		`{"route": "a", "m": {"value": 1, "error": 0.1}, "enum": ["y"], "required": ["k"]}`:      false,
		`{"route": "a", "m": {"value": 1, "error": 0.1}, "enum": ["x"], "required": ["k", "l"]}`: false,
	} {
		assert.Equal(t, kept, keeps("", then, parse(t, ".json", []byte(now))) == nil, now)
	}
	table := parse(t, ".csv", []byte("a,m,m_error\n1,2,0.1\n2,3,0.1\n"))
	for now, kept := range map[string]bool{
		"a,new,m,m_error\n1,x,2.1,0.1\n2,x,3,0\n": true,
		"a,m,m_error\n1,2,0.1\n":                  false,
		"a,m\n1,2\n2,3\n":                         false,
		"a,m,m_error\n1,2,0.1\n2,3.3,0.1\n":       false,
	} {
		assert.Equal(t, kept, keeps("", table, parse(t, ".csv", []byte(now))) == nil, now)
	}
}
