// Package explore lists the reachable states of a PRISM model and builds its matrix.
package explore

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/prism/internal/model"
)

const (
	minShare    = 256  // fewer states do not pay for waking a goroutine
	maxShare    = 4096 // more do not fit in a core's cache
	pollEvery   = 256  // states between looks at the context, which takes a lock
	reportEvery = 1 << 14
)

// Build explores a model breadth first. Only the numbering of new states is serial,
// so it does not depend on how many goroutines take part.
func Build(ctx context.Context, m *model.Model, settings ergodic.Settings) (*Space, error) {
	settings.Method = ergodic.Auto
	settings, err := settings.Resolve(nil)
	if err != nil {
		return nil, err
	}
	p := compile(m)
	b := &builder{program: p, settings: settings, index: newIndex(p.layout), store: newStore()}
	state := make([]uint64, p.words)
	err = m.EachInitial(ctx, func(values []int) error {
		p.pack(values, state)
		b.index.add(state)
		return b.checkLimits()
	})
	if err != nil {
		return nil, err
	}
	s := &Space{program: p, threads: settings.Threads, Initial: b.index.count}
	if err := b.search(ctx); err != nil {
		return nil, err
	}
	for _, w := range b.workers {
		s.Deadlocks = append(s.Deadlocks, w.deadlocks...)
	}
	slices.Sort(s.Deadlocks)
	s.states, b.index, b.workers = b.index.states, nil, nil
	s.Rates = b.store.matrix()
	s.renumber()
	return s, nil
}

type builder struct {
	*program
	settings ergodic.Settings
	index    *index
	store    *store
	workers  []*worker
	done     int // states handed to workers
}

// search works in rounds. In each, the workers tidy their last range and expand a
// new one side by side, and then hand over their results in turn.
func (b *builder) search(ctx context.Context) error {
	for busy, reported := 0, -reportEvery; busy > 0 || b.done < b.index.count; {
		if b.done-reported >= reportEvery {
			reported = b.done
			b.settings.Progress(ergodic.Progress{Stage: "exploring", Done: float64(b.done)})
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		before := busy
		busy = b.assign()
		active := b.workers[:max(before, busy)]
		b.runAll(ctx, active)
		for _, w := range active {
			if errors.Is(w.err, errWorkerFull) {
				return b.limit(ergodic.MemoryLimit, b.settings.MaxMemory)
			} else if w.err != nil {
				return w.err
			}
			w.flush(b.store)
			w.number(b.index)
			if err := b.checkLimits(); err != nil {
				return err
			}
		}
	}
	return nil
}

// assign shares out the next states, and returns how many workers got any.
func (b *builder) assign() int {
	waiting := b.index.count - b.done
	busy := min(b.settings.Threads, max(waiting/minShare, min(waiting, 1)))
	for len(b.workers) < busy {
		b.workers = append(b.workers, &worker{stepper: b.stepper()})
	}
	for i, w := range b.workers {
		if w.first = b.done; i < busy {
			b.done += min(maxShare, (b.index.count-b.done)/(busy-i))
		}
		w.end = b.done
	}
	return busy
}

func (b *builder) runAll(ctx context.Context, workers []*worker) {
	if len(workers) == 1 {
		b.run(ctx, workers[0])
		return
	}
	var group parallel.Group
	for _, w := range workers {
		group.Go(func() { b.run(ctx, w) })
	}
	group.Wait()
}

func (b *builder) run(ctx context.Context, w *worker) {
	bytesPerEntry := int64(2 * (8*b.words + 30)) // in buffers that double as they grow
	most := min(b.settings.MaxMemory/bytesPerEntry, csr.MaxEntries/2) / int64(len(b.workers))
	w.tidy(b.store.coder)
	w.err = w.expand(ctx, b.index, int(most))
}

func (b *builder) checkLimits() error {
	if most := min(b.settings.MaxStates, csr.MaxEntries/2); b.index.count > most {
		return b.limit(ergodic.StateLimit, int64(most))
	}
	if b.store.to.len > csr.MaxEntries {
		return b.limit(ergodic.StateLimit, int64(b.store.lengths.len))
	}
	if b.store.bytes()+int64(b.index.bytes()) > b.settings.MaxMemory {
		return b.limit(ergodic.MemoryLimit, b.settings.MaxMemory)
	}
	return nil
}

func (b *builder) limit(limit ergodic.Limit, allowed int64) error {
	return &ergodic.LimitError{Limit: limit, Allowed: allowed, Reached: fmt.Sprintf("%d states were found", b.index.count)}
}
