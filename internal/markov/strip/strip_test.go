package strip

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// tandem is an infinite-server queue with a mean of 30 jobs that feeds an M/M/1 queue at load 0.8. The
// level is the second queue and the phase the first, and by Burke's theorem they are independent.
func tandem(window Window) *Walk {
	return &Walk{Windows: []Window{window}, Tail: &window, Reach: 200, Phase: 30, Describe: func(n int, w Window, level *Level) {
		for i := w.Low; i <= w.High; i++ {
			level.Stays = append(level.Stays, Stay{Time: 1, Phase: float64(i)})
			level.Moves = append(level.Moves, Move{i, i + 1, 0, 1}, Move{i, i - 1, 1, float64(i) / 30})
			if n > 0 {
				level.Moves = append(level.Moves, Move{i, i, -1, 1.25})
			}
		}
	}}
}

func TestTandemOnPhasesAndOnNodes(t *testing.T) {
	nodes := NewNodes([]int{4, 7, 10, 13, 16, 20, 24, 27, 30, 34, 38, 43, 48, 53, 59, 66}, 0)
	for name, window := range map[string]Window{"phases": {Low: 0, High: 90}, "nodes": {Nodes: nodes}} {
		for _, levels := range []int{1, 5} {
			walk := tandem(window)
			for len(walk.Windows) < levels {
				walk.Windows, walk.Middle = append(walk.Windows, window), len(walk.Windows)/2
			}
			means, err := walk.Solve(t.Context(), 2)
			require.NoError(t, err, name)
			require.InEpsilon(t, 4, means.Height, 1e-9, name)
			require.InEpsilon(t, 30, means.Phase, 1e-9, name)
			require.InEpsilon(t, 0.2, means.First, 1e-9, name)
			require.Less(t, means.Leak, 1e-14, name)
		}
	}
}

// With arrivals lost at 35 phases, the first queue is Erlang's loss system.
func TestLeakIsTheRateOfMovesOutOfTheStrip(t *testing.T) {
	blocking := 1.0
	for n := 1.0; n <= 35; n++ {
		blocking = 30 * blocking / (n + 30*blocking)
	}
	means, err := tandem(Window{Low: 0, High: 35}).Solve(t.Context(), 1)
	require.NoError(t, err)
	require.InEpsilon(t, blocking, means.Leak, 1e-12)
}
