package study

import (
	"context"
	"iter"
	"slices"

	"github.com/ergodic/ergodic"
)

// mostJoined is the most points in a group, whose rows are all held until it is solved.
const mostJoined = 2000

// A JointFamily solves some points together for little more than the cost of one,
// such as those that differ only in a time bound.
type JointFamily interface {
	ergodic.Family
	// Joins reports whether that is so of the points that differ from this one in the named parameter.
	Joins(point ergodic.Point, name string) bool
	// SolveEach yields, in order, what the model at each point gives. The points set
	// the same parameters in the same order, and need not be joined.
	SolveEach(ctx context.Context, points []ergodic.Point, settings ergodic.Settings) iter.Seq2[*ergodic.Result, error]
}

// group gathers the points that differ only along joined axes, and returns the number of groups.
func (r *sweepRun) group() int {
	family, ok := r.Family.(JointFamily)
	if !ok || len(r.indices) < 2 {
		return len(r.indices)
	}
	// A point may be faulty by itself, and so join nothing.
	ends := []ergodic.Point{r.point(int(r.indices[0])), r.point(int(r.indices[len(r.indices)-1]))}
	joined := make([]bool, len(r.Axes))
	for i, axis := range r.Axes {
		joined[i] = len(axis.Values) > 1 && (family.Joins(ends[0], axis.Name) || family.Joins(ends[1], axis.Name))
	}
	if !slices.Contains(joined, true) {
		return len(r.indices)
	}
	open := map[int]int{} // groups, by the number of their point among the other axes
	for place, index := range r.indices {
		key, rest := 0, int(index)
		for i, axis := range slices.Backward(r.Axes) {
			if !joined[i] {
				key = key*len(axis.Values) + rest%len(axis.Values)
			}
			rest /= len(axis.Values)
		}
		if g, ok := open[key]; !ok || len(r.groups[g]) == mostJoined {
			open[key], r.groups = len(r.groups), append(r.groups, nil)
		}
		r.groups[open[key]] = append(r.groups[open[key]], int32(place))
	}
	return len(r.groups)
}

// groupAt returns the places of a group, or nil after the last.
func (r *sweepRun) groupAt(g int) []int32 {
	switch {
	case g < len(r.groups):
		return r.groups[g]
	case r.groups == nil && g < len(r.indices):
		return []int32{int32(g)}
	}
	return nil
}

func solveEach(ctx context.Context, family ergodic.Family, points []ergodic.Point, settings ergodic.Settings) iter.Seq2[*ergodic.Result, error] {
	if joint, ok := family.(JointFamily); ok && len(points) > 1 {
		return joint.SolveEach(ctx, points, settings)
	}
	return func(yield func(*ergodic.Result, error) bool) {
		if model, err := family.At(points[0]); err != nil {
			yield(nil, err)
		} else {
			yield(model.Solve(ctx, settings))
		}
	}
}
