package fb2phase_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/models/fb2phase"
	"github.com/ergodic/ergodic/models/internal/modeltest"
)

func TestLyapunovFunctionFalls(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		m := fb2phase.Model{ForegroundRate: modeltest.Spread(random, 0.01, 100), BackgroundRate: modeltest.Spread(random, 0.01, 100),
			BackgroundProbability: min(max(1.4*random.Float64()-0.2, 0), 1), Cost: &fb2phase.Cost{Holding: 2, Energy: 30}}
		for range random.IntN(6) {
			m.Speeds = append(m.Speeds, max(3*random.Float64()-1, 0))
		}
		m.Speeds = append(m.Speeds, 1.5)
		m.ArrivalRate = 1.5 * (1 - modeltest.Spread(random, 1e-3, 1)) / (1/m.ForegroundRate + m.BackgroundProbability/m.BackgroundRate)
		chain, err := m.Chain()
		require.NoError(t, err)
		modeltest.CheckLyapunov(t, chain, func() ctmc.State {
			x := ctmc.State{int(modeltest.Spread(random, 0.2, 1e5)), int(modeltest.Spread(random, 0.2, 1e5))}
			if m.BackgroundProbability == 0 {
				x[1] = 0
			}
			return x
		})
	}
}

func TestCertify(t *testing.T) {
	m := fb2phase.Model{ArrivalRate: 2.5, ForegroundRate: 5, BackgroundRate: 1, BackgroundProbability: 0.1, Cost: &fb2phase.Cost{Holding: 1, Energy: 20}}
	modeltest.Certified(t, m, ergodic.Formula, ergodic.GenFunc)
	m.Speeds = []float64{0, 0.6, 1}
	for _, method := range []ergodic.Method{ergodic.GenFunc, ergodic.QBD} {
		_, err := m.Solve(t.Context(), ergodic.Settings{Method: method, Certify: true})
		require.ErrorAs(t, err, new(*ergodic.ToleranceError))
	}
}
