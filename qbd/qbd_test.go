package qbd_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/qbd"
)

func requireCovers(t *testing.T, want float64, m ergodic.Measure, tolerance float64) {
	t.Helper()
	require.InDelta(t, want, m.Value, m.Error+0x1p-52*math.Abs(want), m.Name)
	require.LessOrEqual(t, m.Error, tolerance*math.Abs(want), m.Name)
}

func randomBlock(random *rand.Rand, rows, cols int, scale, density float64) *mat.Dense {
	m := mat.NewDense(rows, cols, nil)
	for i := range rows {
		for j := range cols {
			if j == (i+1)%cols || random.Float64() < density {
				m.Set(i, j, scale*(0.1+random.Float64()))
			}
		}
	}
	return m
}

func randomLocal(random *rand.Rand, n int, scale, density float64) *mat.Dense {
	m := randomBlock(random, n, n, scale, density)
	for i := range n {
		m.Set(i, i, 0)
	}
	return m
}

func randomLevel(t testing.TB, random *rand.Rand, n int, load, density float64) qbd.Level {
	up := randomBlock(random, n, n, 1, density)
	level := qbd.Level{Up: up, Local: randomLocal(random, n, 1, density), Down: randomBlock(random, n, n, 1, density)}
	for range 4 {
		rise, fall, err := level.Drift(t.Context(), ergodic.Settings{})
		require.NoError(t, err)
		up.Scale(load*fall/rise, up)
	}
	return level
}

func TestRandomProcessesAgreeWithTruncation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range testsize.Draws(40) {
		n, density := 1+random.IntN(12), random.Float64()
		p := qbd.Process{Repeating: randomLevel(t, random, n, 0.05+0.85*random.Float64(), density)}
		for range random.IntN(4) {
			size := 1 + random.IntN(6)
			level := qbd.Level{Local: randomLocal(random, size, 1, density), Up: randomBlock(random, size, n, 1, 1), Down: randomBlock(random, n, size, 1, 1)}
			p.Boundary, n = append([]qbd.Level{level}, p.Boundary...), size
		}
		exact, err := p.Solve(t.Context(), ergodic.Settings{Law: true})
		require.NoError(t, err)
		truncated, err := p.Solve(t.Context(), ergodic.Settings{Method: ergodic.Direct, Law: true})
		require.NoError(t, err)
		for i, m := range truncated.Measures {
			require.InDelta(t, m.Value, exact.Measures[i].Value, m.Error+exact.Measures[i].Error)
		}
		listed, total := map[[2]int]float64{}, 0.0
		for s, probability := range exact.Law.All {
			listed[[2]int(s)], total = probability, total+probability
		}
		require.InDelta(t, 1, total, ergodic.UnlistedMass)
		for s, probability := range truncated.Law.All {
			if probability > 1e-12 {
				require.InEpsilon(t, probability, listed[[2]int(s)], 1e-9)
			}
		}
	}
}

func TestFundamentalMatricesSolveTheirEquations(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, n := range []int{1, 2, 9, 70} {
		level := randomLevel(t, random, n, 0.999, 0.3)
		g, r, err := level.Fundamental(t.Context(), ergodic.Settings{})
		require.NoError(t, err)
		local := mat.DenseCopyOf(level.Local)
		for i := range n {
			local.Set(i, i, -mat.Sum(local.RowView(i))-mat.Sum(level.Up.(*mat.Dense).RowView(i))-mat.Sum(level.Down.(*mat.Dense).RowView(i)))
			require.InDelta(t, 1, mat.Sum(g.RowView(i)), 1e-14)
		}
		var left, right mat.Dense
		left.Mul(level.Up, g)
		left.Add(&left, local)
		left.Mul(&left, g)
		left.Add(&left, level.Down)
		right.Mul(r, level.Down)
		right.Add(&right, local)
		right.Mul(r, &right)
		right.Add(&right, level.Up)
		require.Less(t, mat.Norm(&left, 1)+mat.Norm(&right, 1), 1e-14*mat.Norm(local, 1))
		var eigen mat.Eigen
		require.True(t, eigen.Factorize(r, mat.EigenNone))
		radius := 0.0
		for _, v := range eigen.Values(nil) {
			radius = max(radius, real(v))
		}
		solution, err := qbd.Process{Repeating: level}.Stationary(t.Context(), ergodic.Settings{})
		require.NoError(t, err)
		require.InEpsilon(t, radius, solution.DecayRate().Value, 1e-13)
		require.Less(t, radius, 1.0)
	}
}

func of(x float64) *big.Float { return new(big.Float).SetPrec(400).SetFloat64(x) }

// modulatedMean is the mean length of an M/M/1 queue whose arrival rate switches
// between two values, in 400 bits, by the generating functions of Yechiali and
// Naor, "Queuing problems with heterogeneous arrivals and service".
func modulatedMean(arrivals, switches [2]float64, service float64) *big.Float {
	type number = *big.Float
	add := func(a, b number) number { return of(0).Add(a, b) }
	sub := func(a, b number) number { return of(0).Sub(a, b) }
	mul := func(a, b number) number { return of(0).Mul(a, b) }
	div := func(a, b number) number { return of(0).Quo(a, b) }
	one, mu, l1, l2, s1, s2 := of(1), of(service), of(arrivals[0]), of(arrivals[1]), of(switches[0]), of(switches[1])
	// With c(z) = λz - μ: [(1-z)c1 + s1 z]G1 - s2 z G2 = -μ(1-z)p1, and likewise for G2.
	c1, c2 := func(z number) number { return sub(mul(l1, z), mu) }, func(z number) number { return sub(mul(l2, z), mu) }
	cubic := func(z number) number {
		return add(mul(sub(one, z), mul(c1(z), c2(z))), mul(z, add(mul(s2, c1(z)), mul(s1, c2(z)))))
	}
	low, high := of(0), one
	for range 400 {
		if middle := div(add(low, high), of(2)); cubic(middle).Sign() > 0 {
			low = middle
		} else {
			high = middle
		}
	}
	idle := sub(one, div(add(mul(s2, l1), mul(s1, l2)), mul(mu, add(s1, s2))))
	ratio := div(add(mul(sub(one, low), c2(low)), mul(s2, low)), mul(s2, low)) // -p2/p1
	p1 := div(idle, sub(one, ratio))
	p2 := sub(idle, p1)
	step := of(0x1p-150)
	z := sub(one, step)
	numerator := add(mul(step, add(mul(p1, c2(z)), mul(p2, c1(z)))), mul(mul(z, idle), add(s1, s2)))
	return div(add(one, div(mul(mu, numerator), cubic(z))), step)
}

func TestHeavyLoadsAndSlowPhases(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	worst := 0.0
	for draw := range testsize.Draws(600) {
		spare, slow := math.Pow(10, -6*random.Float64()), math.Pow(10, -7*random.Float64())
		if draw%3 == 0 {
			spare, slow = []float64{1e-6, 0.3}[draw%2], []float64{1, 1e-6, 1e-6}[draw/6%3]
		}
		switches := [2]float64{slow * (0.5 + random.Float64()), slow * (0.5 + random.Float64())}
		service, burst := 1+random.Float64(), 1+4*random.Float64()
		calm := (1 - spare) * service * (switches[0] + switches[1]) / (switches[1] + burst*switches[0])
		arrivals := [2]float64{calm, burst * calm}
		p := qbd.Process{Repeating: qbd.Level{
			Up:    mat.NewDiagDense(2, arrivals[:]),
			Local: mat.NewDense(2, 2, []float64{0, switches[0], switches[1], 0}),
			Down:  mat.NewDiagDense(2, []float64{service, service}),
		}}
		solution, err := p.Stationary(t.Context(), ergodic.Settings{})
		require.NoError(t, err)
		m, err := solution.Moment(t.Context(), 1)
		require.NoError(t, err)
		want, _ := modulatedMean(arrivals, switches, service).Float64()
		requireCovers(t, want, m, max(2e-15/spare, 1e-9))
		worst = max(worst, math.Abs(m.Value-want)/m.Error)
	}
	t.Log("greatest true error over reported error:", worst)
}

func single(up, down float64) qbd.Process {
	return qbd.Process{Repeating: qbd.Level{
		Up: mat.NewDense(1, 1, []float64{up}), Local: mat.NewDense(1, 1, nil), Down: mat.NewDense(1, 1, []float64{down}),
	}}
}

func TestOneQueueAtEveryScale(t *testing.T) {
	for _, scale := range []float64{0x1p-200, 1, 0x1p200} {
		result, err := single(999999*scale, 1e6*scale).Solve(t.Context(), ergodic.Settings{})
		require.NoError(t, err)
		for i, want := range []float64{999999, 999999e6, 0.999999} {
			requireCovers(t, want, result.Measures[i], 1e-9)
		}
	}
	solution, err := single(1, 2).Stationary(t.Context(), ergodic.Settings{})
	require.NoError(t, err)
	tail, err := solution.Tail(t.Context(), 900)
	require.NoError(t, err)
	requireCovers(t, math.Pow(0.5, 900), tail, 1e-9)
	fourth, err := solution.Moment(t.Context(), 4)
	require.NoError(t, err)
	requireCovers(t, 75, fourth, 1e-9)
	_, probabilities := solution.Level(77)
	require.InEpsilonSlice(t, []float64{math.Pow(0.5, 78)}, probabilities, 1e-14)
}

func TestDiscreteTimeAndDefectiveDecay(t *testing.T) {
	// The phase can only rise, and R has the double eigenvalue 1/2.
	p := qbd.Process{
		Boundary: []qbd.Level{{Local: mat.NewDense(1, 1, []float64{0.9}), Up: mat.NewDense(1, 3, []float64{0.1, 0, 0}), Down: mat.NewDense(3, 1, []float64{0, 0, 0.8})}},
		Repeating: qbd.Level{
			Up:    mat.NewDiagDense(3, []float64{0.1, 0.1, 0.1}),
			Local: mat.NewDense(3, 3, []float64{0.8, 0.1, 0, 0, 0.8, 0.1, 0, 0, 0.1}),
			Down:  mat.NewDiagDense(3, []float64{0, 0, 0.8}),
		},
	}
	result, err := p.Solve(t.Context(), ergodic.Settings{})
	require.NoError(t, err)
	requireCovers(t, 0.5, result.Measures[2], 1e-9)
	result, err = p.Solve(t.Context(), certified())
	require.NoError(t, err)
	requireBounds(t, of(0.5), result.Measures[2])
}

func TestRefusals(t *testing.T) {
	var unstable *ergodic.UnstableError
	_, err := single(3, 2).Solve(t.Context(), ergodic.Settings{})
	require.ErrorAs(t, err, &unstable)
	require.Equal(t, 1.5, unstable.Load)
	_, err = single(0.1+0.2, 0.3).Solve(t.Context(), ergodic.Settings{Method: ergodic.Direct})
	require.ErrorContains(t, err, "null recurrent")
	_, err = single(-1, 2).Solve(t.Context(), ergodic.Settings{})
	require.ErrorContains(t, err, "up has -1")

	p := single(1, 2)
	p.Repeating.Local = mat.NewDense(1, 1, []float64{-2})
	_, err = p.Solve(t.Context(), ergodic.Settings{})
	require.ErrorContains(t, err, "sums to 1, not 0")
	p.Repeating.Local = mat.NewDense(2, 2, nil)
	_, err = p.Solve(t.Context(), ergodic.Settings{})
	require.ErrorContains(t, err, "must be 2 by 2")
}

func BenchmarkFundamental(b *testing.B) {
	for name, n := range map[string]int{"10": 10, "100": 100, "500": 500} {
		level := randomLevel(b, rand.New(rand.NewPCG(1, 1)), n, 0.9, 1)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_, _, err := level.Fundamental(b.Context(), ergodic.Settings{Threads: 1})
				require.NoError(b, err)
			}
		})
	}
}
