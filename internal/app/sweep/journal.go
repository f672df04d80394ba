package sweep

import (
	"bytes"
	"errors"
	"io/fs"
	"os"

	"github.com/ergodic/ergodic/internal/app/report"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/base/textfile"
)

// JournalSuffix turns the name of a table into that of its journal, which has a
// stamped JSON line for each finished point.
const JournalSuffix = ".journal"

// Resume takes over the records in a journal, if there is one, and adds the others
// to it from now on. A journal that it refuses is left as it was.
func (r *Run) Resume(path string) error {
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return textfile.Unwritten(path, err)
	}
	whole := text[:bytes.LastIndexByte(text, '\n')+1] // the last line may have been cut short
	err = report.ReadRecords(whole, func(record *report.Record) error {
		if record.Sweep != r.stamp.Sweep || record.Shard != r.stamp.Shard || !r.shard.holds(record.Index) {
			return errors.New("it is from a different sweep: the model, a file that it reads, the values, the settings, the shard or the version of solve changed")
		}
		r.Records[r.shard.place(record.Index)] = record
		return nil
	})
	if err != nil {
		return param.Invalid("", "cannot resume from %s: %v; remove it to start afresh, or choose another --out", path, err)
	}
	if len(whole) < len(text) {
		err = os.Truncate(path, int64(len(whole)))
	}
	if err == nil {
		r.journal, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	}
	return textfile.Unwritten(path, err)
}

// keep hands a record to the system at once, so that killing the process loses none.
func (r *Run) keep(record *report.Record) error {
	r.Records[r.shard.place(record.Index)] = record
	if r.journal == nil {
		return nil
	}
	_, err := r.journal.Write(record.AppendJSON(make([]byte, 0, 1024), true))
	return textfile.Unwritten(r.journal.Name(), err)
}

// RemoveJournal removes the journal, if there is one, after [Run.Solve].
func (r *Run) RemoveJournal() error {
	if r.journal == nil {
		return nil
	}
	if err := os.Remove(r.journal.Name()); !errors.Is(err, fs.ErrNotExist) {
		return textfile.Unwritten(r.journal.Name(), err)
	}
	return nil
}
