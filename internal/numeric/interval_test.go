package numeric

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestIntervalsHoldTheExactResult(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() Interval {
		end := func() float64 {
			return []float64{float64(random.IntN(9) - 4), random.NormFloat64(), math.Ldexp(random.NormFloat64(), random.IntN(2090)-1070)}[random.IntN(3)]
		}
		return Point(end()).Hull(Point(end()))
	}
	holds := func(a Interval, x *big.Rat) bool {
		return (math.IsInf(a.Low, -1) || new(big.Rat).SetFloat64(a.Low).Cmp(x) <= 0) && (math.IsInf(a.High, 1) || new(big.Rat).SetFloat64(a.High).Cmp(x) >= 0)
	}
	for range 2000 {
		a, b := draw(), draw()
		for _, ends := range [][2]float64{{a.Low, b.Low}, {a.Low, b.High}, {a.High, b.Low}, {a.High, b.High}} {
			x, y := new(big.Rat).SetFloat64(ends[0]), new(big.Rat).SetFloat64(ends[1])
			require.True(t, holds(a.Add(b), new(big.Rat).Add(x, y)), "%v + %v", a, b)
			require.True(t, holds(a.Sub(b), new(big.Rat).Sub(x, y)), "%v - %v", a, b)
			require.True(t, holds(a.Mul(b), new(big.Rat).Mul(x, y)), "%v × %v", a, b)
			require.True(t, y.Sign() == 0 || holds(a.Div(b), new(big.Rat).Quo(x, y)), "%v / %v", a, b)
		}
	}
}

func TestExactOperationsDoNotWiden(t *testing.T) {
	assert.Equal(t, Point(0), Point(0.3).Mul(Point(2)).Sub(Point(0.6)))
	assert.Equal(t, Point(1), Point(7).Div(Point(7)))
	assert.Equal(t, Interval{0, math.Inf(1)}, Interval{0, 1}.Mul(Interval{2, math.Inf(1)}))
	assert.Equal(t, Point(0), Point(0).Mul(Everything()))
}
