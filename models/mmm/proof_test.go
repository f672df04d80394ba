package mmm_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/models/internal/modeltest"
	"github.com/ergodic/ergodic/models/mmm"
)

func TestLyapunovFunctionFalls(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		m := mmm.Model{Servers: 1 + random.IntN(12), ForegroundRate: modeltest.Spread(random, 0.01, 100), BackgroundRate: modeltest.Spread(random, 0.01, 100),
			BackgroundProbability: min(max(1.4*random.Float64()-0.2, 0), 1), Cost: &mmm.Cost{Holding: 2, Energy: 30, Switch: new(1.0)}}
		if m.Threshold = random.IntN(m.Servers); random.IntN(2) == 0 {
			for range random.IntN(15) {
				m.ServersOn = append(m.ServersOn, random.IntN(m.Servers+1))
			}
			m.Threshold, m.ServersOn = 0, append(m.ServersOn, m.Servers)
		}
		m.ArrivalRate = float64(m.Servers) * (1 - modeltest.Spread(random, 1e-3, 1)) / (1/m.ForegroundRate + m.BackgroundProbability/m.BackgroundRate)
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

func TestLyapunovFunctionOfManyServers(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	centred := 0
	for range 40 {
		m := mmm.Model{Servers: 33 + random.IntN(400), ForegroundRate: 1, BackgroundRate: modeltest.Spread(random, 0.1, 10), BackgroundProbability: random.Float64()}
		m.Threshold = random.IntN(2) * random.IntN(m.Servers/2)
		m.ArrivalRate = float64(m.Servers) * 0.8 * random.Float64() / (1 + m.BackgroundProbability/m.BackgroundRate)
		chain, err := m.Chain()
		require.NoError(t, err)
		if !chain.Lyapunov.Region(ctmc.State{0, m.Servers}) {
			centred++
		}
		modeltest.CheckLyapunov(t, chain, func() ctmc.State {
			return ctmc.State{int(modeltest.Spread(random, 0.2, 1e4)), int(modeltest.Spread(random, 0.2, 1e4))}
		})
	}
	require.Greater(t, centred, 10)
}
