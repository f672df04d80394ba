package mam

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/testing/testsize"
)

// Small whole numbers make every order of summation exact.
func TestProductsOfBandedAndTriangularBlocks(t *testing.T) {
	random, r := rand.New(rand.NewPCG(1, 2)), &reduction{Worker: kernel.NewWorker(1)}
	banded := func(rows, cols int) kernel.Matrix {
		widths := []int{0, 1, 30, 1000}
		m, below, above := kernel.NewMatrix(rows, cols), widths[random.IntN(4)], widths[random.IntN(4)]
		for i := range rows {
			for j := max(0, i-below); j < min(cols, i+above+1); j++ {
				m.Row(i)[j] = float64(random.IntN(9))
			}
		}
		return m
	}
	for range testsize.Draws(20) {
		rows, depth, cols := 70+random.IntN(150), 70+random.IntN(150), 70+random.IntN(150)
		a, b := banded(rows, depth), banded(depth, cols)
		var want mat.Dense
		want.Mul(mat.NewDense(rows, depth, a.Data), mat.NewDense(depth, cols, b.Data))
		require.Equal(t, want.RawMatrix().Data, r.product(a, b).Data)
	}
}
