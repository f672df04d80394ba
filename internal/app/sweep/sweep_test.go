package sweep

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/report"
)

// Whatever merge accepts as a whole table has each point once, in order.
func FuzzShards(f *testing.F) {
	whole := []*report.Record{{
		Point: ergodic.Point{{Name: "a", Value: ergodic.Value{Number: 2}}}, Status: "ok",
		Measures: []ergodic.Measure{{Name: "m", Value: 1, Error: 1e-9, Kind: ergodic.Estimate}},
		Stamp:    report.Stamp{Sweep: "0a-1", Shard: "1/1"},
	}}
	f.Add(whole[0].AppendJSON(nil, true))
	var table bytes.Buffer
	require.NoError(f, report.WriteRecordsCSV(&table, whole, true))
	f.Add(table.Bytes())
	path := filepath.Join(f.TempDir(), "shard")
	f.Fuzz(func(t *testing.T, text []byte) {
		require.NoError(t, os.WriteFile(path, text, 0o600))
		m := &merger{files: map[int]string{}, counts: map[int]int{}}
		if m.read(t.Context(), path) != nil || m.checkComplete() != nil {
			return
		}
		for i, r := range m.records {
			require.Equal(t, i, r.Index)
		}
		require.NoError(t, report.WriteRecordsCSV(io.Discard, m.records, false))
		require.NoError(t, report.WriteRecordsJSON(io.Discard, m.records, false))
	})
}

func TestShardFromSlurm(t *testing.T) {
	for array, want := range map[[5]string]string{
		{"0", "0", "3", "1", "4"}: "1/4", {"4", "1", "4", "1", "4"}: "4/4", {"20", "10", "30", "10", "3"}: "2/3",
		{"3", "1", "7", "1", "3"}: "", {"3"}: "",
	} {
		env := map[string]string{}
		for i, name := range []string{"ID", "MIN", "MAX", "STEP", "COUNT"} {
			env["SLURM_ARRAY_TASK_"+name] = array[i]
		}
		s, err := chooseShard("", func(name string) string { return env[name] })
		if assert.Equal(t, want == "", err != nil, array); err == nil {
			assert.Equal(t, want, s.String())
		}
	}
}
