package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/ergodic/ergodic/internal/app/report"
	"github.com/ergodic/ergodic/internal/base/textfile"
)

const journalSuffix = ".journal"

// A journal has a stamped JSON line for each finished point. Each is handed to
// the system at once, so that killing the process loses none.
type journal struct {
	path string
	file *os.File
}

// resume takes over the records of an earlier run, and opens the journal for more.
func (w *sweeper) resume(path string) (*journal, error) {
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, &textfile.WriteError{Path: path, Err: err}
	}
	whole := text[:bytes.LastIndexByte(text, '\n')+1] // the last line may have been cut short
	kept := 0
	err = report.ReadRecords(whole, func(r *report.Record) error {
		if r.Sweep != w.stamp.Sweep || r.Shard != w.stamp.Shard || !w.shard.holds(r.Index) {
			return errors.New("it is from a different sweep: the model, the values, the settings, the shard or the version of solve changed")
		}
		w.records[w.shard.place(r.Index)] = r
		kept++
		return nil
	})
	if err != nil {
		return nil, usagef("cannot resume from %s: %w; remove it to start afresh, or choose another --out", path, err)
	}
	if len(whole) < len(text) {
		if err := os.Truncate(path, int64(len(whole))); err != nil {
			return nil, &textfile.WriteError{Path: path, Err: err}
		}
	}
	if kept > 0 {
		w.job.terminal.warn(fmt.Sprintf("resuming: %d of %d points are in %s", kept, len(w.records), path))
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, &textfile.WriteError{Path: path, Err: err}
	}
	return &journal{path, file}, nil
}

func (j *journal) add(r *report.Record) error {
	if _, err := j.file.Write(r.AppendJSON(make([]byte, 0, 1024), true)); err != nil {
		return &textfile.WriteError{Path: j.path, Err: err}
	}
	return nil
}

func (j *journal) close() { _ = j.file.Close() } // every write has been checked

// remove does nothing to a nil journal.
func (j *journal) remove() error {
	if j == nil {
		return nil
	}
	j.close()
	if err := os.Remove(j.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return &textfile.WriteError{Path: j.path, Err: err}
	}
	return nil
}
