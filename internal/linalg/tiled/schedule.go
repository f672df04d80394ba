package tiled

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

const (
	taskStates = 1 << 12 // enough to dwarf the cost of handing a task to a thread
	spins      = 200     // looks at the other threads before sleeping, which takes about as long as a task
)

// A Visit is the turn of a block in one of several passes.
type Visit struct{ Block, Pass int32 }

// A Schedule visits the blocks in some passes, each forward or backward. Threads work side by side
// on blocks that have no link, in the same pass or in different ones, so the result is that of one thread.
type Schedule struct {
	visits []Visit
	tasks  []task
}

type task struct {
	first, end int32 // its visits
	after      int32 // so many tasks must be done before it begins
}

// Schedule orders the visits by wavefronts.
func (s *Sweeper) Schedule(backward []bool) *Schedule {
	blocks := int32(len(s.Links))
	visits, fronts := make([]Visit, 0, int(blocks)*len(backward)), make([]int32, 0, int(blocks)*len(backward))
	latest, count := make([]int32, blocks), int32(0) // one more than the front of each block's last visit
	for pass, back := range backward {
		for b := range blocks {
			if back {
				b = blocks - 1 - b
			}
			front := s.latestAround(b, latest)
			visits, fronts, latest[b], count = append(visits, Visit{b, int32(pass)}), append(fronts, front), front+1, max(count, front+1)
		}
	}
	plan, byFront := &Schedule{visits: make([]Visit, 0, len(visits))}, csr.GroupBy(fronts, int(count))
	clear(latest) // now one more than the task of that visit
	for front := range count {
		states := taskStates
		// Blocks of one kind follow each other, so that their rows stay in the cache.
		slices.SortStableFunc(byFront.Targets(front), func(j, k int32) int { return s.interior[visits[j].Block].kind - s.interior[visits[k].Block].kind })
		for _, k := range byFront.Targets(front) {
			if states >= taskStates {
				plan.tasks, states = append(plan.tasks, task{first: int32(len(plan.visits))}), 0
			}
			b, t := visits[k].Block, &plan.tasks[len(plan.tasks)-1]
			plan.visits, states = append(plan.visits, visits[k]), states+s.Size(b)
			t.end, t.after = int32(len(plan.visits)), max(t.after, s.latestAround(b, latest))
			latest[b] = int32(len(plan.tasks))
		}
	}
	return plan
}

func (s *Sweeper) latestAround(b int32, latest []int32) int32 {
	most := latest[b]
	for _, neighbour := range s.graph.Targets(b) {
		most = max(most, latest[neighbour])
	}
	return most
}

// Run makes the visits, unless the context ends.
func (p *Schedule) Run(ctx context.Context, threads int, visit func(thread int, v Visit)) error {
	progress := &progress{finished: make([]bool, len(p.tasks))}
	progress.changed.L = &progress.mutex
	stopped := ctx.Done()
	parallel.Each(len(p.tasks), threads, func(thread, k int) {
		defer progress.finish(k)
		select {
		case <-stopped:
			return
		default:
		}
		t := p.tasks[k]
		progress.await(t.after)
		for _, v := range p.visits[t.first:t.end] {
			visit(thread, v)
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
