package main

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A prismWork is a long-run property of a model from the Quantitative
// Verification Benchmark Set.
type prismWork struct {
	name        string
	full, quick instance
	property    string
	sweep       string  // the flag for PRISM's faster direction of Gauss-Seidel; empty to leave PRISM out
	memory      float64 // our target, in bytes
}

// An instance is a model file with its constants.
type instance struct{ file, constants string }

const kanbanThroughput = `R{"throughput"}=? [ S ]`

var prismWorks = []prismWork{
	{"tandem-511", instance{"tandem.prism", "c=511"}, instance{"tandem.prism", "c=15"}, `R{"customers"}=? [ S ]`, "-bgs", 0},
	{"cluster-128", instance{"cluster.prism", "N=128"}, instance{"cluster.prism", "N=8"}, `S=? [ "premium" ]`, "-gs", 0},
	{"polling-15", instance{"polling.15.prism", ""}, instance{"polling.8.prism", ""}, `S=? [ s1=1 & !(s=1 & a=1) ]`, "-gs", 0},
	{"fms-7", instance{"fms.prism", "n=7"}, instance{"fms.prism", "n=2"}, `R{"productivity"}=? [ S ]`, "-bgs", 0},
	{"kanban-5", instance{"kanban.prism", "t=5"}, instance{"kanban.prism", "t=2"}, kanbanThroughput, "-bgs", 600e6},
	{"kanban-6", instance{"kanban.prism", "t=6"}, instance{"kanban.prism", "t=3"}, kanbanThroughput, "", 0},
}

var prismSuite = suite{name: "prism", title: "Finite chains from PRISM files", rows: prismRows(), summary: geometricMean}

func prismRows() (rows []row) {
	for _, w := range prismWorks {
		rows = append(rows, row{w.name, w.run})
	}
	return rows
}

func (w prismWork) run(ctx context.Context, b *bench) []comparison {
	if b.models == "" {
		return nil
	}
	chosen := byMode(b, w.full, w.quick)
	path := filepath.Join(b.models, chosen.file)
	ourArgs, theirArgs := []string{path, "--prop", `"x": ` + w.property}, []string{path, "-pf", w.property}
	if chosen.constants != "" {
		ourArgs, theirArgs = append(ourArgs, "--const", chosen.constants), append(theirArgs, "-const", chosen.constants)
	}
	ours := b.solve(ctx, "x", ourArgs...)
	work := strings.TrimSpace(strings.TrimSuffix(chosen.file, ".prism") + " " + chosen.constants)
	duration := comparison{work: work, unit: seconds, ours: ours.process.Seconds}
	memory := comparison{unit: megabytes, ours: ours.process.PeakBytes, against: "peak memory"}
	if w.memory > 0 {
		memory.target = target{ceiling, w.memory}
	}
	if w.sweep != "" {
		duration.target = target{gain, 1}
	}
	if w.sweep != "" && b.has(prism) {
		theirs := b.prismAtEqualAccuracy(ctx, append(theirArgs, "-sparse", w.sweep, "-maxiters", "10000000"), ours.Value)
		duration.against, duration.theirs = fmt.Sprintf("PRISM `-sparse %s -epsilon %s`", w.sweep, theirs.Detail), theirs.process.Seconds
		memory.theirs = theirs.process.PeakBytes
	}
	return []comparison{duration, memory}
}

// prismAtEqualAccuracy finds about the loosest -epsilon at which PRISM agrees with
// us. Its error is nearly in proportion to epsilon, so two runs usually do.
func (b *bench) prismAtEqualAccuracy(ctx context.Context, args []string, ours float64) sample {
	const loosest, tightest, margin = 1e-7, 1e-15, 0.8
	for epsilon := loosest; ; {
		theirs := b.runPRISM(ctx, args, epsilon, 1)
		if err := agree(ours, theirs.Value, "PRISM"); err != nil {
			if epsilon <= tightest {
				check(err)
			}
			epsilon = max(tightest, epsilon*margin*min(1, tolerance/math.Abs(theirs.Value/ours-1)))
			continue
		}
		if b.repeats == 1 {
			return theirs
		}
		again := b.runPRISM(ctx, args, epsilon, b.repeats-1)
		if again.process.Seconds < theirs.process.Seconds {
			theirs = again
		}
		return theirs
	}
}

var prismResult = regexp.MustCompile(`(?m)^Result: ([-+.\dE]+)`)

func (b *bench) runPRISM(ctx context.Context, args []string, epsilon float64, repeats int) sample {
	text := strconv.FormatFloat(epsilon, 'e', 1, 64)
	cost := measureProcess(ctx, repeats, nil, slices.Concat([]string{b.peers[prism].path}, args, []string{"-epsilon", text}))
	match := prismResult.FindSubmatch(cost.Output)
	if match == nil {
		check(fmt.Errorf("PRISM gave no result:\n%s", cost.Output))
	}
	return sample{Value: must(strconv.ParseFloat(string(match[1]), 64)), Detail: text, process: cost}
}

// geometricMean sums up the times, if every model was run beside PRISM.
func geometricMean(table []comparison) []comparison {
	var ours, theirs, count float64
	for _, c := range table {
		if c.target.kind == gain && c.hasRatio() {
			ours, theirs, count = ours+math.Log(c.ours), theirs+math.Log(c.theirs), count+1
		}
	}
	compared := slices.DeleteFunc(slices.Clone(prismWorks), func(w prismWork) bool { return w.sweep == "" })
	if int(count) < len(compared) {
		return nil
	}
	return []comparison{{
		work: "Geometric mean", unit: seconds, ours: math.Exp(ours / count),
		against: "PRISM", theirs: math.Exp(theirs / count), target: target{gain, 3},
	}}
}
