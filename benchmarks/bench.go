package main

import (
	"context"
	"embed"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/ergodic/ergodic"
)

//go:embed peers
var scripts embed.FS

// tolerance is the relative difference allowed between two answers.
const tolerance = 1e-9

// A bench is what the rows share: the options, a scratch folder and the peers.
type bench struct {
	options
	dir   string
	peers map[*peer]installation
	built bool // whether the solve command is in dir yet
}

// byMode picks a workload or its size.
func byMode[T int | queue | instance](b *bench, full, quick T) T {
	if b.quick {
		return quick
	}
	return full
}

// budget is how long to repeat work that is timed in process.
func (b *bench) budget() time.Duration {
	return time.Duration(b.repeats*byMode(b, 500, 50)) * time.Millisecond
}

// write puts a file in the scratch folder, and returns its path.
func (b *bench) write(name, content string) string {
	path := filepath.Join(b.dir, name)
	return must(path, os.WriteFile(path, []byte(content), 0o600))
}

// command runs the solve command, which it builds the first time.
func (b *bench) command(ctx context.Context, args ...string) processCost {
	binary := filepath.Join(b.dir, "solve")
	if !b.built {
		build := exec.CommandContext(ctx, "go", "build", "-o", binary, "github.com/ergodic/ergodic/cmd/solve")
		if output, err := build.CombinedOutput(); err != nil {
			check(fmt.Errorf("building solve (run this inside the repository): %w\n%s", err, output))
		}
		b.built = true
	}
	return measureProcess(ctx, b.repeats, nil, append([]string{binary}, args...))
}

// solve returns one measure from the solve command.
func (b *bench) solve(ctx context.Context, measure string, args ...string) sample {
	var result struct{ Measures map[string]sample }
	cost := b.command(ctx, append([]string{"--json"}, args...)...)
	check(json.Unmarshal(cost.Output, &result))
	m, ok := result.Measures[measure]
	if !ok {
		check(fmt.Errorf("solve gave no %s", measure))
	}
	return sample{Value: m.Value, Error: m.Error, process: cost}
}

// timeModel times a solve in process, and returns one of its measures.
func timeModel(ctx context.Context, budget time.Duration, model ergodic.Model, settings ergodic.Settings, measure string) (sample, *ergodic.Result) {
	var result *ergodic.Result
	best := fastest(ctx, budget, func() { result = must(model.Solve(ctx, settings)) })
	m, ok := result.Measure(measure)
	if !ok {
		check(fmt.Errorf("the model gave no %s", measure))
	}
	return sample{Value: m.Value, Seconds: best}, result
}

// agree fails unless a peer's answer is ours to within the tolerance.
func agree(ours, theirs float64, who string) error {
	if math.Abs(ours-theirs) <= tolerance*min(math.Abs(ours), math.Abs(theirs)) {
		return nil
	}
	return fmt.Errorf("the answers disagree: ours is %.15g and %s gives %.15g", ours, who, theirs)
}
