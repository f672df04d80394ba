package property

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

func exact(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }

// draw returns a number and a true value that lies within its error.
func draw(random *rand.Rand) (number, *big.Rat) {
	a := exactly(random.NormFloat64())
	a.Error = []float64{0, 1e-16, 1e-9, 0.3}[random.IntN(4)]
	offset := exact(a.Error * []float64{-1, 1, random.Float64()}[random.IntN(3)])
	return a, offset.Add(offset, exact(a.Value))
}

func TestErrorsEncloseExactArithmetic(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 1))
	answered := 0
	for range 2000 {
		a, x := draw(random)
		b, y := draw(random)
		smaller, larger := x, y
		if x.Cmp(y) > 0 {
			smaller, larger = y, x
		}
		for op, want := range map[syntax.Op]*big.Rat{
			syntax.Add: new(big.Rat).Add(x, y), syntax.Sub: new(big.Rat).Sub(x, y),
			syntax.Mul: new(big.Rat).Mul(x, y), syntax.Div: new(big.Rat).Quo(x, y),
			syntax.Min: smaller, syntax.Max: larger, syntax.Pow: new(big.Rat).Mul(x, x),
			syntax.Lt: exact(truth(x.Cmp(y) < 0).Value), syntax.Ge: exact(truth(x.Cmp(y) >= 0).Value),
		} {
			got := binary(op, a, b)
			if op == syntax.Pow {
				got = binary(op, a, exactly(2))
			}
			if got.fault == nil {
				answered++
				gap := new(big.Rat).Sub(want, exact(got.Value))
				require.LessOrEqual(t, gap.Abs(gap).Cmp(exact(got.Error)), 0, "%+v %s %+v = %+v", a, op, b, got)
			}
		}
	}
	assert.Greater(t, answered, 17000)
}

func TestInfinityAndDoubt(t *testing.T) {
	infinite, nearZero := exactly(math.Inf(1)), number{Ball: numeric.Ball{Value: 1e-20, Error: 1e-19}}
	assert.Equal(t, infinite, binary(syntax.Add, infinite, nearZero))
	assert.Equal(t, infinite, binary(syntax.Div, exactly(1), number{}))
	assert.Equal(t, nearZero.Value, binary(syntax.Min, infinite, nearZero).Value)
	require.Error(t, binary(syntax.Mul, infinite, nearZero).fault)
	require.Error(t, binary(syntax.Mul, exactly(1e200), exactly(1e200)).fault)
	require.Error(t, unary(syntax.Floor, nearZero).fault)
	assert.Positive(t, binary(syntax.Mul, exactly(1e-200), exactly(1e-200)).Error)

	doubt := binary(syntax.Gt, nearZero, number{})
	require.Error(t, binary(syntax.And, doubt, truth(true)).fault)
	assert.Equal(t, truth(true), binary(syntax.Or, doubt, truth(true)))
}
