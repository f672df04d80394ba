package tiled

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/ergodic/ergodic/internal/base/parallel"
)

// spins is the looks at the other threads before sleeping, which takes about as long as a short task.
const spins = 200

// Run makes the visits, unless the context ends.
func (p *Schedule) Run(ctx context.Context, visit func(thread int, v Visit)) error {
	progress := &progress{finished: make([]bool, len(p.tasks))}
	progress.changed.L = &progress.mutex
	stopped := ctx.Done()
	parallel.Each(len(p.tasks), p.threads, func(thread, k int) {
		defer progress.finish(k)
		t := p.tasks[k]
		progress.await(t.after)
		for _, turn := range p.turns[t.first:t.end] {
			first, end := p.bands[turn.band], p.bands[turn.band+1]
			for b := first; b < end; b++ {
				select {
				case <-stopped:
					return
				default:
				}
				if p.backward[turn.pass] {
					visit(thread, Visit{first + end - 1 - b, turn.pass})
				} else {
					visit(thread, Visit{b, turn.pass})
				}
			}
		}
	})
	return ctx.Err()
}

type progress struct {
	done     atomic.Int32 // all the tasks before this are finished
	mutex    sync.Mutex
	changed  sync.Cond
	finished []bool
}

func (p *progress) await(tasks int32) {
	for range spins {
		if p.done.Load() >= tasks {
			return
		}
		runtime.Gosched()
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for p.done.Load() < tasks {
		p.changed.Wait()
	}
}

func (p *progress) finish(task int) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.finished[task] = true
	done := p.done.Load()
	for int(done) < len(p.finished) && p.finished[done] {
		done++
	}
	p.done.Store(done)
	p.changed.Broadcast()
}
