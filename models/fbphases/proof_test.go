package fbphases_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/models/fbphases"
	"github.com/ergodic/ergodic/models/internal/modeltest"
)

func TestLyapunovFunctionFalls(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		var m fbphases.Model
		reach, size, reached := 1.0, 0.0, 0
		for k := range 1 + random.IntN(4) {
			if k > 0 {
				m.ContinueProbabilities = append(m.ContinueProbabilities, min(max(1.3*random.Float64()-0.1, 0), 1))
				reach *= m.ContinueProbabilities[k-1]
			}
			if m.Rates = append(m.Rates, modeltest.Spread(random, 0.05, 20)); reach > 0 {
				size, reached = size+reach/m.Rates[k], k+1
			}
		}
		m.ArrivalRate = (1 - modeltest.Spread(random, 1e-2, 1)) / size
		chain, err := m.Chain()
		require.NoError(t, err)
		modeltest.CheckLyapunov(t, chain, func() ctmc.State {
			x := make(ctmc.State, len(m.Rates))
			for k := range reached {
				x[k] = int(modeltest.Spread(random, 0.01, 1e4))
			}
			return x
		})
	}
}

func TestCertify(t *testing.T) {
	m := fbphases.Model{ArrivalRate: 1, Rates: []float64{5, 1, 0.5}, ContinueProbabilities: []float64{0.1, 0}}
	modeltest.Certified(t, m, ergodic.Formula, ergodic.Direct)
}
