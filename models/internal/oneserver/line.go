package oneserver

import "slices"

// A Discipline is an order of service.
type Discipline uint8

// The disciplines.
const (
	FIFO Discipline = iota
	LCFS
	PS
	LAS
)

type job struct {
	arrival float64
	need    float64 // the level of its group at which it leaves
	tagged  bool
}

// A group is the jobs from an index on, which share the server equally. Its level
// rises by the service that each gets.
type group struct {
	first int
	level float64
}

// A line holds the jobs present. Only the last group is served, and within a group
// the job that leaves next is last. FIFO has one level, for the first job.
type line struct {
	discipline Discipline
	jobs       []job
	groups     []group
	gone       int // under FIFO, the jobs at the front that have left
}

func (l *line) len() int { return len(l.jobs) - l.gone }

func (l *line) copyFrom(other *line) {
	*l = line{other.discipline, append(l.jobs[:0], other.jobs[other.gone:]...), append(l.groups[:0], other.groups...), 0}
}

func (l *line) add(j job) {
	top := len(l.groups) - 1
	if top < 0 || l.discipline == LCFS || l.discipline == LAS && l.groups[top].level > 0 {
		l.groups, top = append(l.groups, group{first: len(l.jobs)}), top+1
	}
	if l.discipline == PS {
		j.need += l.groups[top].level
	}
	if l.jobs = append(l.jobs, j); l.discipline != FIFO {
		l.order(l.groups[top].first, len(l.jobs)-1)
	}
}

// order inserts the jobs from an index on among those since first.
func (l *line) order(first, from int) {
	for i := from; i < len(l.jobs); i++ {
		for k := i; k > first && l.jobs[k-1].need < l.jobs[k].need; k-- {
			l.jobs[k-1], l.jobs[k] = l.jobs[k], l.jobs[k-1]
		}
	}
}

// serve works for at most a time, and stops early if a job leaves or two groups meet.
func (l *line) serve(time float64) (used float64, leaver job, left bool) {
	top := len(l.groups) - 1
	g, next := &l.groups[top], l.jobs[len(l.jobs)-1]
	sharers := float64(len(l.jobs) - g.first)
	if l.discipline == FIFO {
		next, sharers = l.jobs[l.gone], 1
	}
	goal := next.need
	if l.discipline == LAS && top > 0 {
		goal = min(goal, l.groups[top-1].level)
	}
	if used = max(goal-g.level, 0) * sharers; used > time {
		g.level += time / sharers
		return time, job{}, false
	}
	if g.level = goal; goal < next.need {
		l.order(l.groups[top-1].first, g.first)
		l.groups = l.groups[:top]
		return used, job{}, false
	}
	l.remove(g)
	return used, next, true
}

func (l *line) remove(top *group) {
	if l.discipline != FIFO {
		l.jobs = l.jobs[:len(l.jobs)-1]
	} else if top.level, l.gone = 0, l.gone+1; 2*l.gone >= len(l.jobs) {
		l.jobs, l.gone = slices.Delete(l.jobs, 0, l.gone), 0
	}
	if len(l.jobs) == top.first {
		l.groups = l.groups[:len(l.groups)-1]
	}
}
