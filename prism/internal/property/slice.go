package property

import (
	"slices"

	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// This file drops from an infinite model the variables that a question cannot see, such as
// tallies and the queues downstream of the one that it asks about.

// watched reports whether some requests earn a reward on an action.
func (f infinite) watched(requests []*request) func(model.Action) bool {
	return func(a model.Action) bool {
		return slices.ContainsFunc(requests, func(r *request) bool {
			return r.reward != probability && r.path != syntax.Instant &&
				slices.ContainsFunc(f.model.Rewards[r.reward].Items, func(item syntax.RewardItem) bool { return item.OnAction && item.Action == a.Name })
		})
	}
}

func (f infinite) cone(requests []*request, watched func(model.Action) bool) []bool {
	var terms []*syntax.Expr
	for _, r := range requests {
		terms = append(terms, f.terms(r.query)...)
	}
	return f.model.Cone(terms, watched)
}

// sliced returns the route for what some requests can see.
func (f infinite) sliced(requests []*request) infinite {
	watched := f.watched(requests)
	m := f.model.Slice(f.cone(requests, watched), watched)
	walk, _ := m.Chain() // it has the start that the whole model has
	return infinite{m, walk}
}

// withoutTallies keeps every action, and so drops only what nothing reads.
func (f infinite) withoutTallies(requests []*request) *model.Model {
	all := func(model.Action) bool { return true }
	return f.model.Slice(f.cone(requests, all), all)
}

// byCone groups requests so that each group sees no more than one of its requests does.
func (f infinite) byCone(requests []*request) (groups [][]*request) {
	cones := map[*request][]bool{}
	for i, r := range requests {
		cones[r] = f.cone(requests[i:i+1], f.watched(requests[i:i+1]))
	}
	within := func(a, b *request) bool {
		for v, seen := range cones[a] {
			if seen && !cones[b][v] {
				return false
			}
		}
		return true
	}
	var widest []*request
	for _, r := range requests {
		if !slices.ContainsFunc(widest, func(w *request) bool { return within(r, w) }) {
			widest = append(slices.DeleteFunc(widest, func(w *request) bool { return within(w, r) }), r)
		}
	}
	groups = make([][]*request, len(widest))
	for _, r := range requests {
		i := slices.IndexFunc(widest, func(w *request) bool { return within(r, w) })
		groups[i] = append(groups[i], r)
	}
	return groups
}
