package study_test

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/models/fbphases"
	"github.com/ergodic/ergodic/study"
)

func sweepOfOneQueue(arrivals ...float64) study.Sweep {
	family := ergodic.FamilyFunc([]ergodic.Parameter{{Name: "arrival", Value: 1}, {Name: "service", Value: 2}}, func(v []float64) (ergodic.Model, error) {
		return fbphases.Model{ArrivalRate: v[0], Rates: v[1:]}, nil
	})
	axis := study.Axis{Name: "arrival"}
	for _, a := range arrivals {
		axis.Values = append(axis.Values, ergodic.Value{Number: a})
	}
	return study.Sweep{Family: family, Axes: []study.Axis{axis}}
}

func TestSweepKeepsItsOrderAndMarksUnstablePoints(t *testing.T) {
	sweep := sweepOfOneQueue(0.5, 1, 1.5, 2, 2.5, 3, 3.5)
	sweep.Axes = append(sweep.Axes, study.Axis{Name: "service", Values: []ergodic.Value{{Number: 2}, {Number: 3}, {Number: 4}}})
	sweep.Skip = func(index int) bool { return index%5 == 0 }
	var finished atomic.Int32
	sweep.Finished = func(study.SweepRow) error { finished.Add(1); return nil }
	var rows []study.SweepRow
	require.NoError(t, sweep.Run(t.Context(), ergodic.Settings{Threads: 7}, func(row study.SweepRow) error {
		rows = append(rows, row)
		return nil
	}))
	require.Len(t, rows, 16)
	assert.EqualValues(t, 16, finished.Load())
	for i, row := range rows {
		require.Equal(t, i+1+i/4, row.Index)
		arrival, service := float64(row.Index/3+1)/2, float64(row.Index%3+2)
		if arrival >= service {
			assert.ErrorAs(t, row.Err, new(*ergodic.UnstableError))
			continue
		}
		jobs, _ := row.Result.Measure("mean_jobs")
		assert.InEpsilon(t, arrival/(service-arrival), jobs.Value, 1e-12)
	}
}

func TestSweepStops(t *testing.T) {
	sweep, full := sweepOfOneQueue(1, 1, 1, 1), errors.New("full")
	assert.ErrorIs(t, sweep.Run(t.Context(), ergodic.Settings{}, func(study.SweepRow) error { return full }), full)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, sweep.Run(ctx, ergodic.Settings{}, nil), context.Canceled)
	assert.ErrorContains(t, sweepOfOneQueue().Run(t.Context(), ergodic.Settings{}, nil), "no values")
}

type needsMemory int64

func (needsMemory) Methods() []ergodic.Method { return nil }

func (n needsMemory) Solve(_ context.Context, s ergodic.Settings) (*ergodic.Result, error) {
	if s.MaxMemory < int64(n) {
		return nil, &ergodic.LimitError{Limit: ergodic.MemoryLimit}
	}
	return &ergodic.Result{}, nil
}

func TestSweepGivesALargePointAllTheMemory(t *testing.T) {
	sweep := sweepOfOneQueue(10, 90, 110)
	sweep.Family = ergodic.FamilyFunc([]ergodic.Parameter{{Name: "arrival"}}, func(v []float64) (ergodic.Model, error) { return needsMemory(v[0]), nil })
	var solved []bool
	require.NoError(t, sweep.Run(t.Context(), ergodic.Settings{Threads: 3, MaxMemory: 100}, func(row study.SweepRow) error {
		solved = append(solved, row.Err == nil)
		return nil
	}))
	assert.Equal(t, []bool{true, true, false}, solved)
}

func ExampleSweep() {
	queue := ergodic.FamilyFunc([]ergodic.Parameter{{Name: "arrival_rate", Value: 1}}, func(v []float64) (ergodic.Model, error) {
		return fbphases.Model{ArrivalRate: v[0], Rates: []float64{2}}, nil
	})
	sweep := study.Sweep{Family: queue, Axes: []study.Axis{{Name: "arrival_rate", Values: []ergodic.Value{{Number: 1}, {Number: 1.5}, {Number: 2}}}}}
	err := sweep.Run(context.Background(), ergodic.Settings{}, func(row study.SweepRow) error {
		if row.Result == nil {
			fmt.Println(row.Point[0].Value, "no answer")
			return nil
		}
		jobs, _ := row.Result.Measure("mean_jobs")
		fmt.Printf("%v %.3f\n", row.Point[0].Value, jobs.Value)
		return nil
	})
	if err != nil {
		panic(err)
	}
	// Output:
	// 1 1.000
	// 1.5 3.000
	// 2 no answer
}

func TestASweepOfAGoChainReusesItsAnalysisAndChangesNoDigit(t *testing.T) {
	const side = 60
	family := ergodic.FamilyFunc([]ergodic.Parameter{{Name: "arrival"}}, func(v []float64) (ergodic.Model, error) {
		return ctmc.Chain{Variables: []string{"a", "b"}, Start: ctmc.State{0, 0},
			Rewards: []ctmc.Reward{{Name: "b", Of: func(s ctmc.State) float64 { return float64(s[1]) }}},
			Transitions: func(s ctmc.State, out *ctmc.Moves) {
				out.Add(v[0], min(s[0]+1, side), s[1])
				out.Add(float64(min(s[0], 1)), s[0]-1, min(s[1]+1, side))
				out.Add(1, s[0], max(s[1]-1, 0))
			}}, nil
	})
	analysis := ctmc.NewAnalysis()
	sweep := study.Sweep{Family: family, Axes: []study.Axis{{Name: "arrival", Values: []ergodic.Value{{Number: 0.5}, {Number: 0.6}, {Number: 0.7}}}}}
	require.NoError(t, sweep.Run(t.Context(), ergodic.Settings{Analysis: analysis}, func(row study.SweepRow) error {
		model, _ := family.At(row.Point)
		alone, err := model.Solve(t.Context(), ergodic.Settings{})
		assert.Equal(t, alone, row.Result)
		return err
	}))
	assert.Equal(t, 2, analysis.Reused())
}
