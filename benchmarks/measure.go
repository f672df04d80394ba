package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A sample is an answer and what it cost.
type sample struct {
	Value, Error float64
	Seconds      float64 // of the computation alone, if it was timed
	Detail       string
	process      processCost
}

// A processCost describes one whole run of a program.
type processCost struct {
	Seconds   float64
	PeakBytes float64 // resident; 0 if the system does not tell
	Output    []byte
}

// launchArgument makes this program run the rest of its arguments as a command
// and print the cost. On Linux a child's peak memory starts from its parent's,
// so measured programs are children of such a fresh copy, not of the harness.
const launchArgument = "launch-and-measure"

func launch(ctx context.Context, command []string) error {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Stderr = os.Stderr
	start := time.Now()
	output, err := cmd.Output()
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(processCost{time.Since(start).Seconds(), peakBytes(cmd.ProcessState), output})
}

// measureProcess returns the fastest of several runs of a command.
func measureProcess(ctx context.Context, repeats int, env, command []string) processCost {
	self := must(os.Executable())
	best := processCost{Seconds: math.Inf(1)}
	for range repeats {
		var stderr bytes.Buffer
		cmd := exec.CommandContext(ctx, self, append([]string{launchArgument}, command...)...)
		cmd.Env = append(slices.DeleteFunc(os.Environ(), hampersOpenBLAS), env...)
		cmd.Stderr = &stderr
		// An interrupt, unlike a kill, lets the launcher end its child.
		cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
		output, err := cmd.Output()
		if err != nil {
			check(fmt.Errorf("%s failed: %w\n%s", filepath.Base(command[0]), err, bytes.TrimSpace(stderr.Bytes())))
		}
		var cost processCost
		check(json.Unmarshal(output, &cost))
		if cost.Seconds < best.Seconds {
			best = cost
		}
	}
	return best
}

// hampersOpenBLAS reports whether an inherited variable would override the
// kernel, cache size or thread count that OpenBLAS picks for the machine.
func hampersOpenBLAS(variable string) bool {
	return strings.HasPrefix(variable, "OPENBLAS_") || strings.HasPrefix(variable, "OMP_NUM_THREADS=")
}

// fastest repeats work for the budget and returns the mean seconds of a call in
// the best batch. Batches make short calls pay for their garbage collection.
// peers/timing.py does the same for the peers.
func fastest(ctx context.Context, budget time.Duration, work func()) float64 {
	const batch = 20 * time.Millisecond
	best := math.Inf(1)
	for end := time.Now().Add(budget); ctx.Err() == nil; {
		calls, start := 0, time.Now()
		for ; calls == 0 || time.Since(start) < batch; calls++ {
			work()
		}
		best = min(best, time.Since(start).Seconds()/float64(calls))
		if time.Now().After(end) {
			break
		}
	}
	return must(best, ctx.Err())
}
