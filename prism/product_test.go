package prism_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/prism"
)

// withQueues adds three queues of 12 places, at load 1/2, to a module.
func withQueues(module string) string {
	return "ctmc " + module + `
		module a x:[0..11]; [in] x<11 -> 1:(x'=x+1); [] x>0 -> 2:(x'=x-1); endmodule
		module b=a[x=y,in=inY] endmodule module c=a[x=z,in=inZ] endmodule
		rewards "served" [in] true:1; [inZ] z>0:z; y=0:2; endrewards`
}

func swept(t *testing.T, text, properties string, settings ergodic.Settings) (*ergodic.Result, error) {
	m, err := prism.Load(prism.Source{Name: "m", Text: text}, prism.Options{Properties: []prism.Source{{Name: "p", Text: properties}}})
	require.NoError(t, err)
	settings.Method = ergodic.Iterative
	return m.Solve(t.Context(), settings)
}

const dial = "module s w:[0..7]; [] true -> 0.3:(w'=mod(w+1,8)) + 5:true; endmodule"

func TestTilesGiveTheClosedFormOnAnyThreads(t *testing.T) {
	chance := func(n int) float64 { return math.Pow(0.5, float64(n)) / (2 - math.Pow(0.5, 11)) }
	served := 1 - chance(11) + 2*chance(0)
	for n := range 11 {
		served += float64(n) * chance(n)
	}
	const properties = `R=? [S]; S=? [x=11 & z=11 & w=3]; 1-S=? [y=0]`
	one, err := swept(t, withQueues(dial), properties, ergodic.Settings{Threads: 1})
	require.NoError(t, err)
	assert.Contains(t, one.Route, "blocks")
	for i, want := range []float64{served, chance(11) * chance(11) / 8, 1 - chance(0)} {
		assert.InDelta(t, want, one.Measures[i].Value, one.Measures[i].Error)
	}
	for _, threads := range []int{2, 7} {
		many, err := swept(t, withQueues(dial), properties, ergodic.Settings{Threads: threads})
		require.NoError(t, err)
		assert.Equal(t, one.Measures, many.Measures)
	}
}

func TestTilesServeBesideOtherQuestions(t *testing.T) {
	result, err := swept(t, withQueues(dial), `filter(max, S=? [w<2]); P=? [F<=1 w=1]; S=? [P>0.5 [F<=0 w=0]]`, ergodic.Settings{})
	require.NoError(t, err)
	assert.Contains(t, result.Route, "blocks")
	for i, want := range []float64{0.25, 1 - math.Exp(-0.3), 0.125} {
		assert.InDelta(t, want, result.Measures[i].Value, result.Measures[i].Error)
	}
}

func TestTilesLeaveWhatTheyCannotSettle(t *testing.T) {
	for name, c := range map[string]struct {
		commands string
		want     float64 // the chance of w>=2
	}{
		"weakly coupled": {"[] true -> (w'=w+1-2*mod(w,2)); [] w=1 -> 1e-14:(w'=2); [] w=2 -> 3e-14:(w'=1);", 0.25},
		"stiff":          {"[] w<2 -> (w'=1-w); [] w>=2 -> 1e20:(w'=5-w); [] w=1 -> 1e-13:(w'=2); [] w=2 -> 3e-13:(w'=1);", 0.25},
		"two classes":    {"[] w=0 -> 1:(w'=1) + 3:(w'=2); [] w>=2 -> (w'=5-w);", 0.75},
		"transient":      {"[] w<3 -> (w'=w+1); [] w=3 -> (w'=1);", 2.0 / 3},
	} {
		result, err := swept(t, withQueues(fmt.Sprintf("module s w:[0..3]; %s endmodule", c.commands)), "S=? [w>=2]", ergodic.Settings{})
		require.NoError(t, err, name)
		assert.InDelta(t, c.want, result.Measures[0].Value, result.Measures[0].Error, name)
	}
}

func TestTilesReportFaultsAndLimits(t *testing.T) {
	_, err := swept(t, withQueues("module s w:[0..7]; [] w<7 -> (w'=w+1); [] x+y+z=33 -> (w'=w+1); endmodule"), "S=? [w=0]", ergodic.Settings{})
	require.ErrorContains(t, err, "sets w to 8, out of its range [0..7], in state w=7, x=11, y=11, z=11")
	_, err = swept(t, withQueues(dial), "S=? [mod(5,z)=1]", ergodic.Settings{})
	require.ErrorContains(t, err, "not positive, in state w=0, x=0, y=0, z=0")
	for limit, settings := range map[ergodic.Limit]ergodic.Settings{ergodic.StateLimit: {MaxStates: 13823}, ergodic.MemoryLimit: {MaxMemory: 800_000}} {
		var reached *ergodic.LimitError
		_, err = swept(t, withQueues(dial), "S=? [w=0]", settings)
		require.ErrorAs(t, err, &reached)
		assert.Equal(t, limit, reached.Limit)
	}
}
