package enclose_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/markov/mam/enclose"
)

func rat(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }

// end returns one end of a number.
func end(a enclose.Number, sign float64) *big.Rat {
	x := rat(a.High)
	return x.Add(x, rat(a.Low)).Add(x, rat(sign*a.Radius))
}

func requireHolds(t *testing.T, a enclose.Number, exact *big.Rat) {
	t.Helper()
	require.True(t, end(a, -1).Cmp(exact) <= 0 && exact.Cmp(end(a, 1)) <= 0, "%v", a)
	require.True(t, rat(a.Least()).Cmp(exact) <= 0 && new(big.Rat).Abs(exact).Cmp(rat(a.Size())) <= 0, "%v", a)
}

// draw gives zeros, both signs, and sizes whose products underflow.
func draw(random *rand.Rand, exponent int) (a enclose.Number) {
	if random.IntN(4) > 0 {
		a.High = math.Ldexp(random.NormFloat64(), exponent)
		a.Low = a.High * 0x1p-54 * (2*random.Float64() - 1)
		a.Radius = math.Abs(a.High) * []float64{0, 0, 0, 1e-20, 3}[random.IntN(5)]
	}
	return a
}

func TestOperationsHoldTheExactResults(t *testing.T) {
	random, w := rand.New(rand.NewPCG(1, 2)), enclose.Multiplier{Worker: kernel.NewWorker(1)}
	for range 400 {
		n, exponent := 1+random.IntN(4), []int{0, 0, 300, -520, -700}[random.IntN(5)]
		entry := func(int, int) enclose.Number { return draw(random, exponent) }
		a, b := enclose.Build(1, n, entry), enclose.Build(n, 1, entry)
		sum, terms := new(big.Rat), 0
		for k := range n {
			x, y := a.At(0, k), b.At(k, 0)
			p, q := end(x, float64(2*random.IntN(2)-1)), end(y, 1)
			requireHolds(t, x.Sub(y), new(big.Rat).Sub(p, q))
			requireHolds(t, x.Mul(y), p.Mul(p, q))
			if sum.Add(sum, p); p.Sign() != 0 {
				terms++
				requireHolds(t, enclose.Inverse(x.High), new(big.Rat).Inv(rat(x.High)))
			}
		}
		for _, product := range []enclose.Matrix{w.Fine(a, b), w.Coarse(a, b)} {
			requireHolds(t, product.At(0, 0), sum)
			require.Equal(t, terms == 0, product.At(0, 0) == enclose.Number{})
		}
	}
}

// The roots of (up + down) x = down + up x² are 1 and down/up.
func TestTheLeastSolutionIsEnclosedAndTheOtherIsNot(t *testing.T) {
	w := enclose.Multiplier{Worker: kernel.NewWorker(1)}
	scalar := func(x float64) kernel.Matrix { return kernel.View(1, 1, []float64{x}) }
	for _, up := range []float64{7, 3.1, 3.000001} {
		const down = 3
		u, d := enclose.Exactly(scalar(up)), enclose.Exactly(scalar(down))
		near := func(guess float64) (enclose.Matrix, bool) {
			return enclose.Equation{
				Rate:   func(int, int) enclose.Number { return enclose.Of(up).Add(enclose.Of(down)) },
				Image:  func(x enclose.Matrix) enclose.Matrix { return d.Add(w.Fine(w.Fine(u, x), x)) },
				Change: func(x, step enclose.Matrix) enclose.Matrix { return w.Coarse(w.Coarse(u, step), x.Add(x).Add(step)) },
				Solve:  func(b kernel.Matrix) kernel.Matrix { return scalar(b.Data[0] / (up + down - 2*up*guess)) },
			}.Minimal(scalar(guess))
		}
		x, ok := near(down / up)
		require.True(t, ok)
		requireHolds(t, x.At(0, 0), new(big.Rat).Quo(rat(down), rat(up)))
		require.Less(t, x.At(0, 0).Radius, 1e-27/(up-down))
		_, ok = near(1)
		require.False(t, ok)
	}
}
