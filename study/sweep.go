package study

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/base/parallel"
)

// An Axis lists the values that a sweep gives one parameter.
type Axis struct {
	Name   string
	Values []ergodic.Value
}

// A Sweep solves a family at every combination of some parameters' values. The
// points are numbered from 0, with the last axis changing fastest.
type Sweep struct {
	Family ergodic.Family
	Axes   []Axis
	// Skip, if set, leaves out points: those of other shards, or of an earlier run.
	Skip func(index int) bool
	// Finished, if set, is given each row as soon as it is solved, in any order and
	// from several goroutines at once. An error ends the sweep.
	Finished func(SweepRow) error
}

// A SweepRow is the outcome at one point.
type SweepRow struct {
	Index int
	Point ergodic.Point
	// Result holds the measures that were answered. It is nil if the point has none.
	Result *ergodic.Result
	// Err says why some or all measures are missing, such as an [*ergodic.UnstableError].
	Err error
}

// Len returns the number of points, or an error if the axes make no grid.
func (s Sweep) Len() (int, error) {
	points := 1
	for i, axis := range s.Axes {
		switch {
		case len(axis.Values) == 0:
			return 0, &ergodic.InputError{Key: axis.Name, Reason: "has no values to sweep"}
		case slices.ContainsFunc(s.Axes[:i], func(a Axis) bool { return a.Name == axis.Name }):
			return 0, &ergodic.InputError{Key: axis.Name, Reason: "is varied twice"}
		case points > math.MaxInt32/len(axis.Values):
			return 0, &ergodic.InputError{Reason: "the grid has more than 2147483647 points; take longer steps"}
		}
		points *= len(axis.Values)
	}
	return points, nil
}

func (s Sweep) point(index int) ergodic.Point {
	point := make(ergodic.Point, len(s.Axes))
	for i, axis := range slices.Backward(s.Axes) {
		point[i] = ergodic.Assignment{Name: axis.Name, Value: axis.Values[index%len(axis.Values)]}
		index /= len(axis.Values)
	}
	return point
}

// Run solves the points side by side, on the cores and in the memory that the
// settings allow, and gives the rows in order to visit, which may be nil. A point
// with no answer is a row with an error, and does not end the sweep. Points that a
// [JointFamily] joins are solved together.
func (s Sweep) Run(ctx context.Context, settings ergodic.Settings, visit func(SweepRow) error) error {
	points, err := s.Len()
	if err != nil {
		return err
	}
	limits, err := settings.Resolve([]ergodic.Method{settings.Method})
	if err != nil {
		return err
	}
	settings.Analysis = cmp.Or(settings.Analysis, ctmc.NewAnalysis())
	run := &sweepRun{Sweep: s, visit: visit, limits: limits, waiting: map[int]SweepRow{}}
	for index := range points {
		if s.Skip == nil || !s.Skip(index) {
			run.indices = append(run.indices, int32(index))
		}
	}
	workers := max(1, min(limits.Threads, run.group()))
	settings.Progress, settings.Threads, settings.MaxMemory = nil, limits.Threads/workers, max(1, limits.MaxMemory/int64(workers))
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var group parallel.Group
	var first sync.Once
	for range workers {
		group.Go(func() {
			if fault := run.work(ctx, settings); fault != nil {
				first.Do(func() { err = fault })
				stop()
			}
		})
	}
	group.Wait()
	return err
}

type sweepRun struct {
	Sweep
	visit   func(SweepRow) error
	limits  ergodic.Settings
	indices []int32
	groups  [][]int32    // of places in indices; nil if each point is solved alone
	memory  sync.RWMutex // held alone by a point that needs it all

	mutex                sync.Mutex
	taken, done, visited int              // counts of groups, and of places in indices
	waiting              map[int]SweepRow // by place, until the rows before it are in
}

func (r *sweepRun) work(ctx context.Context, share ergodic.Settings) error {
	for {
		r.mutex.Lock()
		places := r.groupAt(r.taken)
		r.taken++
		r.mutex.Unlock()
		if places == nil || ctx.Err() != nil {
			return ctx.Err()
		}
		// A worker's share of the memory is tried first, and then it waits to have it all.
		places, err := r.solve(ctx, places, share, r.memory.RLocker())
		if len(places) > 0 {
			whole := share
			whole.MaxMemory, whole.Threads = r.limits.MaxMemory, r.limits.Threads
			_, err = r.solve(ctx, places, whole, &r.memory)
		}
		if err != nil {
			return err
		}
	}
}

// solve finishes the rows of a group, and returns the places that need more memory than their share.
func (r *sweepRun) solve(ctx context.Context, places []int32, share ergodic.Settings, memory sync.Locker) (left []int32, fault error) {
	points := make([]ergodic.Point, len(places))
	for i, place := range places {
		points[i] = r.point(int(r.indices[place]))
	}
	memory.Lock()
	defer memory.Unlock()
	i := -1
	for result, err := range solveEach(ctx, r.Family, points, share) {
		i++
		limit, limited := errors.AsType[*ergodic.LimitError](err)
		switch {
		case err != nil && ctx.Err() != nil: // the fault may be the interruption's
			fault = ctx.Err()
		case limited && limit.Limit == ergodic.MemoryLimit && share.MaxMemory < r.limits.MaxMemory:
			left = append(left, places[i])
		default:
			if err := r.finish(int(places[i]), SweepRow{Index: int(r.indices[places[i]]), Point: points[i], Result: result, Err: err}); err != nil {
				return nil, err
			}
		}
	}
	if fault != nil {
		return nil, fault
	}
	return left, nil
}

func (r *sweepRun) finish(place int, row SweepRow) error {
	if partial, ok := errors.AsType[*ergodic.PartialError](row.Err); ok && len(partial.Result.Measures) > 0 {
		row.Result = partial.Result
	}
	if r.Finished != nil {
		if err := r.Finished(row); err != nil {
			return err
		}
	}
	return r.deliver(place, row)
}

func (r *sweepRun) deliver(place int, row SweepRow) error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.done++
	r.limits.Progress(ergodic.Progress{Stage: "sweeping", Done: float64(r.done), Total: float64(len(r.indices))})
	if r.visit == nil {
		return nil
	}
	for r.waiting[place] = row; ; r.visited++ {
		next, ready := r.waiting[r.visited]
		if !ready {
			return nil
		}
		delete(r.waiting, r.visited)
		if err := r.visit(next); err != nil {
			return err
		}
	}
}
