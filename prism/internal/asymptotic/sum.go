package asymptotic

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// This file looks for f = weights·(unbounded variables) + offset(phase) whose drift
// is nowhere negative, and which can change in every state. With bounded jumps and
// rates, a stationary chain would keep such an f constant, so there is none.

// A saturation checks that the commands tell the values of an unbounded variable
// apart only up to a limit, and by their order. A small grid then shows every state.
type saturation struct {
	model *model.Model
	limit int
	order bool
}

// small reports whether e is a constant or a bounded variable, and raises the limit to it.
func (s *saturation) small(e *syntax.Expr) bool {
	size := math.Abs(e.Value)
	if e.Op == syntax.Var && !e.Wide {
		v := s.model.Variables[e.Index]
		size = float64(max(v.High, -v.Low))
	} else if e.Op != syntax.Literal || !(size < 1e6) {
		return false
	}
	s.limit = max(s.limit, int(size)+1)
	return true
}

func isSum(e *syntax.Expr) bool {
	return e.Op == syntax.Var && e.Wide || e.Op == syntax.Add && isSum(e.Args[0]) && isSum(e.Args[1])
}

func (s *saturation) settles(e *syntax.Expr) bool {
	if !e.Wide || e.Op == syntax.Var {
		return !e.Wide
	}
	if a, b := e.Args[0], e.Args[len(e.Args)-1]; len(e.Args) == 2 && (isComparison(e) || e.Op == syntax.Min) {
		if isSum(a) && s.small(b) || isSum(b) && s.small(a) {
			return true
		}
		if isComparison(e) && a.Op == syntax.Var && b.Op == syntax.Var {
			s.order = true
			return true
		}
	}
	return !slices.ContainsFunc(e.Args, func(a *syntax.Expr) bool { return !s.settles(a) })
}

// shifts reports whether e is the variable plus something that settles.
func (s *saturation) shifts(e *syntax.Expr, variable int) bool {
	switch e.Op {
	case syntax.Var:
		return e.Index == variable
	case syntax.Add, syntax.Sub:
		return s.shifts(e.Args[0], variable) && (s.small(e.Args[1]) || s.settles(e.Args[1]))
	case syntax.Max:
		a := e.Args[0]
		return len(e.Args) == 2 && e.Args[1].Op == syntax.Literal && e.Args[1].Value == 0 &&
			a.Op == syntax.Sub && a.Args[0].Op == syntax.Var && a.Args[0].Index == variable && s.small(a.Args[1])
	}
	return false
}

// grid returns the ranges that show every state, or nil.
func grid(m *model.Model) []model.Variable {
	s, ok := &saturation{model: m, limit: 1}, true
	eachExpression(m, func(e, target *syntax.Expr) {
		if target != nil && target.Wide {
			ok = ok && s.shifts(e, target.Index)
		} else {
			ok = ok && s.settles(e)
		}
	})
	variables, indices := slices.Clone(m.Variables), unbounded(m)
	if s.order {
		s.limit += len(indices)
	}
	for _, i := range indices {
		variables[i].Low, variables[i].High, ok = 0, s.limit, ok && variables[i].Init >= 0
	}
	if !ok {
		return nil
	}
	return variables
}

// A behaviour is what some states do to the terms of f: the unbounded variables,
// and then an indicator for each phase.
type behaviour struct {
	rates []float64
	steps [][]float64
}

const mostOffsets, mostBehaviours = 48, 400

// behaviours lists the different ones, or nil if there are too many or a variable can turn negative.
func behaviours(ctx context.Context, m *model.Model, variables []model.Variable) (list []behaviour) {
	indices, phases := unbounded(m), 1
	for _, v := range variables {
		if !v.Unbounded {
			if phases *= v.High - v.Low + 1; phases > mostOffsets {
				return nil
			}
		}
	}
	terms := func(state []int) []float64 {
		values, phase := make([]float64, 0, len(indices)+phases), 0
		for i, v := range variables {
			if v.Unbounded {
				values = append(values, float64(state[i]))
			} else {
				phase = phase*(v.High-v.Low+1) + state[i] - v.Low
			}
		}
		values = values[:cap(values)]
		values[len(indices)+phase] = 1
		return values
	}
	stepper := m.Stepper()
	if !eachCombination(variables, 1e5, func(state []int) bool {
		if ctx.Err() != nil || stepper.Step(state) != nil {
			return false
		}
		b, here := behaviour{rates: slices.Clone(stepper.Rates)}, terms(state)
		for target := range slices.Chunk(stepper.Targets, len(state)) {
			step := terms(target)
			if floats.Min(step) < 0 {
				return false
			}
			b.steps = append(b.steps, floats.SubTo(step, step, here))
		}
		if !slices.ContainsFunc(list, func(a behaviour) bool {
			return slices.Equal(a.rates, b.rates) && slices.EqualFunc(a.steps, b.steps, slices.Equal)
		}) {
			list = append(list, b)
		}
		return len(b.rates) > 0 && len(list) <= mostBehaviours
	}) {
		return nil
	}
	return list
}

// steepest maximises the least drift over the coefficients of f whose weights sum to 1.
func steepest(list []behaviour, weights int) []float64 {
	terms := len(list[0].steps[0])
	drifts, scale := make([][]float64, len(list)), 0.0
	for i, b := range list {
		drifts[i] = make([]float64, terms)
		for k, step := range b.steps {
			floats.AddScaled(drifts[i], b.rates[k], step)
		}
		scale = max(scale, floats.Norm(drifts[i], math.Inf(1)))
	}
	// The unknowns are the coefficients, 2 + the least drift, and a slack for each row.
	// A last row bounds the offsets, and keeps their columns from being empty.
	rows := len(list) + 2
	a, right := mat.NewDense(rows, terms+rows, nil), slices.Repeat([]float64{2}, rows)
	for i, drift := range drifts {
		floats.ScaleTo(a.RawRowView(i)[:terms], -1/scale, drift)
		a.Set(i, terms, 1)
		a.Set(i, terms+1+i, 1)
	}
	floats.AddConst(1, a.RawRowView(rows - 1)[:weights])
	floats.AddConst(1e-6, a.RawRowView(rows - 2)[weights:terms])
	a.Set(rows-2, terms+rows-1, 1)
	right[rows-1] = 1
	cost, basis := make([]float64, terms+rows), []int{0}
	cost[terms] = -1
	for i := range rows - 1 {
		basis = append(basis, terms+1+i)
	}
	if !(0 < scale && scale < math.Inf(1)) {
		return nil
	}
	_, x, err := lp.Simplex(cost, a, right, 1e-12, basis)
	if err != nil {
		return nil
	}
	floats.Scale(1/floats.Max(x[:weights]), x)
	return x[:terms]
}

func overloadedSum(ctx context.Context, m *model.Model) error {
	const rounding = 1e-13
	variables, indices := grid(m), unbounded(m)
	if variables == nil {
		return nil
	}
	list := behaviours(ctx, m, variables)
	if list == nil {
		return nil
	}
	f := steepest(list, len(indices))
	if f == nil {
		return nil
	}
	drift, load := math.Inf(1), math.Inf(1)
	for _, b := range list {
		var up, down, rise float64
		for k, step := range b.steps {
			change := floats.Dot(f, step)
			up, down, rise = up+b.rates[k]*max(change, 0), down+b.rates[k]*max(-change, 0), max(rise, change)
		}
		if rise < 1e-6 || !(up >= down*(1-rounding)) {
			return nil
		}
		drift, load = min(drift, up-down), min(load, up/down)
	}
	if load < 1+rounding {
		drift, load = 0, 1
	}
	var names []string
	for k, i := range indices {
		if f[k] > 1e-9 {
			names = append(names, strings.TrimPrefix(fmt.Sprintf("%.4g*%s", f[k], m.Variables[i].Name), "1*"))
		}
	}
	return &ergodic.UnstableError{Load: load, Detail: fmt.Sprintf("%s has a drift of at least %+.6g wherever the chain is", strings.Join(names, " + "), drift)}
}
