package iterate

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/tiled"
)

// ladder is a birth-death chain with a block for each state.
func ladder(up, down []float64) (m *tiled.Matrix, onTop tiled.Vector) {
	m = &tiled.Matrix{Start: []int32{0}, Tiles: []tiled.Tile{{From: []int32{0}, To: []int32{0}, Rate: []float64{1}}}}
	for b := range int32(len(up) + 1) {
		var links []tiled.Link
		if int(b) < len(up) {
			links = append(links, tiled.Link{To: b + 1, Factor: up[b]})
		}
		if b > 0 {
			links = append(links, tiled.Link{To: b - 1, Factor: down[b-1]})
		}
		m.Start, m.Links, m.Rank, onTop = append(m.Start, b+1), append(m.Links, links), append(m.Rank, 0), append(onTop, []float64{0})
	}
	onTop[len(up)] = []float64{1}
	return m, onTop
}

func TestTiledRunsSurviveUnderflowOrRefuse(t *testing.T) {
	settings, _ := ergodic.Settings{}.Resolve(nil)
	solve := func(up, down []float64, goal MeansGoal) []Mean {
		m, onTop := ladder(up, down)
		means, _, err := Tiled(t.Context(), m, 0, []tiled.Vector{onTop}, goal, settings)
		require.NoError(t, err)
		return means
	}
	const slow = 1e-10
	slows, ones := slices.Repeat([]float64{slow}, 35), slices.Repeat([]float64{1}, 35)
	tail := solve(ones, slows, func(m []Mean) (float64, float64) { return m[0].Error / 1e-9, 1 })
	require.Len(t, tail, 1)
	assert.InDelta(t, 1-slow, tail[0].Value, tail[0].Error)
	// Two wells with a barrier of 1e-350 are refused, even by a goal that is content with the runs.
	slows, ones = slices.Repeat([]float64{1e-50}, 7), ones[:7]
	calls := 0
	assert.Nil(t, solve(slices.Concat(slows, ones), slices.Concat(ones, slows), func([]Mean) (float64, float64) { calls++; return 0, 1 }))
	assert.Equal(t, 1, calls)
}
