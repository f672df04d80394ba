package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"sort"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/models/fb2phase"
)

var queueSuite = suite{name: "queues", title: "`fb2phase`, in process", rows: []row{
	queueRow("fb2phase", speedQueue(3), speedQueue(3), target{gain, 100}),
	queueRow("speeds", speedQueue(200), speedQueue(20), target{ceiling, 0.5}),
}}

// A queue is a built-in model, and the same chain on a truncation that is ample
// for the tolerance.
type queue struct {
	title string
	model ergodic.Model
	chain plane
}

// speedQueue has load 0.75 at the top speed. Three speeds are those of Marin and
// Mitrani's example; any other number rise evenly from 0 to 1.
func speedQueue(count int) queue {
	speeds := []float64{0, 0.6, 1}
	if count != len(speeds) {
		speeds = make([]float64, count)
		for i := range speeds {
			speeds[i] = float64(i) / float64(count-1)
		}
	}
	q := twoPhase{arrival: 2.5, foreground: 5, background: 1, probability: 0.1}
	return queue{
		title: fmt.Sprintf("`fb2phase`, %d speeds", count),
		model: fb2phase.Model{ArrivalRate: q.arrival, ForegroundRate: q.foreground, BackgroundRate: q.background,
			BackgroundProbability: q.probability, Speeds: speeds},
		chain: plane{moves: q.moves(oneServer(speeds)), limit: square(count + 128), likely: point{0, (count - 1) * 3 / 4}},
	}
}

func queueRow(name string, full, quick queue, goal target) row {
	return row{name, func(ctx context.Context, b *bench) []comparison {
		q := byMode(b, full, quick)
		ours, result := timeModel(ctx, b.budget(), q.model, ergodic.Settings{}, "mean_jobs")
		line := comparison{work: q.title + ", by " + string(result.Method), unit: seconds, ours: ours.Seconds, target: goal}
		if !b.has(scipy) {
			return []comparison{line}
		}
		b.confirm(ctx, spluScript(q.chain.write(b.dir), 0), 1, ours.Value)
		if goal.kind == gain {
			line.against, line.theirs = timeTruncation(ctx, b, q.chain, ours.Value)
		}
		return []comparison{line}
	}}
}

// timeTruncation times splu on the smallest truncation that gives the answer.
// The quick mode does not search for it.
func timeTruncation(ctx context.Context, b *bench, chain plane, answer float64) (against string, best float64) {
	if !b.quick {
		chain = shrink(chain, func(c plane) bool { return agree(answer, c.meanJobs(ctx), "a truncation") == nil })
	}
	w := chain.write(b.dir)
	theirs := b.confirm(ctx, spluScript(w, b.budget()), 1, answer)
	return fmt.Sprintf("`splu` on %d states, factor and solve alone", w.states), theirs.Seconds
}

// shrink moves each limit and floor inwards in turn, by bisection, as far as the
// truncation stays enough and leaves room around the likely state.
func shrink(c plane, enough func(plane) bool) plane {
	first, second := c.likely.first, c.likely.second
	for _, edge := range []struct {
		at    *int
		inner int
	}{
		{&c.limit.total, first + second + 1}, {&c.limit.first, first + 1}, {&c.limit.second, second + 1},
		{&c.floor.first, first}, {&c.floor.second, second}, {&c.floor.total, first + second},
	} {
		outer := min(*edge.at, c.limit.total)
		way := cmp.Compare(outer, edge.inner)
		*edge.at = edge.inner + way*sort.Search(way*(outer-edge.inner), func(i int) bool {
			*edge.at = edge.inner + way*i
			return enough(c)
		})
	}
	return c
}

// meanJobs solves a truncation by our elimination, which only steers the search: the peer confirms the last.
func (c plane) meanJobs(ctx context.Context) float64 {
	chain := ctmc.Chain{
		Variables: []string{"first", "second"}, Start: ctmc.State{c.likely.first, c.likely.second},
		Transitions: func(s ctmc.State, out *ctmc.Moves) {
			row := c.generatorRow(point{s[0], s[1]})
			for _, m := range row[:len(row)-1] {
				out.Add(m.rate, m.to.first, m.to.second)
			}
		},
		Rewards: []ctmc.Reward{{Name: "jobs", Of: func(s ctmc.State) float64 { return float64(s[0] + s[1]) }}},
	}
	result, err := chain.Solve(ctx, ergodic.Settings{Method: ergodic.Direct})
	if check(ctx.Err()); err != nil {
		return math.NaN()
	}
	return result.Measures[0].Value
}
