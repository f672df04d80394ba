package sweep

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/report"
	"github.com/ergodic/ergodic/internal/base/param"
)

// The values of the status column.
const (
	OK         = "ok"
	Partial    = "partial"
	Unstable   = "unstable"
	Undefined  = "undefined"
	NotReached = "not_reached"
	Invalid    = "invalid"
)

// Summarize returns what a reader of the table must not overlook: warnings, and a
// [ShortfallError] if one is due.
func Summarize(records []*report.Record) (warnings []string, shortfall error) {
	counts, first := map[string]int{}, map[string]*report.Record{}
	for _, r := range records {
		if counts[r.Status]++; first[r.Status] == nil || first[r.Status].Message == "" {
			first[r.Status] = r
		}
	}
	summary := func(status string) string {
		return fmt.Sprintf("%d of %d points are marked %s; at %s", counts[status], len(records), status, describeRecord(first[status]))
	}
	assumed := slices.DeleteFunc(slices.Clone(records), func(r *report.Record) bool { return r.Stability != ergodic.Assumed })
	if len(assumed) > 0 {
		warnings = append(warnings, fmt.Sprintf("stability is assumed at %d of %d points; at %s", len(assumed), len(records), describeRecord(assumed[0])))
	}
	if r := first[OK]; r != nil && r.Message != "" && (len(assumed) == 0 || r != assumed[0]) {
		warnings = append(warnings, "at "+describeRecord(r))
	}
	for _, status := range []string{Unstable, Undefined, Partial, Invalid} {
		if counts[status] > 0 {
			warnings = append(warnings, summary(status))
		}
	}
	if counts[NotReached] > 0 {
		shortfall = ShortfallError(summary(NotReached))
	}
	return warnings, shortfall
}

// A ShortfallError reports points at which a tolerance or a limit was not reached.
type ShortfallError string

func (e ShortfallError) Error() string { return string(e) }

func describeRecord(r *report.Record) string {
	settings := make([]string, len(r.Point))
	for i, s := range r.Point {
		settings[i] = s.Name + "=" + s.Value.String()
	}
	return strings.Join(settings, ", ") + ": " + r.Message
}

// FaultOfAll reports a sweep in which no point is valid.
func FaultOfAll(records []*report.Record) error {
	if len(records) == 0 || slices.ContainsFunc(records, func(r *report.Record) bool { return r.Status != Invalid }) {
		return nil
	}
	return param.Invalid("", "no point is valid; at %s", describeRecord(records[0]))
}

// FaultOfWord finds a name that is valid at no point, and so is likely misspelt.
func FaultOfWord(records []*report.Record) error {
	valid := map[ergodic.Assignment]bool{}
	for _, r := range records {
		for _, s := range r.Point {
			if s.Value.Word != "" && r.Status != Invalid {
				valid[s] = true
			}
		}
	}
	for _, r := range records {
		for _, s := range r.Point {
			if s.Value.Word != "" && !valid[s] {
				return param.Invalid("", "%s=%s is valid at no point; at %s", s.Name, s.Value, describeRecord(r))
			}
		}
	}
	return nil
}
