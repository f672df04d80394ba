package report

import (
	"fmt"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/study"
)

// Optimum implements [Format].
func (t Table) Optimum(model string, o *study.Optimum) string {
	rows := [][]string{{"parameter", "best value"}}
	for _, s := range o.Point {
		rows = append(rows, []string{s.Name, s.Value.String()})
	}
	goal := [][]string{{"objective", o.Objective.Name, rightDigits(o.Objective)}}
	for _, c := range o.Constraints {
		goal = append(goal, []string{"constraint", c.String(), rightDigits(c.Left) + " " + c.Relation + " " + rightDigits(c.Right)})
	}
	search := "The search was not exhaustive: this is the best of %d points tried"
	if o.Exhaustive {
		search = "The search was exhaustive: this is the best of all %d points"
	}
	if search = fmt.Sprintf(search, o.Tried); o.Refused > 0 {
		search += fmt.Sprintf(", of which %d were unstable or had no answer", o.Refused)
	}
	return strings.Join([]string{Align(rows), Align(goal), search + ".\n", t.Result(model, o.Result)}, "\n")
}

// Optimum implements [Format].
func (JSON) Optimum(model string, o *study.Optimum) string {
	var parameters, constraints []string
	for _, s := range o.Point {
		parameters = append(parameters, quote(s.Name)+": "+string(appendValue(nil, s.Value, appendQuoted)))
	}
	for _, c := range o.Constraints {
		constraints = append(constraints, fmt.Sprintf(`{"constraint": %s, %s, "limit": %s}`, quote(c.String()), appendValueFields(nil, c.Left), jsonNumber(c.Right.Value)))
	}
	return block("{}", append([]string{
		`"model": ` + quote(model),
		`"parameters": ` + block("{}", parameters),
		fmt.Sprintf(`"objective": {"expression": %s, %s}`, quote(o.Objective.Name), appendValueFields(nil, o.Objective)),
		`"constraints": ` + block("[]", constraints),
		fmt.Sprintf(`"exhaustive": %t`, o.Exhaustive),
		fmt.Sprintf(`"points": {"tried": %d, "refused": %d}`, o.Tried, o.Refused),
	}, resultFields(o.Result)...)) + "\n"
}

// Optimum implements [Format].
func (CSV) Optimum(_ string, o *study.Optimum) string {
	text := []byte("role,name,value,error,error_kind\n")
	for _, s := range o.Point {
		text = append(appendCell(append(text, "parameter,"...), s.Name), ',')
		text = append(appendValue(text, s.Value, appendCell), ",,\n"...)
	}
	row := func(role, name string, m ergodic.Measure) {
		text = fmt.Appendf(text, "%s,%s\n", role, measureCells(name, m))
	}
	row("objective", o.Objective.Name, o.Objective)
	for _, c := range o.Constraints {
		row("constraint", c.String(), c.Left)
	}
	for _, m := range o.Result.Measures {
		row("measure", m.Name, m)
	}
	return string(fmt.Appendf(text, "search,exhaustive,%t,,\n", o.Exhaustive))
}
