package deceptive

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/prism"
)

var (
	draws = flag.Int("draws", 15, "chains to draw; every 15 cover each kind in each setting")
	first = flag.Int("first", 0, "the seed of the first")
	far   = flag.Float64("far", 150, "about how far out a chain may change")
)

// referenceError covers the rounding of thousands of logarithms.
const referenceError = 1e-10

func eachDraw(t *testing.T, test func(t *testing.T, l line, s setting)) {
	for seed := *first; seed < *first+*draws; seed++ {
		kind, s := kinds[seed%len(kinds)], settings[seed/len(kinds)%len(settings)]
		if testing.Short() && s.beside {
			continue
		}
		l := kind.draw(rand.New(rand.NewPCG(uint64(seed), 12)), *far)
		t.Run(fmt.Sprint(seed, kind.name, "-", s.name), func(t *testing.T) {
			t.Log(l.birthText, "and", l.deathText)
			test(t, l, s)
		})
	}
}

func solveText(ctx context.Context, text, property string, settings ergodic.Settings) (*ergodic.Result, error) {
	m, err := prism.Load(prism.Source{Text: text}, prism.Options{Properties: []prism.Source{{Text: property}}})
	if err != nil {
		return nil, err
	}
	return m.Solve(ctx, settings)
}

func requireValue(t *testing.T, want float64, got ergodic.Measure) {
	t.Helper()
	require.InDelta(t, want, got.Value, got.Error+referenceError*want)
	require.True(t, got.Meets(ergodic.DefaultTolerance))
}

func requireNoNumber(t *testing.T, err error) {
	t.Helper()
	require.True(t, errors.As(err, new(*ergodic.UnstableError)) || errors.As(err, new(*ergodic.LimitError)), "got %v", err)
}

func TestLongRunOfAGoFunction(t *testing.T) {
	eachDraw(t, func(t *testing.T, l line, s setting) {
		result, err := s.chain(l, 0).Solve(t.Context(), ergodic.Settings{})
		if l.end == 0 {
			requireNoNumber(t, err)
			return
		}
		require.NoError(t, err)
		requireValue(t, l.mean()+s.meanBeside(), result.Measures[0])
		assert.Equal(t, ergodic.Assumed, result.Stability)
		assert.NotEmpty(t, result.Warnings)
	})
}

func TestLongRunOfAFile(t *testing.T) {
	eachDraw(t, func(t *testing.T, l line, s setting) {
		for _, certify := range []bool{false, true} {
			result, err := solveText(t.Context(), s.text(l, 0), `R{"sum"}=? [ S ]`, ergodic.Settings{Method: ergodic.Direct, Certify: certify})
			if l.end == 0 {
				require.ErrorAs(t, err, new(*ergodic.UnstableError))
				return
			}
			require.NoError(t, err)
			requireValue(t, l.mean()+s.meanBeside(), result.Measures[0])
			assert.Equal(t, ergodic.Proved, result.Stability, result.Warnings)
			assert.Equal(t, certify, result.Measures[0].Kind == ergodic.Bound)
		}
	})
}

func TestBusyPeriodOfAGoFunction(t *testing.T) {
	eachDraw(t, func(t *testing.T, l line, s setting) {
		answers, err := ctmc.Paths{Chain: s.chain(l, 1)}.Solve(t.Context(), []ctmc.PathQuery{{Question: ctmc.RewardUntil,
			Target: func(at ctmc.State) bool { return at[0] == s.skew*at[1] }, Reward: func(ctmc.State) float64 { return 1 }}}, ergodic.Settings{})
		require.NoError(t, err)
		if l.end == 0 {
			requireNoNumber(t, answers[0].Err)
			return
		}
		require.NoError(t, answers[0].Err)
		requireValue(t, l.busyPeriod(), answers[0].Measure)
		assert.Equal(t, ergodic.Assumed, answers[0].Stability)
	})
}

func TestBusyPeriodOfAFile(t *testing.T) {
	eachDraw(t, func(t *testing.T, l line, s setting) {
		result, err := solveText(t.Context(), s.text(l, 1), `R{"time"}=? [ F n=0 ]`, ergodic.Settings{})
		require.NoError(t, err)
		if l.end == 0 {
			require.Equal(t, math.Inf(1), result.Measures[0].Value)
		} else {
			requireValue(t, l.busyPeriod(), result.Measures[0])
		}
		assert.Equal(t, ergodic.Proved, result.Stability, result.Warnings)
	})
}
