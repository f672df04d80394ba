package model

import (
	"slices"

	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// Cone marks the variables that some expressions, and the times at which some actions fire,
// depend on: those that they read, and then whatever is read by a command that changes those.
// In discrete time every command takes a share of the steps, so all count.
func (m *Model) Cone(terms []*syntax.Expr, watched func(Action) bool) []bool {
	cone, grown := make([]bool, len(m.Variables)), true
	read := func(root *syntax.Expr) {
		root.Walk(func(e *syntax.Expr) {
			if e.Op == syntax.Var && !cone[e.Index] {
				cone[e.Index], grown = true, true
			} else if e.Op == syntax.Initial || e.Op == syntax.Deadlock {
				grown = grown || slices.Contains(cone, false)
				cone = slices.Repeat([]bool{true}, len(cone))
			}
		})
	}
	for _, e := range terms {
		read(e)
	}
	for grown {
		grown = false
		for _, a := range m.Actions {
			if !m.Discrete && !watched(a) && !a.changes(cone) {
				continue
			}
			for _, c := range slices.Concat(a.Parts...) {
				read(c.Guard)
				for _, b := range c.Branches {
					read(b.Rate)
					for _, u := range b.Updates {
						if cone[u.Target.Index] {
							read(u.Value)
						}
					}
				}
			}
		}
	}
	return cone
}

func (a Action) changes(variables []bool) bool {
	for _, c := range slices.Concat(a.Parts...) {
		for _, b := range c.Branches {
			if slices.ContainsFunc(b.Updates, func(u syntax.Update) bool { return variables[u.Target.Index] }) {
				return true
			}
		}
	}
	return false
}

// Slice returns the model as a cone sees it. The other variables keep their first values.
func (m *Model) Slice(cone []bool, watched func(Action) bool) *Model {
	if !slices.Contains(cone, false) {
		return m
	}
	sliced := *m
	sliced.Variables, sliced.Actions = slices.Clone(m.Variables), nil
	for i, v := range m.Variables {
		if !cone[i] {
			sliced.Variables[i] = Variable{Name: v.Name, Type: v.Type, Low: v.Init, High: v.Init, Init: v.Init}
		}
	}
	for _, a := range m.Actions {
		if !m.Discrete && !watched(a) && !a.changes(cone) {
			continue
		}
		kept := Action{Name: a.Name}
		for _, part := range a.Parts {
			part = slices.Clone(part)
			for i := range part {
				part[i].Branches = slices.Clone(part[i].Branches)
				for j, b := range part[i].Branches {
					part[i].Branches[j].Updates = slices.DeleteFunc(slices.Clone(b.Updates), func(u syntax.Update) bool { return !cone[u.Target.Index] })
				}
			}
			kept.Parts = append(kept.Parts, part)
		}
		sliced.Actions = append(sliced.Actions, kept)
	}
	return &sliced
}
