package main

import (
	"bytes"
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/report"
)

func FuzzVary(f *testing.F) {
	for _, seed := range []string{"a=0:0.1:1", "b=2:8", "c=1,2,policy=jsq,lwl", "d=1/3:1/3:2", "e=1:0/1:2", "speeds[1]=5:-1e-1:4"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		variations, err := parseVary([]string{text})
		if err != nil {
			return
		}
		for _, v := range variations {
			require.NotEmpty(t, v.name)
			require.LessOrEqual(t, v.low, v.high)
			for _, value := range v.values {
				require.LessOrEqual(t, math.Abs(value.Number), math.MaxFloat64)
			}
		}
	})
}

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
