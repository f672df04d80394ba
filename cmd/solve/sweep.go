package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/report"
	"github.com/ergodic/ergodic/study"
)

const mostPoints = 5_000_000 // in one run, whose table is held in memory

type sweepOptions struct {
	vary       []string
	out, shard string
}

func sweepCommand(o *options) *cobra.Command {
	var s sweepOptions
	command := &cobra.Command{
		Use:   "sweep FILE --vary NAME=VALUES ...",
		Short: "Solve at every point of a grid of parameters",
		Long: `Sweep solves a model at every combination of the values given, on all cores, and
writes a row for each as CSV or JSON lines. A point with no answer is a marked row.
With --out, the same command resumes a sweep that was interrupted.`,
		Example: `  solve sweep queue.yaml --vary arrival_rate=1:0.5:6 --vary threshold=0:9 --out table.csv
  solve sweep farm.yaml --vary policy=jsq,lwl,myopic --json`,
		Args: oneFile,
		RunE: o.familyRunner("--vary", s.run),
	}
	flags := command.Flags()
	flags.StringArrayVar(&s.vary, "vary", nil, "give a parameter the values `NAME=a:step:b`, a,b,c, or the whole numbers a:b; may be repeated")
	flags.Var(parsed(&s.out, parseName), "out", "write the table to `FILE`, and keep a journal beside it from which to resume")
	flags.Var(parsed(&s.shard, parseName), "shard", "solve only part `I/N` of the points, or \"none\" for all (default from a Slurm job array)")
	flags.Var(parsed(&o.settings.Method, parseMethod), "method", "`NAME` of the method: "+strings.Join(methodNames(), ", "))
	o.addSweepPlotFlags(flags)
	o.addSharedFlags(flags)
	return command
}

// A sweeper gathers the records of one run.
type sweeper struct {
	job     *job
	shard   shard
	stamp   report.Stamp
	journal *journal // nil without --out

	records []*report.Record // by place in the shard; nil until solved
}

func (s *sweepOptions) run(ctx context.Context, j *job, f fileFamily) error {
	sweep := study.Sweep{Family: f.family}
	var err error
	if sweep.Axes, err = parseAxes(s.vary, f.family.Parameters()); err != nil {
		return err
	}
	w, err := s.newSweeper(j, f, sweep)
	if err != nil {
		return err
	}
	table := sweepTable{j, s.out, w.shard.count > 0}
	if err := table.check(); err != nil {
		return err
	}
	if table.isFile() {
		if w.journal, err = w.resume(s.out + journalSuffix); err != nil {
			return err
		}
		defer w.journal.close()
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(40) // many small solutions leave garbage faster than one large
	}
	sweep.Finished = w.finish
	sweep.Skip = func(index int) bool { return !w.shard.holds(index) || w.records[w.shard.place(index)] != nil }
	var stream func(study.SweepRow) error
	if table.streams() {
		stream = func(row study.SweepRow) error {
			return output(string(w.records[w.shard.place(row.Index)].AppendJSON(nil, table.stamped)))
		}
	}
	if err := sweep.Run(ctx, j.settings, stream); err != nil {
		return cmp.Or(w.salvage(table), err)
	}
	return w.conclude(ctx, table)
}

func parseAxes(texts []string, parameters []ergodic.Parameter) ([]study.Axis, error) {
	if len(texts) == 0 {
		return nil, usagef("say what to vary, as in --vary arrival_rate=0.1:0.1:0.9")
	}
	variations, err := parseVary(texts)
	axes := make([]study.Axis, len(variations))
	for i := 0; i < len(axes) && err == nil; i++ {
		axes[i].Name = variations[i].name
		axes[i].Values, err = variations[i].grid(parameters)
	}
	return axes, err
}

func (s *sweepOptions) newSweeper(j *job, f fileFamily, sweep study.Sweep) (*sweeper, error) {
	points, err := sweep.Len()
	if err != nil {
		return nil, err
	}
	w := &sweeper{job: j}
	if w.shard, err = chooseShard(s.shard, os.Getenv); err != nil {
		return nil, err
	}
	switch size := w.shard.size(points); {
	case size > mostPoints:
		return nil, usagef("%d points are more than the %d of one run; take longer steps, or use --shard", size, mostPoints)
	case w.shard.count > 0 && j.plot.file != "":
		return nil, usagef("a shard has only some of the points; give --plot to solve merge")
	default:
		w.records = make([]*report.Record, size)
	}
	limits := j.settings
	digest := f.digest()
	fmt.Fprintln(digest, version(), cmp.Or(limits.Method, "auto"), limits.Tolerance, limits.Certify, limits.Seed, limits.MaxStates, limits.MaxEvents)
	var lengths []string
	for _, axis := range sweep.Axes {
		fmt.Fprintf(digest, "%q %q\n", axis.Name, axis.Values)
		lengths = append(lengths, strconv.Itoa(len(axis.Values)))
	}
	w.stamp = report.Stamp{Shard: w.shard.String(), Sweep: fmt.Sprintf("%x-%s", digest.Sum(nil)[:8], strings.Join(lengths, "x"))}
	return w, nil
}

func (w *sweeper) finish(row study.SweepRow) error {
	r := &report.Record{Point: row.Point, Status: statusOf(row), Stamp: w.stamp}
	r.Index = row.Index
	var notes []string
	if row.Err != nil {
		_, advice := classify(row.Err, w.job.memory)
		notes = append(notes, strings.ReplaceAll(row.Err.Error(), "\n", "; ")+advice)
	}
	if row.Result != nil {
		r.Method, r.Measures, notes = row.Result.Method, row.Result.Measures, append(notes, row.Result.Warnings...)
	}
	r.Message = strings.Join(notes, "; ")
	w.records[w.shard.place(row.Index)] = r
	if w.journal == nil {
		return nil
	}
	return w.journal.add(r)
}

// salvage keeps the finished points of a sweep that stopped early.
func (w *sweeper) salvage(table sweepTable) error {
	finished := slices.DeleteFunc(slices.Clone(w.records), func(r *report.Record) bool { return r == nil })
	if w.journal != nil {
		w.job.terminal.warn(fmt.Sprintf("%d of %d points are kept in %s; run the same command to resume", len(finished), len(w.records), w.journal.path))
		return nil
	}
	if table.streams() {
		return nil
	}
	reached := w.job.terminal.reached()
	defer w.job.stage(reached)
	return table.write(finished)
}

func (w *sweeper) conclude(ctx context.Context, table sweepTable) error {
	// A fault at every point is the input's, and the table would only repeat it.
	if err := faultOfAll(w.records); err != nil && !table.stamped {
		return errors.Join(err, w.journal.remove())
	}
	if !table.streams() {
		if err := table.write(w.records); err != nil {
			return err
		}
	}
	if err := w.journal.remove(); err != nil {
		return err
	}
	return table.finish(ctx, w.records)
}
