package vacation

import (
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/numeric"
)

// means are what the measures are made of, by any method.
type means struct {
	jobs      float64
	vacations float64 // in an idle period
	// Mean times per cycle.
	asleep, listening, warming float64
	// Relative errors of jobs, and of the rest.
	jobsNoise, noise float64
	kind             ergodic.ErrorKind
}

// formula sums over the stages. The time off adds to the Pollaczek-Khinchine mean
// (E[I_a] + 2 E[I] E[T_w] + E[T_w²]) / (2 (E[I] + E[T_w])), with E[I_a] = Σ q_i E[V_i²].
// That replaces equation (21), which holds for fixed windows only.
func (q *queue) formula() means {
	shape, shapeSquare := q.Window.Shape.Moment(1), q.Window.Shape.Moment(2)
	listen, listenSquare := q.Listen.Moment(1), q.Listen.Moment(2)
	m := means{warming: q.Warmup.Moment(1), noise: q.noise + lawNoise, kind: ergodic.Estimate}
	squares := 0.0
	for i, s := range q.stages {
		m.vacations += s.visits
		m.asleep += s.visits * s.scale * shape
		squares += s.visits * s.scale * s.scale * shapeSquare
		if i > 0 {
			m.listening += s.visits * listen
			squares += s.visits * (listenSquare + 2*listen*s.scale*shape)
		}
	}
	idle := m.asleep + m.listening
	queueing := q.ArrivalRate * q.Service.Moment(2) / (2 * q.load.Spare)
	off := (squares + 2*idle*m.warming + q.Warmup.Moment(2)) / (2 * (idle + m.warming))
	m.jobs = q.load.Value + q.ArrivalRate*(queueing+off)
	m.jobsNoise = 2*m.noise + q.spareNoise()
	return m
}

// spareNoise is the relative error of 1 - load, from the rounding of the inputs
// and of the mean service time.
func (q *queue) spareNoise() float64 { return 2 * q.load.Sensitivity() }

// lawError is the relative error in the mean times off and in 1 - load that touchy
// parameters of the laws cause, such as a Pareto shape near a pole of its moments.
func (q *queue) lawError() float64 {
	return q.sizeError/q.load.Spare + q.visitsError + q.offError(1)
}

// offError is the greatest such error in a moment of the times off.
func (q *queue) offError(moment int) float64 {
	return max(dist.MomentError(q.Window.Shape, moment), dist.MomentError(q.Listen, moment), dist.MomentError(q.Warmup, moment))
}

// measures leaves out the two means that an infinite moment spoils, and says so.
func (q *queue) measures(m means) (measures []ergodic.Measure, failures []error) {
	add := func(name string, value, absolute float64) {
		measures = append(measures, ergodic.Measure{Name: name, Value: value, Error: absolute, Kind: m.kind})
	}
	m.jobsNoise += q.lawError() + q.visitsError + max(dist.MomentError(q.Service, 2), q.offError(2))
	if m.jobs < math.Inf(1) {
		add("mean_jobs", m.jobs, m.jobs*m.jobsNoise)
		add("mean_response_time", m.jobs/q.ArrivalRate, m.jobs/q.ArrivalRate*m.jobsNoise)
	} else {
		failures = append(failures, q.infiniteMean())
	}
	if p := q.Power; p != nil { // equations (28) and (29)
		off, busy, spare := m.asleep+m.listening+m.warming, q.load.Value*p.High, q.load.Spare
		awake, asleep := spare*(m.listening+m.warming)/off, spare*m.asleep/off
		noise := 4*m.noise + q.spareNoise() + 2*q.lawError()
		resting, sleepless := awake*p.Listen+asleep*p.Sleep, busy+spare*p.Low
		add("mean_power", busy+resting, busy*(lawNoise+q.sizeError)+resting*noise)
		add("energy_gain", (awake*(p.Low-p.Listen)+asleep*(p.Low-p.Sleep))/sleepless,
			(awake*savingError(p.Low, p.Listen, noise)+asleep*savingError(p.Low, p.Sleep, noise))/sleepless)
	}
	add("mean_vacations", m.vacations, m.vacations*(m.noise+q.visitsError))
	idleError := m.asleep*dist.MomentError(q.Window.Shape, 1) + m.listening*dist.MomentError(q.Listen, 1)
	add("mean_idle_period", m.asleep+m.listening, (m.asleep+m.listening)*(m.noise+q.visitsError)+idleError)
	return measures, failures
}

// savingError is that of a - b, times a share with the given relative error. Powers
// that are typed alike cancel exactly.
func savingError(a, b, noise float64) float64 {
	if a == b {
		return 0
	}
	return math.Abs(a-b)*noise + (a+b)*numeric.Rounding
}

func (q *queue) infiniteMean() error {
	for _, t := range q.times() {
		if math.IsInf(t.law.Moment(2), 1) {
			return &ergodic.UndefinedError{Reason: fmt.Sprintf("mean_jobs and mean_response_time are infinite: %s has an infinite second moment", t.key)}
		}
	}
	return &ergodic.UndefinedError{Reason: "mean_jobs and mean_response_time are beyond the range of float64"}
}
