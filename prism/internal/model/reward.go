package model

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// StateReward compiles what a reward structure earns per unit of time in a state.
func (m *Model) StateReward(structure int) Func {
	return sumItems(slices.DeleteFunc(slices.Clone(m.Rewards[structure].Items), func(it syntax.RewardItem) bool { return it.OnAction }))
}

// RewardsByAction compiles what a reward structure earns on each transition, for the
// names of the actions that earn anything.
func (m *Model) RewardsByAction(structure int) map[string]Func {
	items := map[string][]syntax.RewardItem{}
	for _, it := range m.Rewards[structure].Items {
		if it.OnAction {
			items[it.Action] = append(items[it.Action], it)
		}
	}
	rewards := make(map[string]Func, len(items))
	for action, list := range items {
		rewards[action] = sumItems(list)
	}
	return rewards
}

// ActionRewards returns what each of Actions earns, or nil for one that earns nothing.
// The list is nil if none does.
func (m *Model) ActionRewards(structure int) (list []Func) {
	rewards := m.RewardsByAction(structure)
	for i, a := range m.Actions {
		if f := rewards[a.Name]; f != nil {
			if list == nil {
				list = make([]Func, len(m.Actions))
			}
			list[i] = f
		}
	}
	return list
}

func sumItems(texts []syntax.RewardItem) Func {
	type item struct {
		pos          syntax.Pos
		guard, value Func
	}
	var items []item
	for _, it := range texts {
		items = append(items, item{it.Value.Pos, Compile(it.Guard), Compile(it.Value)})
	}
	sieve := newSieve(len(texts), func(i int) box { return boxOf(texts[i].Guard) })
	return func(env *Env) (sum float64) {
		for _, i := range sieve.Pick(env.Values, make([]int32, 0, leafSize)) {
			if it := &items[i]; it.guard(env) != 0 {
				sum += it.value(env)
				env.RequireFinite(it.pos, "reward", sum)
			}
		}
		return sum
	}
}

// RequireFinite records a fault if a value is infinite or not a number.
func (env *Env) RequireFinite(pos syntax.Pos, what string, value float64) {
	if !(math.Abs(value) <= math.MaxFloat64) {
		env.failf(pos, "the %s is %g; it must be a finite number", what, value)
	}
}

// Uses reports whether an expression contains an operation.
func Uses(e *syntax.Expr, op syntax.Op) (found bool) {
	e.Walk(func(node *syntax.Expr) { found = found || node.Op == op })
	return found
}
