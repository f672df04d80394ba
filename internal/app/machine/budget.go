package main

import (
	"cmp"
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/machine"
	"github.com/ergodic/ergodic/internal/base/hugepage"
)

// ballast is never touched, so it takes no memory. It spaces out collections
// while the heap is small.
var ballast []byte

// collectPromptly makes the garbage of one stage serve the next. The solvers'
// arrays hold no pointers, so collecting often costs little, while the default
// would let memory double.
func collectPromptly(room machine.Room) {
	if os.Getenv("GOGC") != "" {
		return
	}
	if room.Addresses > 4<<30 { // the ballast does take addresses
		ballast = make([]byte, 128<<20)
		// What the heap grows into next is then already on huge pages.
		_ = hugepage.Make[byte](64 << 20)
		runtime.GC()
	}
	debug.SetGCPercent(5)
}

// A budget is the memory of one run, in bytes.
type budget struct {
	plan      int64 // what a solver may plan for
	ceiling   int64 // the heap at which the run is stopped
	byMachine bool  // a greater --max-memory would change nothing
}

// newBudget fits what --max-memory asks for, or 0, into the machine.
func newBudget(asked int64, room machine.Room) budget {
	// Freed arrays keep their addresses, and may be too short to use again.
	most := min(room.Resident/10*9, room.Addresses/2)
	mostPlanned := max(1, most/5*4)
	plan := min(cmp.Or(asked, ergodic.DefaultMaxMemory), mostPlanned)
	const unplanned = 256 << 20 // for the input, tables and plots
	return budget{plan, min(most, plan+plan/4+unplanned), plan == mostPlanned}
}

// watch calls stop if the heap outgrows the ceiling before ctx ends. It is the
// backstop for storage that no solver plans for.
func (b budget) watch(ctx context.Context, stop context.CancelCauseFunc) {
	ticker := time.NewTicker(10 * time.Millisecond)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if heapBytes() <= b.ceiling {
			continue
		}
		if runtime.GC(); heapBytes() > b.ceiling {
			stop(&ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: b.plan})
			return
		}
	}
}

func heapBytes() int64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64()) - int64(len(ballast))
}

// holdCollector has the runtime hand free pages back before they pass the ceiling.
func (b budget) holdCollector() {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(b.ceiling + b.ceiling/20 + int64(len(ballast)))
	}
}

// advice is what a user can do about a shortage.
func (b budget) advice() string {
	if b.byMachine {
		return "; the system leaves room for no more, whatever --max-memory is"
	}
	return "; raise --max-memory"
}
