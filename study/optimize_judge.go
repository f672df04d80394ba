package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/base/spelling"
	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/internal/numeric/search"
	"github.com/ergodic/ergodic/study/internal/expression"
)

// A verdict is what one point came to.
type verdict struct {
	search.Trial
	err         error // why it failed
	objective   ergodic.Measure
	constraints []Constraint
	// borderline says that each constraint is met, or missed by less than its error.
	borderline bool
	assumed    bool // the stability of some scenario is not proved
}

// A nameError is a fault in an expression that shows only once a model is solved.
type nameError struct{ error }

func (e nameError) Unwrap() error { return e.error }

// An answered point has a result, and the reason for any measure that it lacks.
type answered struct {
	point   ergodic.Point
	result  *ergodic.Result
	lacking *ergodic.PartialError
}

func answerAt(ctx context.Context, family ergodic.Family, point ergodic.Point, settings ergodic.Settings) (answered, error) {
	model, err := family.At(point)
	if err != nil {
		return answered{}, err
	}
	result, err := model.Solve(ctx, settings)
	if partial, ok := errors.AsType[*ergodic.PartialError](err); ok && ctx.Err() == nil && partial.Result != nil && len(partial.Result.Measures) > 0 {
		return answered{point, partial.Result, partial}, nil
	}
	return answered{point: point, result: result}, err
}

// judge solves a point in each scenario, and scores it.
func (o *optimizer) judge(ctx context.Context, x []float64) (*verdict, []answered) {
	v := &verdict{Trial: search.Trial{X: x}, borderline: true}
	answers := make([]answered, len(o.scenarios))
	for s, scenario := range o.scenarios {
		if answers[s], v.err = answerAt(ctx, o.family, append(o.point(x), scenario...), o.settings); v.err != nil {
			v.Failed = true
			return v, nil
		}
		v.assumed = v.assumed || answers[s].result.Stability == ergodic.Assumed
		v.Noisy = v.Noisy || answers[s].result.Method == ergodic.Simulate
	}
	v.objective = o.evaluate(o.objective, answers, v)
	if v.Cost, v.Error = v.objective.Value, v.objective.Error; o.Maximize {
		v.Cost = -v.Cost
	}
	for _, q := range o.inequalities {
		v.constrain(q, o.evaluate(q.Low, answers, v), o.evaluate(q.High, answers, v))
	}
	if v.err != nil {
		v.Score = search.Score{Failed: true, Noisy: v.Noisy}
	}
	return v, answers
}

// constrain counts a constraint as met only if it holds whatever the errors are.
func (v *verdict) constrain(q expression.Inequality, low, high ergodic.Measure) {
	c := Constraint{low, high, "<"}
	if q.Reversed {
		c = Constraint{high, low, ">"}
	}
	gap, margin := low.Value-high.Value, low.Error+high.Error
	if low.Value == high.Value { // both may be infinite
		gap = 0
	}
	// The scale is that of the limit, so that the excess grows with the measure.
	excess := max((gap+margin)/cmp.Or(min(math.Abs(c.Right.Value), 1e300), 1), -1e300)
	if q.Strict {
		excess += math.SmallestNonzeroFloat64
	} else {
		c.Relation += "="
	}
	v.borderline = v.borderline && (excess <= 0 || !q.Strict && gap <= margin && margin < math.Inf(1))
	v.constraints, v.Excess = append(v.constraints, c), append(v.Excess, excess)
}

// evaluate gives an expression's value, or leaves a fault in the verdict.
func (o *optimizer) evaluate(e *expression.Expr, answers []answered, v *verdict) ergodic.Measure {
	kind := ergodic.Estimate
	n := expression.Scope{Weights: o.weights, Lookup: func(name string, scenario int) numeric.Ball {
		m, err := o.lookup(name, answers[scenario])
		if v.err = cmp.Or(v.err, err); m.Kind == ergodic.Confidence {
			kind = m.Kind
		}
		return numeric.Ball{Value: m.Value, Error: m.Error}
	}}.Value(e)
	e.Names(func(name string, wrapped bool) {
		_, measured := answers[0].result.Measure(name)
		uncertain := slices.ContainsFunc(o.Uncertain, func(u Uncertain) bool { return u.Name == name })
		if !wrapped && (uncertain || measured && len(o.Uncertain) > 0) {
			v.err = nameError{param.Invalid("", "%s depends on the uncertain parameters; wrap it in mean(), min() or max()", name)}
		}
	})
	if v.err == nil && math.IsNaN(n.Value) {
		v.err = &ergodic.UndefinedError{Reason: e.Text + " is not a number"}
	}
	return ergodic.Measure{Name: e.Text, Value: n.Value, Error: n.Error, Kind: kind}
}

// lookup finds a measure, or else a parameter.
func (o *optimizer) lookup(name string, a answered) (ergodic.Measure, error) {
	if m, ok := a.result.Measure(name); ok {
		return m, nil
	}
	for _, s := range a.point {
		if s.Name == name && s.Value.Word != "" {
			return ergodic.Measure{}, param.Invalid("", "%s is %q, not a number", name, s.Value.Word)
		} else if s.Name == name {
			return ergodic.Measure{Value: s.Value.Number}, nil
		}
	}
	if p, ok := o.parameters[name]; ok {
		return ergodic.Measure{Value: p.Value}, nil
	}
	if why := a.whyLacking(name); why != nil {
		return ergodic.Measure{}, why
	}
	var known []string
	for _, m := range a.result.Measures {
		known = append(known, m.Name)
	}
	known = append(known, slices.Sorted(maps.Keys(o.parameters))...)
	return ergodic.Measure{}, nameError{param.Invalid("", "%s is not a measure or a parameter of this model; %s", name, spelling.Suggest(name, known))}
}

// misspelling stops a search whose expressions made sense at none of its first points.
func (o *optimizer) misspelling() (fault error) {
	// Sorting removes the trace of the order in which goroutines finished.
	slices.SortFunc(o.verdicts, func(a, b *verdict) int { return slices.Compare(a.X, b.X) })
	for _, v := range o.verdicts {
		if !v.Failed {
			return nil
		} else if fault == nil && errors.As(v.err, new(nameError)) {
			fault = v.err
		}
	}
	return fault
}

func (o *optimizer) at(v *verdict) error { return fmt.Errorf("at %s: %w", spell(o.point(v.X)), v.err) }
