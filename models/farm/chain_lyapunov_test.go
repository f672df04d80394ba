package farm

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/models/internal/modeltest"
)

func TestLyapunovFunctionFalls(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	time := func() dist.Law {
		law, err := dist.Fit(modeltest.Spread(random, 0.2, 5), []float64{0.7, 1, 1, 2}[random.IntN(4)])
		require.NoError(t, err)
		return law
	}
	for range 60 {
		m := Model{Size: time(), Policy: []Policy{JSQ, JSQLast, JSQFirstIfEmpty}[random.IntN(3)]}
		n, alike := 1+random.IntN(3), random.IntN(3) == 0
		for range n {
			s := Server{Speed: 1, Power: 2, SwitchOff: Instant}
			if !alike {
				if s.Speed = modeltest.Spread(random, 0.3, 3); random.IntN(3) == 0 {
					s.Setup = time()
				}
			}
			m.Servers = append(m.Servers, s)
		}
		m.ArrivalRate = (1 - modeltest.Spread(random, 0.02, 1)) * m.capacity() / m.Size.Moment(1)
		m, err := m.checked()
		require.NoError(t, err)
		c := m.machine()
		chain := c.chain()
		chain.Lyapunov = c.lyapunov()
		modeltest.CheckLyapunov(t, chain, func() ctmc.State {
			x, level := make(ctmc.State, 2*n+1), int(modeltest.Spread(random, 0.1, 1e4))
			for i, s := range c.nodes {
				if x[i] = level + int(modeltest.Spread(random, 0.01, 100)); x[i] > 0 {
					x[n+i] = random.IntN(c.service.Phases() + s.setup.Phases())
				}
			}
			if c.sorted {
				slices.SortFunc(x[:n], func(a, b int) int { return b - a })
			}
			return x
		})
	}
}
