package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/plot"
	"github.com/ergodic/ergodic/internal/app/report"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/study"
)

// The values of the status column.
const (
	statusOK         = "ok"
	statusPartial    = "partial"
	statusUnstable   = "unstable"
	statusUndefined  = "undefined"
	statusNotReached = "not_reached"
	statusInvalid    = "invalid"
)

func statusOf(row study.SweepRow) string {
	switch code, _ := classify(row.Err, budget{}); {
	case row.Err == nil:
		return statusOK
	case code == exitNotReached, code == exitFailed:
		return statusNotReached
	case code == exitBadInput && (row.Result == nil || !errors.As(row.Err, new(*ergodic.MethodError))):
		return statusInvalid
	case row.Result != nil:
		return statusPartial
	case errors.As(row.Err, new(*ergodic.UnstableError)):
		return statusUnstable
	}
	return statusUndefined
}

// A sweepTable is where and how the rows of a sweep are written.
type sweepTable struct {
	job     *job
	path    string // empty for standard output
	stamped bool
}

func (t sweepTable) isJSON() bool {
	return t.job.json || !t.job.csv && slices.Contains([]string{".json", ".jsonl", ".ndjson"}, strings.ToLower(filepath.Ext(t.path)))
}

// streams is false of CSV, whose columns are known only after the last point.
func (t sweepTable) streams() bool { return t.path == "" && t.isJSON() }

func (t sweepTable) isFile() bool {
	info, err := os.Stat(t.path)
	return t.path != "" && (err != nil || info.Mode().IsRegular() && !isStandardOutput(t.path))
}

func (t sweepTable) check() error {
	if t.path != "" && filepath.Clean(t.path) == filepath.Clean(t.job.plot.file) {
		return usagef("--out and --plot both name %s", t.path)
	}
	return t.job.checkOutput("--out", t.path)
}

func (t sweepTable) write(records []*report.Record) error {
	fill := func(out io.Writer) error {
		if t.isJSON() {
			return report.WriteRecordsJSON(out, records, t.stamped)
		}
		return report.WriteRecordsCSV(out, records, t.stamped)
	}
	if t.path != "" {
		return t.job.write(t.path, fill)
	}
	t.job.terminal.close()
	out := bufio.NewWriterSize(os.Stdout, 1<<16)
	if err := cmp.Or(fill(out), out.Flush()); err != nil {
		return &textfile.WriteError{Path: "standard output", Err: err}
	}
	return nil
}

// finish draws the plot, and says what a reader of the table must not overlook.
func (t sweepTable) finish(ctx context.Context, records []*report.Record) error {
	counts, first := map[string]int{}, map[string]*report.Record{}
	var rows []plot.Row
	for _, r := range records {
		if counts[r.Status]++; first[r.Status] == nil || first[r.Status].Message == "" {
			first[r.Status] = r
		}
		if t.job.plot.file != "" {
			rows = append(rows, plot.Row{Point: r.Point, Measures: r.Measures})
		}
	}
	summary := func(status string) string {
		return fmt.Sprintf("%d of %d points are marked %s; at %s", counts[status], len(records), status, describeRecord(first[status]))
	}
	if r := first[statusOK]; r != nil && r.Message != "" {
		t.job.terminal.warn("at " + describeRecord(r))
	}
	for _, status := range []string{statusUnstable, statusUndefined, statusPartial, statusInvalid} {
		if counts[status] > 0 {
			t.job.terminal.warn(summary(status))
		}
	}
	if err := cmp.Or(faultOfAll(records), t.job.plotSweep(ctx, rows)); err != nil {
		return err
	}
	if err := faultOfWord(records); err != nil && !t.stamped {
		return err
	}
	if counts[statusNotReached] > 0 {
		return shortfallError(summary(statusNotReached))
	}
	return nil
}

// A shortfallError reports points at which a tolerance or a limit was not reached.
type shortfallError string

func (e shortfallError) Error() string { return string(e) }

func describeRecord(r *report.Record) string {
	settings := make([]string, len(r.Point))
	for i, s := range r.Point {
		settings[i] = s.Name + "=" + s.Value.String()
	}
	return strings.Join(settings, ", ") + ": " + r.Message
}

func faultOfAll(records []*report.Record) error {
	if len(records) == 0 || slices.ContainsFunc(records, func(r *report.Record) bool { return r.Status != statusInvalid }) {
		return nil
	}
	return usagef("no point is valid; at %s", describeRecord(records[0]))
}

// faultOfWord finds a name that is valid at no point, and so is likely misspelt.
func faultOfWord(records []*report.Record) error {
	valid := map[ergodic.Assignment]bool{}
	for _, r := range records {
		for _, s := range r.Point {
			if s.Value.Word != "" && r.Status != statusInvalid {
				valid[s] = true
			}
		}
	}
	for _, r := range records {
		for _, s := range r.Point {
			if s.Value.Word != "" && !valid[s] {
				return usagef("%s=%s is valid at no point; at %s", s.Name, s.Value, describeRecord(r))
			}
		}
	}
	return nil
}
