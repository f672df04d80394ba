package iterate

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/internal/testing/knownlaw"
)

// The goal of these tests is a relative error in each probability above a floor.
const wanted, floor = 1e-9, 1e-12

func goal(s *Solution) (excess, rarest float64) {
	for i, p := range s.Law {
		excess = max(excess, float64(s.Relative[i])*min(1, p/floor)/wanted)
	}
	return excess, floor
}

func withDefaults(t *testing.T, settings ergodic.Settings) ergodic.Settings {
	t.Helper()
	settings, err := settings.Resolve(nil)
	require.NoError(t, err)
	return settings
}

func TestStationary(t *testing.T) {
	for _, c := range knownlaw.All() {
		t.Run(c.Name, func(t *testing.T) {
			s, err := Stationary(t.Context(), c.Rates, goal, withDefaults(t, ergodic.Settings{Threads: 2}))
			require.NoError(t, err)
			// No float64 can carry the flow between the two wells, and the errors must say so.
			require.Equal(t, c.Name != "two wells", s.Settled, s.Route)
			for i, p := range s.Law {
				if c.Law[i] > floor {
					require.InDelta(t, c.Law[i], p, float64(s.Relative[i])*p, "state %d", i)
				}
			}
			if c.Name == "weakly coupled" {
				assert.Contains(t, s.Route, "aggregation")
			}
		})
	}
}

// Two pairs of states, whose weights are as 3 to 1, are joined by ever slower rates.
func TestALinkNearUnderflow(t *testing.T) {
	for _, link := range []float64{1e-100, 1e-270, 1e-290, 1e-300} {
		m := csr.FromTriplets(4, []int32{0, 1, 1, 2, 2, 3}, []int32{1, 0, 2, 1, 3, 2}, []float64{1, 1, link, 3 * link, 1, 1})
		s, err := Stationary(t.Context(), m, goal, withDefaults(t, ergodic.Settings{}))
		require.NoError(t, err)
		assert.Equal(t, link > 1e-280, s.Settled, link)
		assert.InDelta(t, 0.375, s.Law[0], float64(s.Relative[0])*s.Law[0], link)
	}
}

func TestThreadsAndCodedRatesChangeNoDigit(t *testing.T) {
	for _, c := range knownlaw.All() {
		if c.Name != "weakly coupled" && c.Name != "resets" {
			continue
		}
		coded := &csr.Matrix{Start: c.Rates.Start, To: c.Rates.To, Table: slices.Clone(c.Rates.Rate)}
		slices.Reverse(coded.Table)
		for k := range coded.Table {
			coded.Code = append(coded.Code, uint16(len(coded.Table)-1-k))
		}
		want, err := Stationary(t.Context(), c.Rates, goal, withDefaults(t, ergodic.Settings{Threads: 1}))
		require.NoError(t, err)
		got, err := Stationary(t.Context(), coded, goal, withDefaults(t, ergodic.Settings{Threads: 2}))
		require.NoError(t, err)
		assert.Equal(t, want, got, c.Name)
	}
}

// The right side is made from a chosen h, plus a constant that the solver must remove.
func TestPoisson(t *testing.T) {
	for _, c := range knownlaw.All() {
		t.Run(c.Name, func(t *testing.T) {
			m := c.Rates
			minusQ := func(h []float64) []float64 {
				b := make([]float64, len(h))
				for i := range int32(len(h)) {
					for k := m.Start[i]; k < m.Start[i+1]; k++ {
						b[i] += m.Rate[k] * (h[i] - h[m.To[k]])
					}
				}
				return b
			}
			chosen := make([]float64, m.Len())
			for i := range chosen {
				chosen[i] = math.Sin(float64(i))
			}
			want := minusQ(chosen)
			b := slices.Clone(want)
			floats.AddConst(3, b)
			p, err := NewPoisson(t.Context(), m, c.Law, withDefaults(t, ergodic.Settings{}))
			require.NoError(t, err)
			h, err := p.Solve(t.Context(), b)
			if c.Name == "two wells" {
				require.ErrorIs(t, err, gth.ErrRange)
				return
			}
			require.NoError(t, err)
			assert.LessOrEqual(t, floats.Distance(minusQ(h), want, 2), 1e-6*floats.Norm(want, 2))
		})
	}
}

// Plain iteration of this map gains a tenth of a digit in all these steps.
func TestAndersonAcceleratesASlowMap(t *testing.T) {
	fixed, contraction := []float64{1, 1e-100, 1e100}, []float64{0.99, 0.9, 0.5}
	u, g, a := []float64{1.1, 0.9e-100, 1.1e100}, make([]float64, 3), newAnderson(3)
	for range 25 {
		for i := range g {
			g[i] = fixed[i] * math.Pow(u[i]/fixed[i], contraction[i])
		}
		a.mix(u, g, []float64{1, 1, 1}, 1, 1)
	}
	assert.InEpsilonSlice(t, fixed, u, 1e-9)
}

func TestLimits(t *testing.T) {
	m := knownlaw.All()[1].Rates
	_, err := Stationary(t.Context(), m, goal, withDefaults(t, ergodic.Settings{MaxMemory: Bytes(m) - 1}))
	require.ErrorAs(t, err, new(*ergodic.LimitError))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = Stationary(ctx, m, goal, withDefaults(t, ergodic.Settings{}))
	require.ErrorIs(t, err, context.Canceled)
}
