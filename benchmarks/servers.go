package main

import (
	"context"
	"fmt"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/models/mmm"
)

var serverSuite = suite{name: "servers", title: "`mmm` over the number of servers, in process", rows: serverRows()}

// serverRows has each size at two loads, with no threshold and with one in the midst of the likely states.
func serverRows() (rows []row) {
	for _, load := range []float64{0.75, 0.95} {
		for _, share := range []float64{0, 0.75} {
			for _, servers := range []int{2, 5, 10, 14, 22, 35, 50, 60, 100, 200, 500} {
				threshold := int(share * float64(servers))
				name := fmt.Sprintf("%g/%d/%d", load, servers, threshold)
				rows = append(rows, row{name, func(ctx context.Context, b *bench) []comparison {
					if b.quick && servers != 22 {
						return nil
					}
					return timeServers(ctx, b, serverQueue(servers, threshold, load))
				}})
			}
		}
	}
	return rows
}

func serverQueue(servers, threshold int, load float64) queue {
	q := twoPhase{arrival: load * float64(servers) / 1.5, foreground: 1, background: 0.2, probability: 0.1}
	likely, tail := max(int(1.5*q.arrival), threshold+1), int(45/(1-load))
	return queue{
		title: fmt.Sprintf("Load %g, %d servers, threshold %d", load, servers, threshold),
		model: mmm.Model{Servers: servers, Threshold: threshold, ArrivalRate: q.arrival, ForegroundRate: q.foreground,
			BackgroundRate: q.background, BackgroundProbability: q.probability},
		chain: plane{
			moves:  q.moves(manyServers(servers, threshold)),
			floor:  limits{total: threshold},
			limit:  limits{servers + 80, servers + tail, servers + tail},
			likely: point{likely - likely/3, likely / 3},
		},
	}
}

func timeServers(ctx context.Context, b *bench, q queue) []comparison {
	ours, result := timeModel(ctx, b.budget(), q.model, ergodic.Settings{}, "mean_jobs")
	line := comparison{work: q.title + ", by " + string(result.Method), unit: seconds, ours: ours.Seconds, target: target{gain, 10}}
	if b.has(scipy) {
		line.against, line.theirs = timeTruncation(ctx, b, q.chain, ours.Value)
	}
	return []comparison{line}
}
