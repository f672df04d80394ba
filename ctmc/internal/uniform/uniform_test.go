package uniform

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

func TestPoissonWeightsOfALargeMean(t *testing.T) {
	const mean = 1e9
	w := newWeights(mean, false, false)
	mode, _ := w.at(mean)
	require.InEpsilon(t, math.Exp(-1/(12*mean))/math.Sqrt(2*math.Pi*mean), mode, 1e-11) // Stirling's series
	require.Less(t, w.table[0]+w.table[len(w.table)-1], 1e-320)
}

func wide(x float64) *big.Float { return big.NewFloat(x).SetPrec(300) }

func wideProduct(a, b [][]*big.Float) [][]*big.Float {
	c, term := make([][]*big.Float, len(a)), wide(0)
	for i := range a {
		for j := range a {
			sum := wide(0)
			for k := range a {
				sum.Add(sum, term.Mul(a[i][k], b[k][j]))
			}
			if sum.MantExp(nil) < -2000 {
				sum = wide(0) // adding numbers far apart in size is slow
			}
			c[i] = append(c[i], sum)
		}
	}
	return c
}

// reference does a job by (I + Qt/2ᵏ)^(2ᵏ) in 300 bits. The last state of m is
// the one that is not live, and its column is reused for the integral.
func reference(m *csr.Matrix, j *Job, discrete bool) []float64 {
	n, squarings := m.Len()-1, 130
	if discrete {
		squarings = int(math.Log2(j.Time))
	}
	h := wide(math.Ldexp(j.Time, -squarings))
	e := make([][]*big.Float, n+1)
	for i := range e {
		for range e {
			e[i] = append(e[i], wide(0))
		}
		e[i][i] = wide(1)
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			e[i][m.To[k]].Mul(h, wide(m.RateAt(k)))
			e[i][i].Sub(e[i][i], e[i][m.To[k]])
		}
		if i < n {
			e[i][n].Mul(h, wide(j.Reward[i]))
		}
	}
	for range squarings {
		e = wideProduct(e, e)
	}
	values := make([]float64, n)
	for i := range values {
		row := make([]float64, n+1)
		for k := range row {
			row[k], _ = e[i][k].Float64()
		}
		if values[i] = row[n]; !j.Integral {
			values[i] = floats.Dot(row[:n], j.Reward)
		}
	}
	return values
}

func stiffChain(r *rand.Rand, n int32, coded bool) *csr.Matrix {
	m := csr.Empty()
	for range n {
		for range 3 {
			m.Add(r.Int32N(n+1), 0.3*math.Pow(10, -14*r.Float64()*r.Float64()))
		}
		m.EndRow()
	}
	m.EndRow()
	if m.Tidy(); coded {
		for k := range m.Rate {
			m.Code = append(m.Code, uint16(k))
		}
		m.Table, m.Rate = m.Rate, nil
	}
	return m
}

func TestErrorsOfBothRoutesHoldTheTrueValue(t *testing.T) {
	settings, err := ergodic.Settings{}.Resolve(nil)
	require.NoError(t, err)
	r, live, stepped := rand.New(rand.NewPCG(1, 2)), []int32{0, 1, 2, 3}, 0
	for trial := range 200 {
		m := stiffChain(r, 4, trial%2 == 0)
		j := &Job{Reward: []float64{1, 0, r.Float64(), 0}, Time: math.Ldexp(1, 7+r.IntN(30)), Integral: r.IntN(2) == 0, Tolerance: 1e-9}
		var stay []float64
		if trial%3 == 0 {
			for _, s := range live {
				stay = append(stay, 1-m.ExitRate(s))
			}
		} else {
			j.Time *= 1 + r.Float64()
		}
		c, want := New(m, live, stay, settings), reference(m, j, stay != nil)
		check := func() {
			for s := range want {
				require.InDelta(t, want[s], j.Values[s], j.Errors[s], "trial %d, %s", trial, j.Route)
				require.LessOrEqual(t, j.Errors[s], 1e-8*want[s]+1e-270, "trial %d, %s", trial, j.Route)
			}
		}
		left, err := c.sweep(t.Context(), []*Job{j}, live, func(*Job) float64 { return 20_000 }, settings)
		require.NoError(t, err)
		if len(left) == 0 {
			stepped++
			check()
		}
		require.NoError(t, c.square(t.Context(), []*Job{j}, live, settings))
		check()
	}
	require.Greater(t, stepped, 40)
}

func TestBoundsOfBothRoutesHoldTheTrueValue(t *testing.T) {
	settings, err := ergodic.Settings{Certify: true}.Resolve(nil)
	require.NoError(t, err)
	r, live, stepped, bracketed := rand.New(rand.NewPCG(3, 4)), []int32{0, 1, 2, 3}, 0, 0
	for trial := range 200 {
		m := stiffChain(r, 4, trial%2 == 0)
		j := &Job{Reward: []float64{1, 0, r.Float64(), 0}, Time: math.Ldexp(1, r.IntN(34)), Integral: r.IntN(2) == 0, Tolerance: 1e-9}
		var stay []float64
		if trial%3 == 0 {
			for _, s := range live {
				stay = append(stay, 1-m.ExitRate(s))
			}
		} else {
			j.Time *= r.Float64()
		}
		c, want := New(m, live, stay, settings), reference(m, j, stay != nil)
		check := func(relative float64) {
			for s := range want {
				require.InDelta(t, want[s], j.Values[s], j.Errors[s], "trial %d, %s", trial, j.Route)
				require.LessOrEqual(t, j.Errors[s], relative*want[s]+1e-270, "trial %d, %s", trial, j.Route)
			}
		}
		const limit = 20_000
		left, err := c.sweep(t.Context(), []*Job{j}, live, func(*Job) float64 { return limit }, settings)
		require.NoError(t, err)
		if len(left) == 0 {
			if stepped++; j.Time*c.rate > limit && j.Values[0] > 1e-200 {
				bracketed++
			}
			check(1e-7)
		}
		if stay == nil {
			require.NoError(t, c.squarePrecisely(t.Context(), []*Job{j}, live, settings))
			check(1e-14)
		}
	}
	require.Greater(t, stepped, 80)
	require.Greater(t, bracketed, 5)
}
