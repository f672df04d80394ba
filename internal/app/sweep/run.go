// Package sweep keeps the rows of a sweep: in shards, in a journal, and merged.
package sweep

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/input"
	"github.com/ergodic/ergodic/internal/app/report"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/study"
)

const mostPoints = 5_000_000 // in one run, whose table is held in memory

// A Run is a sweep, or one shard of it.
type Run struct {
	Records []*report.Record // by place in the shard; nil until solved
	// Warnings tell of a shard that the command line did not ask for.
	Warnings []string

	sweep   study.Sweep
	shard   shard
	stamp   report.Stamp
	journal *os.File // nil unless resumed
}

// New plans the part of a sweep that --shard names. Its rows are stamped with a
// digest of all that they depend on, the version of the program included.
// That reads every file that a point may name.
func New(p input.Problem, axes []study.Axis, shardFlag string, settings ergodic.Settings, version string) (*Run, error) {
	r := &Run{sweep: study.Sweep{Family: p.Family, Axes: axes}}
	points, err := r.sweep.Len()
	if err != nil {
		return nil, err
	}
	if r.shard, err = chooseShard(shardFlag, os.Getenv); err != nil {
		return nil, err
	}
	size := r.shard.size(points)
	if size > mostPoints {
		return nil, param.Invalid("", "%d points are more than the %d of one run; take longer steps, or use --shard", size, mostPoints)
	}
	if r.IsShard() && shardFlag == "" {
		r.Warnings = []string{fmt.Sprintf("as a task of a Slurm job array, this run solves only shard %s, with %d of the %d points; "+
			"join the shards with solve merge, or give --shard none to solve them all", r.shard, size, points)}
	}
	r.Records = make([]*report.Record, size)
	digest := sha256.New()
	p.Digest(digest)
	fmt.Fprintln(digest, version, cmp.Or(settings.Method, ergodic.Auto), settings.Tolerance, settings.Certify, settings.Seed, settings.MaxStates, settings.MaxEvents)
	var lengths []string
	for _, axis := range axes {
		fmt.Fprintf(digest, "%q %q\n", axis.Name, axis.Values)
		for i := 0; i < len(axis.Values) && p.DigestFiles != nil; i++ {
			p.DigestFiles(digest, axis.Name, axis.Values[i].String())
		}
		lengths = append(lengths, strconv.Itoa(len(axis.Values)))
	}
	r.stamp = report.Stamp{Shard: r.shard.String(), Sweep: fmt.Sprintf("%x-%s", digest.Sum(nil)[:8], strings.Join(lengths, "x"))}
	return r, nil
}

// IsShard reports whether the rows are to be merged with others.
func (r *Run) IsShard() bool { return r.shard.count > 0 }

// Finished returns the records of the points that have been solved.
func (r *Run) Finished() []*report.Record {
	return slices.DeleteFunc(slices.Clone(r.Records), func(record *report.Record) bool { return record == nil })
}

// Solve fills in the missing records, with the status and the message that judge
// gives. It passes them in order to stream, unless that is nil.
func (r *Run) Solve(ctx context.Context, settings ergodic.Settings, judge func(study.SweepRow) (status, message string), stream func(*report.Record) error) error {
	defer func() { _ = r.journal.Close() }() // every write has been checked
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(40) // many small solutions leave garbage faster than one large
	}
	r.sweep.Skip = func(index int) bool { return !r.shard.holds(index) || r.Records[r.shard.place(index)] != nil }
	r.sweep.Finished = func(row study.SweepRow) error {
		status, message := judge(row)
		record := &report.Record{Point: row.Point, Status: status, Stamp: r.stamp}
		record.Index = row.Index
		var notes []string
		if row.Err != nil {
			notes = append(notes, strings.ReplaceAll(message, "\n", "; "))
		}
		if row.Result != nil {
			record.Method, record.Stability, record.Measures = row.Result.Method, row.Result.Stability, row.Result.Measures
			notes = append(notes, row.Result.Warnings...)
		}
		record.Message = strings.Join(notes, "; ")
		return r.keep(record)
	}
	if stream == nil {
		return r.sweep.Run(ctx, settings, nil)
	}
	return r.sweep.Run(ctx, settings, func(row study.SweepRow) error { return stream(r.Records[r.shard.place(row.Index)]) })
}
