package study_test

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/sim"
	"github.com/ergodic/ergodic/study"
)

type answer struct {
	value, size float64
	truncated   bool
	stability   ergodic.Stability
	err         error
}

// scripted is a model whose answers are given.
type scripted map[ergodic.Method]answer

func (s scripted) Methods() []ergodic.Method { return slices.Sorted(maps.Keys(s)) }

func (s scripted) Solve(_ context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	a := s[settings.Method]
	return &ergodic.Result{Method: settings.Method, Truncated: a.truncated, Stability: a.stability,
		Measures: []ergodic.Measure{{Name: "x", Value: a.value, Error: a.size}}}, a.err
}

func TestErrorsTogetherMustCoverTheGap(t *testing.T) {
	for other, disagreements := range map[float64]int{1: 0, 1.29: 0, 1.31: 1, 0.69: 1, math.NaN(): 1} {
		model := scripted{ergodic.Direct: {value: 1, size: 0.1}, ergodic.Formula: {value: other, size: 0.2}}
		c, err := study.Check(t.Context(), model, ergodic.Settings{})
		require.NoError(t, err)
		assert.Len(t, c.Disagreements, disagreements, other)
	}
}

func TestTruncationsContradictButDoNotConfirmEachOther(t *testing.T) {
	model := scripted{ergodic.Direct: {value: 1, truncated: true}, ergodic.Iterative: {value: 2, truncated: true}}
	c, err := study.Check(t.Context(), model, ergodic.Settings{})
	require.NoError(t, err)
	assert.Zero(t, c.Compared)
	assert.Len(t, c.Disagreements, 1)

	model[ergodic.QBD] = answer{value: 1}
	c, err = study.Check(t.Context(), model, ergodic.Settings{})
	require.NoError(t, err)
	assert.Equal(t, 2, c.Compared)
	assert.Equal(t, 2, c.Truncations)
}

func TestAStrandedRunCastsDoubtOnWhatIsNotProved(t *testing.T) {
	stranded := &sim.StrandedError{}
	for stability, doubt := range map[ergodic.Stability]error{ergodic.Assumed: stranded, ergodic.Proved: nil} {
		c, err := study.Check(t.Context(), scripted{ergodic.Direct: {value: 1, stability: stability}, ergodic.Simulate: {err: stranded}}, ergodic.Settings{})
		require.NoError(t, err)
		assert.Equal(t, doubt, c.Doubt)
		assert.Len(t, c.Skipped, 1)
	}
}

func TestRefusals(t *testing.T) {
	limit, unstable := &ergodic.LimitError{}, &ergodic.UnstableError{}
	c, err := study.Check(t.Context(), scripted{ergodic.Direct: {err: limit}, ergodic.Formula: {value: 1}}, ergodic.Settings{})
	require.NoError(t, err)
	assert.Equal(t, []study.Skip{{Method: ergodic.Direct, Err: limit}}, c.Skipped)
	assert.Zero(t, c.Compared)

	_, err = study.Check(t.Context(), scripted{ergodic.Direct: {err: limit}}, ergodic.Settings{})
	assert.ErrorIs(t, err, limit)
	_, err = study.Check(t.Context(), scripted{ergodic.Direct: {value: 1}, ergodic.Formula: {err: unstable}}, ergodic.Settings{})
	assert.ErrorIs(t, err, unstable)
}

func ExampleCheck() {
	model := scripted{ergodic.Direct: {value: 2.3, size: 1e-9}, ergodic.Formula: {value: 2.4, size: 1e-15}}
	comparison, err := study.Check(context.Background(), model, ergodic.Settings{})
	if err != nil {
		panic(err)
	}
	for _, d := range comparison.Disagreements {
		fmt.Println(d.Methods, d.Measures[0].Value, d.Measures[1].Value)
	}
	// Output: [direct formula] 2.3 2.4
}
