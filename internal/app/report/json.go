package report

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/study"
)

// JSON is the format for programs. It is assembled by hand so that measures
// keep their order, one to a line.
type JSON struct{}

// Result implements [Format].
func (JSON) Result(model string, result *ergodic.Result) string {
	return block("{}", append([]string{`"model": ` + quote(model)}, resultFields(result)...)) + "\n"
}

// Comparison implements [Format].
func (JSON) Comparison(model string, c *study.Comparison) string {
	var results, skipped, disagreements []string
	for _, result := range c.Results {
		results = append(results, block("{}", resultFields(result)))
	}
	for _, skip := range c.Skipped {
		skipped = append(skipped, fmt.Sprintf(`{"method": %s, "reason": %s}`, quote(skip.Method), quote(skip.Err.Error())))
	}
	for _, d := range c.Disagreements {
		disagreements = append(disagreements, fmt.Sprintf(`{"measure": %s, "methods": [%s, %s]}`, quote(d.Measures[0].Name), quote(d.Methods[0]), quote(d.Methods[1])))
	}
	return block("{}", []string{
		`"model": ` + quote(model),
		`"verdict": ` + quote(verdictOf(c).word),
		`"results": ` + block("[]", results),
		`"skipped": ` + block("[]", skipped),
		`"disagreements": ` + block("[]", disagreements),
	}) + "\n"
}

func resultFields(result *ergodic.Result) []string {
	var measures, warnings []string
	for _, m := range result.Measures {
		measures = append(measures, fmt.Sprintf("%s: {%s}", quote(m.Name), appendValueFields(nil, m)))
	}
	for _, warning := range result.Warnings {
		warnings = append(warnings, quote(warning))
	}
	fields := []string{`"method": ` + quote(result.Method), `"route": ` + quote(result.Route)}
	if result.Stability != "" {
		fields = append(fields, `"stability": `+quote(result.Stability))
	}
	return append(fields, `"measures": `+block("{}", measures), `"warnings": `+block("[]", warnings))
}

func appendValueFields(text []byte, m ergodic.Measure) []byte {
	text = append(append(text, `"value": `...), jsonNumber(m.Value)...)
	text = append(append(text, `, "error": `...), jsonNumber(m.Error)...)
	if text = appendQuoted(append(text, `, "error_kind": `...), string(m.Kind)); m.Boolean {
		text = strconv.AppendBool(append(text, `, "holds": `...), m.Value != 0)
	}
	return text
}

// block puts items between a pair of brackets, indented, one to a line.
func block(brackets string, items []string) string {
	if len(items) == 0 {
		return brackets
	}
	return brackets[:1] + strings.ReplaceAll("\n"+strings.Join(items, ",\n"), "\n", "\n  ") + "\n" + brackets[1:]
}

func quote[T ~string](text T) string {
	var quoted strings.Builder
	encoder := json.NewEncoder(&quoted)
	encoder.SetEscapeHTML(false) // properties are full of <, > and &
	_ = encoder.Encode(text)     // every string has a JSON form
	return strings.TrimSuffix(quoted.String(), "\n")
}

func jsonNumber(value float64) string {
	switch {
	case math.IsNaN(value):
		return "null"
	case math.IsInf(value, 0): // JSON has no such number, but most languages read this string as one
		return quote(infinity(value))
	}
	return string(appendNumber(nil, value))
}
