package markov

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/numeric"
)

func resolved(t *testing.T, settings ergodic.Settings) ergodic.Settings {
	t.Helper()
	settings, err := settings.Resolve([]ergodic.Method{ergodic.Direct, ergodic.Iterative})
	require.NoError(t, err)
	return settings
}

// long has so many bits that ordinary Gaussian elimination survives any cancellation here.
func long(x float64) *big.Float { return new(big.Float).SetPrec(4000).SetFloat64(x) }

// exactTotals solves -Qx = b by Gaussian elimination, with the last state as the target.
func exactTotals(m *csr.Matrix, reward []float64) []*big.Float {
	n := m.Len() - 1
	a, x := make([]map[int]*big.Float, n), make([]*big.Float, n+1)
	add := func(i, j int, v *big.Float) {
		if a[i][j] == nil {
			a[i][j] = long(0)
		}
		a[i][j].Add(a[i][j], v)
	}
	for i := range n {
		a[i], x[i] = map[int]*big.Float{}, long(reward[i])
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			add(i, i, long(m.RateAt(k)))
			add(i, int(m.To[k]), long(-m.RateAt(k)))
		}
	}
	x[n] = long(0)
	for k := range n {
		for i := k + 1; i < n; i++ {
			if a[i][k] != nil {
				share := long(0).Neg(long(0).Quo(a[i][k], a[k][k]))
				for j, v := range a[k] {
					add(i, j, long(0).Mul(share, v))
				}
				delete(a[i], k)
				x[i].Add(x[i], long(0).Mul(share, x[k]))
			}
		}
	}
	for k := n - 1; k >= 0; k-- {
		for j, v := range a[k] {
			if j > k {
				x[k].Sub(x[k], long(0).Mul(v, x[j]))
			}
		}
		x[k].Quo(x[k], a[k][k])
	}
	return x
}

func requireHolds(t *testing.T, want *big.Float, got numeric.Ball, relative float64) {
	t.Helper()
	if rounded, _ := want.Float64(); math.IsInf(rounded, 0) {
		require.Equal(t, rounded, got.Value)
		return
	}
	gap := long(got.Value)
	require.LessOrEqual(t, gap.Abs(gap.Sub(gap, want)).Cmp(long(got.Error)), 0, "%v does not hold %.20g", got, want)
	require.LessOrEqual(t, got.Error, relative*math.Abs(got.Value)+1e-290)
}

// landscape is a walk on a strip, along which the likelihood rises and falls by about so many decades.
func landscape(random *rand.Rand, length, width int, decades float64) *csr.Matrix {
	waves, phase := 1+3*random.Float64(), 7*random.Float64()
	height := func(s int) float64 {
		return decades / 2 * math.Sin(phase+2*math.Pi*waves*float64(s/width)/float64(length))
	}
	m := csr.Empty()
	for s := range length * width {
		speed := math.Pow(10, 4*random.Float64()-2)
		for _, to := range []int{s - width, s - 1, s + 1, s + width} {
			if to >= 0 && to < length*width {
				m.Add(int32(to), speed*(0.5+random.Float64())*math.Pow(10, min(0, height(s)-height(to))))
			}
		}
		m.EndRow()
	}
	return m
}

func TestTotalsHoldTheExactValues(t *testing.T) {
	for seed, decades := range []float64{0, 0, 2, 4, 6, 8, 10, 12, 14, 17, 30, 55, 70, 120, 200, 280, 400} {
		t.Run(fmt.Sprint(decades), func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, uint64(seed)))
			m := landscape(random, 40, 1+seed%4, decades)
			n := m.Len()
			cost, rare, nothing := make([]float64, n), make([]float64, n), make([]float64, n)
			for i := range cost {
				cost[i] = random.Float64()
			}
			rare[random.IntN(n-1)] = 1e-200
			rewards := [][]float64{cost, nothing, rare}
			estimated, err := Totals(t.Context(), m, int32(n-1), rewards, resolved(t, ergodic.Settings{}))
			require.NoError(t, err)
			proved, err := Totals(t.Context(), m, int32(n-1), rewards, resolved(t, ergodic.Settings{Certify: true}))
			require.NoError(t, err)
			for r, reward := range rewards {
				for i, want := range exactTotals(m, reward) {
					requireHolds(t, want, estimated[r][i], 1e-12)
					requireHolds(t, want, proved[r][i], 1e-10)
				}
			}
			require.Equal(t, make([]numeric.Ball, n), proved[1])
		})
	}
}

// The proof must not lean on the values that it is given, nor on the factors.
func TestResidualsExposeWrongTotals(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	m := landscape(random, 20, 4, 1)
	n := m.Len()
	reward := make([]float64, n)
	reward[3] = 1
	want := exactTotals(m, reward)
	for _, disturbance := range []float64{0, 1e-12, 1e-7, 1e-3, 0.5} {
		other := &csr.Matrix{Start: m.Start, To: m.To}
		for _, rate := range m.Rate {
			other.Rate = append(other.Rate, rate*(1+disturbance*random.Float64()))
		}
		p, err := NewPassage(t.Context(), other, int32(n-1), resolved(t, ergodic.Settings{}))
		require.NoError(t, err)
		totals, err := p.factors.Accumulate(t.Context(), reward)
		require.NoError(t, err)
		p.rates = m
		bounds, err := p.prove(t.Context(), [][]float64{reward}, totals)
		require.NoError(t, err)
		relative := math.Inf(1)
		if disturbance == 0 {
			relative = 1e-11
		}
		for i := range n - 1 {
			requireHolds(t, want[i], numeric.Ball{Value: totals[0][i], Error: bounds[0][i]}, relative)
		}
	}
}
