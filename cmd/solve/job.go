package main

import (
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/input"
	"github.com/ergodic/ergodic/internal/app/machine"
	"github.com/ergodic/ergodic/internal/app/report"
	"github.com/ergodic/ergodic/internal/base/textfile"
)

// A job is the one run of a command, with the values of its flags.
type job struct {
	input        input.Request
	settings     ergodic.Settings
	timeout      time.Duration
	json, csv    bool
	distribution string
	plot         plotOptions

	terminal *terminal
	warnings []string
	memory   machine.Budget
	writing  atomic.Pointer[string] // the latest output file
}

// run does work on a file, within the limits and with a progress line.
func (j *job) run(ctx context.Context, path string, work func(context.Context) error) error {
	j.memory, j.terminal = machine.Claim(&j.settings), newTerminal()
	defer j.terminal.close()
	j.input.Path, j.input.Warn, j.settings.Progress = path, j.warn, j.terminal.progress
	if err := j.checkOutputs(); err != nil {
		return err
	}
	err := j.memory.Supervise(ctx, j.timeout, j.terminal.reached, work)
	if path := j.writing.Load(); path != nil && err != nil {
		textfile.Abandon(*path)
	}
	return err
}

// runner loads a command's file and acts on it. A command that varies parameters
// gets a family, and gives the name by which errors blame it for their values.
func (j *job) runner(variedBy string, act func(context.Context, *job, input.Problem) error) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		j.input.VariedBy = variedBy
		return j.run(command.Context(), args[0], func(ctx context.Context) error {
			j.stage("reading " + args[0])
			p, err := j.input.Load(ctx, j.settings)
			if err != nil {
				return err
			}
			j.stage("solving")
			if err := ctx.Err(); err != nil {
				return err
			}
			if variedBy != "" { // its own flags may be at fault
				return act(ctx, j, p)
			}
			return p.Locate(act(ctx, j, p))
		})
	}
}

func (j *job) stage(name string) { j.terminal.progress(ergodic.Progress{Stage: name}) }

func (j *job) warn(warnings []string) {
	for _, warning := range warnings {
		if !slices.Contains(j.warnings, warning) {
			j.warnings = append(j.warnings, warning)
			j.terminal.warn(warning)
		}
	}
}

// format gives a result all the warnings, clears the way for it, and returns the format to print it in.
func (j *job) format(result *ergodic.Result) report.Format {
	j.warn(result.Warnings)
	result.Warnings = j.warnings
	j.terminal.close()
	switch {
	case j.json:
		return report.JSON{}
	case j.csv:
		return report.CSV{}
	}
	return report.Table{}
}

// checkOutputs refuses, before any long work, output that cannot or must not be written.
func (j *job) checkOutputs() error {
	if j.json && j.csv {
		return usagef("choose one of --json and --csv")
	}
	if j.input.Export != "" && filepath.Clean(j.input.Export) == filepath.Clean(j.distribution) && !isStandardOutput(j.input.Export) {
		return usagef("--export and --distribution both name %s", j.input.Export)
	}
	return cmp.Or(j.checkOutput("--distribution", j.distribution), j.checkOutput("--export", j.input.Export), j.checkPlot())
}

func (j *job) checkOutput(flag, target string) error {
	if target == "" {
		return nil
	}
	if output, err := os.Stat(target); err == nil && output.Mode().IsRegular() {
		for _, path := range append([]string{j.input.Path, j.input.Reward}, j.input.PropertyFiles...) {
			if input, err := os.Stat(path); err == nil && os.SameFile(input, output) {
				return usagef("%s would overwrite the input file %s; choose another name", flag, path)
			}
		}
	}
	return textfile.CheckWritable(target)
}

func (j *job) write(path string, fill func(io.Writer) error) error {
	j.stage("writing " + path)
	if isStandardOutput(path) { // replacing that file would lose the rest of the output
		j.terminal.close()
		return fill(os.Stdout)
	}
	j.writing.Store(&path)
	return textfile.Write(path, fill)
}

func isStandardOutput(path string) bool {
	named, err := os.Stat(path)
	standard, standardErr := os.Stdout.Stat()
	return err == nil && standardErr == nil && os.SameFile(named, standard)
}

func output(text string) error {
	_, err := os.Stdout.WriteString(text)
	return textfile.Unwritten("standard output", err)
}
