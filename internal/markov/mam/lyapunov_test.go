package mam_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/markov/mam"
)

func defaults(t testing.TB) ergodic.Settings {
	settings, err := ergodic.Settings{}.Resolve(nil)
	require.NoError(t, err)
	return settings
}

func when(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// randomChain has jumps both ways, and phases that may pass, form several classes or
// be tied to the parity of the level. Its reward has degree 2 and a break at 23.
func randomChain(random *rand.Rand) (mam.Chain, []mam.Shape) {
	type rule struct {
		phase, next, jump, least int
		rate                     float64
	}
	phases := 1 + random.IntN(4)
	var rules []rule
	for k := range phases + 1 + random.IntN(6) {
		rules = append(rules, rule{k % phases, random.IntN(phases), random.IntN(8) - 4, random.IntN(2) * random.IntN(6), 0.2 + random.Float64()})
	}
	return mam.Chain{Level: 1, From: 5, Chain: markov.Chain{
		Variables: []string{"phase", "n"}, Start: markov.State{0, random.IntN(12)},
		Transitions: func(s markov.State, out *markov.Moves) {
			for _, r := range rules {
				out.Add(r.rate*when(s[0] == r.phase && s[1] >= r.least), r.next, max(s[1]+r.jump, 0))
			}
		},
		Rewards: []markov.Reward{{Name: "r", Of: func(s markov.State) float64 { return 1 + float64(s[0]*s[1]) + when(s[1] >= 23)*float64(s[1]*s[1]) }}},
	}}, []mam.Shape{{Degree: 2, Breaks: []int{23}}}
}

func TestTheLyapunovFunctionFallsOutsideItsRegion(t *testing.T) {
	random, settings, found := rand.New(rand.NewPCG(1, 2)), defaults(t), 0
	for draw := range 200 {
		c, shapes := randomChain(random)
		s, err := c.Stable(t.Context(), settings)
		if err != nil {
			continue
		}
		l := s.Lyapunov(t.Context(), c.Chain, shapes, settings)
		require.NotNil(t, l, "draw %d", draw)
		found++
		inside, err := c.Explore(t.Context(), l.Region, settings)
		require.NoError(t, err)
		all, err := c.Explore(t.Context(), func(s markov.State) bool { return s[1] < 400 }, settings)
		require.NoError(t, err)
		var moves markov.Moves
		for _, state := range all.States() {
			if l.V(state) < 0 || l.Region(state) != inside.Has(state) {
				t.Fatalf("draw %d breaks the contract in %v", draw, state)
			}
			require.NoError(t, c.Successors(state, &moves))
			drift := 0.0
			for rate, to := range moves.All() {
				drift += rate * (l.V(to) - l.V(state))
			}
			if !l.Region(state) && !(drift <= -max(1, math.Abs(c.Rewards[0].Of(state))/l.Scales[0])) {
				t.Fatalf("draw %d has a drift of %g in %v", draw, drift, state)
			}
		}
	}
	require.Greater(t, found, 100)
}
