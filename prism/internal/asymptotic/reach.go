package asymptotic

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// eachExpression visits the guards and rates, and the updates with their targets.
func eachExpression(m *model.Model, visit func(e, target *syntax.Expr)) {
	for _, action := range m.Actions {
		for _, c := range slices.Concat(action.Parts...) {
			visit(c.Guard, nil)
			for _, b := range c.Branches {
				visit(b.Rate, nil)
				for _, u := range b.Updates {
					visit(u.Value, u.Target)
				}
			}
		}
	}
}

func isComparison(e *syntax.Expr) bool {
	return syntax.Eq <= e.Op && e.Op <= syntax.Ge && e.Args[0].Type != syntax.Bool
}

// Landmarks returns, for each variable, the least and greatest value at which a
// comparison, min or max in the commands or the given expressions changes sides.
// It searches along each axis, with the bounded variables at the start and at their ends.
// A change that needs two variables, as min(i,j)>50, is sought along their diagonal.
func Landmarks(ctx context.Context, m *model.Model, more []*syntax.Expr) [][]int {
	s := &survey{model: m, origins: make([][]int, 3)}
	for _, v := range m.Variables {
		values := [...]int{v.Init, v.Low, v.High}
		if v.Unbounded {
			values[1], values[2] = v.Init, v.Init+1
		}
		for k, value := range values {
			s.origins[k] = append(s.origins[k], value)
		}
	}
	s.low, s.high = slices.Clone(s.origins[0]), slices.Clone(s.origins[0])
	visit := func(root, _ *syntax.Expr) {
		root.Walk(func(e *syntax.Expr) {
			if e.Wide && (isComparison(e) || e.Op == syntax.Min || e.Op == syntax.Max) && ctx.Err() == nil {
				for i, a := range e.Args {
					for _, b := range e.Args[:i] {
						s.compare(a, b)
					}
				}
			}
		})
	}
	eachExpression(m, func(e, target *syntax.Expr) {
		if visit(e, target); e.Wide && target == nil && e.Type != syntax.Bool && ctx.Err() == nil {
			s.compare(e, &syntax.Expr{}) // a rate that turns negative is a fault to be found
		}
	})
	for _, e := range more {
		visit(e, nil)
	}
	if free := unbounded(m); len(free) == 1 && !slices.ContainsFunc(m.Variables, func(v model.Variable) bool { return !v.Unbounded && v.Low < v.High }) {
		s.wells(free[0])
	}
	landmarks := make([][]int, len(m.Variables))
	for i, v := range m.Variables {
		landmarks[i] = slices.DeleteFunc([]int{s.low[i], s.high[i]}, func(x int) bool { return v.Init-2 <= x && x <= v.Init+2 })
	}
	return landmarks
}

type survey struct {
	model     *model.Model
	origins   [][]int
	low, high []int
}

func (s *survey) compare(a, b *syntax.Expr) {
	if model.Uses(a, syntax.Mod) || model.Uses(b, syntax.Mod) { // it changes sides for ever
		return
	}
	left, right := model.Compile(a), model.Compile(b)
	s.search(func(state []int) float64 {
		env := model.Env{Values: state}
		if difference := left(&env) - right(&env); env.Fault == nil {
			return difference
		}
		return math.NaN()
	})
}

// wells follows the drift of a lone variable, since smooth rates too can make a second mode.
func (s *survey) wells(v int) {
	stepper := s.model.Stepper()
	s.search(func(state []int) float64 {
		if stepper.Step(state) != nil {
			return math.NaN()
		}
		var drift, size float64
		for k, rate := range stepper.Rates {
			flow := rate * float64(stepper.Targets[k*len(state)+v]-state[v])
			drift, size = drift+flow, size+math.Abs(flow)
		}
		if math.Abs(drift) < 1e-12*size {
			return math.NaN()
		}
		return drift
	})
}

func (s *survey) search(f func(state []int) float64) {
	free := unbounded(s.model)
	for _, origin := range s.origins {
		for k, i := range free {
			s.note(origin, f, i)
			for _, j := range free[:k] {
				// The axes are tried from the start alone: beside them i*j>2500 changes too, but far later.
				if s.change(origin, f, 1, i, j) > max(s.change(s.origins[0], f, 1, i), s.change(s.origins[0], f, 1, j))+2 {
					s.note(origin, f, i, j)
				}
			}
		}
	}
}

// note widens the landmarks to where f changes as some variables rise, or fall, together.
func (s *survey) note(origin []int, f func(state []int) float64, variables ...int) {
	down, up := s.change(origin, f, -1, variables...), s.change(origin, f, 1, variables...)
	for _, i := range variables {
		s.low[i], s.high[i] = min(s.low[i], origin[i]-down), max(s.high[i], origin[i]+up)
	}
}

func (s *survey) change(origin []int, f func(state []int) float64, direction int, variables ...int) int {
	state := slices.Clone(origin)
	return lastChange(func(distance float64) float64 {
		for _, i := range variables {
			state[i] = origin[i] + direction*int(distance)
		}
		return f(state)
	})
}

// lastChange returns the greatest distance at which f is seen to change its sign.
func lastChange(f func(distance float64) float64) int {
	const farthest, stride = 1 << 40, 1.2
	var low, high, previous, sign float64
	for x := 0.0; x < farthest; x = math.Floor(x*stride) + 1 {
		// A zero may be an underflow, so only the other sign shows a change.
		if value := f(x); value > 0 || value < 0 {
			if value*sign < 0 {
				low, high = previous, x
			}
			previous, sign = x, math.Copysign(1, value)
		}
	}
	return int(bisect(low, high, 0.5, func(x float64) bool { return f(x) > 0 }))
}
