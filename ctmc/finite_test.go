package ctmc_test

import (
	"context"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/james-bowman/sparse"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/testing/testsize"
)

func TestRandomStiffChainsMatchHighPrecision(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 60 {
		n, decades := 2+random.IntN(70), 12*random.Float64()
		rate := func() float64 { return math.Pow(10, decades*(random.Float64()-0.5)) }
		var e edges
		for s := range n {
			e.add(s, (s+1)%n, rate())
		}
		for range random.IntN(2 * n) {
			e.add(random.IntN(n), random.IntN(n), rate())
		}
		requireLaw(t, e.gauss(), e.solve(t))
	}
}

// line is a birth-death chain with the given ratio of neighbouring probabilities.
func line(n int, ratio func(s int) float64) (*edges, []*big.Float) {
	e, weights := &edges{}, []*big.Float{number(1)}
	for s := range n - 1 {
		e.add(s, s+1, ratio(s))
		e.add(s+1, s, 1)
		weights = append(weights, number(0).Mul(weights[s], number(ratio(s))))
	}
	return e, weights
}

func TestLinesBeyondTheRangeOfFloat64(t *testing.T) {
	pieces := func(ratios ...float64) func(int) float64 {
		return func(s int) float64 { return ratios[s*len(ratios)/1200] }
	}
	for name, ratio := range map[string]func(int) float64{
		"falling":                       pieces(0.01),
		"rising":                        pieces(100),
		"hill":                          pieces(1000, 0.001),
		"two equal wells":               pieces(0.0625, 16),
		"a shallow well far away":       pieces(0.1, 9),
		"three wells":                   pieces(0.03125, 32, 0.03125, 32),
		"wells with a barrier of 1e-90": pieces(1, 1, 0.42, 1/0.42, 1),
		"flat, then rising":             pieces(1, 1, 1, 1e30),
	} {
		t.Run(name, func(t *testing.T) {
			e, weights := line(1201, ratio)
			requireLaw(t, weights, e.solve(t))
		})
	}
}

// product is independent birth-death chains side by side, with shuffled states.
func product(random *rand.Rand, size int, ratios ...func(int) float64) (*edges, []*big.Float) {
	n := int(math.Pow(float64(size), float64(len(ratios))))
	e, weights, name := &edges{}, make([]*big.Float, n), random.Perm(n)
	for s := range n {
		weight, stride := big.NewFloat(1).SetPrec(100), 1
		for _, ratio := range ratios {
			if x := s / stride % size; x > 0 {
				e.add(name[s-stride], name[s], ratio(x-1))
				e.add(name[s], name[s-stride], 1)
				weight.Mul(weights[name[s-stride]], big.NewFloat(ratio(x-1)))
			}
			stride *= size
		}
		weights[name[s]] = weight
	}
	return e, weights
}

func constant(r float64) func(int) float64 { return func(int) float64 { return r } }

func TestLatticesMatchTheirProductForm(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	wells := func(x int) float64 { return []float64{0x1p-70, 0x1p70}[x/20] }
	for name, c := range map[string]struct {
		size   int
		ratios []func(int) float64
	}{
		"plane":          {330, []func(int) float64{constant(0.9), constant(1.05)}},
		"steep plane":    {100, []func(int) float64{constant(1e-7), constant(1e5)}},
		"plane of wells": {41, []func(int) float64{wells, constant(0.5)}},
		"cube":           {20, []func(int) float64{constant(0.5), constant(2), constant(0.01)}},
		"five axes":      {5, []func(int) float64{constant(0.5), constant(2), constant(3), constant(1), constant(0.1)}},
	} {
		t.Run(name, func(t *testing.T) {
			if c.size > 100 {
				testsize.Large(t)
			}
			e, weights := product(random, c.size, c.ratios...)
			d := e.solve(t)
			requireLaw(t, weights, d)
			serial, err := e.finite(t).Stationary(t.Context(), ergodic.Settings{Method: ergodic.Direct, Threads: 1})
			require.NoError(t, err)
			require.Equal(t, d.Probabilities, serial.Probabilities)
		})
	}
}

// Symmetric flows make a chain on any graph reversible.
func TestGraphsWithoutSmallLevelSets(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for name, c := range map[string]struct {
		states int
		links  func(s int) []int
	}{
		"binary tree": {60_000, func(s int) []int { return []int{(s - 1) / 2} }},
		"wheel":       {30_000, func(s int) []int { return []int{0, s - 1} }},
		"star":        {30_000, func(int) []int { return []int{0} }},
		"random":      {3000, func(s int) []int { return []int{random.IntN(s), random.IntN(s)} }},
		"complete":    {200, func(s int) []int { return random.Perm(s) }},
	} {
		t.Run(name, func(t *testing.T) {
			var e edges
			level := []float64{1}
			weights := []*big.Float{big.NewFloat(1)}
			for s := 1; s < c.states; s++ {
				level = append(level, math.Ldexp(1, random.IntN(40)))
				weights = append(weights, big.NewFloat(level[s]))
				for _, other := range c.links(s) {
					flow := 1 + random.Float64()
					e.add(s, other, flow/level[s])
					e.add(other, s, flow/level[other])
				}
			}
			d, err := e.finite(t).Stationary(t.Context(), ergodic.Settings{Method: ergodic.Direct, MaxMemory: 64 << 20})
			require.NoError(t, err)
			requireLaw(t, weights, d)
		})
	}
}

func TestRatesAtTheEndsOfFloat64(t *testing.T) {
	for _, scale := range []float64{1e-305, 1e-250, 1e290} {
		var e edges
		e.add(0, 1, scale)
		e.add(1, 2, 2*scale)
		e.add(2, 0, 4*scale)
		requireLaw(t, []*big.Float{number(4), number(2), number(1)}, e.solve(t))
	}
}

func TestClosedClassesAreWeighedFromTheStart(t *testing.T) {
	// A gambler's ruin whose far end is a cycle of two states.
	const n = 500
	var e edges
	for s := 1; s < n; s++ {
		e.add(s, s+1, 1)
		e.add(s, s-1, 2)
	}
	e.add(n, n+1, 1)
	e.add(n+1, n, 3)
	d := e.solve(t, 3)
	wins := 7 / (math.Pow(2, n) - 1)
	require.InEpsilon(t, 0.75*wins, d.Probabilities[n], 1e-13)
	require.InEpsilon(t, 1, d.Probabilities[0], 1e-15)
	require.Zero(t, d.Probabilities[3])
	require.InEpsilon(t, 0.5, e.solve(t, 0, n).Probabilities[0], 1e-15)

	_, err := e.finite(t).Solve(t.Context(), ergodic.Settings{})
	var classes *ergodic.ClassesError
	require.ErrorAs(t, err, &classes)
	require.Equal(t, []string{"1", "501"}, classes.Examples)
}

func TestAbsorptionAfterAnAstronomicalWait(t *testing.T) {
	e, _ := line(600, constant(0.01))
	e.add(599, 600, 1)
	e.add(599, 601, 3)
	require.InEpsilon(t, 0.25, e.solve(t, 0).Probabilities[600], 1e-13)
}

func TestClassesMatchReachability(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for range 500 {
		e := edges{states: 1 + random.IntN(12)}
		var reach [12][12]bool
		for range random.IntN(2 * e.states) {
			from, to := random.IntN(e.states), random.IntN(e.states)
			e.add(from, to, 1)
			reach[from][to] = true
		}
		for k := range e.states {
			for i := range e.states {
				for j := range e.states {
					reach[i][j] = i == j || reach[i][j] || reach[i][k] && reach[k][j]
				}
			}
		}
		var wantClosed [][]int
		var wantTransient []int
		for i := range e.states {
			var class []int
			returns := true
			for j := range e.states {
				if reach[i][j] {
					class, returns = append(class, j), returns && reach[j][i]
				}
			}
			if !returns {
				wantTransient = append(wantTransient, i)
			} else if class[0] == i {
				wantClosed = append(wantClosed, class)
			}
		}
		closed, transient := e.finite(t).Generator.Classes()
		require.Equal(t, wantClosed, closed)
		require.Equal(t, wantTransient, transient)
	}
}

func TestMatricesInAndOut(t *testing.T) {
	want := mat.NewDense(3, 3, []float64{-1, 1, 0, 0, -2, 2, 4, 0, -4})
	repeated := sparse.NewCOO(3, 3, []int{2, 0, 1, 0}, []int{0, 1, 2, 1}, []float64{4, 0.25, 2, 0.75})
	for _, m := range []mat.Matrix{want, repeated, repeated.ToCSR(), repeated.ToCSC(), mat.DenseCopyOf(want.T()).T()} {
		g, err := ctmc.FromMatrix(m)
		require.NoError(t, err)
		require.True(t, mat.Equal(want, g))
		require.True(t, mat.Equal(want, g.CSR()))
	}
	for text, m := range map[string]mat.Matrix{
		"by columns":   want.T(),
		"square":       mat.NewDense(1, 2, nil),
		"not negative": mat.NewDense(2, 2, []float64{0, -1, 1, 0}),
		"NaN":          mat.NewDense(2, 2, []float64{0, math.NaN(), 1, 0}),
	} {
		_, err := ctmc.FromMatrix(m)
		require.ErrorContains(t, err, text)
	}
}

func TestLimitsAndCancellation(t *testing.T) {
	e, _ := product(rand.New(rand.NewPCG(1, 1)), 40, constant(0.5), constant(0.5))
	var limit *ergodic.LimitError
	_, err := e.finite(t).Solve(t.Context(), ergodic.Settings{MaxMemory: 1000})
	require.ErrorAs(t, err, &limit)
	var tolerance *ergodic.ToleranceError
	_, err = e.finite(t).Solve(t.Context(), ergodic.Settings{Tolerance: 1e-17})
	require.ErrorAs(t, err, &tolerance)

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err = e.finite(t).Solve(ctx, ergodic.Settings{Progress: func(p ergodic.Progress) {
		if p.Stage == "eliminating" {
			cancel()
		}
	}})
	require.ErrorIs(t, err, context.Canceled)
}

func BenchmarkTandem(b *testing.B) {
	const size = 1000
	for name, order := range map[string]func(int) []int{"shuffled": rand.New(rand.NewPCG(1, 1)).Perm, "in order": func(n int) (all []int) {
		for s := range n {
			all = append(all, s)
		}
		return all
	}} {
		b.Run(name, func(b *testing.B) {
			var e edges
			state := order(size * size)
			for s := range state {
				i, j := s/size, s%size
				if i < size-1 {
					e.add(state[s], state[s+size], 0.98)
				}
				if i > 0 && j < size-1 {
					e.add(state[s], state[s-size+1], 1)
				}
				if j > 0 {
					e.add(state[s], state[s-1], 1.01)
				}
			}
			chain := e.finite(b)
			for b.Loop() {
				_, err := chain.Stationary(b.Context(), ergodic.Settings{})
				require.NoError(b, err)
			}
		})
	}
}
