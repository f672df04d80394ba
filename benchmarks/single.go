package main

import (
	"context"
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/models/fbphases"
	"github.com/ergodic/ergodic/models/sleep"
	"github.com/ergodic/ergodic/models/vacation"
)

// The most seconds for each kind of answer.
const (
	meanTime       = 1e-3
	sharingTime    = 0.5
	percentileTime = 50e-3
)

// A singleWork is one measure of a single-server model. Its value is known from
// a closed form or from 25-digit arithmetic.
type singleWork struct {
	title, measure string
	model          ergodic.Model
	want, limit    float64
}

var singleSuite = suite{name: "single", title: "Single-server models, in process", rows: []row{
	{"fifo-mean", singleWork{"`sleep`, FIFO, Lomax sizes in batches", "mean_response_time", lomaxBatches(sleep.FIFO), 87.0 / 7, meanTime}.run},
	{"las-mean", singleWork{"`sleep`, LAS, the same", "mean_response_time", lomaxBatches(sleep.LAS), 8.39375274576618, meanTime}.run},
	{"ps-mean", singleWork{"`sleep`, PS, the same", "mean_response_time", lomaxBatches(sleep.PS), 8.70231571825401, sharingTime}.run},
	{"lcfs-mean", singleWork{"`sleep`, LCFS, lognormal sizes", "mean_response_time", sleep.Model{
		ArrivalRate: 0.5, Service: dist.LogNormal{Mean: 1.2, CV: 3}, Discipline: sleep.LCFS, IdleTimer: dist.Fixed(0), SleepStates: fixedSetup(2),
	}, 4.5, meanTime}.run},
	{"vacation-mean", singleWork{"`vacation`, doubling windows", "mean_response_time", doublingWindows(0.02), 26.4894561385156, meanTime}.run},
	{"phases-mean", singleWork{"`fbphases`, 3 phases", "mean_jobs", fbphases.Model{
		ArrivalRate: 2, Rates: []float64{5, 1, 0.5}, ContinueProbabilities: []float64{0.1, 0.5},
	}, 44.0 / 15, meanTime}.run},
	{"setup-p99", singleWork{"`sleep`, a fixed setup", "response_time_p99", sleep.Model{
		ArrivalRate: 0.5, Service: dist.Exponential(1), IdleTimer: dist.Fixed(0), SleepStates: fixedSetup(10), Percentiles: []float64{99},
	}, 17.00636647210199, percentileTime}.run},
	{"fixed-p99", singleWork{"`sleep`, M/D/1", "response_time_p99", sleep.Model{
		ArrivalRate: 0.8, Service: dist.Fixed(1), Percentiles: []float64{99},
	}, 11.355886791994953, percentileTime}.run},
	{"vacation-p99", singleWork{"`vacation`, doubling windows", "response_time_p99", doublingWindows(0.1, 99), 31.992291626131777, percentileTime}.run},
}}

func fixedSetup(time dist.Fixed) map[string]sleep.State {
	return map[string]sleep.State{"suspend": {Power: 15, Setup: time}}
}

// lomaxBatches is the setting of Lassila and Aalto, at load 0.5.
func lomaxBatches(discipline sleep.Discipline) sleep.Model {
	return sleep.Model{
		ArrivalRate: 0.25, Batch: &sleep.Batch{Type: "geometric", Mean: 2}, Service: dist.Lomax{Shape: 2.5, Scale: 1.5},
		Discipline: discipline, IdleTimer: dist.Fixed(0), SleepStates: fixedSetup(10),
	}
}

// doublingWindows is the default setting of Alouf, Altman and Azad.
func doublingWindows(arrival float64, percentiles ...float64) vacation.Model {
	return vacation.Model{
		ArrivalRate: arrival, Service: dist.Exponential(1), Window: vacation.Window{Initial: 2, Factor: new(2.0), Exponent: 9},
		Listen: dist.Fixed(1), Warmup: dist.Fixed(1), Percentiles: percentiles,
	}
}

func (w singleWork) run(ctx context.Context, b *bench) []comparison {
	got, _ := timeModel(ctx, b.budget(), w.model, ergodic.Settings{}, w.measure)
	allowed := 1e-6 // the default tolerance of inversion and of integral equations
	if w.limit == meanTime {
		allowed = tolerance
	}
	if !(math.Abs(got.Value-w.want) <= allowed*w.want) {
		check(fmt.Errorf("%s is %.15g, but should be %.15g", w.measure, got.Value, w.want))
	}
	return []comparison{{work: fmt.Sprintf("%s: `%s`", w.title, w.measure), unit: seconds, ours: got.Seconds, target: target{ceiling, w.limit}}}
}
