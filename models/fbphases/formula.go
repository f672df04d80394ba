package fbphases

import (
	"strconv"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric"
)

// leastNormal is the least float64 with all its digits.
const leastNormal = 0x1p-1022

// A stage is a phase that some jobs reach.
type stage struct {
	load      float64 // of the phases up to this one
	loadError float64 // absolute, from rounding
}

func (m Model) stages() []stage {
	stages := make([]stage, 0, len(m.Rates))
	reach, load, loadError := 1.0, 0.0, 0.0
	for k, rate := range m.Rates {
		if k > 0 {
			reach *= m.ContinueProbabilities[k-1]
		}
		if reach == 0 {
			break
		}
		time := m.ArrivalRate / rate
		load += reach * time
		loadError += numeric.Rounding * (float64(2*k+3)*reach*time + load)
		stages = append(stages, stage{load, loadError})
	}
	return stages
}

// sensitivity is the relative effect of rounding on a mean that has two factors
// of 1/(1-load).
func (s stage) sensitivity() float64 { return 2 * s.loadError / (1 - s.load) }

// formula uses that phases 1 to k alone are an M/G/1 queue, with load ρ(k) and
// mean work V(k). A job ends phase k once that work, its own M(k) = Σ 1/μ(i) and
// the earlier phases of later arrivals are done, after a mean time of
//
//	T(k) = (V(k) + M(k)) / (1 - ρ(k-1)).
//
// Queue k holds λ (T(k) - T(k-1)) times the share of jobs that reach it. The
// steps in V and T are sums of positive terms, so a rare phase keeps its digits.
// Times are in units of 1/λ, and interval arithmetic covers the rounding of the parameters.
func (m Model) formula(phases int, kind ergodic.ErrorKind) *ergodic.Result {
	typed := func(x float64) numeric.Ball { return numeric.Ball{Value: x}.Widen(numeric.Rounding) }
	measures := make([]ergodic.Measure, 2+len(m.Rates))
	set := func(i int, name string, mean numeric.Ball) {
		if kind == ergodic.Estimate && mean.Value < leastNormal { // as good as 0
			mean.Error = 0
		}
		measures[i] = ergodic.Measure{Name: name, Value: mean.Value, Error: mean.Error, Kind: kind}
	}
	var own, work, elapsed, jobs, lastLoad numeric.Ball
	reach, spare := numeric.Ball{Value: 1}, numeric.Ball{Value: 1}
	for k, rate := range m.Rates {
		var queue numeric.Ball
		if k > 0 {
			reach = reach.Mul(typed(m.ContinueProbabilities[k-1]))
		}
		if k < phases {
			time := typed(m.ArrivalRate).Div(typed(rate))
			load, lastSpare := reach.Mul(time), spare
			own, spare = own.Add(time), spare.Sub(load)
			moreWork := load.Mul(own.Add(work)).Div(spare)
			stay := moreWork.Add(time).Add(elapsed.Mul(lastLoad)).Div(lastSpare)
			work, elapsed, lastLoad, queue = work.Add(moreWork), elapsed.Add(stay), load, reach.Mul(stay)
		}
		jobs = jobs.Add(queue)
		set(2+k, "mean_"+queueName(k), queue)
	}
	set(0, "mean_jobs", jobs)
	set(1, "mean_response_time", jobs.Div(typed(m.ArrivalRate)))
	return &ergodic.Result{Method: ergodic.Formula, Route: "closed form, from the work in the first phases", Measures: measures, Stability: ergodic.Proved}
}

func queueName(k int) string { return "queue_" + strconv.Itoa(k+1) }
