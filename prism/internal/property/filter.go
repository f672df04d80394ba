package property

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A filter makes one value, or a list, of those in some states.
type filter string

const (
	minimum   filter = "min"
	maximum   filter = "max"
	average   filter = "avg"
	sum       filter = "sum"
	rangeOf   filter = "range"
	argMin    filter = "argmin"
	argMax    filter = "argmax"
	count     filter = "count"
	forAll    filter = "forall"
	exists    filter = "exists"
	first     filter = "first"
	onlyState filter = "state"
	printSome filter = "print"
	printAll  filter = "printall"
	// allAgree stands around a number when there are several initial states.
	allAgree filter = "agree"
)

// filterTypes gives the type that each filter takes and gives. Zero is any, and the same.
var filterTypes = map[filter]struct{ takes, gives syntax.Type }{
	minimum: {syntax.Double, 0}, maximum: {syntax.Double, 0}, sum: {syntax.Double, 0}, rangeOf: {syntax.Double, 0},
	average: {syntax.Double, syntax.Double}, argMin: {syntax.Double, syntax.Bool}, argMax: {syntax.Double, syntax.Bool},
	count: {syntax.Bool, syntax.Int}, forAll: {syntax.Bool, 0}, exists: {syntax.Bool, 0},
	first: {}, onlyState: {}, printSome: {}, printAll: {},
}

var filterSigns = map[string]filter{"+": sum, "&": forAll, "|": exists}

func (f filter) prints() bool { return f == printSome || f == printAll }

// reduces reports whether a filter has the same value in every state.
func (f filter) reduces() bool { return f != "" && f != argMin && f != argMax && !f.prints() }

func (c checker) filter(e *syntax.Expr) (*term, error) {
	kind := cmp.Or(filterSigns[e.Name], filter(e.Name))
	types, known := filterTypes[kind]
	if !known {
		var names []string
		for f := range filterTypes {
			names = append(names, string(f))
		}
		slices.Sort(names)
		return nil, e.Pos.Errorf("the filter '%s' is not supported; there are %s", e.Name, strings.Join(names, ", "))
	}
	inner, err := c.term(e.Args[0])
	switch {
	case err != nil:
		return nil, err
	case types.takes == syntax.Double && inner.typ == syntax.Bool:
		return nil, e.Pos.Errorf("the filter '%s' needs a number, not a bool", e.Name)
	case types.takes == syntax.Bool && inner.typ != syntax.Bool:
		return nil, e.Pos.Errorf("the filter '%s' needs a bool, not a number", e.Name)
	}
	states := &syntax.Expr{Type: syntax.Bool, Pos: e.Pos, Value: 1}
	if len(e.Args) > 1 {
		states = e.Args[1]
	}
	over, err := c.condition(states)
	if err != nil {
		return nil, err
	}
	return &term{op: syntax.Filter, typ: cmp.Or(types.gives, inner.typ), pos: e.Pos, filter: kind, args: []*term{inner}, over: over, size: 1 + inner.size + over.size}, nil
}

// parts returns a property as the two ends of its range if it is one, and then a listing for each print in it.
func (p Property) parts() []Property {
	parts := []Property{p}
	if p.err != nil {
		return parts
	}
	if p.term.filter == rangeOf {
		parts = nil
		for _, end := range []filter{minimum, maximum} {
			t := *p.term
			t.filter = end
			parts = append(parts, Property{name: fmt.Sprintf("%s (%s)", p.name, end), term: &t})
		}
	}
	listed := map[*term]bool{}
	p.term.contains(func(t *term) bool {
		if t.filter.prints() && !listed[t] {
			listing := Property{name: p.name, term: t, listing: true}
			if listed[t] = true; len(listed) > 1 {
				listing.name += fmt.Sprintf(" #%d", len(listed))
			}
			parts = append(parts, listing)
		}
		return false
	})
	return parts
}

func (e *evaluation) filter(n *node) number {
	over := func(op syntax.Op) number { return e.reduce(op, n.inputs[0], n.states) }
	switch n.filter {
	case minimum:
		return over(syntax.Min)
	case maximum:
		return over(syntax.Max)
	case sum, count:
		return over(syntax.Add)
	case average:
		return binary(syntax.Div, over(syntax.Add), exactly(float64(len(n.states))))
	case forAll:
		return over(syntax.And)
	case exists:
		return over(syntax.Or)
	case allAgree:
		return agreed(over(syntax.Min), over(syntax.Max))
	case argMin, argMax:
		return e.cutoff(n)
	}
	return e.at(n.inputs[0], n.states[0])
}

// reduce goes by halves, which keeps the rounding of a sum small.
func (e *evaluation) reduce(op syntax.Op, n *node, states []int) number {
	if len(states) == 1 {
		return e.at(n, states[0])
	}
	if len(states) > pollEvery && e.stopped() != nil {
		return number{fault: e.stopped()}
	}
	half := len(states) / 2
	return binary(op, e.reduce(op, n, states[:half]), e.reduce(op, n, states[half:]))
}

// ranked returns the value that argmin or argmax compares, with the sign that makes the best least.
func (e *evaluation) ranked(n *node, state int) number {
	if n.filter == argMax {
		return unary(syntax.Neg, e.at(n.inputs[0], state))
	}
	return e.at(n.inputs[0], state)
}

// cutoff returns what the least value is sure not to exceed. The states that may lie at or below it
// are tied. Symmetry makes true ties common, and no accuracy can tell those from close values, so
// they pass with a warning if their values meet the tolerance.
func (e *evaluation) cutoff(n *node) number {
	limit := exactly(math.Inf(1))
	for _, state := range n.states {
		v := e.ranked(n, state)
		if v.fault != nil {
			return v
		}
		limit.Value, limit.estimated = min(limit.Value, v.Interval().High), limit.estimated || v.estimated
	}
	tied, exact := 0, true
	var loose error
	for _, state := range n.states {
		if v := e.ranked(n, state); v.Interval().Low <= limit.Value {
			if tied, exact = tied+1, exact && v.Error == 0; loose == nil && !v.measure("").Meets(e.tolerance) {
				loose = undecided(v, limit).fault
			}
		}
	}
	if tied > 1 && !exact {
		limit.estimated, limit.fault = true, loose
		e.warnings = append(e.warnings, fmt.Sprintf("%s: %s takes %d states as tied, since their values agree within their errors", n.pos, n.filter, tied))
	}
	return limit
}

// attains reports whether a state is one that argmin or argmax picks.
func (e *evaluation) attains(n *node, state int, cutoff number) number {
	if cutoff.fault != nil {
		return cutoff
	}
	_, among := slices.BinarySearch(n.states, state)
	picked := truth(among && e.ranked(n, state).Interval().Low <= cutoff.Value)
	picked.estimated = cutoff.estimated
	return picked
}

// agreed returns the one value of a property, given its extremes over the initial states.
func agreed(least, greatest number) number {
	switch differ := binary(syntax.Lt, least, greatest); {
	case least.fault != nil:
		return least
	case differ.is(1):
		return number{fault: &ergodic.UndefinedError{Reason: fmt.Sprintf(
			`it ranges from %.10g to %.10g over the initial states; choose with filter(min, ..., "init"), or max or avg`, least.Value, greatest.Value)}}
	case least.Value == greatest.Value:
		least.Error = max(least.Error, greatest.Error)
	default:
		least.Error = max(least.Error, greatest.Value-least.Value+greatest.Error)
	}
	return least
}
