package numeric_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/internal/numeric"
)

const bits = 400

func exact(x float64) *big.Float { return new(big.Float).SetPrec(bits).SetFloat64(x) }

// draw returns a ball, exact half the time, and one of its ends or a point between.
func draw(random *rand.Rand) (numeric.Ball, *big.Float) {
	b := numeric.Ball{Value: random.NormFloat64() * math.Exp2(float64(random.IntN(12)-8))}
	if random.IntN(2) == 0 {
		b.Error = math.Abs(b.Value) * math.Exp2(-2-60*random.Float64())
	}
	inside := exact([]float64{-1, 1, 2*random.Float64() - 1}[random.IntN(3)])
	return b, inside.Add(inside.Mul(inside, exact(b.Error)), exact(b.Value))
}

func holds(b numeric.Ball, truth *big.Float) bool {
	gap := exact(b.Value)
	return gap.Abs(gap.Sub(gap, truth)).Cmp(exact(b.Error)) <= 0
}

// exp sums Taylor's series, for arguments below 50 in size.
func exp(x *big.Float) *big.Float {
	sum, term := exact(1), exact(1)
	for n := 1.0; n < 250; n++ {
		sum.Add(sum, term.Quo(term.Mul(term, x), exact(n)))
	}
	return sum
}

func TestBallsHoldTheExactResult(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		a, x := draw(random)
		b, y := draw(random)
		check := func(name string, got numeric.Ball, truth *big.Float) {
			require.True(t, holds(got, truth), "%s of %v and %v is %v", name, a, b, got)
		}
		check("sum", a.Add(b), exact(0).Add(x, y))
		check("difference", a.Sub(b), exact(0).Sub(x, y))
		check("product", a.Mul(b), exact(0).Mul(x, y))
		check("multiple", a.Scale(b.Value), exact(0).Mul(x, exact(b.Value)))
		check("quotient", a.Div(b), exact(0).Quo(x, y))
		check("least", a.Min(b), slices.MinFunc([]*big.Float{x, y}, (*big.Float).Cmp))
		check("greatest", a.Max(b), slices.MaxFunc([]*big.Float{x, y}, (*big.Float).Cmp))
		check("cube", a.Pow(numeric.Ball{Value: 3}), exact(0).Mul(x, exact(0).Mul(x, x)))
		check("exponential", a.Exp(), exp(x))
		if a.Value > 0 {
			check("root", a.Pow(numeric.Ball{Value: 0.5}), exact(0).Sqrt(x))
			log := a.Log()
			low, high := exact(log.Value), exact(log.Value)
			require.LessOrEqual(t, exp(low.Sub(low, exact(log.Error))).Cmp(x), 0, "log of %v", a)
			require.GreaterOrEqual(t, exp(high.Add(high, exact(log.Error))).Cmp(x), 0, "log of %v", a)
		}
	}
}

func TestBallsAreNoWiderThanRounding(t *testing.T) {
	one, three := numeric.Ball{Value: 1}, numeric.Ball{Value: 3}
	assert.True(t, three.Mul(three).Sub(one).Div(one.Add(one)).Pow(three).Is(64))
	assert.True(t, numeric.Ball{Value: math.Inf(1)}.Scale(0).Is(0))
	for _, b := range []numeric.Ball{one.Div(three), three.Log(), three.Exp(), three.Pow(numeric.Ball{Value: 0.5})} {
		assert.Positive(t, b.Error)
		assert.Less(t, b.Error, 16*numeric.Epsilon*b.Value)
	}
}

func TestBallsAroundZero(t *testing.T) {
	small, tiny := numeric.Ball{Value: 1, Error: 2}, numeric.Ball{Value: 1e-200}
	assert.False(t, small.HasSign())
	assert.True(t, math.IsInf(tiny.Div(small).Error, 1))
	assert.True(t, math.IsInf(small.Log().Error, 1))
	assert.True(t, holds(tiny.Mul(tiny), exact(0).Mul(exact(1e-200), exact(1e-200))), "underflow")
}
