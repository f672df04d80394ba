package fbphases

import (
	"strconv"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A stage is a phase that some jobs reach. Times are in units of 1/λ.
type stage struct {
	reach, time float64 // the share of jobs that get here, and the phase's mean
	load        float64 // of the phases up to this one
	loadError   float64 // absolute, from rounding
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
		stages = append(stages, stage{reach, time, load, loadError})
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
func (m Model) formula(stages []stage) *ergodic.Result {
	measures := make([]ergodic.Measure, 2+len(m.Rates))
	for k := range m.Rates {
		measures[2+k] = ergodic.Measure{Name: "mean_" + queueName(k), Kind: ergodic.Estimate}
	}
	var own, work, elapsed, jobs, jobsError float64
	var before stage
	for k, s := range stages {
		own += s.time
		moreWork := s.reach * s.time * (own + work) / (1 - s.load)
		stay := (moreWork + s.time + elapsed*before.reach*before.time) / (1 - before.load)
		work, elapsed, before = work+moreWork, elapsed+stay, s

		queue := &measures[2+k]
		queue.Value = s.reach * stay
		queue.Error = queue.Value * (s.sensitivity() + float64(8*k+12)*numeric.Rounding)
		jobs += queue.Value
		jobsError += queue.Error + numeric.Rounding*jobs
	}
	measures[0] = ergodic.Measure{Name: "mean_jobs", Value: jobs, Error: jobsError, Kind: ergodic.Estimate}
	measures[1] = ergodic.Measure{Name: "mean_response_time", Value: jobs / m.ArrivalRate, Error: jobsError / m.ArrivalRate, Kind: ergodic.Estimate}
	return &ergodic.Result{Method: ergodic.Formula, Route: "closed form, from the work in the first phases", Measures: measures}
}

func queueName(k int) string { return "queue_" + strconv.Itoa(k+1) }
