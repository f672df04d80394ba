package farm

import (
	"context"
	"math/rand/v2"

	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/sim"
)

// Each source of chance has its own stream, so that all policies see the same jobs.
const (
	arrivalStream = iota
	sizeStream
	setupStream
	policyStream
)

// A farmRun is one replication of a checked model.
type farmRun struct {
	model                   *Model
	dispatcher              *Dispatcher
	queues                  []Queue
	servers                 []simulatedServer
	arrivals, sizes, setups *rand.Rand
	interrupted             func() error
}

func (m *Model) newRun(ctx context.Context, d *Dispatcher, streams sim.Streams) *farmRun {
	// Spare room keeps replications on different threads off each other's cache lines.
	const spareServers, spareJobs = 3, 16
	n := len(m.Servers)
	r := &farmRun{
		model: m, dispatcher: d.fork(streams.Stream(policyStream)), interrupted: ctx.Err,
		queues: make([]Queue, n, n+spareServers), servers: make([]simulatedServer, n, n+spareServers),
		arrivals: streams.Stream(arrivalStream), sizes: streams.Stream(sizeStream), setups: streams.Stream(setupStream),
	}
	for i, s := range m.stations() {
		w := simulatedServer{order: s.order, slowness: s.slowness, times: make([]float64, 0, spareJobs), arrivals: make([]float64, 0, spareJobs)}
		if !s.alwaysOn {
			w.power = s.power
		}
		if s.setup > 0 {
			w.setup = m.Servers[i].Setup
		}
		r.servers[i] = w
	}
	return r
}

// A stretch is what happened from one arrival up to a later one.
type stretch struct {
	time   float64
	area   float64 // under the number of jobs
	energy float64 // used by the servers that switch off
}

// A job has a size, and a gap until the next one arrives.
type job struct{ size, gap float64 }

// run lets some jobs arrive. They are drawn in batches, so that no branch of the
// queues has to wait for a random number.
func (r *farmRun) run(jobs int) (total stretch, err error) {
	var buffer [128]job
	for ; jobs > 0 && err == nil; jobs -= len(buffer) {
		batch := buffer[:min(jobs, len(buffer))]
		r.draw(batch)
		total, err = r.arrive(batch, total), r.interrupted()
	}
	return total, err
}

func (r *farmRun) draw(batch []job) {
	meanGap := 1 / r.model.ArrivalRate
	if law, ok := r.model.Size.(dist.Gamma); ok && law.Shape == 1 {
		for i := range batch {
			batch[i] = job{law.Scale * r.sizes.ExpFloat64(), meanGap * r.arrivals.ExpFloat64()}
		}
		return
	}
	for i := range batch {
		batch[i] = job{r.model.Size.Sample(r.sizes), meanGap * r.arrivals.ExpFloat64()}
	}
}

func (r *farmRun) arrive(batch []job, s stretch) stretch {
	d, queues := r.dispatcher, r.queues
	servers := r.servers[:len(queues)]
	for _, next := range batch {
		size, gap := next.size, next.gap
		if d.scans {
			for i := range queues {
				servers[i].list(&queues[i])
			}
		}
		chosen := d.Dispatch(queues, size)
		w, q := &servers[chosen], &queues[chosen]
		if w.setup != nil && q.Jobs == 0 {
			q.Setup = w.setup.Sample(r.setups)
		}
		w.admit(q, size*w.slowness)
		for i := range queues {
			if queues[i].Jobs > 0 {
				area, busy := servers[i].pass(&queues[i], gap)
				s.area += area
				s.energy += busy * servers[i].power
			}
		}
		s.time += gap
	}
	return s
}

// Advance takes the response time from the area under the number of jobs. That
// counts the jobs still present too, which under LCFS are the slow ones.
func (r *farmRun) Advance(jobs int, tally *sim.Tally) error {
	if len(r.model.Percentiles) > 0 {
		for i := range r.servers {
			r.servers[i].responses = tally
		}
	}
	s, err := r.run(jobs)
	tally.Add(0, s.area, float64(jobs))
	if steady, varies := r.model.steadyPower(); varies {
		tally.Add(1, s.energy+steady*s.time, s.time)
	}
	return err
}

// Backlog is the number of jobs present.
func (r *farmRun) Backlog() (jobs float64) {
	for i := range r.queues {
		jobs += float64(r.queues[i].Jobs)
	}
	return jobs
}

// steadyPower is that of the servers that are always on, and whether others add to it.
func (m *Model) steadyPower() (power float64, varies bool) {
	for _, s := range m.Servers {
		if s.SwitchOff == Never {
			power += s.Power
		} else if s.Power > 0 {
			varies = true
		}
	}
	return power, varies
}
