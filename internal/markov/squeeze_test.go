package markov

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

// The totals are drawn first, and the rewards are those that give them.
func TestSqueezedTotalsLieWithinTheirErrors(t *testing.T) {
	const n = 6000
	random := rand.New(rand.NewPCG(1, 9))
	want, reward, m := make([]float64, n+1), make([]float64, n+1), csr.Empty()
	for s := range n {
		want[s] = 1000 + float64(random.IntN(8))
	}
	for s := range n {
		m.Add(n, 1.0/16)
		reward[s] = want[s] / 16
		for range 5 {
			to := random.Int32N(n)
			m.Add(to, 1)
			reward[s] += want[s] - want[to]
		}
		m.EndRow()
	}
	m.EndRow()
	m.Tidy()
	settings, err := ergodic.Settings{}.Resolve(nil)
	require.NoError(t, err)
	totals, _ := SqueezeTotals(t.Context(), m, n, [][]float64{reward}, settings)
	require.Len(t, totals, 1)
	for s, total := range totals[0] {
		require.InDelta(t, want[s], total.Value, total.Error)
		require.LessOrEqual(t, total.Error, settings.Tolerance*total.Value)
	}
}
