package model

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The values are those that Java 17 prints.
func TestPowAndLogAreJavas(t *testing.T) {
	for text, want := range map[string]float64{
		"floor(pow(8,1/3))": 2, "ceil(pow(81,0.25))": 3, "pow(27,1/3)": 3, "pow(64,1/3)": 3.9999999999999996, "pow(1000,1/3)": 9.999999999999998,
		"pow(10.0,-5)": 1e-5, "pow(-2.0,-3)": -0.125, "pow(2.0,-1074)": 5e-324, "pow(2.0,1024)": math.Inf(1), "pow(0.5,1e300)": 0,
		"log(8,2)": 3, "log(1000,10)": 2.9999999999999996, "log(125,5)": 3.0000000000000004, "log(1,2)": 0, "log(0,2)": math.Inf(-1),
	} {
		got, err := evaluate(t, text)
		require.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
	assert.True(t, math.IsNaN(pow(-8, 1.0/3)) && math.IsNaN(pow(1, math.Inf(1))))
}

// An exponent of n/8 needs only products and square roots, which package big has.
func TestPowGivesTheNearestDouble(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		x, n := math.Exp(4*random.NormFloat64()), random.IntN(200)
		root, exact := new(big.Float).SetPrec(200).SetFloat64(x), new(big.Float).SetPrec(200).SetInt64(1)
		root.Sqrt(root).Sqrt(root).Sqrt(root)
		for range n {
			exact.Mul(exact, root)
		}
		want, _ := exact.Float64()
		require.Equal(t, want, pow(x, float64(n)/8), "%v^(%d/8)", x, n)
	}
}
