package honesty

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/models/farm"
	"github.com/ergodic/ergodic/study"
)

// The seeds hold only while the draws are made as they are now.
func TestSeedsThatOnceMissed(t *testing.T) {
	for name, seeds := range map[string][]int{
		"a long stay behind a transition that no run takes":   {1354},
		"slow states behind the brief ones at the edge":       {4450, 15241},
		"a near tie that went to the dearer choice":           {37087, 56865},
		"a long phase of a window that no run draws":          {291},
		"a best threshold that rounding chose":                {53717},
		"two iterations whose starts are alike":               {6686, 19710, 85666, 89868, 93069},
		"a quick background behind the cut of the foreground": {8350, 8845, 14664, 18811, 94997},
	} {
		t.Run(name, func(t *testing.T) {
			var c tally
			for _, seed := range seeds {
				runDraw(t, seed, &c, t.TempDir())
			}
			assert.Positive(t, c.pairs)
		})
	}
}

func solved(t *testing.T, s specimen, settings ergodic.Settings) (*ergodic.Result, error) {
	t.Helper()
	model, err := s.load(t.TempDir())
	require.NoError(t, err)
	return model.Solve(context.Background(), settings)
}

// In M/D/1 with service 1, P(T ≤ 1+x) = (1-λ)·exp(λx) for 0 ≤ x ≤ 1.
func TestPercentileBesideAnAtom(t *testing.T) {
	for _, percent := range []float64{30, 49.99, 50, 50.001, 50.01, 50.1} {
		text := fmt.Sprintf("model: sleep\narrival_rate: 0.5\nservice: 1\npercentiles: [%v]\n", percent)
		result, err := solved(t, specimen{text: text}, ergodic.Settings{Tolerance: 1e-3})
		require.NoError(t, err)
		m, _ := result.Measure(fmt.Sprintf("response_time_p%v", percent))
		assert.InDelta(t, 1+2*max(0, math.Log(percent/50)), m.Value, m.Error, m.Name)
	}
}

// twoQueues are independent M/M/1 queues for as long as arrival is 0.2.
func twoQueues(arrival, rewards string) specimen {
	return specimen{properties: []string{"R=? [ S ]"}, text: fmt.Sprintf(`ctmc
module m
  i : int; j : int;
  [] true -> %[1]s : (i'=i+1) + %[1]s : (j'=j+1);
  [] i>0 -> (i'=i-1);
  [] j>0 -> (j'=j-1);
endmodule
rewards %[2]s endrewards`, arrival, rewards)}
}

func TestChangeWhereTwoVariablesAreFarOut(t *testing.T) {
	testsize.Large(t)
	for _, corner := range []string{"i>60 & j>60", "min(i,j)>60"} {
		result, err := solved(t, twoQueues("0.2", "true : i; "+corner+" : 1e86;"), ergodic.Settings{Tolerance: 1e-6})
		require.NoError(t, err, corner)
		m := result.Measures[0]
		assert.InDelta(t, 0.25+1e86*math.Pow(0.2, 122), m.Value, m.Error+1e-13, corner)

		_, err = solved(t, twoQueues("("+corner+" ? 3 : 0.2)", "true : i;"), ergodic.Settings{MaxStates: 8000})
		assert.ErrorAs(t, err, new(*ergodic.LimitError), "the chain is unstable where %s", corner)
	}
}

func TestRewardOfZeroNeedsFewStates(t *testing.T) {
	result, err := solved(t, twoQueues("0.2", "true : 0*(i+j); false : i;"), ergodic.Settings{MaxStates: 5000})
	require.NoError(t, err)
	assert.Zero(t, result.Measures[0].Value)
	assert.Zero(t, result.Measures[0].Error)
}

// The rare sleep draws a third of the mean power.
func TestSimulationRefusesASleepThatItWouldNotMeet(t *testing.T) {
	_, err := solved(t, specimen{text: `model: sleep
arrival_rate: 1e-9
service: 1
idle_timer: 0
sleep_states: {a: {power: 100, setup: 0}, b: {power: 0, setup: 0}}
policy: [{state: a, probability: 1e-9}, {state: b, probability: 0.999999999}]
power: {busy: 200, idle: 120}
`}, ergodic.Settings{Method: ergodic.Simulate})
	assert.ErrorContains(t, err, "a sleep in a has a chance of 1e-09")
}

type formulaAndRuns struct{ *farm.Model }

func (formulaAndRuns) Methods() []ergodic.Method {
	return []ergodic.Method{ergodic.Formula, ergodic.Simulate}
}

// Staying on costs 1 + w, and switching off 1.5 + 2w/3, so they tie at w = 1.5.
func TestCheckAllowsEitherSideOfANearTie(t *testing.T) {
	model, err := specimen{text: `model: farm
arrival_rate: 0.5
size: {type: exponential, mean: 1}
policy: random
energy_weight: 1.49999999
servers: [{speed: 1, power: 1, switch_off: best, setup: {type: exponential, mean: 1}}]
`}.load(t.TempDir())
	require.NoError(t, err)
	c, err := study.Check(context.Background(), formulaAndRuns{model.(*farm.Model)}, ergodic.Settings{})
	require.NoError(t, err)
	require.Len(t, c.Results, 2)
	exact, _ := c.Results[0].Measure("always_on")
	rough, _ := c.Results[1].Measure("always_on")
	assert.NotEqual(t, exact.Value, rough.Value)
	assert.Equal(t, 1, c.Compared)
	assert.Empty(t, c.Disagreements)
}

// The rare phase holds almost all of the second moment, and no run of this length draws it.
func TestSimulationAllowsForAPhaseThatItNeverDraws(t *testing.T) {
	const (
		rare  = "{type: hyperexponential, probabilities: [0.999999999, 1e-9], rates: [1, 1e-6]}"
		farm  = "model: farm\narrival_rate: 0.5\npolicy: random\nsize: %s\nservers: [{speed: 1, power: 1, switch_off: instant, setup: %s}]\n"
		sleep = "model: sleep\narrival_rate: 0.5\nidle_timer: 0\nservice: %s\nsleep_states: {a: {power: 0, setup: %s}}\n"
		rests = "model: vacation\narrival_rate: 0.5\nwindow: {initial: 1}\nservice: %s\nwarmup: %s\n"
	)
	for _, model := range []string{farm, sleep, rests} {
		for _, text := range []string{fmt.Sprintf(model, rare, "1"), fmt.Sprintf(model, "1", rare)} {
			_, err := solved(t, specimen{text: text}, ergodic.Settings{Method: ergodic.Simulate, Tolerance: 0.1, MaxEvents: 1})
			assert.ErrorContains(t, err, "not reached: mean_", text)
		}
	}
}
