package main

import (
	"context"
	"fmt"
	"sort"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/models/fb2phase"
	"github.com/ergodic/ergodic/models/mmm"
)

var queueSuite = suite{name: "queues", title: "Foreground-Background models, in process", rows: []row{
	queueRow("fb2phase", speedQueue(3), speedQueue(3), target{gain, 100}),
	queueRow("mmm", serverQueue(10, 3, 5), serverQueue(10, 3, 5), target{gain, 100}),
	queueRow("speeds", speedQueue(200), speedQueue(20), target{ceiling, 0.5}),
	queueRow("servers", serverQueue(500, 0, 300), serverQueue(20, 0, 12), target{ceiling, 3}),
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

// serverQueue has load 1.5 × arrival / servers.
func serverQueue(servers, threshold int, arrival float64) queue {
	q := twoPhase{arrival: arrival, foreground: 1, background: 0.2, probability: 0.1}
	return queue{
		title: fmt.Sprintf("`mmm`, %d servers, load %g", servers, 1.5*arrival/float64(servers)),
		model: mmm.Model{Servers: servers, Threshold: threshold, ArrivalRate: q.arrival, ForegroundRate: q.foreground,
			BackgroundRate: q.background, BackgroundProbability: q.probability},
		chain: plane{
			moves:  q.moves(manyServers(servers, threshold)),
			limit:  limits{servers + 64, servers + 400, servers + 400},
			likely: point{int(arrival), int(arrival / 2)},
		},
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
		chain.limit = shrink(chain.limit, chain.likely, func(l limits) bool {
			chain.limit = l
			theirs := b.runScript(ctx, spluScript(chain.write(b.dir), 0), 1)
			return agree(answer, theirs.Value, scipy.name) == nil
		})
	}
	w := chain.write(b.dir)
	theirs := b.confirm(ctx, spluScript(w, b.budget()), 1, answer)
	return fmt.Sprintf("`splu` on %d states, factor and solve alone", w.states), theirs.Seconds
}

// shrink lowers each limit in turn, by bisection, as far as it stays enough and
// leaves room around the state to keep.
func shrink(l limits, keep point, enough func(limits) bool) limits {
	for _, limit := range []*int{&l.total, &l.first, &l.second} {
		low, high := keep.first+keep.second, min(*limit, l.total)
		*limit = min(high, low+1+sort.Search(high-low-1, func(i int) bool {
			*limit = low + 1 + i
			return enough(l)
		}))
	}
	return l
}
