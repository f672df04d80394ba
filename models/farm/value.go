package farm

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/models/internal/oneserver"
)

// A Charge is a total over all future time, above that of some baseline.
type Charge struct {
	Response float64 // the sum of the jobs' response times
	Running  float64 // energy
}

// A Valuation prices the states of one server that is fed by a Poisson stream.
type Valuation struct {
	pricer
	m1, m2 float64 // of the service time
}

// NewValuation returns the valuation of a server whose jobs arrive at the given rate.
// Under PS the size must be fixed.
func NewValuation(rate float64, size dist.Law, discipline Discipline, server Server) (*Valuation, error) {
	m := Model{ArrivalRate: rate, Size: size, Discipline: discipline, Policy: FPI, BasePolicy: Random, Servers: []Server{server}}
	d, err := m.Dispatcher(context.Background(), nil)
	if err != nil {
		return nil, err
	}
	s := d.servers[0]
	return &Valuation{s, d.m1 * s.slowness, d.m2 * s.slowness * s.slowness}, nil
}

// Value is the cost of starting from a queue, above that of starting empty.
// It reads all the fields of the queue.
func (v *Valuation) Value(q Queue) Charge {
	if q.Jobs == 0 {
		return Charge{}
	}
	u := q.Setup + q.Work
	owed := float64(q.Jobs) * q.Setup // Σy: each job's time counts for itself and all served after it
	for i, x := range q.Remaining {
		if v.order == oneserver.LCFS {
			owed += float64(i+1) * x
		} else {
			owed += float64(q.Jobs-i) * x
		}
	}
	cost := Charge{Running: v.runningOf(u)}
	switch v.order {
	case oneserver.LCFS:
		cost.Response = (owed + v.rate*(q.Setup*q.Setup/2-v.p*u)) * v.stretch
	case oneserver.PS:
		cost.Response = v.sharedBusyPeriod(q) - v.jobs(v.flow)*u*v.stretch
	default:
		cost.Response = owed + v.rate*u*(u/2-v.p)*v.stretch
	}
	return cost
}

// sharedBusyPeriod is the response time that accrues under PS until the queue empties.
func (v *Valuation) sharedBusyPeriod(q Queue) float64 {
	u, n := q.Setup+q.Work, float64(q.Jobs)
	sum := v.load * u * v.stretch * v.stretch
	if q.Setup > 0 {
		return sum + (2*n*n*v.m1+(1+v.load)*(2*n+v.rate*q.Setup)*q.Setup)*v.stretch/2
	}
	for i, x := range slices.SortedFunc(slices.Values(q.Remaining), func(a, b float64) int { return cmp.Compare(b, a) }) {
		sum += float64(2*i+1) * x
	}
	return sum + v.rate*u*u*v.stretch
}

func (v *Valuation) runningOf(backlog float64) float64 {
	if v.alwaysOn {
		return 0
	}
	return v.power * backlog / (1 + v.rate*v.setup)
}

func (v *Valuation) price(found view, m1, m2 float64) Charge {
	return Charge{v.admission(found, m1, m2), v.runningOf(m1 + v.setup*found.empty)}
}

// Admission is what a job of the given size adds to the queue's value. It may be
// negative, since work keeps the server on and so spares later jobs a setup.
func (v *Valuation) Admission(q Queue, size float64) Charge {
	x := size * v.slowness
	return v.price(q.view(), x, x*x)
}

// Lookahead is the queue's value if its stream pauses until the farm's next job, which
// comes at the given rate, above 0. That job joins this queue with a size from next,
// or goes elsewhere if next is nil. That differs from a job of size 0, which would
// start a setup.
func (v *Valuation) Lookahead(q Queue, rate float64, next dist.Law) Charge {
	if !(rate > 0) {
		return Charge{math.NaN(), math.NaN()}
	}
	c := v.pricer
	c.next = rate
	found, _ := c.ahead(&q, 0)
	cost, spared := v.Value(q), v.price(found, v.m1, v.m2)
	cost.Response -= v.rate / rate * spared.Response
	cost.Running -= v.rate / rate * spared.Running
	if next != nil {
		added := v.price(found, next.Moment(1)*v.slowness, next.Moment(2)*v.slowness*v.slowness)
		cost.Response += added.Response
		cost.Running += added.Running
	}
	return cost
}
