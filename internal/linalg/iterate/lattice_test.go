package iterate

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/internal/testing/testsize"
)

// A cube is a chain on the points of a cube, with its law by elimination.
type cube struct {
	rates  *csr.Matrix
	points [][]int
	law    []float64
}

func newCube(t *testing.T, jumps [][3]int, rate func(from []int, jump int) float64) cube {
	t.Helper()
	const side = 11
	c := cube{rates: csr.Empty()}
	for i := range side * side * side {
		p := []int{i % side, i / side % side, i / side / side}
		for k, by := range jumps {
			if to := []int{p[0] + by[0], p[1] + by[1], p[2] + by[2]}; slices.Min(to) >= 0 && slices.Max(to) < side {
				c.rates.Add(int32(to[0]+side*(to[1]+side*to[2])), rate(p, k))
			}
		}
		c.rates.EndRow()
		c.points = append(c.points, p)
	}
	c.rates.Tidy()
	solver, err := gth.Analyse(t.Context(), c.rates, withDefaults(t, ergodic.Settings{}))
	require.NoError(t, err)
	c.law, err = solver.Stationary(t.Context(), c.rates, 0)
	require.NoError(t, err)
	return c
}

// solve starts from the law times some factors. It requires that the errors of any solution cover the truth.
func (c cube) solve(t *testing.T, factor func(point []int) float64, settings ergodic.Settings) *Solution {
	t.Helper()
	lattice := Lattice{Point: func(i int) []int { return c.points[i] }}
	for i, p := range c.law {
		lattice.Guess = append(lattice.Guess, p*factor(c.points[i]))
	}
	s, err := OnLattice(t.Context(), c.rates, lattice, goal, withDefaults(t, settings))
	require.NoError(t, err)
	for i := 0; s != nil && i < len(c.law); i++ {
		require.InEpsilon(t, c.law[i], s.Law[i], float64(s.Relative[i])+1e-13)
	}
	return s
}

var (
	inSeries  = [][3]int{{1, 0, 0}, {-1, 1, 0}, {0, -1, 1}, {0, 0, -1}, {1, -1, 0}, {1, 0, -1}}
	alongAxes = [][3]int{{1, 0, 0}, {-1, 0, 0}, {0, 1, 0}, {0, -1, 0}, {0, 0, 1}, {0, 0, -1}}
)

func tilted(p []int) float64 { return math.Exp(float64(p[0]-p[2]) / 4) }

func TestMultigridMatchesElimination(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 8))
	for draw := range testsize.Draws(12) {
		var rates [6]float64
		for k := range rates {
			rates[k] = 0.3 + random.Float64()
		}
		jumps := inSeries
		switch draw % 3 {
		case 1: // a fast reversible reaction
			rates[1], rates[4] = 1e4*rates[1], 1e4*rates[4]
		case 2: // a slow variable
			jumps, rates[2], rates[3] = alongAxes, 1e-9*rates[2], 1e-9*rates[3]
		}
		c := newCube(t, jumps, func(p []int, k int) float64 { return rates[k] * (1 + float64(p[k%3])/10) })
		s := c.solve(t, tilted, ergodic.Settings{})
		require.NotNil(t, s, "draw %d", draw)
		require.Equal(t, s, c.solve(t, tilted, ergodic.Settings{Threads: 1}))
	}
}

// The clusters are the colours of a chessboard, which every box mixes. Only their weights are wrong
// in the guess, so a cycle changes next to nothing.
func TestMultigridDeclinesClustersThatItCannotWeigh(t *testing.T) {
	jumps := [][3]int{{1, 0, 0}, {-1, 0, 0}, {1, 1, 0}, {-1, -1, 0}, {1, -1, 0}, {-1, 1, 0}, {0, 1, 1}, {0, -1, -1}, {0, 1, -1}, {0, -1, 1}}
	c := newCube(t, jumps, func(_ []int, k int) float64 {
		if k < 2 {
			return 1e-15
		}
		return 1 + float64(k%2)/4
	})
	require.Nil(t, c.solve(t, func(p []int) float64 { return 1 + float64((p[0]+p[1]+p[2])%2) }, ergodic.Settings{}))
}

func TestMultigridTakesValuesThatAreFarApart(t *testing.T) {
	c := newCube(t, inSeries, func(_ []int, k int) float64 { return []float64{0.5, 1, 1, 1, 0.1, 0.1}[k] })
	for _, p := range c.points {
		p[0], p[1], p[2] = p[0]<<40, -p[1]<<40, p[2]<<40
	}
	require.NotNil(t, c.solve(t, func([]int) float64 { return 1 }, ergodic.Settings{}))
	require.Nil(t, c.solve(t, func([]int) float64 { return 1 }, ergodic.Settings{MaxMemory: 100_000}))
}
