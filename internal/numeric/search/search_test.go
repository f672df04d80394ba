package search

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

// A known problem has a single minimum, to be found to within 1e-6 in each coordinate.
type known struct {
	name      string
	levels    []int
	score     func(x []float64) Score
	minimum   []float64
	separable bool // and discrete, without constraints
}

func square(x float64) float64 { return x * x }

func bowl(centre ...float64) func([]float64) Score {
	return func(x []float64) Score { return Score{Cost: square(floats.Distance(x, centre, 2))} }
}

func problems() []known {
	return []known{
		{name: "bowl", levels: []int{0, 0, 0}, score: bowl(0.2, 0.5, 0.9), minimum: []float64{0.2, 0.5, 0.9}},
		{name: "corner", levels: []int{0, 0}, score: bowl(-1, 2), minimum: []float64{0, 1}},
		{name: "Rosenbrock", levels: []int{0, 0}, minimum: []float64{0.75, 0.75}, score: func(x []float64) Score {
			a, b := 4*x[0]-2, 4*x[1]-2
			return Score{Cost: square(1-a) + 100*square(b-a*a)}
		}},
		{name: "Rastrigin", levels: []int{0}, minimum: []float64{0.37}, score: func(x []float64) Score {
			a := 8 * (x[0] - 0.37)
			return Score{Cost: a*a + 10*(1-math.Cos(2*math.Pi*a))}
		}},
		{name: "edge of a disc", levels: []int{0, 0}, minimum: []float64{0.6, 0.8}, score: func(x []float64) Score {
			return Score{Cost: -3*x[0] - 4*x[1], Excess: []float64{square(x[0]) + square(x[1]) - 1}}
		}},
		{name: "mostly refused", levels: []int{0}, minimum: []float64{0.95}, score: func(x []float64) Score {
			return Score{Failed: x[0] < 0.9, Cost: square(x[0] - 0.95)}
		}},
		{name: "mixed", levels: []int{10, 0}, minimum: []float64{7, 0.35}, score: func(x []float64) Score {
			return Score{Cost: square(x[0]-6.8) + 50*square(x[1]-x[0]/20)}
		}},
		{name: "knapsack", levels: []int{2, 2, 2}, minimum: []float64{0, 1, 1}, score: func(x []float64) Score {
			return Score{Cost: -floats.Dot(x, []float64{6, 10, 12}), Excess: []float64{floats.Dot(x, []float64{1, 2, 3}) - 5}}
		}},
		{name: "small lattice", levels: []int{3, 5}, score: bowl(1.2, 9), minimum: []float64{1, 4}, separable: true},
		{name: "large lattice", levels: []int{90, 70, 80}, score: bowl(17.3, 0, 61.8), minimum: []float64{17, 0, 62}, separable: true},
	}
}

func (k known) problem(workers int) Problem {
	return Problem{Levels: k.levels, Score: k.score, Probed: func() error { return nil }, Workers: workers}
}

func TestMinimizeFindsKnownMinima(t *testing.T) {
	for _, k := range problems() {
		t.Run(k.name, func(t *testing.T) {
			best, exhaustive, err := Minimize(t.Context(), k.problem(1))
			require.NoError(t, err)
			assert.InDeltaSlice(t, k.minimum, best.X, 1e-6)
			assert.Zero(t, best.Violation())
			assert.Equal(t, k.name == "knapsack" || k.name == "small lattice", exhaustive)
			again, _, err := Minimize(t.Context(), k.problem(3))
			require.NoError(t, err)
			assert.Equal(t, best, again, "the workers change the answer")
		})
	}
}

func TestCoordinatewiseFindsSeparableMinima(t *testing.T) {
	for _, k := range slices.DeleteFunc(problems(), func(k known) bool { return !k.separable }) {
		seen, p := map[string]bool{}, k.problem(1)
		p.Score = func(x []float64) Score {
			assert.False(t, seen[fmt.Sprint(x)], "%v is scored twice", x)
			seen[fmt.Sprint(x)] = true
			return k.score(x)
		}
		best, exhaustive := Coordinatewise(t.Context(), p, 15)
		assert.Equal(t, k.minimum, best.X, k.name)
		assert.Equal(t, k.name == "small lattice", exhaustive, k.name)
		assert.Less(t, len(seen), 500, k.name)
	}
}

// quadratic gives part i of width w the cost w²/weights[i], and a fee if it is not empty.
func quadratic(weights []float64, fee float64) Partition[float64] {
	charged := func(width float64) float64 { return fee * math.Ceil(width) }
	return Partition[float64]{
		Cut:  func(at float64) float64 { return at },
		Cost: func(i int, from, to *float64) float64 { return square(*to-*from)/weights[i] + charged(*to-*from) },
		Change: func(i int, oldFrom, oldTo, from, to *float64, _ bool) float64 {
			before, after := *oldTo-*oldFrom, *to-*from
			change := (after - before) * (after + before) / weights[i]
			return change + 1e-15*math.Abs(change) + (charged(after) - charged(before))
		},
	}
}

// The best widths are in proportion to the weights of the parts used, at a cost of one
// over their sum. With a fee of 0.03, the two heaviest parts cost 1/8 + 0.06, which is least.
func TestPartitionFindsKnownMinima(t *testing.T) {
	for fee, want := range map[float64][]float64{0: {1.0 / 11, 6.0 / 11, 8.0 / 11, 1}, 0.03: {0, 5.0 / 8, 5.0 / 8, 1}} {
		ends, err := quadratic([]float64{1, 5, 2, 3}, fee).Minimize(t.Context(), []float64{0.25, 0.5, 0.75, 1})
		require.NoError(t, err)
		assert.InDeltaSlice(t, want, ends, CutError)
	}
}

// Both parts together beat the second alone by less than the first grid can show.
func TestPartitionRestartsFromOtherParts(t *testing.T) {
	p := quadratic([]float64{1, 2}, 1.0/2-1.0/3-1e-9)
	ends, err := p.Minimize(t.Context(), []float64{0.5, 1})
	require.NoError(t, err)
	require.Equal(t, []float64{0, 1}, ends)
	p.Restarts = func([]float64) [][]float64 { return [][]float64{{1, 1}} }
	ends, err = p.Minimize(t.Context(), []float64{0.5, 1})
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{1.0 / 3, 1}, ends, CutError)
}

func TestSearchesStopWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, _, err := Minimize(ctx, problems()[0].problem(1))
	require.ErrorIs(t, err, context.Canceled)
	_, err = quadratic([]float64{1, 2}, 0).Minimize(ctx, []float64{0.5, 1})
	require.ErrorIs(t, err, context.Canceled)
}
