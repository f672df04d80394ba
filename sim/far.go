package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/markov"
)

// Runs that start together can all settle in one mode of an infinite chain, and agree on a wrong
// mean. So further runs start far away, and must come back to where the others have settled.
const (
	// The far starts are at this distance, and then so many times as far while steps are left.
	nearestStart, startRatio = 16, 4
	// They take about half as many steps as the other runs, or this many, which is one short simulation.
	leastFarSteps = 1 << 19
	// A far run is stranded if it does not come a tenth closer in as many steps as four of the
	// other runs took, or in slower times as many as the slowest far run before it needed in all.
	closer, slower, leastPatience = 0.9, 16, 1 << 16
	// mostPaired is the most variables that are also moved outwards two at a time.
	mostPaired = 5
	// largestRegion is the most states of a Lyapunov function's region that are all started from.
	largestRegion = 2000
)

// A StrandedError reports a run from a far state that did not come back to where the others were.
// The chain then has another mode or is unstable, and the runs do not show its long run.
type StrandedError struct {
	From, At, Others string // states, as "a=1, b=2"
	Steps            int
}

func (e *StrandedError) Error() string {
	return fmt.Sprintf("a run from the far state (%s) was at (%s) after %d transitions, and had not come back to the others near (%s): the chain has another mode or is unstable",
		e.From, e.At, e.Steps, e.Others)
}

// A farSearch starts runs away from home, which is the box around the states of the other runs.
type farSearch struct {
	markov.Chain // from the state of one of those
	settings     ergodic.Settings
	low, high    markov.State
	patience     int
	budget       int
	spent        atomic.Int64
}

// searchFar returns the stability that the runs have shown, or a [*StrandedError].
func (r *run) searchFar(ctx context.Context) (ergodic.Stability, error) {
	first, walks := r.replications[0].(*walker)
	if !walks || !first.Infinite {
		return r.Stability, nil
	}
	r.settings.Progress(ergodic.Progress{Stage: "simulating from far states"})
	f := &farSearch{Chain: markov.Chain(first.Chain), settings: r.settings, low: slices.Clone(first.state), high: slices.Clone(first.state),
		patience: int(min(max(4*r.steps/replications, leastPatience), 1<<30)), budget: int(min(max(r.steps/2, leastFarSteps), 1<<30))}
	for _, replication := range r.replications {
		for v, x := range replication.(*walker).state {
			f.low[v], f.high[v] = min(f.low[v], x), max(f.high[v], x)
		}
	}
	if proved, err := f.coverRegion(ctx); proved || err != nil {
		return ergodic.Proved, err
	}
	f.Start = first.state
	f.spent.Store(0)
	return r.Stability, f.widen(ctx)
}

// coverRegion reports whether the chain has a Lyapunov function, which brings it back to
// a region, and a run from each state of that has come home.
func (f *farSearch) coverRegion(ctx context.Context) (bool, error) {
	if f.Lyapunov == nil || f.Lyapunov.Region == nil || !f.Lyapunov.Region(f.Start) {
		return false, nil
	}
	region, listed := []markov.State{f.Start}, map[string]bool{fmt.Sprint(f.Start): true}
	var moves markov.Moves
	for i := 0; i < len(region); i++ {
		if err := f.Successors(region[i], &moves); err != nil || len(region) > largestRegion {
			return false, err
		}
		for _, to := range moves.All() {
			if name := fmt.Sprint(to); !listed[name] && f.Lyapunov.Region(to) {
				listed[name], region = true, append(region, slices.Clone(to))
			}
		}
	}
	for i, state := range region {
		if _, err := f.comeHome(ctx, state, i); err != nil || f.spent.Load() > int64(f.budget) {
			return false, err
		}
	}
	return true, nil
}

// widen starts ever further out, along each variable and along mixtures of those that grow.
func (f *farSearch) widen(ctx context.Context) error {
	along := func(sign int, variables ...int) []int {
		direction := make([]int, len(f.Start))
		for _, v := range variables {
			direction[v] = sign
		}
		return direction
	}
	var open [][]int
	for v := range f.Start {
		open = append(open, along(1, v), along(-1, v))
	}
	for distance := nearestStart; len(open) > 0 && f.spent.Load() <= int64(f.budget/startRatio); distance *= startRatio {
		var err error
		if open, err = f.tryAll(ctx, open, distance); err != nil {
			return err
		}
		var growing []int
		var mixtures [][]int
		for _, direction := range open {
			if v := slices.Index(direction, 1); v >= 0 {
				growing = append(growing, v)
			}
		}
		for i := 0; i < len(growing) && len(growing) <= mostPaired; i++ {
			for _, other := range growing[:i] {
				mixtures = append(mixtures, along(1, growing[i], other))
			}
		}
		if len(growing) > 2 {
			mixtures = append(mixtures, along(1, growing...))
		}
		if _, err := f.tryAll(ctx, mixtures, distance); err != nil {
			return err
		}
	}
	return nil
}

// tryAll starts a run at a distance in each direction, and returns those that lead so far.
func (f *farSearch) tryAll(ctx context.Context, directions [][]int, distance int) (open [][]int, err error) {
	steps, reached, failures := make([]int, len(directions)), make([]bool, len(directions)), make([]error, len(directions))
	var next atomic.Int32
	var group parallel.Group
	for range min(f.settings.Threads, len(directions)) {
		group.Go(func() {
			for i := int(next.Add(1) - 1); i < len(directions); i = int(next.Add(1) - 1) {
				var start markov.State
				start, reached[i] = f.outwards(ctx, directions[i], distance)
				// A fault so far out, such as a rate that overflows, only ends the search there.
				if steps[i], failures[i] = f.comeHome(ctx, start, distance+i); errors.As(failures[i], new(*ergodic.InputError)) {
					reached[i], failures[i] = false, nil
				}
			}
		})
	}
	group.Wait()
	for i, direction := range directions {
		if f.patience = max(f.patience, slower*min(steps[i], 1<<26)); reached[i] {
			open = append(open, direction)
		}
	}
	return open, cmp.Or(failures...)
}

// outwards returns the state at a distance in a direction, or else the furthest that was found.
func (f *farSearch) outwards(ctx context.Context, direction []int, distance int) (furthest markov.State, reached bool) {
	furthest, best, steps := slices.Clone(f.Start), 0, 0
	for state, err := range markov.Outwards(f.Chain, direction, f.settings.Seed) {
		if steps++; err != nil || steps%slice == 0 && ctx.Err() != nil {
			break
		}
		way := distance
		for v, sign := range direction {
			if sign != 0 {
				way = min(way, sign*(state[v]-f.Start[v]))
			}
		}
		if way > best {
			best = way
			copy(furthest, state)
		}
		if best == distance || steps > f.budget {
			break
		}
	}
	f.spent.Add(int64(steps))
	return furthest, best == distance
}

// comeHome runs the chain from a state until it is home, and returns the steps that took.
func (f *farSearch) comeHome(ctx context.Context, start markov.State, stream int) (steps int, err error) {
	defer func() { f.spent.Add(int64(steps)) }()
	state, random := slices.Clone(start), Streams{f.settings.Seed, replications}.Stream(stream)
	var moves markov.Moves
	for record, since := f.distance(state), 0; record > 0; steps++ {
		if steps%slice == 0 && ctx.Err() != nil {
			return steps, ctx.Err()
		}
		if steps-since > f.patience {
			describe := func(s markov.State) string { return markov.Describe(f.Variables, s) }
			return steps, &StrandedError{From: describe(start), At: describe(state), Others: describe(f.Start), Steps: steps}
		}
		if err := f.Successors(state, &moves); err != nil {
			return steps, err
		}
		if total := exitRate(&moves, state); total > 0 {
			copy(state, pick(&moves, state, total*random.Float64()))
		}
		if d := f.distance(state); float64(d) <= closer*float64(record) {
			record, since = d, steps
		}
	}
	return steps, nil
}

// distance is 0 at home.
func (f *farSearch) distance(state markov.State) (sum int) {
	for v, x := range state {
		sum += max(f.low[v]-x, x-f.high[v], 0)
	}
	return sum
}
