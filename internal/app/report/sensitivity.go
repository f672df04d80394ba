package report

import (
	"fmt"
	"math"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/study"
)

var sideNotes = map[study.Side]string{study.FromAbove: "from above", study.FromBelow: "from below", study.Kink: "not smooth"}

func slopeOf(d study.Derivative) ergodic.Measure {
	return ergodic.Measure{Value: d.Value, Error: d.Error, Kind: d.Kind}
}

func derivedBy(d study.Derivative) string {
	if d.Adjoint {
		return "adjoint"
	}
	return "differences"
}

// Sensitivities implements [Format]. It leaves out parameters that change nothing.
func (Table) Sensitivities(model string, s *study.Sensitivities) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s, solved by %s\n", model, route(s.Result))
	for _, m := range s.Result.Measures {
		rows := [][]string{{"  parameter", "at", "elasticity", "derivative", "error"}}
		for _, d := range s.Derivatives {
			if d.Measure == m.Name && (d.Value != 0 || d.Side == study.Kink) {
				rows = append(rows, derivativeRow(d))
			}
		}
		if len(rows) == 1 {
			rows = [][]string{{"  no derivative other than 0"}}
		}
		fmt.Fprintf(&text, "\n%s = %s\n%s", strings.Map(printable, m.Name), rightDigits(m), Align(rows))
	}
	return text.String()
}

func derivativeRow(d study.Derivative) []string {
	elasticity, derivative := "-", rightDigits(slopeOf(d))
	switch size := math.Abs(d.Elasticity); {
	case d.Error >= math.Abs(d.Value):
		derivative = "~0"
	case size == 0:
		elasticity = "0"
	case size > 0:
		elasticity = rightDigits(ergodic.Measure{Value: d.Elasticity, Error: size * max(d.Error/math.Abs(d.Value), 1e-5)})
	}
	doubt := strings.TrimSpace(roundedError(d.Error) + " " + sideNotes[d.Side])
	return []string{"  " + d.Parameter.Name, fmt.Sprintf("%.6g", d.Parameter.Value), elasticity, derivative, doubt}
}

// Sensitivities implements [Format].
func (JSON) Sensitivities(model string, s *study.Sensitivities) string {
	var measures []string
	for _, m := range s.Result.Measures {
		var by []string
		for _, d := range s.Derivatives {
			if d.Measure == m.Name {
				by = append(by, fmt.Sprintf(`%s: {%s, "elasticity": %s, "at": %s, "side": %s, "by": %s}`, quote(d.Parameter.Name),
					appendValueFields(nil, slopeOf(d)), jsonNumber(d.Elasticity), jsonNumber(d.Parameter.Value), quote(d.Side), quote(derivedBy(d))))
			}
		}
		measures = append(measures, quote(m.Name)+": "+block("{}", by))
	}
	fields := append([]string{`"model": ` + quote(model)}, resultFields(s.Result)...)
	return block("{}", append(fields, `"derivatives": `+block("{}", measures))) + "\n"
}

// Sensitivities implements [Format].
func (CSV) Sensitivities(_ string, s *study.Sensitivities) string {
	text := []byte("measure,parameter,at,derivative,error,error_kind,elasticity,side,by\n")
	for _, d := range s.Derivatives {
		var elasticity []byte
		if !math.IsNaN(d.Elasticity) {
			elasticity = appendNumber(nil, d.Elasticity)
		}
		text = fmt.Appendf(text, "%s,%s,%s,%s,%s,%s,%s,%s,%s\n", appendCell(nil, d.Measure), appendCell(nil, d.Parameter.Name),
			appendNumber(nil, d.Parameter.Value), appendNumber(nil, d.Value), appendNumber(nil, d.Error), d.Kind, elasticity, d.Side, derivedBy(d))
	}
	return string(text)
}
