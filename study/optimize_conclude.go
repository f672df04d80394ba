package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric/search"
)

// nearby is a relative distance, in a point or its cost, that a search of real parameters may not resolve.
const nearby = 1e-6

// whyLacking returns the failure that concerns a measure, if there is one.
func (a answered) whyLacking(name string) error {
	if a.lacking == nil {
		return nil
	}
	for _, failure := range a.lacking.Failures {
		if strings.Contains(failure.Error(), name) {
			return failure
		}
	}
	return nil
}

// unsolved reports a point that may be feasible, but whose answer is not known.
func (v *verdict) unsolved() bool {
	return concernsOneMethod(v.err) || errors.As(v.err, new(*ergodic.UndecidedError))
}

// answerless reports a point whose model is well formed but has no answer.
func (v *verdict) answerless() bool {
	return errors.As(v.err, new(*ergodic.UnstableError)) || errors.As(v.err, new(*ergodic.UndefinedError)) ||
		errors.As(v.err, new(*ergodic.ClassesError))
}

func (v *verdict) invalid() bool { return v.Failed && !v.unsolved() && !v.answerless() }

func (o *optimizer) those(test func(*verdict) bool) (list []*verdict) {
	for _, v := range o.verdicts {
		if test(v) {
			list = append(list, v)
		}
	}
	return list
}

// conclude turns the search's best point into an answer, or the reason for none.
func (o *optimizer) conclude(ctx context.Context, best search.Trial, exhaustive bool) (*Optimum, error) {
	if err := cmp.Or(o.misspelling(), o.unknownWord()); err != nil {
		return nil, err
	}
	unsolved := o.those((*verdict).unsolved)
	if best.Failed {
		telling := slices.Concat(unsolved, o.those((*verdict).answerless), o.verdicts)[0]
		if telling.invalid() {
			return nil, o.at(telling)
		}
		return nil, fmt.Errorf("none of the %d points tried has an answer; %w", len(o.verdicts), o.at(telling))
	}
	chosen, warnings := o.weighBorderline(best)
	v, answers := o.judge(ctx, chosen.X)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case v.Failed:
		return nil, v.err
	case chosen.Violation() > 0 && (!chosen.borderline || chosen.Noisy):
		return nil, o.infeasible(chosen, unsolved, exhaustive)
	}
	return o.optimum(v, answers, warnings, exhaustive), nil
}

// bestSoFar is the answer of a search that was stopped, or nil if it met no feasible point.
func (o *optimizer) bestSoFar() *Optimum {
	if o.leader == nil {
		return nil
	}
	return o.optimum(o.leader, o.leaderAnswers, []string{"the search was stopped early, so this is only the best point so far"}, false)
}

func (o *optimizer) optimum(v *verdict, answers []answered, warnings []string, exhaustive bool) *Optimum {
	unsolved := o.those((*verdict).unsolved)
	var results []*ergodic.Result
	for _, a := range answers {
		if results = append(results, a.result); a.lacking != nil {
			warnings = append(warnings, "some measures have no answer at the optimum: "+a.lacking.Error())
		}
	}
	result := *o.expected(results)
	result.Warnings = slices.Concat(result.Warnings, warnings, o.caveats(v, unsolved))
	return &Optimum{
		Point: o.point(v.X), Objective: v.objective, Constraints: v.constraints, Result: &result,
		Exhaustive: exhaustive && len(unsolved) == 0,
		Tried:      len(o.verdicts), Refused: len(o.those(func(v *verdict) bool { return v.Failed })),
	}
}

// unknownWord finds a listed word that the model never took, which is likely misspelt.
func (o *optimizer) unknownWord() error {
	for axis, c := range o.Vary {
		for level, value := range c.Values {
			if value.Word == "" {
				continue
			}
			with := o.those(func(v *verdict) bool { return v.X[axis] == float64(level) })
			if len(with) > 0 && !slices.ContainsFunc(with, func(v *verdict) bool { return !v.invalid() || errors.As(v.err, new(nameError)) }) {
				return o.at(with[0])
			}
		}
	}
	return nil
}

// weighBorderline looks for a clearly better point that sits on a limit, to
// within its error. An exact one is taken; a simulated one is only mentioned.
func (o *optimizer) weighBorderline(best search.Trial) (*verdict, []string) {
	chosen := o.those(func(v *verdict) bool { return slices.Equal(v.X, best.X) })[0]
	gain := best.Error
	if slices.Contains(o.levels, 0) { // real parameters can come as near as they like from inside
		gain += nearby * math.Abs(best.Cost)
	}
	rivals := o.those(func(v *verdict) bool {
		return !v.Failed && v.borderline && v.Violation() > 0 && (best.Violation() > 0 || v.Cost+v.Error < best.Cost-gain)
	})
	if len(rivals) == 0 {
		return chosen, nil
	}
	rival := slices.MinFunc(rivals, func(a, b *verdict) int { return cmp.Compare(a.Cost, b.Cost) })
	limit := rival.broken()[0]
	if rival.Noisy {
		return chosen, []string{fmt.Sprintf("%s is better, but the simulation cannot tell whether it meets %v; tighten the tolerance", spell(o.point(rival.X)), limit)}
	}
	return rival, []string{fmt.Sprintf("the two sides of %v are equal to within their errors, which was taken as meeting it", limit)}
}

func (v *verdict) broken() (list []Constraint) {
	for i, c := range v.constraints {
		if v.Excess[i] > 0 {
			list = append(list, c)
		}
	}
	return list
}

func (o *optimizer) infeasible(nearest *verdict, unsolved []*verdict, exhaustive bool) error {
	err := &InfeasibleError{o.point(nearest.X), nearest.broken(), exhaustive && len(unsolved) == 0}
	switch c := err.Broken[0]; {
	case nearest.borderline:
		needed := math.Abs(c.Left.Value-c.Right.Value) / cmp.Or(math.Abs(c.Left.Value), 1)
		return &ergodic.ToleranceError{Measure: c.Left, Tolerance: needed, Reason: fmt.Sprintf("that cannot decide %v at %s, and no point surely meets it", c, spell(err.Nearest))}
	case exhaustive && len(unsolved) > 0:
		return fmt.Errorf("%s; but %d points were not solved, as %w", err.Error(), len(unsolved), o.at(unsolved[0]))
	}
	return err
}

// caveats lists the reasons for which another point might be better.
func (o *optimizer) caveats(best *verdict, unsolved []*verdict) (warnings []string) {
	if len(unsolved) > 0 {
		warnings = append(warnings, fmt.Sprintf("%d points could not be solved and were left out, as %v", len(unsolved), o.at(unsolved[0])))
	}
	if assumed := o.those(func(v *verdict) bool { return v.assumed }); len(assumed) > 0 && !best.assumed {
		warnings = append(warnings, fmt.Sprintf("stability was assumed at %d of the other points, such as %s", len(assumed), spell(o.point(assumed[0].X))))
	}
	if invalid := o.those((*verdict).invalid); len(invalid) > 0 {
		warnings = append(warnings, fmt.Sprintf("the model refused %d points, as %v", len(invalid), o.at(invalid[0])))
	}
	if len(o.those(func(v *verdict) bool { return v.Failed && !v.invalid() && floats.Distance(v.X, best.X, 2) < nearby })) > 0 {
		warnings = append(warnings, "the objective improves right up to points that have no answer, so it may have no optimum; add a constraint")
	}
	tied := o.those(func(v *verdict) bool {
		return v.Violation() == 0 && v.Cost-v.Error <= best.Cost+best.Error && !slices.Equal(v.X, best.X) &&
			(v.Noisy || best.Noisy || !slices.Contains(o.levels, 0))
	})
	if len(tied) > 0 {
		warnings = append(warnings, fmt.Sprintf("the optimum is tied, to within the errors, with %d more of the points tried, such as %s", len(tied), spell(o.point(tied[0].X))))
	}
	return warnings
}
