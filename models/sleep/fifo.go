package sleep

import (
	"context"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/models/internal/mg1"
)

// fifoExtras adds to a result of a checked, stable model its percentiles under FIFO,
// and the law if the settings ask for one that it lacks. The settings are the
// caller's, before Resolve. Percentiles that miss the tolerance are in failures.
func (m Model) fifoExtras(ctx context.Context, result *ergodic.Result, settings ergodic.Settings) (failures []error, err error) {
	if len(m.Percentiles) == 0 && !settings.Law {
		return nil, nil
	}
	var batch mg1.Batch
	switch {
	case m.Batch == nil:
	case m.Batch.Type == "geometric":
		batch = mg1.Geometric(m.Batch.Mean)
	default:
		batch = mg1.Table(m.Batch.Probabilities)
	}
	load := param.NewLoad(m.ArrivalRate, 1, param.Phase{Share: batch.Mean() * m.Service.Moment(1), Rate: 1})
	queue := mg1.Queue{Rate: m.ArrivalRate, Batch: batch, Service: m.Service, Spare: load.Spare, Off: mg1.NewStarts(m.ArrivalRate, m.fifoStarts())}
	return queue.Extend(ctx, result, m.Percentiles, settings)
}

// fifoStarts weighs the busy periods that start from idleness against those that end a sleep.
func (m Model) fifoStarts() []mg1.Start {
	awake, asleep := 1.0, 0.0
	switch {
	case m.IdleTimer == nil:
	case m.TimerMode == Remembered:
		awake, asleep = m.ArrivalRate*m.IdleTimer.Moment(1), 1
	default:
		expires := mg1.Laplace(m.IdleTimer, mg1.Real(m.ArrivalRate))
		awake, asleep = real(expires.Rest), real(expires.Value)
	}
	starts := []mg1.Start{{Weight: awake, Batches: 1, Setup: dist.Fixed(0)}}
	if len(m.Policy) == 0 {
		for _, only := range m.SleepStates {
			return append(starts, mg1.Start{Weight: asleep, Batches: 1, Setup: only.Setup})
		}
	}
	for _, choice := range m.Policy {
		start := mg1.Start{Weight: asleep, Batches: 1, Setup: m.SleepStates[choice.State].Setup}
		if choice.Threshold != nil {
			start.Batches = *choice.Threshold
		}
		if choice.Probability != nil {
			start.Weight *= *choice.Probability
		}
		starts = append(starts, start)
	}
	return starts
}
