package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/models/farm"
)

var farmSuite = suite{name: "farm", title: "Server farms, on one thread", rows: []row{
	{"jsq", jsqRow}, {"lookahead", lookaheadRow}, {"memory", farmMemoryRow}, {"dispatch", dispatchRow},
}}

// lcfsFarm is at load 0.6, and only its first server is always on.
func lcfsFarm(policy farm.Policy, servers int) farm.Model {
	all := slices.Repeat([]farm.Server{{Speed: 1, Power: 1, SwitchOff: farm.Instant, Setup: dist.Fixed(2)}}, servers)
	all[0].SwitchOff = farm.Never
	return farm.Model{ArrivalRate: 0.6 * float64(servers), Size: dist.Exponential(1), Discipline: farm.LCFS, Policy: policy, Servers: all}
}

var jobsSimulated = regexp.MustCompile(`simulation of (\S+) jobs`)

// simulateFarm returns the mean response time, and the seconds of a whole Solve for each job.
func (b *bench) simulateFarm(ctx context.Context, policy farm.Policy) sample {
	settings := ergodic.Settings{Method: ergodic.Simulate, Threads: 1, Tolerance: 1 / float64(byMode(b, 500, 100))}
	ours, result := timeModel(ctx, 2*b.budget(), lcfsFarm(policy, 2), settings, "mean_response_time")
	match := jobsSimulated.FindStringSubmatch(result.Route)
	if match == nil {
		check(fmt.Errorf("no count of jobs in %q", result.Route))
	}
	ours.Seconds /= must(strconv.ParseFloat(match[1], 64))
	return ours
}

// agreeRoughly is agree for simulations, whose noise here is under 0.5%.
func agreeRoughly(ours, theirs float64, who string) error {
	if math.Abs(ours-theirs) <= 0.02*theirs {
		return nil
	}
	return agree(ours, theirs, who)
}

func jsqRow(ctx context.Context, b *bench) []comparison {
	ours := b.simulateFarm(ctx, farm.JSQ)
	var theirs sample
	if b.has(simpy) {
		theirs = b.runScript(ctx, script{peer: simpy, file: "farm.py", args: []string{strconv.Itoa(byMode(b, 1_000_000, 400_000))}}, b.repeats)
		check(agreeRoughly(ours.Value, theirs.Value, simpy.name))
	}
	return []comparison{
		{work: "Two LCFS servers under JSQ, a job", unit: seconds, ours: ours.Seconds, target: target{ceiling, 1 / 10e6}},
		{unit: seconds, ours: ours.Seconds, against: "SimPy", theirs: theirs.Seconds, target: target{gain, 50}},
	}
}

func lookaheadRow(ctx context.Context, b *bench) []comparison {
	const reference = 2.097 // ± 0.006, by a separate simulator
	ours := b.simulateFarm(ctx, farm.Lookahead)
	check(agreeRoughly(ours.Value, reference, "the reference"))
	return []comparison{{work: "Two LCFS servers under lookahead, a job", unit: seconds, ours: ours.Seconds, target: target{ceiling, 1 / 2e6}}}
}

// farmMemoryRow asks for a tenth of the error, which takes about 100 times the jobs.
func farmMemoryRow(ctx context.Context, b *bench) []comparison {
	path := b.write("farm.yaml", farm.Template)
	var runs [2]sample
	for i, digits := range [...]int{byMode(b, 200, 30), byMode(b, 2000, 300)} {
		runs[i] = b.solve(ctx, "mean_response_time", path, "--method", "simulate", "--threads", "1", "--tolerance", fmt.Sprint(1/float64(digits)))
	}
	return []comparison{{
		work: "JSQ to a tenth of the error, peak memory", unit: megabytes, ours: runs[1].process.PeakBytes,
		against: "ours on the shorter run", theirs: runs[0].process.PeakBytes, target: target{share, 1.2},
	}}
}

func dispatchRow(ctx context.Context, b *bench) (table []comparison) {
	for _, policy := range []farm.Policy{farm.JSQ, farm.FPI, farm.Lookahead} {
		table = append(table, comparison{
			work: fmt.Sprintf("A decision of `%s` among 100 servers", policy), unit: seconds, ours: b.timeDispatch(ctx, policy, 100),
			against: "ours among 10", theirs: b.timeDispatch(ctx, policy, 10), target: target{share, 15},
		})
	}
	return table
}

func (b *bench) timeDispatch(ctx context.Context, policy farm.Policy, servers int) float64 {
	const decisions = 1000
	d := must(lcfsFarm(policy, servers).Dispatcher(ctx, nil))
	random, queues := rand.New(rand.NewPCG(1, 2)), make([]farm.Queue, servers)
	for i := range queues {
		for q := &queues[i]; q.Jobs < (i+1)%5; q.Jobs++ {
			x := random.ExpFloat64()
			q.Work, q.Remaining = q.Work+x, append(q.Remaining, x)
		}
	}
	best := fastest(ctx, b.budget(), func() {
		for i := range decisions {
			d.Dispatch(queues, float64(i+1)*2/decisions)
		}
	})
	return best / decisions
}
