package oneserver

import (
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
)

// unseenDraws is the mean count of values that a run misses altogether once in twenty: exp(-3) ≈ 0.05.
const unseenDraws = 3

// A Draw is a time that a run draws again and again: a law's value times a scale.
type Draw struct {
	Law           dist.Law
	Scale, PerJob float64
	Holds         bool      // every job that comes meanwhile waits for its end
	Earns         []float64 // what each of the server's means would be if this time were all there is
}

// Draws are those of a queue, with its rate of jobs and 1 - load.
type Draws struct {
	Rate, Spare float64
	Times       []Draw
}

// Unseen is the effect of the values too long and rare for a run to draw. They leave no trace
// in its variance, but their moments are known from the laws.
type Unseen struct {
	// Held is the share of the jobs that they hold up. It leaves out power tails, which
	// the models refuse or warn of.
	Held float64

	time, delay float64   // their share of all time, and what they add to a response time
	earned      []float64 // what they add to each of the server's means
	spare       float64
}

// Unseen returns what a run of so many jobs leaves out. A time T that holds up the jobs
// adds λT²/(2(1-ρ)) to the sum of their response times.
func (d Draws) Unseen(jobs float64) Unseen {
	u := Unseen{spare: d.Spare}
	for _, t := range d.Times {
		if !(t.PerJob > 0) {
			continue
		}
		longest := 0.0
		if chance := unseenDraws / (t.PerJob * jobs); chance < 1 {
			longest = dist.Quantile(t.Law, 1-chance)
		}
		beyond := t.Law.Excess(1, longest)
		time := d.Rate * t.PerJob * t.Scale * beyond
		u.time, u.delay = u.time+time, u.delay+time/d.Rate
		if t.Holds && !math.IsInf(t.Law.Moment(4), 1) {
			u.Held += time / d.Spare
			u.delay += d.Rate * t.PerJob * t.Scale * t.Scale * (t.Law.Excess(2, longest) + 2*longest*beyond) / (2 * d.Spare)
		}
		if u.earned == nil {
			u.earned = make([]float64, len(t.Earns))
		}
		for i, rate := range t.Earns {
			u.earned[i] += time * math.Abs(rate)
		}
	}
	return u
}

// Response widens the interval of a mean response time to cover them.
func (u Unseen) Response(m *ergodic.Measure) {
	m.Error = max(m.Error, u.delay+m.Value*u.time/u.spare)
}

// Server does so for one of the server's means.
func (u Unseen) Server(mean int, m *ergodic.Measure) {
	m.Error = max(m.Error, u.earned[mean]+math.Abs(m.Value)*u.time/u.spare)
}
