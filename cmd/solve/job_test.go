package main

import (
	"context"
	"fmt"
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
	code, advice := j.classify(err)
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
	code, advice := j.classify(err)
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

func TestMessagesNameOnlyTheUsersLimits(t *testing.T) {
	for _, c := range []struct {
		given ergodic.Settings
		limit ergodic.LimitError
		want  string
	}{
		{ergodic.Settings{MaxStates: 50}, ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: 50}, "the limit of 50 states is not enough; raise --max-states"},
		{ergodic.Settings{}, ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: 50, Reached: "why"}, "the solver gave up at 50 states: why; give --max-states to make it go on"},
		{ergodic.Settings{}, ergodic.LimitError{Limit: ergodic.StateLimit, Reached: "why"}, "why; give --max-states to make it go on"},
		{ergodic.Settings{MaxStates: 90}, ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: 50}, "the solver gave up at 50 states"},
		{ergodic.Settings{MaxMemory: 90}, ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: 45, Needed: 60}, "the limit of 90 bytes of memory is not enough; raise --max-memory"},
	} {
		code, message := (&job{settings: c.given}).explain(fmt.Errorf("x: %w", &c.limit))
		assert.Equal(t, exitNotReached, code)
		assert.Equal(t, "x: "+c.want, message)
	}
}
