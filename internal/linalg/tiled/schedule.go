package tiled

import (
	"slices"

	"github.com/ergodic/ergodic/internal/linalg/csr"
)

const (
	taskStates = 1 << 12 // enough to dwarf the cost of handing a task to a thread
	busyEnough = 0.93    // the share of the threads' time at which narrower bands would lose more in the cache
)

// A Visit is the turn of a block in one of several passes.
type Visit struct{ Block, Pass int32 }

// A Schedule visits the blocks in some passes, each forward or backward. It cuts them into bands of
// consecutive blocks. Threads work side by side on bands that have no link, in the same pass or in
// different ones, so the result is that of one thread, whatever the bands.
type Schedule struct {
	backward []bool
	threads  int
	bands    []int32 // the first block of each, and then the number of blocks
	turns    []turn
	tasks    []task
}

type turn struct{ band, pass int32 }

type task struct {
	first, end int32 // its turns
	after      int32 // so many tasks must be done before it begins
	states     int
}

// Schedule takes the widest bands that keep the threads busy, since a block's neighbours are then in the cache.
func (m *Matrix) Schedule(backward []bool, threads int) (best *Schedule) {
	most := 0.0
	for _, rank := range slices.Compact(slices.Sorted(slices.Values(m.Rank))) {
		p := &Schedule{backward: backward, threads: threads}
		for b, r := range m.Rank {
			if b == 0 || r <= rank {
				p.bands = append(p.bands, int32(b))
			}
		}
		p.bands = append(p.bands, int32(len(m.Links)))
		p.order(m)
		// Narrower bands must earn their place.
		if busy := p.busy(); busy*busyEnough > most || busy >= busyEnough {
			best, most = p, busy
		}
		if most >= busyEnough {
			break
		}
	}
	// Threads that would only wait take time from those that work.
	const spare = 0.9
	best.threads = min(threads, int(most*float64(threads)+spare))
	return best
}

// order lists the turns by wavefronts, and makes tasks of them.
func (p *Schedule) order(m *Matrix) {
	graph, bands := m.graph(p.bands), int32(len(p.bands)-1)
	latest, count := make([]int32, bands), int32(0) // one more than the front of each band's last turn
	latestAround := func(band int32) int32 {
		most := latest[band]
		for _, neighbour := range graph.Targets(band) {
			most = max(most, latest[neighbour])
		}
		return most
	}
	var turns []turn
	var fronts []int32
	for pass, backward := range p.backward {
		for band := range bands {
			if backward {
				band = bands - 1 - band
			}
			front := latestAround(band)
			turns, fronts, latest[band], count = append(turns, turn{band, int32(pass)}), append(fronts, front), front+1, max(count, front+1)
		}
	}
	byFront := csr.GroupBy(fronts, int(count))
	clear(latest) // now one more than the task of that turn
	for front := range count {
		for i, k := range byFront.Targets(front) {
			if i == 0 || p.tasks[len(p.tasks)-1].states >= taskStates {
				p.tasks = append(p.tasks, task{first: int32(len(p.turns))})
			}
			band, t := turns[k].band, &p.tasks[len(p.tasks)-1]
			p.turns, t.states = append(p.turns, turns[k]), t.states+int(m.Start[p.bands[band+1]]-m.Start[p.bands[band]])
			t.end, t.after = int32(len(p.turns)), max(t.after, latestAround(band))
			latest[band] = int32(len(p.tasks))
		}
	}
}

// busy returns the share of their time that the threads would work, if each state took as long.
func (p *Schedule) busy() float64 {
	free, done, work := make([]int, p.threads), make([]int, 1, len(p.tasks)+1), 0
	for k, t := range p.tasks {
		thread := slices.Index(free, slices.Min(free))
		free[thread] = max(free[thread], done[t.after]) + t.states
		done, work = append(done, max(done[k], free[thread])), work+t.states
	}
	return float64(work) / float64(p.threads*slices.Max(free))
}
