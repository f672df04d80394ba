package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/report"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/study"
)

// An action is what a command does with a model once it is loaded.
type action func(context.Context, *job, problem) error

// runner wraps an action in what every command shares: limits, progress and loading.
func (o *options) runner(act action) func(*cobra.Command, []string) error {
	return o.asJob(func(ctx context.Context, j *job) error { return j.run(ctx, act) })
}

func (j *job) run(ctx context.Context, act action) error {
	j.stage("reading " + j.path)
	p, err := j.load(ctx)
	if err != nil {
		return err
	}
	j.stage("solving")
	if err := ctx.Err(); err != nil {
		return err
	}
	return p.locate(act(ctx, j, p))
}

// checkOutputs refuses, before any long work, output that cannot or must not be written.
func (j *job) checkOutputs() error {
	if j.json && j.csv {
		return usagef("choose one of --json and --csv")
	}
	if j.export != "" && filepath.Clean(j.export) == filepath.Clean(j.distribution) && !isStandardOutput(j.export) {
		return usagef("--export and --distribution both name %s", j.export)
	}
	return cmp.Or(j.checkOutput("--distribution", j.distribution), j.checkOutput("--export", j.export), j.checkPlot())
}

func (j *job) checkOutput(flag, target string) error {
	if target == "" {
		return nil
	}
	if output, err := os.Stat(target); err == nil && output.Mode().IsRegular() {
		for _, path := range append([]string{j.path, j.reward}, j.propertyFiles...) {
			if input, err := os.Stat(path); err == nil && os.SameFile(input, output) {
				return usagef("%s would overwrite the input file %s; choose another name", flag, path)
			}
		}
	}
	return textfile.CheckWritable(target)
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

func solve(ctx context.Context, j *job, p problem) error {
	if err := j.writeGenerator(ctx, p); err != nil {
		return err
	}
	j.settings.Law = j.distribution != "" || j.plot.file != ""
	result, err := p.model.Solve(ctx, j.settings)
	var partial *ergodic.PartialError
	if errors.As(err, &partial) {
		result = partial.Result
	} else if err != nil {
		return err
	}
	j.warn(result.Warnings)
	result.Warnings = j.warnings
	if j.settings.Law && (partial == nil || result.Law != nil) {
		switch fault := j.writeLaw(ctx, result); {
		case errors.As(fault, new(plotError)): // a misspelt name must not cost the answer
			err = fault
		case fault != nil:
			return fault
		}
	}
	j.terminal.close()
	if partial != nil && len(result.Measures) == 0 {
		return err
	}
	return cmp.Or(output(j.format().Result(p.name, result)), err)
}

func (j *job) writeGenerator(ctx context.Context, p problem) error {
	if j.export == "" {
		return nil
	}
	generator, err := p.generator(ctx, j.settings)
	if err != nil {
		return err
	}
	return j.write(j.export, func(out io.Writer) error { return generator.WriteMatrixMarket(ctx, out) })
}

func (j *job) writeLaw(ctx context.Context, result *ergodic.Result) error {
	if result.Law == nil {
		return usagef("method %s gives no distribution for this model; try another --method", result.Method)
	}
	if j.distribution != "" {
		if err := j.write(j.distribution, func(out io.Writer) error { return report.WriteLaw(ctx, out, result.Law) }); err != nil {
			return err
		}
	}
	return j.plotLaw(ctx, result.Law)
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

func crossCheck(ctx context.Context, j *job, p problem) error {
	comparison, err := study.Check(ctx, p.model, j.settings)
	if err != nil {
		return err
	}
	for _, result := range comparison.Results {
		j.warn(result.Warnings)
	}
	if j.csv { // the other formats have room for these
		for _, skip := range comparison.Skipped {
			j.terminal.warn(fmt.Sprintf("%s skipped: %v", skip.Method, skip.Err))
		}
		if comparison.Compared == 0 {
			j.terminal.warn("not cross-checked: there was nothing to compare")
		}
	}
	j.terminal.close()
	faults := []error{output(j.format().Comparison(p.name, comparison))}
	for _, d := range comparison.Disagreements {
		a, b := d.Measures[0], d.Measures[1]
		faults = append(faults, fmt.Errorf("the methods disagree on %s: %s gives %v ± %.2g, and %s gives %v ± %.2g",
			a.Name, d.Methods[0], a.Value, a.Error, d.Methods[1], b.Value, b.Error))
	}
	if err := errors.Join(faults...); err != nil {
		return err
	}
	return comparison.Unanswered
}

func output(text string) error {
	if _, err := os.Stdout.WriteString(text); err != nil {
		return &textfile.WriteError{Path: "standard output", Err: err}
	}
	return nil
}
