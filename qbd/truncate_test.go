package qbd_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
)

func TestTheBlocksVouchForATruncation(t *testing.T) {
	chain := setups(8, 6, 0.1)
	chain.Infinite = true
	require.Equal(t, []ergodic.Method{ergodic.QBD, ergodic.Direct, ergodic.Iterative}, chain.Methods())
	settings := ergodic.Settings{Method: ergodic.Direct, Certify: true}
	result, err := chain.Solve(t.Context(), settings)
	require.NoError(t, err)
	require.Equal(t, ergodic.Proved, result.Stability)
	requireBounds(t, of(6), result.Measures[0])

	result, err = single(9, 10).Solve(t.Context(), settings)
	require.NoError(t, err)
	require.Equal(t, ergodic.Proved, result.Stability)
	requireBounds(t, of(9), result.Measures[0])
	requireBounds(t, of(90), result.Measures[1])
}
