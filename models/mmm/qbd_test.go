package mmm

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/models/internal/modeltest"
)

func TestQBDAgreesWithGenFunc(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	for range 30 {
		m := randomModel(r, 16)
		modeltest.Agree(t, m, ergodic.GenFunc, ergodic.QBD)
		if m = m.atLoad(0.9999); m.BackgroundProbability*m.ForegroundRate > m.BackgroundRate/2 {
			modeltest.Agree(t, m, ergodic.GenFunc, ergodic.QBD)
		}
	}
}

func TestLawByQBDMatchesReferences(t *testing.T) {
	for _, r := range modeltest.References[Model](t) {
		if len(r.Law) > 0 {
			r.Check(t, ergodic.QBD)
		}
	}
}

// The values are from logarithmic reduction in another program, good to 1e-9.
func TestAutoTakesQBDForManyServersAtHeavyLoad(t *testing.T) {
	testsize.Large(t)
	m := Model{Servers: 100, ArrivalRate: 66.6, ForegroundRate: 1, BackgroundRate: 0.2, BackgroundProbability: 0.1}
	result := modeltest.Solve(t, m, ergodic.Settings{})
	require.Equal(t, ergodic.QBD, result.Method)
	require.InEpsilon(t, 66.60016958452083, modeltest.Value(t, result, "mean_foreground"), 1e-9)
	require.InEpsilon(t, 561.1092480070298, modeltest.Value(t, result, "mean_background"), 1e-9)
}
