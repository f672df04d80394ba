package lyapunov

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/testing/testsize"
)

const mostExceptions = 100_000

// An audit checks certificates by the model's own functions, in states that walks have reached.
type audit struct {
	t       *testing.T
	states  [][]int
	rewards []func([]int) float64
	stopped func([]int) bool
	each    func([]int, func(float64, []int)) bool
}

// auditOf ignores the rates, and keeps to a few favourite moves for a long time, so as to get far.
func auditOf(t *testing.T, p *Prover, random *rand.Rand) audit {
	walk, err := p.model.Chain()
	require.NoError(t, err)
	a := audit{t: t, each: walk.Each, stopped: func(state []int) bool { return p.stop != nil && walk.Function(p.stop)(state) != 0 }}
	for _, r := range p.rewards {
		if r.Of != nil {
			a.rewards = append(a.rewards, walk.Function(r.Of))
		} else {
			a.rewards = append(a.rewards, walk.Reward(r.Structure))
		}
	}
	seen, stepper := markov.NewSpace(len(p.start)), p.model.Stepper()
	for _, length := range []int{30, 30, 100, 100, 300, 300, 1000, 1000, 5000} {
		state, favourite := slices.Clone(p.start), 0
		for step := 0; step < length && !a.stopped(state); step++ {
			require.NoError(t, stepper.Step(state))
			if len(stepper.Rates) == 0 {
				break
			}
			if step > 0 && random.IntN(length) < 3 {
				favourite = random.IntN(60)
			}
			move := []int{favourite, favourite, favourite, random.IntN(60)}[random.IntN(4)] % len(stepper.Rates)
			copy(state, stepper.Targets[move*len(state):])
			seen.Number(state)
		}
	}
	a.states = append(seen.States(), p.start)
	return a
}

// drift is Qv, less what rounding may have added.
func (a audit) drift(v func([]int) float64, state []int) (drift float64) {
	require.True(a.t, a.each(state, func(rate float64, to []int) {
		if here, there := v(state), v(to); here != there {
			drift += rate * (there - here - 1e-12*(here+there))
		}
	}))
	return drift
}

func (a audit) foster(f *markov.Foster) {
	require.NotNil(a.t, f)
	for _, state := range a.states {
		needed := 1.0
		for r, scale := range f.Scales {
			if size := math.Abs(a.rewards[r](state)); size > 0 {
				needed = max(needed, size/scale)
			}
		}
		if !(f.V(state) >= 0) || !a.stopped(state) && !f.Exceptions.Has(state) && !(a.drift(f.V, state) <= -needed) {
			a.t.Fatalf("in %v, V = %g and QV = %g, where %g is needed", state, f.V(state), a.drift(f.V, state), -needed)
		}
	}
}

func (a audit) growth(g *markov.Growth) {
	require.NotNil(a.t, g)
	require.True(a.t, g.Rate >= 0 && g.Offset >= 0)
	for _, state := range a.states {
		v := g.V(state)
		if !(v >= max(1, math.Abs(a.rewards[0](state))/g.Scale)) || !a.stopped(state) && !(a.drift(g.V, state) <= g.Rate*v+g.Offset) {
			a.t.Fatalf("in %v, V = %g and QV = %g, against %+v", state, v, a.drift(g.V, state), g)
		}
	}
}

func TestStableModelsGetCertificatesThatHold(t *testing.T) {
	for seed, k := range kinds {
		t.Run(k.name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(uint64(seed), 1))
			for range testsize.Draws(2) {
				p := k.draw(t, random, 0.3+0.65*random.Float64())
				a, f := auditOf(t, p, random), p.Foster(t.Context(), p.start, mostExceptions)
				a.foster(f)
				assert.False(t, math.IsInf(f.Scales[0], 1))
				a.growth(p.Growth(t.Context(), 10))
			}
		})
	}
}

func TestOverloadedModelsGetNoFosterFunction(t *testing.T) {
	for seed, k := range kinds {
		if !strings.Contains(k.text, "RHO") {
			continue
		}
		t.Run(k.name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(uint64(seed), 2))
			for range testsize.Draws(1) {
				p := k.draw(t, random, 1.001+0.2*math.Pow(random.Float64(), 4))
				assert.Nil(t, p.Foster(t.Context(), p.start, mostExceptions))
				assert.Nil(t, p.Recurrent(t.Context(), mostExceptions))
				auditOf(t, p, random).growth(p.Growth(t.Context(), 10))
			}
		})
	}
}

func TestWhatTheSamplesMissIsStillFound(t *testing.T) {
	for _, c := range []struct {
		module    string
		exception []int // nil if there is no proof
	}{
		{birthAndDeath("(n=77777?0:1)", "(n=77777?0:2)"), []int{77777}},
		{birthAndDeath("(n>=123400&n<123500?9:1)", "2"), []int{123450}},
		{birthAndDeath("1+500/(1+pow((n-7000)/20,2))", "2"), []int{7000}},
		{birthAndDeath("(n<4e15?1:3)", "2"), nil},
		{birthAndDeath("1+n/1e17", "2"), nil},
		{"a:int; b:int; []a!=777->1:(a'=a+1)+(a>0?2:0):(a'=a-1)+b:(b'=b-1); []a=777->1:(b'=b+1)+(b<5?1:0):(a'=0);", nil},
	} {
		p := chainOf(t, c.module, "")
		if f := p.Foster(t.Context(), p.start, 200_000); c.exception == nil {
			assert.Nil(t, f, c.module)
		} else if assert.NotNil(t, f, c.module) {
			assert.True(t, f.Exceptions.Has(c.exception), c.module)
		}
	}
}

func TestEveryModeIsAmongTheExceptions(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	p := chainOf(t, birthAndDeath("0.005*n*(n-1)+600", "0.0001/54*n*(n-1)*(n-2)+3.5*n"), "", "n")
	f := p.Foster(t.Context(), p.start, mostExceptions)
	auditOf(t, p, random).foster(f)
	for _, mode := range []int{253, 1700} { // the outer roots of birth - death
		assert.True(t, f.Exceptions.Has([]int{mode}), mode)
	}
	assert.Nil(t, p.Foster(t.Context(), p.start, 10))
}

func TestAHugeMeanLeavesFewExceptions(t *testing.T) {
	p := chainOf(t, birthAndDeath("1e8", "n"), "", "n")
	f := p.Foster(t.Context(), p.start, mostExceptions)
	require.NotNil(t, f)
	assert.Less(t, f.Exceptions.Len(), 40_000) // the standard deviation is 1e4
	assert.InEpsilon(t, 1e8, f.Scales[0], 0.5)
}

func TestScales(t *testing.T) {
	// The law falls as n^-2.5, so it has a mean but no variance.
	p := proverOf(t, "ctmc module m n:int; [in]true->n+1:(n'=n+1); []n>0->n+2.5:(n'=n-1); endmodule rewards [in] true:2; endrewards", "", "n", "n*n", "n<0", "pow(1.1,n)")
	f := p.Foster(t.Context(), p.start, mostExceptions)
	require.NotNil(t, f)
	var covered []bool
	for _, scale := range f.Scales {
		covered = append(covered, !math.IsInf(scale, 1))
	}
	assert.Equal(t, []bool{true, false, true, false, true}, covered)
	assert.Zero(t, f.Scales[2])
	auditOf(t, p, rand.New(rand.NewPCG(1, 1))).foster(f)
}

func TestVanishesNeedsNoStability(t *testing.T) {
	p := chainOf(t, "n:int; i:int; []true->1:(n'=n+2)+n*i:(i'=i+1);", "", "i*n", "mod(n,2)", "n=123456", "n=7")
	assert.Equal(t, []bool{true, true, false, true}, []bool{p.Vanishes(0), p.Vanishes(1), p.Vanishes(2), p.Vanishes(3)})
}

func TestPathsThatStop(t *testing.T) {
	// A busy period from 5 lasts 10 on average, beside a tally that never falls.
	p := chainOf(t, "n:int init 5; t:int; []true->0.5:(n'=n+1)&(t'=t+1)+1:(n'=n-1);", "n=0", "n")
	f := p.Foster(t.Context(), p.start, mostExceptions)
	auditOf(t, p, rand.New(rand.NewPCG(1, 1))).foster(f)
	assert.Zero(t, f.Exceptions.Len())
	assert.GreaterOrEqual(t, f.V(p.start), 10.0)
	assert.Nil(t, p.Foster(t.Context(), []int{-1, 0}, mostExceptions), "from below 0 it drifts away")
}

func TestACancelledSearchFindsNothingAndSpoilsNothing(t *testing.T) {
	p := chainOf(t, birthAndDeath("1", "2"), "")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.Nil(t, p.Foster(ctx, p.start, mostExceptions))
	assert.NotNil(t, p.Foster(t.Context(), p.start, mostExceptions))
}

func TestGrowthRates(t *testing.T) {
	rate := func(birth, reward string) float64 {
		p := chainOf(t, "n:int init 1; []true->"+birth+":(n'=n+1);", "", reward)
		g := p.Growth(t.Context(), 5)
		if g == nil {
			return math.Inf(1)
		}
		auditOf(t, p, rand.New(rand.NewPCG(1, 1))).growth(g)
		return g.Rate
	}
	assert.Zero(t, rate("3", "n"))
	assert.InDelta(t, 1, rate("n", "n"), 0.02)
	assert.InDelta(t, 2, rate("n", "n*n"), 0.04)
	assert.Equal(t, math.Inf(1), rate("(n+1)*(n+1)", "n"))
	assert.Equal(t, math.Inf(1), rate("n*pow(log(n+1,2),2)", "n"))
}

func TestRecurrenceWithoutADrift(t *testing.T) {
	for module, recurrent := range map[string]bool{
		birthAndDeath("0.3", "0.3"):                                                 true,
		"n:int; []true->0.3:(n'=n+1)+0.3:(n'=n-1);":                                 true,
		birthAndDeath("0.1*n+0.05", "0.1*n"):                                        true,
		"n:int; e:bool; []true->(e?0.5:1.5):(n'=n+1)+3:(e'=!e); []n>0->1:(n'=n-1);": true,
		birthAndDeath("n+2.5", "n+1"):                                               false, // the odds of going up multiply to n^1.5
		birthAndDeath("1.0000000001", "1"):                                          false,
		"a:int; b:int; c:int; []true->1:(a'=a+1)+1:(a'=a-1)+1:(b'=b+1)+1:(b'=b-1)+1:(c'=c+1)+1:(c'=c-1);": false,
	} {
		p := chainOf(t, module, "")
		assert.Equal(t, recurrent, p.Recurrent(t.Context(), 1000) != nil, module)
		assert.Nil(t, p.Foster(t.Context(), p.start, 1000), module)
	}
	trap := chainOf(t, birthAndDeath("(n=700?0:1)", "(n=700?0:1)"), "").Recurrent(t.Context(), 1000)
	require.NotNil(t, trap)
	assert.True(t, trap.Has([]int{700}))
}
