package farm

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/models/internal/mg1"
	"github.com/ergodic/ergodic/models/internal/oneserver"
	"github.com/ergodic/ergodic/sim"
)

// simulate takes the caller's own settings, in which a zero tolerance is still zero.
func (m Model) simulate(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	if settings.Law {
		return nil, errNoLaw
	}
	m, d, err := m.simulated(ctx)
	if err != nil {
		return nil, err
	}
	e := sim.Experiment{
		Means: []string{"mean_response_time"}, Unit: "jobs", Report: m.allowForUnseen, Percentiles: oneserver.Percentiles(m.Percentiles),
		Start: func(streams sim.Streams) sim.Replication { return m.newRun(ctx, d, streams) },
	}
	if _, varies := m.steadyPower(); varies {
		e.Means = append(e.Means, "running_cost")
	}
	settings.Method = ergodic.Simulate
	result, failures, err := mg1.Answered(e.Solve(ctx, settings))
	if err != nil {
		return nil, err
	}
	m.completeSimulated(result)
	return mg1.Partial(result, failures)
}

// simulated returns the checked model and its dispatcher, if its averages converge.
func (m Model) simulated(ctx context.Context) (Model, *Dispatcher, error) {
	m, err := m.checked()
	if err != nil {
		return m, nil, err
	}
	d, err := m.Dispatcher(ctx, nil)
	if err != nil {
		return m, nil, err
	}
	switch reason := m.infiniteMean(nil); {
	case reason == "":
		return m, d, nil
	case m.Policy.static() || m.Policy == RoundRobin || len(m.Servers) == 1,
		// While one long job holds any server, the others cannot keep up.
		m.Discipline == FIFO && math.IsInf(m.Size.Moment(2), 1) && m.ArrivalRate*m.Size.Moment(1) > m.capacity()-m.Servers[m.slowest()].Speed:
		return m, nil, &ergodic.UndefinedError{Reason: "the mean response time is infinite: " + reason}
	default:
		return m, nil, &ergodic.MethodError{Method: ergodic.Simulate, Reason: "the mean response time may be infinite, which no run could show: " + reason}
	}
}

// allowForUnseen widens the intervals by three jobs sent to the costliest server. A run
// may never have woken one whose setup is so long that it matters all the same.
func (m Model) allowForUnseen(means []ergodic.Measure, jobs float64) []ergodic.Measure {
	var worst [2]float64 // a job's response time, and its energy times the arrival rate
	for _, s := range m.Servers {
		time := s.Setup.Moment(1) + m.Size.Moment(1)/s.Speed
		worst[0] = max(worst[0], time)
		if s.SwitchOff != Never {
			worst[1] = max(worst[1], s.Power*time*m.ArrivalRate)
		}
	}
	for i := range means {
		means[i].Error += 3 * worst[i] / jobs
	}
	return means
}

// completeSimulated adds the measures that follow from the simulated ones.
func (m Model) completeSimulated(result *ergodic.Result) {
	response, hasResponse := result.Measure("mean_response_time")
	running, hasRunning := result.Measure("running_cost")
	if steady, varies := m.steadyPower(); !varies {
		hasRunning = true
		running = ergodic.Measure{Name: "running_cost", Value: steady, Error: float64(len(m.Servers)) * numeric.Rounding * steady, Kind: ergodic.Confidence}
	}
	jobs := ergodic.Measure{Name: "mean_jobs", Value: m.ArrivalRate * response.Value, Error: m.ArrivalRate * response.Error, Kind: ergodic.Confidence}
	var means []ergodic.Measure
	if hasResponse {
		means = append(means, response, jobs)
	}
	if hasRunning {
		means = append(means, running)
	}
	if hasResponse && (hasRunning || m.EnergyWeight == 0) {
		means = append(means, ergodic.Measure{
			Name: "cost", Value: jobs.Value + m.EnergyWeight*running.Value, Error: jobs.Error + m.EnergyWeight*running.Error, Kind: ergodic.Confidence,
		})
	}
	result.Measures = slices.Concat(means, slices.DeleteFunc(result.Measures, func(x ergodic.Measure) bool {
		return x.Name == response.Name || x.Name == running.Name
	}))
	result.Warnings = append(result.Warnings, m.tailWarnings()...)
}

// tailWarnings names a law that gives the averages an infinite variance. A time t
// adds about t² to the total delay if it holds up the jobs that arrive meanwhile.
func (m Model) tailWarnings() []string {
	const warning = "%s has no finite %s moment, so the simulated means may be too low and their intervals too narrow"
	switch {
	case math.IsInf(m.Size.Moment(2), 1):
		return []string{fmt.Sprintf(warning, "size", "second")}
	case m.Discipline == FIFO && math.IsInf(m.Size.Moment(4), 1):
		return []string{fmt.Sprintf(warning, "size", "fourth")}
	}
	for i, s := range m.Servers {
		if math.IsInf(s.Setup.Moment(4), 1) {
			return []string{fmt.Sprintf(warning, fmt.Sprintf("servers[%d].setup", i), "fourth")}
		}
	}
	return nil
}
