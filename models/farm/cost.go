package farm

import (
	"math"

	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/models/internal/oneserver"
)

// A pricer gives what a job adds to the future cost of a station that a flow feeds.
// Each cost is a difference of the value function, which for remaining setup δ,
// backlog u and departure times y (were nothing to arrive) is
//
//	LCFS     (Σy + λδ²/2 - λpu) / (1-ρ)
//	FIFO     Σy + λu(u/2 - p) / (1-ρ)
//	running  eu / (1 + λE[S])
//
// and under PS that of the paper's proposition for equal jobs.
type pricer struct {
	station
	flow
	p       float64
	stretch float64 // 1/(1-ρ)
	energy  float64 // the weighted running cost of a unit of backlog
	// next is the rate of the next arrival, and outlasts the chance that a setup ends before it.
	next, outlasts float64
}

func newPricer(s station, f flow, energyWeight float64) pricer {
	c := pricer{station: s, flow: f, p: s.penalty(f.rate), stretch: 1 / (1 - f.load)}
	if !s.alwaysOn {
		c.energy = energyWeight * s.power / (1 + f.rate*s.setup)
	}
	return c
}

func (c *pricer) expect(rate float64, setup dist.Law) {
	transform, _ := setup.Laplace(complex(rate, 0))
	c.next, c.outlasts = rate, real(transform)
}

// A view is what a job finds at a queue, or the mean of that.
type view struct {
	jobs, backlog, setup float64
	empty                float64 // a probability
}

func (q *Queue) view() view {
	if q.Jobs == 0 {
		return view{empty: 1}
	}
	return view{jobs: float64(q.Jobs), backlog: q.Setup + q.Work, setup: q.Setup}
}

// admission is the cost of a job whose service time has moments m1 and m2. It is
// linear in the view, so a mean view gives the mean cost.
func (c *pricer) admission(v view, m1, m2 float64) float64 {
	added := m1 + c.setup*v.empty
	running := c.energy * added
	switch c.order {
	case oneserver.LCFS:
		return running + ((v.jobs+1-c.rate*c.p)*m1+v.setup+c.p*v.empty)*c.stretch
	case oneserver.PS:
		return running + (2*v.backlog+m1+(v.empty-c.load)*(1+c.load)*c.p)*c.stretch - v.setup
	default:
		if c.rate == 0 {
			return running + v.backlog + added
		}
		later := m1*(v.backlog-c.p) + m2/2 + v.empty*(c.setup2/2+c.setup*(m1-c.p))
		return running + v.backlog + added + c.rate*later*c.stretch
	}
}

// ahead returns the mean view of the next arrival: if the queue is left as it is,
// and if it takes a job of service time x now.
func (c *pricer) ahead(q *Queue, x float64) (without, with view) {
	gap, done := 1/c.next, math.Exp(-c.next*x)
	if q.Jobs == 0 {
		empty := c.outlasts * done
		return view{empty: 1}, view{1 - empty, c.setup + x - (1-empty)*gap, c.setup - (1-c.outlasts)*gap, empty}
	}
	backlog := q.Setup + q.Work
	without.empty = math.Exp(-c.next * backlog)
	with.empty = without.empty * done
	without.backlog, with.backlog = backlog-(1-without.empty)*gap, backlog+x-(1-with.empty)*gap
	ready := 1.0
	if q.Setup > 0 {
		ready = math.Exp(-c.next * q.Setup)
		without.setup = q.Setup - (1-ready)*gap
		with.setup = without.setup
	}
	if c.order == oneserver.LCFS {
		gone := without.empty + c.departures(q)
		without.jobs, with.jobs = float64(q.Jobs)-gone, float64(q.Jobs+1)-done*(ready+gone)
	}
	return without, with
}

// departures is the mean number of jobs, the oldest aside, that leave an LCFS queue
// before the next arrival. It stops where their chances are lost in rounding.
func (c *pricer) departures(q *Queue) (mean float64) {
	time := q.Setup
	for i := len(q.Remaining) - 1; i > 0; i-- {
		if time += q.Remaining[i]; c.next*time > 36 {
			break
		}
		mean += math.Exp(-c.next * time)
	}
	return mean
}
