package numeric

import (
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func (a Extended) exact() *big.Float {
	x := new(big.Float).SetPrec(400).SetFloat64(a.high)
	return x.SetMantExp(x.Add(x, big.NewFloat(a.low)), a.blocks*blockBits)
}

func TestExtendedOperationsKeepWithinTheirRounding(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	draw := func() Extended {
		scale := 1.0
		if random.IntN(2) == 0 {
			scale = Ldexp(1, random.IntN(1200)-600).Float()
		}
		a := ExtendSum(scale*(1+random.Float64()), scale*Epsilon*(random.Float64()-0.5))
		a.blocks += random.IntN(5) / 4 * (random.IntN(7) - 3)
		return a
	}
	check := func(want *big.Float, got Extended) {
		gap, _ := new(big.Float).Quo(new(big.Float).Sub(got.exact(), want), want).Float64()
		require.InDelta(t, 0, gap, ExtendedRounding/4)
		require.True(t, got.high >= 0x1p-256 && got.high <= 0x1p256 && got.high+got.low == got.high, "%v", got)
	}
	for range 4000 {
		a, b, c := draw(), draw(), draw()
		product := new(big.Float).Mul(a.exact(), b.exact())
		check(new(big.Float).Add(a.exact(), b.exact()), a.Add(b))
		check(new(big.Float).Quo(a.exact(), b.exact()), a.Div(b))
		check(product, a.Mul(b))
		sums := []Extended{c, {}, c}
		a.AddScaled(sums, []Extended{b, b, {}})
		check(new(big.Float).Add(c.exact(), product), sums[0])
		check(product, sums[1])
		require.Equal(t, c, sums[2])
	}
}
