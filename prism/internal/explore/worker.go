package explore

import (
	"context"
	"errors"
	"slices"
)

const recentBits = 15 // so that the table of recent states stays in a core's cache

var errWorkerFull = errors.New("the transitions of one batch exceed the memory allowed")

// A worker takes a range of states through four steps: expand and tidy, which run
// beside other workers, and number and flush, which do not.
type worker struct {
	*stepper
	first, end int                    // the range to expand
	from       int                    // the first state expanded but not yet tidied
	ends       []int32                // of the transitions of each of those states
	numbers    []int32                // of the targets, or the complement of a place in found
	missing    []uint64               // the targets that had no number, end to end
	found      []int32                // the numbers that they are given
	recent     [1 << recentBits]int32 // places in found
	deadlocks  []int32
	order      []uint64
	tidied     rows
	err        error
}

// expand lists the transitions of the range, and looks up their targets.
func (w *worker) expand(ctx context.Context, x *index, maxEntries int) error {
	const checkEvery = 1 << 14 // units of work
	w.from, w.rates, w.targets = w.first, w.rates[:0], w.targets[:0]
	w.missing, w.found = w.missing[:0], w.found[:0]
	work := 0
	for i := w.first; i < w.end; i++ {
		before := len(w.rates)
		if err := w.step(x.state(i)); err != nil {
			return err
		}
		if w.ends = append(w.ends, int32(len(w.rates))); len(w.rates) == before {
			w.deadlocks = append(w.deadlocks, int32(i))
		}
		if work += len(w.parts) + len(w.rates) - before; work > checkEvery {
			if work = 0; len(w.rates) > maxEntries {
				return errWorkerFull
			}
			if err := ctx.Err(); err != nil {
				return err
			}
		}
	}
	w.numbers = slices.Grow(w.numbers[:0], len(w.rates))[:len(w.rates)]
	x.findAll(w.targets, w.numbers)
	w.listMissing()
	return nil
}

// listMissing spares the serial step most repeats of a new state, by remembering
// the last transition to have each hash.
func (w *worker) listMissing() {
	for k, number := range w.numbers {
		if number != absent {
			continue
		}
		state := w.targets[k*w.words:][:w.words]
		recent := &w.recent[hash(state)>>(64-recentBits)]
		if place := int(*recent); place < len(w.found) && slices.Equal(w.missing[place*w.words:][:w.words], state) {
			w.numbers[k] = ^*recent
			continue
		}
		*recent = int32(len(w.found))
		w.numbers[k], w.missing, w.found = ^*recent, append(w.missing, state...), append(w.found, absent)
	}
}

// number adds the new states in the order in which they were met.
func (w *worker) number(x *index) {
	x.findAll(w.missing, w.found) // finds those of earlier workers, and warms the cache for the rest
	for place, number := range w.found {
		if number == absent {
			w.found[place] = x.add(w.missing[place*x.words:][:x.words])
		}
	}
}

// tidy sorts and merges the expanded rows, drops their loops, and codes their rates.
func (w *worker) tidy(c *coder) {
	r := &w.tidied
	to, rates, first := r.to[:0], r.rates[:0], int32(0)
	for i, end := range w.ends {
		before, last := len(to), int32(absent)
		for _, entry := range w.sorted(first, end) {
			switch target, rate := int32(entry>>32), w.rates[uint32(entry)]; target {
			case int32(w.from + i):
			case last:
				rates[len(rates)-1] += rate
			default:
				to, rates, last = append(to, target), append(rates, rate), target
			}
		}
		r.lengths, first = append(r.lengths, int32(len(to)-before)), end
	}
	r.to, r.rates, w.ends = to, rates, w.ends[:0]
	if c != nil {
		r.codes = c.findAll(r.codes[:0], rates)
	}
}

// sorted returns some transitions in order, each as its target above its place.
func (w *worker) sorted(first, end int32) []uint64 {
	order := w.order[:0]
	for k, target := range w.numbers[first:end] {
		if target < 0 {
			target = w.found[^target]
		}
		order = appendInOrder(order, uint64(target)<<32|uint64(int(first)+k))
	}
	if w.order = order; len(order) > shortRow {
		slices.Sort(order)
	}
	return order
}

// flush hands over the tidied rows.
func (w *worker) flush(s *store) {
	if len(w.tidied.lengths) > 0 {
		s.add(&w.tidied)
		w.tidied.lengths = w.tidied.lengths[:0]
	}
}
