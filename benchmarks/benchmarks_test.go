package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

// TestMain lets the test binary stand in as the launcher.
func TestMain(m *testing.M) {
	if len(os.Args) > 2 && os.Args[1] == launchArgument {
		main()
		return
	}
	m.Run()
}

// denseMean solves a workload from its files by dense LU.
func denseMean(t *testing.T, w workload) float64 {
	generator, err := os.ReadFile(w.generator)
	require.NoError(t, err)
	lines := strings.Split(strings.TrimSpace(string(generator)), "\n")
	require.Equal(t, fmt.Sprint(w.states, w.states, len(lines)-2), lines[1])
	system, unit := mat.NewDense(w.states, w.states, nil), mat.NewVecDense(w.states, nil)
	for _, line := range lines[2:] {
		var from, to int
		var rate float64
		_, err := fmt.Sscan(line, &from, &to, &rate)
		require.NoError(t, err)
		system.Set(to-1, from-1, rate)
	}
	for j := range w.states {
		system.Set(0, j, 1)
	}
	unit.SetVec(0, 1)
	var law mat.VecDense
	require.NoError(t, law.SolveVec(system, unit))

	rewards, err := os.ReadFile(w.reward)
	require.NoError(t, err)
	mean := 0.0
	for i, field := range strings.Fields(string(rewards)) {
		var reward float64
		_, err := fmt.Sscan(field, &reward)
		require.NoError(t, err)
		mean += reward * law.AtVec(i)
	}
	return mean
}

func TestWorkloadsMatchClosedForms(t *testing.T) {
	noSecondPhase := twoPhase{arrival: 0.4, foreground: 1, background: 1}
	equalPhases := twoPhase{arrival: 0.1, foreground: 1, background: 1, probability: 1}
	for name, c := range map[string]struct {
		chain plane
		mean  float64
	}{
		"Jackson network": {plane{moves: tandem(1, 5, 6), limit: square(18)}, 1.0/4 + 1.0/5},
		"shuffled":        {plane{moves: tandem(1, 5, 6), limit: square(18), shuffled: true}, 1.0/4 + 1.0/5},
		// Two jobs never leave, and the rest see M/M/1 at speed 2.
		"zero speeds": {plane{moves: noSecondPhase.moves(oneServer([]float64{0, 0, 0, 2})), limit: limits{25, 0, 25}}, 2 + 0.25},
		"M/M/2":       {plane{moves: noSecondPhase.moves(manyServers(2, 0)), limit: limits{25, 0, 25}}, 2 * 0.2 / (1 - 0.04)},
		// The mean work is λE[S²]/2(1-ρ) = 3/8, which is 2·L1 + L2 with L1 = 1/9.
		"two phases": {plane{moves: equalPhases.moves(oneServer([]float64{0, 1})), limit: limits{14, 26, 26}}, 3.0/8 - 1.0/9},
	} {
		w := c.chain.write(t.TempDir())
		assert.InEpsilon(t, c.mean, denseMean(t, w), 1e-9, name)
	}
}

func TestShrinkFindsTheSmallestLimits(t *testing.T) {
	got := shrink(plane{limit: square(100), likely: point{5, 6}}, func(c plane) bool {
		if c.floor.first > 2 || c.floor.second > 0 || c.floor.total > 7 {
			return false
		}
		l := c.limit
		return l.first >= 17 && l.second >= 41 && l.total >= 45
	})
	assert.Equal(t, limits{17, 41, 45}, got.limit)
	assert.Equal(t, limits{2, 0, 7}, got.floor)
}

func TestAgree(t *testing.T) {
	require.NoError(t, agree(2, 2+1e-9, "peer"))
	for _, theirs := range []float64{2 + 3e-9, -2, 0, math.NaN(), math.Inf(1)} {
		assert.ErrorContains(t, agree(2, theirs, "peer"), "disagree", theirs)
	}
}

func TestTableJudgesTargets(t *testing.T) {
	for want, c := range map[string]comparison{
		"| 2 s |  | 10 s | 5× | ≥ 5× | met |":           {ours: 2, theirs: 10, target: target{gain, 5}},
		"| 4.5× | ≥ 5× | **missed** |":                  {ours: 2, theirs: 9, target: target{gain, 5}},
		"| 2 s |  |  |  | ≥ 5× | not measured |":        {ours: 2, target: target{gain, 5}},
		"| 20× | ≤ 30× | met |":                         {ours: 2, theirs: 0.1, target: target{share, 30}},
		"| 50 ms | 40× | ≤ 30× | **missed** |":          {ours: 2, theirs: 0.05, target: target{share, 30}},
		"| 600 ms |  |  |  | < 500 ms | **missed** |\n": {ours: 0.6, target: target{ceiling, 0.5}},
	} {
		var out strings.Builder
		c.unit = seconds
		writeTable(&out, "Title", []comparison{c}, true)
		assert.Contains(t, out.String(), want)
	}
}

func TestADisagreementFailsTheRunButNotTheOtherRows(t *testing.T) {
	answering := func(name string, value float64) row {
		return row{name, func(context.Context, *bench) []comparison {
			return must([]comparison{{work: name, unit: seconds, ours: 1}}, agree(value, 1, "peer"))
		}}
	}
	all := []suite{{name: "s", rows: []row{answering("wrong", 2), answering("right", 1), answering("unwanted", 1)}}}
	chosen, err := choose(all, "s/(wrong|right)")
	require.NoError(t, err)
	var out strings.Builder
	require.ErrorContains(t, new(bench).runSuites(t.Context(), chosen, &out, io.Discard), "s/wrong: the answers disagree")
	assert.Contains(t, out.String(), "right")
	assert.NotRegexp(t, "wrong|unwanted", out.String())

	_, err = choose(all, "absent")
	assert.ErrorContains(t, err, "no row matches")
}

func TestPeakMemoryIsNotInherited(t *testing.T) {
	ballast := strings.Repeat("x", 200<<20)
	cost := measureProcess(t.Context(), 1, nil, []string{"go", "version"})
	assert.Contains(t, string(cost.Output), "go version")
	assert.Less(t, cost.PeakBytes, float64(strings.Count(ballast, "x")))
}

func TestGeometricMeanNeedsEveryModel(t *testing.T) {
	table := []comparison{{ours: 1, theirs: 100, target: noMoreThanPRISM}}
	for _, ratio := range []float64{1, 2, 4, 4, 8, 16} {
		assert.Empty(t, prismSuite.summary(table))
		table = append(table, comparison{ours: 3, theirs: 3 * ratio, target: leastGain})
	}
	assert.InEpsilon(t, 4, prismSuite.summary(table)[0].ratio(), 1e-12)
}
