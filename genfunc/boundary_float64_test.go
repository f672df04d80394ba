package genfunc

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
)

var draws = flag.Int("draws", 1500, "random models on which to test the error in float64")

// randomShared draws equal or unequal servers with a switch-off threshold.
func randomShared(r *rand.Rand) Queues {
	m := 2 + r.IntN(maxFloatBoundary-1)
	speeds, unequal := make([]float64, m), r.IntN(3) == 0
	for n := range speeds {
		if speeds[n] = 1; unequal {
			speeds[n] = float64(1+r.IntN(40)) / 8
		}
	}
	q := unequalServers(speeds...)
	share, threshold := q.Share, []int{0, m - 1, r.IntN(m), r.IntN(m)}[r.IntN(4)]
	q.Share = func(i, j int) (float64, float64) {
		if i+j <= threshold {
			return 0, 0
		}
		return share(i, j)
	}
	q.Reward = make([]float64, m+1)
	for n := threshold + 1; n <= m; n++ {
		q.Reward[n] = q.Capacity
	}
	q.BackgroundRate = math.Exp(2 * r.NormFloat64())
	q.BackgroundProbability = []float64{1, r.Float64(), r.Float64(), math.Pow(10, -6*r.Float64())}[r.IntN(4)]
	load := []float64{math.Pow(10, -4*r.Float64()), r.Float64(), r.Float64(), 1 - math.Pow(10, -6*r.Float64())}[r.IntN(4)]
	q.ArrivalRate = load * q.Capacity / (1 + q.BackgroundProbability/q.BackgroundRate)
	return q
}

// The error of the run in float64 must cover its gap from the ladder's answer,
// without help from the allowance for rounded parameters.
func TestFloatErrorCoversTheTrueOne(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	settings, err := ergodic.Settings{}.Resolve(nil)
	require.NoError(t, err)
	answered, accepted, worst := 0, 0, 0.0
	for draw := range *draws {
		p, err := randomShared(r).analyse(t.Context(), settings.MaxMemory)
		require.NoError(t, err)
		got := p.solveInFloat64(0.1)
		if got == nil {
			continue
		}
		if answered++; p.solveInFloat64(settings.Tolerance) != nil {
			accepted++
		}
		want, err := p.solveByZeros(t.Context(), settings)
		require.NoError(t, err)
		for _, pair := range [][2]Mean{{got.Foreground, want.Foreground}, {got.Background, want.Background}, {got.Reward, want.Reward}} {
			share := math.Abs(pair[0].Value-pair[1].Value) / (pair[0].Error - p.inputError()*pair[0].Value)
			require.LessOrEqual(t, share, 1.0, "draw %d: %v", draw, pair)
			worst = max(worst, share)
		}
	}
	t.Logf("%d answered, %d at the default tolerance; the worst used %.2g of its error", answered, accepted, worst)
	require.Greater(t, accepted, *draws/3)
}
