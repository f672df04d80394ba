package sweep

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/ergodic/ergodic/internal/app/report"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/base/textfile"
)

// Merge returns in order the records of a sweep's shards, which must be all there.
// It tells reading of each file first.
func Merge(ctx context.Context, paths []string, reading func(name string)) ([]*report.Record, error) {
	m := merger{files: map[int]string{}, counts: map[int]int{}}
	for _, path := range paths {
		reading(textfile.Shown(path))
		if err := m.read(ctx, path); err != nil {
			return nil, err
		}
	}
	return m.records, m.checkComplete()
}

// A merger gathers the shards of one sweep.
type merger struct {
	records   []*report.Record
	firstPath string
	shards    int
	files     map[int]string // by the shard's offset
	counts    map[int]int    // of records, likewise
}

func (m *merger) read(ctx context.Context, path string) error {
	text, err := textfile.ReadBytes(path)
	if err != nil {
		return err
	}
	path = textfile.Shown(path)
	own := map[int]bool{}
	err = report.ReadRecords(text, func(r *report.Record) error {
		s, ok := parseShard(r.Shard)
		if len(m.records) == 0 {
			m.firstPath, m.shards = path, s.count
		}
		m.records = append(m.records, r)
		switch first := m.records[0]; {
		case !ok || !s.holds(r.Index):
			return fmt.Errorf("point %d is not in shard %s", r.Index, r.Shard)
		case r.Sweep != first.Sweep:
			return fmt.Errorf("from a different sweep than %s: the model, the values, the settings or the version of solve differ", m.firstPath)
		case s.count != m.shards:
			return fmt.Errorf("shard %s does not fit shard %s in %s: they split the sweep differently", r.Shard, first.Shard, m.firstPath)
		case m.files[s.offset] != "" && !own[s.offset]:
			return fmt.Errorf("shard %s is repeated: it is also in %s", r.Shard, m.files[s.offset])
		}
		own[s.offset], m.files[s.offset] = true, path
		m.counts[s.offset]++
		return ctx.Err()
	})
	if err != nil {
		return &textfile.Error{Path: path, Err: err}
	}
	return nil
}

// checkComplete also puts the records in order.
func (m *merger) checkComplete() error {
	const mostNamed = 20
	if len(m.records) == 0 {
		return param.Invalid("", "the files hold no rows")
	}
	slices.SortFunc(m.records, func(a, b *report.Record) int { return a.Index - b.Index })
	for i, r := range m.records[1:] {
		if r.Index == m.records[i].Index {
			return param.Invalid("", "%s: point %d is repeated", m.files[r.Index%m.shards], r.Index)
		}
	}
	_, points := m.records[0].Shape()
	var faults []string
	for offset := 0; offset < min(m.shards, points) && len(faults) < mostNamed; offset++ {
		switch s := (shard{offset, m.shards}); {
		case m.counts[offset] == 0:
			faults = append(faults, fmt.Sprintf("shard %s is missing", s))
		case m.counts[offset] < s.size(points):
			faults = append(faults, fmt.Sprintf("shard %s in %s has %d of its %d points", s, m.files[offset], m.counts[offset], s.size(points)))
		}
	}
	if faults != nil {
		return param.Invalid("", "%d of %d points are missing: %s; run those with --shard", points-len(m.records), points, strings.Join(faults, ", "))
	}
	return nil
}
