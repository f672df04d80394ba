package lyapunov

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// escape checks that a bound is 1 where a path stops, and nowhere rises on average.
func (a audit) escape(bound func([]int) float64) {
	for _, state := range a.states {
		if here := bound(state); a.stopped(state) && here != 1 || !a.stopped(state) && here > 1e-300 && a.drift(bound, state) > 0 {
			a.t.Fatalf("in %v the bound is %g, and its drift %g", state, here, a.drift(bound, state))
		}
	}
}

func TestTheVerdictFollowsTheLoad(t *testing.T) {
	for seed, k := range kinds {
		t.Run(k.name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(uint64(seed), 2))
			assert.Nil(t, k.draw(t, random, 0.999).Unstable(t.Context()))
			if strings.Contains(k.text, "RHO") {
				verdict := k.draw(t, random, 1.01+random.Float64()/2).Unstable(t.Context())
				require.NotNil(t, verdict)
				assert.Greater(t, verdict.Load, 1.0)
			}
		})
	}
}

func TestAnOverloadThatCannotBeReachedIsNoVerdict(t *testing.T) {
	const beyondAGap = "a:int; b:int; []a!=50->(a>50?3:1):(a'=a+1); []a>0->2:(a'=a-1); []true->1:(b'=b+1)+b:(b'=b-1);"
	assert.Nil(t, chainOf(t, beyondAGap, "").Unstable(t.Context()))
	assert.Nil(t, chainOf(t, birthAndDeath("2", "1"), "n=7").Unstable(t.Context()))
}

func TestEscapeBoundsTheChanceOfRuin(t *testing.T) {
	p := chainOf(t, strings.Replace(birthAndDeath("3", "2"), "int", "int init 9", 1), "n=0")
	bound := p.Escape(t.Context())
	require.NotNil(t, bound)
	auditOf(t, p, rand.New(rand.NewPCG(1, 1))).escape(bound)
	for _, n := range []int{0, 1, 10, 100, 1000} {
		assert.GreaterOrEqual(t, bound([]int{n}), math.Pow(2.0/3, float64(n)))
	}
	assert.Less(t, bound([]int{100}), 1e-14)
	assert.Nil(t, chainOf(t, strings.Replace(birthAndDeath("2", "2"), "int", "int init 9", 1), "n=0").Escape(t.Context()))
}

// With births at (n+1)/(n+1+a) the law falls as n^-a, and with births at 1/2 as 2^-n.
func TestAMeanDivergesJustWhenItsSumDoes(t *testing.T) {
	for _, c := range []struct {
		birth, reward string
		sign          int
	}{
		{"(n+1)/(n+3)", "n", 1}, {"(n+1)/(n+3)", "1-n", -1}, {"(n+1)/(n+3.1)", "n", 0}, {"(n+1)/(n+3.5)", "n*n", 1},
		{"(n+1)/(n+4.1)", "n*n", 0}, {"(n+1)/(n+3)", "1", 0},
		{"0.5", "pow(2.1,n)", 1}, {"0.5", "n+3*pow(2.1,n)", 1}, {"0.5", "pow(1.99,n)", 0}, {"0.5", "pow(n,6)", 0},
	} {
		assert.Equal(t, c.sign, chainOf(t, birthAndDeath(c.birth, "1"), "", c.reward).Diverges(t.Context(), 0), "%+v", c)
	}
	// The time to die out has no mean, but in the long run nothing is left.
	critical := strings.Replace(birthAndDeath("n", "n"), "int", "int init 3", 1)
	assert.Equal(t, 1, chainOf(t, critical, "n=0", "n").Diverges(t.Context(), 0))
	assert.Zero(t, chainOf(t, critical, "", "n").Diverges(t.Context(), 0))
}
