package main

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/internal/app/machine"
	"github.com/ergodic/ergodic/internal/base/parallel"
)

func TestBudgetFitsTheMachine(t *testing.T) {
	const gib = 1 << 30
	free := machine.Room{Resident: machine.Unlimited, Addresses: machine.Unlimited}
	assert.Equal(t, budget{8 * gib, 10*gib + gib/4, false}, newBudget(0, free))
	assert.EqualValues(t, 64*gib, newBudget(64*gib, free).plan)
	for _, room := range []machine.Room{{Resident: gib, Addresses: machine.Unlimited}, {Resident: 99 * gib, Addresses: gib}} {
		for _, asked := range []int64{0, 1 << 62} {
			b := newBudget(asked, room)
			assert.True(t, b.byMachine && gib/4 < b.plan && b.plan < b.ceiling && b.ceiling < gib, "%+v", b)
		}
	}
}

func TestWatchdogStopsWorkAndRemovesItsDraft(t *testing.T) {
	runtime.GC()
	j := &job{terminal: &terminal{}, memory: budget{plan: 1, ceiling: heapBytes() + 8<<20}}
	folder, deaf := t.TempDir(), make(chan struct{})
	defer close(deaf)
	err := j.supervise(t.Context(), func(context.Context, *job) error {
		return j.write(filepath.Join(folder, "law.csv"), func(io.Writer) error {
			hoard := make([]byte, 32<<20)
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

func TestPanicOfAWorkerBecomesAMessage(t *testing.T) {
	err := await(t.Context(), func() error {
		var group parallel.Group
		group.Go(func() { _ = os.Args[len(os.Args)+1] })
		group.Wait()
		return nil
	})
	require.ErrorContains(t, err, "index out of range")
	code, advice := classify(err, budget{})
	assert.Equal(t, exitFailed, code)
	assert.Regexp(t, `a bug in solve .*, at solve/job_test.go:\d+`, advice)
}
