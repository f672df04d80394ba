package main

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/input"
	"github.com/ergodic/ergodic/internal/base/parallel"
)

func TestPanicOfAWorkerBecomesAMessage(t *testing.T) {
	j := new(job)
	err := j.run(t.Context(), "", func(context.Context) error {
		var group parallel.Group
		group.Go(func() { _ = os.Args[len(os.Args)+1] })
		group.Wait()
		return nil
	})
	require.ErrorContains(t, err, "index out of range")
	code, advice := classify(err, j.memory)
	assert.Equal(t, exitFailed, code)
	assert.Regexp(t, `a bug in solve .*, at solve/job_test.go:\d+`, advice)
}

func TestWatchdogStopsWorkAndRemovesItsDraft(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	j := &job{settings: ergodic.Settings{MaxMemory: 1}}
	folder, deaf := t.TempDir(), make(chan struct{})
	defer close(deaf)
	err := j.run(t.Context(), "", func(context.Context) error {
		return j.write(filepath.Join(folder, "law.csv"), func(io.Writer) error {
			hoard := make([]byte, 320<<20) // more than is allowed beyond a plan
			<-deaf
			runtime.KeepAlive(hoard)
			return io.EOF
		})
	})
	require.ErrorContains(t, err, "it ran out while writing")
	code, advice := classify(err, j.memory)
	assert.Equal(t, exitNotReached, code)
	assert.Contains(t, advice, "--max-memory")
	if runtime.GOOS != "windows" { // where an open file cannot be removed
		left, err := os.ReadDir(folder)
		require.NoError(t, err)
		assert.Empty(t, left)
	}
}

// A limit that is given lifts the solvers' own, so it must differ from one that is left out.
func TestLimitsReachTheLibraryAsGiven(t *testing.T) {
	settingsOf := func(flags ...string) (settings ergodic.Settings) {
		j := new(job)
		command := rootCommand(j)
		command.RunE = j.runner("", func(_ context.Context, j *job, _ input.Problem) error {
			settings = j.settings
			return nil
		})
		command.SetArgs(append(flags, "../../examples/queue.mtx"))
		require.NoError(t, command.ExecuteContext(t.Context()))
		return settings
	}
	unset := settingsOf()
	assert.False(t, unset.LimitsStates())
	assert.Zero(t, unset.MaxEvents)
	assert.Zero(t, unset.Tolerance)
	given := settingsOf("--max-states", "1e8", "--max-events", "1e10", "--tolerance", "1e-9", "--max-memory", "100MB")
	assert.True(t, given.LimitsStates())
	assert.EqualValues(t, ergodic.DefaultMaxEvents, given.MaxEvents)
	assert.Equal(t, ergodic.DefaultTolerance, given.Tolerance)
	assert.EqualValues(t, 1e8, given.MaxMemory)
}
