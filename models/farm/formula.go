package farm

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/internal/numeric/search"
	"github.com/ergodic/ergodic/models/internal/mg1"
)

// byFormula adds up the M/G/1 queues into which a static policy splits the farm.
func (m Model) byFormula(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	if settings.Law {
		return nil, errNoLaw
	}
	s, err := m.split(ctx, "policy", m.Policy)
	if err != nil {
		return nil, err
	}
	var jobs, running ergodic.Measure
	for i, station := range m.meanStations() {
		f := s.flows[i]
		if f.load >= 1 {
			return nil, &ergodic.UnstableError{Load: f.load, Detail: fmt.Sprintf("at servers[%d]", i)}
		}
		running.Value += station.running(f)
		if f.rate == 0 && f.load == 0 {
			continue
		}
		rounding := m.flowError(s.cuts[i], station.slowness)
		jobs.Value += station.jobs(f)
		jobs.Error += station.growth(f, rounding)
		running.Error += math.Abs(station.running(flow{rate: f.rate + rounding.rate, load: f.load + rounding.load}) - station.running(f))
	}
	running.Error += m.runningError(s) + running.Value*m.powerError()
	jobs.Error += jobs.Value * m.setupError()
	result := &ergodic.Result{Method: ergodic.Formula, Stability: ergodic.Proved, Route: "closed forms for each server" + m.describe(s)}
	if reason := m.infiniteMean(s.flows); reason != "" {
		result.Measures = []ergodic.Measure{m.estimate("running_cost", running.Value, running.Error)}
		return nil, &ergodic.PartialError{Result: result, Failures: []error{
			&ergodic.UndefinedError{Reason: "mean_response_time, mean_jobs and cost are infinite: " + reason}}}
	}
	return m.finish(result, jobs, running, settings.Tolerance)
}

// flowError bounds the rounding in the flow that ends at a cut.
func (m Model) flowError(end cut, slowness float64) flow {
	moments := 8 * numeric.Rounding
	if m.Policy.bySize() {
		moments = 256 * numeric.Rounding
	}
	work, square := 8*numeric.Rounding+dist.MomentError(m.Size, 1), moments+dist.MomentError(m.Size, 2)
	if m.Discipline != FIFO {
		square = moments
	}
	return flowOf(m.ArrivalRate, slowness, &[3]float64{}, &[3]float64{moments * end.below[0], work * end.below[1], square * end.below[2]})
}

// setupError is the relative error in the mean jobs from touchy parameters of the setups'
// laws, such as a Pareto shape near a pole of its moments.
func (m Model) setupError() (most float64) {
	for _, s := range m.Servers {
		most = max(most, dist.MomentError(s.Setup, 1)+dist.MomentError(s.Setup, 2))
	}
	return most
}

// powerError is the same for the running cost.
func (m Model) powerError() (most float64) {
	for _, s := range m.Servers {
		most = max(most, dist.MomentError(s.Setup, 1))
	}
	return most
}

// runningError is the change in the running cost as each optimised cut moves by its
// error. The mean response time is flat there, but the running cost is not.
func (m Model) runningError(s split) (sum float64) {
	if !m.Policy.optimised() {
		return 0
	}
	stations := m.stations()
	for i, c := range s.cuts {
		if c.share == 0 || c.share == 1 {
			continue
		}
		moved := s.cutAt(min(c.share+search.CutError, 1))
		for j := i; j <= i+1; j++ {
			f, more := s.flows[j], flowOf(m.ArrivalRate, stations[j].slowness, &c.below, &moved.below)
			sum += math.Abs(stations[j].running(flow{rate: f.rate + more.rate, load: f.load + more.load}) - stations[j].running(f))
		}
	}
	return sum
}

// describe gives a split in words.
func (m Model) describe(s split) string {
	const most = 8
	if m.Policy == Random || len(s.cuts) == 1 {
		return ""
	}
	var values []string
	for i, c := range s.cuts {
		switch {
		case !m.Policy.bySize():
			values = append(values, fmt.Sprintf("%.9g", s.flows[i].rate/m.ArrivalRate))
		case i < len(s.cuts)-1:
			values = append(values, fmt.Sprintf("%.9g", c.size))
		}
	}
	if len(values) > most {
		values = append(values[:most], "...")
	}
	if m.Policy.bySize() {
		return ", with sizes cut at " + strings.Join(values, ", ")
	}
	return ", with chances " + strings.Join(values, ", ")
}

func (m Model) estimate(name string, value, err float64) ergodic.Measure {
	rounding := float64(64+len(m.Servers)) * numeric.Rounding
	return ergodic.Measure{Name: name, Value: value, Error: err + rounding*value, Kind: ergodic.Estimate}
}

// finish gives an exact route's result its measures, whose errors are of the kind of that of jobs.
func (m Model) finish(result *ergodic.Result, jobs, running ergodic.Measure, tolerance float64) (*ergodic.Result, error) {
	result.Measures = []ergodic.Measure{
		m.estimate("mean_response_time", jobs.Value/m.ArrivalRate, jobs.Error/m.ArrivalRate),
		m.estimate("mean_jobs", jobs.Value, jobs.Error),
		m.estimate("running_cost", running.Value, running.Error),
		m.estimate("cost", jobs.Value+m.EnergyWeight*running.Value, jobs.Error+m.EnergyWeight*running.Error),
	}
	for i, measure := range result.Measures {
		result.Measures[i].Kind = mg1.KindOf(jobs)
		if !(measure.Value+measure.Error <= math.MaxFloat64) {
			return nil, &ergodic.InputError{Reason: measure.Name + " is too large to compute; change the units of time or power"}
		}
	}
	if err := result.Check(tolerance); err != nil {
		return nil, err
	}
	return result, nil
}
