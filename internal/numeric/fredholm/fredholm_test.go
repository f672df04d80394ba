package fredholm

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/internal/numeric"
)

// decay is k(x) = exp(-x).
type decay struct{}

func (decay) Split(x float64) (fallen, left float64) { return -math.Expm1(-x), math.Exp(-x) }
func (decay) Limited(_ int, x float64) float64       { return -math.Expm1(-x) }
func (decay) Excess(_ int, x float64) float64        { return math.Exp(-x) }

// step is k(x) = 1 below 1, and 0 from there on.
type step struct{}

func (step) Split(x float64) (fallen, left float64) {
	fallen = min(math.Floor(x), 1)
	return fallen, 1 - fallen
}
func (step) Limited(n int, x float64) float64 { return math.Pow(min(x, 1), float64(n)) }
func (step) Excess(n int, x float64) float64  { return math.Pow(max(1-x, 0), float64(n)) }

func requireWithin(t *testing.T, want []float64, got []numeric.Ball, tolerance float64) {
	t.Helper()
	require.Len(t, got, len(want))
	for i, b := range got {
		require.InDelta(t, want[i], b.Value, b.Error, "answer %d", i)
		require.Less(t, b.Error, 2*tolerance*want[i], "answer %d", i)
	}
}

// With c = 1-λ, g(x) = (1+c)/2c · exp(-cx).
func TestPanelsMatchAnExponential(t *testing.T) {
	for _, rate := range []float64{0.1, 0.5, 0.95} {
		c := 1 - rate
		e := Equation{Kernel: decay{}, Rate: rate, Mass: 1, Gap: c, Limits: []float64{0.3, 5}, Tolerance: 1e-8}
		want := []float64{1 / (2 * c)}
		for _, x := range e.Limits {
			want = append(want, -math.Expm1(-c*x)*(1+c)/(2*c*c))
		}
		got, err := e.ByPanels(t.Context(), nil, nil, false)
		require.NoError(t, err)
		requireWithin(t, want, got, e.Tolerance)
	}
}

// Below 1, g(x) = 1 + λG(x) + λG(1-x), where G is the integral of g. That is the same
// at x and 1-x, so its slope λg(x) - λg(1-x) is 0, and g = 1/(1-λ).
func TestCellsMatchAStep(t *testing.T) {
	for _, rate := range []float64{0.1, 0.5, 0.95} {
		e := Equation{Kernel: step{}, Rate: rate, Mass: 1, Gap: 1 - rate, Limits: []float64{0.3, 1}, Tolerance: 1e-8}
		got, err := e.ByCells(t.Context(), []Jump{{At: 1, Size: 1}})
		require.NoError(t, err)
		requireWithin(t, []float64{1 / e.Gap, 0.3 / e.Gap, 1 / e.Gap}, got, e.Tolerance)
	}
}

// From 1 to 2, g = λ(G(x) - G(x-1)), so g' = λg - λ/(1-λ) from g(1) = λ/(1-λ),
// and g(x) = 1/(1-λ) - exp(λ(x-1)).
func TestCellsFollowGBeyondAStep(t *testing.T) {
	e := Equation{Kernel: step{}, Rate: 0.6, Mass: 1, Gap: 0.4, Limits: []float64{1.7}, Tolerance: 1e-7}
	got, err := e.ByCells(t.Context(), []Jump{{At: 1, Size: 1}})
	require.NoError(t, err)
	requireWithin(t, []float64{1 / 0.4, 1.7/0.4 - math.Expm1(0.6*0.7)/0.6}, got, e.Tolerance)
}

func TestBothStopWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Equation{Kernel: decay{}, Rate: 0.5, Mass: 1, Gap: 0.5}.ByPanels(ctx, nil, nil, false)
	require.ErrorIs(t, err, context.Canceled)
	_, err = Equation{Kernel: step{}, Rate: 0.5, Mass: 1, Gap: 0.5}.ByCells(ctx, []Jump{{At: 1, Size: 1}})
	require.ErrorIs(t, err, context.Canceled)
}
