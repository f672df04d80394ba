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
// Verification Benchmark Set, or of the ring.
type prismWork struct {
	name        string
	full, quick instance
	property    string
	sweep       string // the flag for PRISM's faster direction of Gauss-Seidel; empty to leave PRISM out
	memory      target // of ours; the zero target for a chain that is eliminated
}

// An instance is a model file with its constants.
type instance struct{ file, constants string }

const kanbanThroughput = `R{"throughput"}=? [ S ]`

const ringFile = "ring.prism"

// ring writes a closed ring of seven stations.
func ring() string {
	rates := []float64{1, 1.2, 0.9, 1.5, 1.1, 1.3, 0.8}
	var text strings.Builder
	text.WriteString("ctmc\nconst int N;\nrewards \"first\" true : q0; endrewards\n")
	for k, rate := range rates {
		fmt.Fprintf(&text, "module station%[1]d\n  q%[1]d : [0..N] init %[2]d*N;\n", k, max(1-k, 0))
		fmt.Fprintf(&text, "  [leave%[1]d] q%[1]d>0 -> %[2]g : (q%[1]d'=q%[1]d-1);\n", k, rate)
		fmt.Fprintf(&text, "  [leave%[2]d] q%[1]d<N -> 1 : (q%[1]d'=q%[1]d+1);\nendmodule\n", k, (k+len(rates)-1)%len(rates))
	}
	return text.String()
}

// The targets for the time of each model, and for its memory.
var leastGain, noMoreThanPRISM = target{gain, 4}, target{gain, 1}

var prismWorks = []prismWork{
	{"tandem-511", instance{"tandem.prism", "c=511"}, instance{"tandem.prism", "c=15"}, `R{"customers"}=? [ S ]`, "-bgs", target{}},
	{"cluster-128", instance{"cluster.prism", "N=128"}, instance{"cluster.prism", "N=8"}, `S=? [ "premium" ]`, "-gs", noMoreThanPRISM},
	{"polling-15", instance{"polling.15.prism", ""}, instance{"polling.8.prism", ""}, `S=? [ s1=1 & !(s=1 & a=1) ]`, "-gs", noMoreThanPRISM},
	{"fms-7", instance{"fms.prism", "n=7"}, instance{"fms.prism", "n=2"}, `R{"productivity"}=? [ S ]`, "-bgs", noMoreThanPRISM},
	{"kanban-5", instance{"kanban.prism", "t=5"}, instance{"kanban.prism", "t=2"}, kanbanThroughput, "-bgs", noMoreThanPRISM},
	{"ring-24", instance{ringFile, "N=24"}, instance{ringFile, "N=4"}, `R{"first"}=? [ S ]`, "-bgs", noMoreThanPRISM},
	{"kanban-7", instance{"kanban.prism", "t=7"}, instance{"kanban.prism", "t=3"}, kanbanThroughput, "", target{ceiling, 4e9}},
}

var prismSuite = suite{name: "prism", title: "Finite chains from PRISM files", rows: prismRows(), summary: meanBesidePRISM(len(prismWorks)-1, 10)}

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
	if chosen.file == ringFile {
		path = b.write(ringFile, ring())
	}
	ourArgs, theirArgs := []string{path, "--prop", `"x": ` + w.property}, []string{path, "-pf", w.property}
	if chosen.constants != "" {
		ourArgs, theirArgs = append(ourArgs, "--const", chosen.constants), append(theirArgs, "-const", chosen.constants)
	}
	ours := b.solve(ctx, "x", ourArgs...)
	work := strings.TrimSpace(strings.TrimSuffix(chosen.file, ".prism") + " " + chosen.constants)
	duration := comparison{work: work, unit: seconds, ours: ours.process.Seconds}
	memory := comparison{unit: megabytes, ours: ours.process.PeakBytes, against: "peak memory", target: w.memory}
	if w.sweep != "" {
		duration.target = leastGain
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

// meanBesidePRISM sums up the times, if so many rows were run beside PRISM, against a target for the gain.
func meanBesidePRISM(rows int, goal float64) func([]comparison) []comparison {
	return func(table []comparison) []comparison {
		var ours, theirs, count float64
		for _, c := range table {
			if c.target == leastGain && c.hasRatio() {
				ours, theirs, count = ours+math.Log(c.ours), theirs+math.Log(c.theirs), count+1
			}
		}
		if int(count) < rows {
			return nil
		}
		return []comparison{{
			work: "Geometric mean", unit: seconds, ours: math.Exp(ours / count),
			against: "PRISM", theirs: math.Exp(theirs / count), target: target{gain, goal},
		}}
	}
}
