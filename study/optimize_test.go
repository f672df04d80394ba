package study_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/study"
)

// closedForm is a model with the one measure f.
type closedForm struct {
	f   ergodic.Measure
	err error
}

func (closedForm) Methods() []ergodic.Method { return nil }

func (c closedForm) Solve(context.Context, ergodic.Settings) (*ergodic.Result, error) {
	result := &ergodic.Result{Method: ergodic.Formula, Measures: []ergodic.Measure{c.f}}
	if c.f.Kind == ergodic.Confidence {
		result.Method = ergodic.Simulate
	}
	return result, c.err
}

// familyOf has real x, y, z and w, and whole m and n. It is unstable where f is NaN.
func familyOf(x float64, f func(v []float64) float64) ergodic.Family {
	parameters := []ergodic.Parameter{{Name: "x", Value: x}, {Name: "y"}, {Name: "z"}, {Name: "w"}, {Name: "m", Integer: true}, {Name: "n", Integer: true}}
	return ergodic.FamilyFunc(parameters, func(v []float64) (ergodic.Model, error) {
		value := f(v)
		if math.IsNaN(value) {
			return closedForm{err: &ergodic.UnstableError{Load: 1}}, nil
		}
		return closedForm{f: ergodic.Measure{Name: "f", Value: value, Error: 1e-14 * math.Abs(value)}}, nil
	})
}

// jobsAt is the mean number in an M/M/1 queue whose load is x.
func jobsAt(v []float64) float64 {
	if v[0] < 0 || v[0] >= 1 {
		return math.NaN()
	}
	return v[0] / (1 - v[0])
}

func within(low, high float64, names ...string) (choices []study.Choice) {
	for _, name := range names {
		choices = append(choices, study.Choice{Name: name, Low: low, High: high})
	}
	return choices
}

func TestKnownOptima(t *testing.T) {
	for _, c := range []struct {
		vary      []study.Choice
		objective string
		subjectTo []string
		want      float64
	}{
		{within(0, 50, "x"), "-x", []string{"f<=3"}, -0.75},
		{within(0, 1, "x"), "f+1/x", nil, 3},
		{within(-2, 2, "y", "z"), "1+(1-y)^2+100*(z-y^2)^2", nil, 1},
		{within(-2, 2, "y", "z"), "y+2*z", []string{"y^2+z^2<=1"}, -math.Sqrt(5)},
		{within(-2, 2, "y", "z", "w"), "y+2*z+2*w", []string{"y^2+z^2+w^2<=1"}, -3},
		{within(0, 9, "y", "z"), "-3*y-2*z", []string{"2*y+z<=10", "y+3*z<=15"}, -17},
		{within(0, 9, "y", "z"), "-y*z", []string{"3.999<=y+z<=4"}, -4},
		{within(0, 1, "y", "z", "w"), "-y-2*z-3*w", []string{"y+z+w<=1.5"}, -4},
		{within(-3, 3, "y", "z"), "1+max(abs(y-2*z),abs(y+z-1))", nil, 1},
		{within(0, 9, "y", "z"), "y", []string{"(y-7)^2+(z-3)^2<=1e-4"}, 6.99},
		{within(0, 9, "y", "z"), "min(2+(y-2)^2+(z-2)^2,1+9*(y-8)^2+9*(z-7)^2)", nil, 1},
		{within(0, 20, "y", "n"), "y+n", []string{"y*n>=30"}, 11},
		{within(1, 1000, "y", "n"), "y+n", []string{"y*n>=250000"}, 1000},
		{within(1, 1000, "m", "n"), "m+n", []string{"m*n>=250000"}, 1000},
		{within(0, 1e9, "n"), "1+abs(n-123456789)", nil, 1},
	} {
		o, err := study.Optimize(t.Context(), familyOf(0, jobsAt), study.Goal{Vary: c.vary, Objective: c.objective, SubjectTo: c.subjectTo}, ergodic.Settings{})
		require.NoError(t, err, c.objective)
		t.Log(c.objective, o.Tried, o.Objective.Value-c.want)
		assert.InEpsilon(t, c.want, o.Objective.Value, 1e-9, c.objective)
		assert.False(t, o.Exhaustive)
		for _, constraint := range o.Constraints {
			gap := constraint.Left.Value - constraint.Right.Value
			assert.True(t, gap == 0 || gap < 0 == (constraint.Relation == "<="), constraint)
		}
	}
}

// A linear cost is least on a ball at the point opposite its gradient.
func TestSlidingAlongACurvedConstraint(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 16 {
		names, cost, ball, norm := []string{"y", "z", "w"}[:2+i%2], "10", "0", 0.0
		for _, name := range names {
			slope := random.NormFloat64()
			cost, norm = cost+fmt.Sprintf("+%v*%s", slope, name), math.Hypot(norm, slope)
			ball += fmt.Sprintf("+(%s-1)^2", name)
			cost += fmt.Sprintf("-%v", slope)
		}
		o, err := study.Optimize(t.Context(), familyOf(0, jobsAt), study.Goal{Vary: within(-2, 3, names...), Objective: cost, SubjectTo: []string{ball + "<=1"}}, ergodic.Settings{})
		require.NoError(t, err)
		assert.InEpsilon(t, 10-norm, o.Objective.Value, 1e-9, cost)
		assert.InDelta(t, 1-5e-10, o.Constraints[0].Left.Value, 5.0001e-10, cost)
	}
}

func TestWavesAgainstAFineGrid(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 20 {
		a, b := 30*random.Float64(), 60*random.Float64()
		f := func(v []float64) float64 { return math.Sin(a*v[0]) + math.Cos(b*v[0]+a) + v[0] }
		least := math.Inf(1)
		for i := range 10_001 {
			least = min(least, f([]float64{float64(i) / 10_000}))
		}
		goal := study.Goal{Vary: within(0, 1, "x"), Objective: "f"}
		alone, err := study.Optimize(t.Context(), familyOf(0, f), goal, ergodic.Settings{Threads: 1})
		require.NoError(t, err)
		assert.LessOrEqual(t, alone.Objective.Value, least+1e-12)
		shared, err := study.Optimize(t.Context(), familyOf(0, f), goal, ergodic.Settings{Threads: 5})
		require.NoError(t, err)
		assert.Equal(t, alone, shared)
	}
}

func TestAPointOnTheLimit(t *testing.T) {
	loads := []study.Choice{{Name: "x", Values: []ergodic.Value{{Number: 0.25}, {Number: 0.5}, {Number: 1}}}}
	for limit, want := range map[string]float64{"f<=1": 0.5, "f<1": 0.25} {
		o, err := study.Optimize(t.Context(), familyOf(0, jobsAt), study.Goal{Vary: loads, Objective: "x", Maximize: true, SubjectTo: []string{limit}}, ergodic.Settings{})
		require.NoError(t, err)
		assert.Equal(t, want, o.Objective.Value)
		assert.True(t, o.Exhaustive)
		assert.Equal(t, [2]int{3, 1}, [2]int{o.Tried, o.Refused})
	}
}

func TestASimulatedConstraintMustHoldWithItsInterval(t *testing.T) {
	family := ergodic.FamilyFunc([]ergodic.Parameter{{Name: "n", Integer: true}}, func(v []float64) (ergodic.Model, error) {
		return closedForm{f: ergodic.Measure{Name: "f", Value: v[0], Error: 0.5, Kind: ergodic.Confidence}}, nil
	})
	goal := study.Goal{Vary: within(1, 9, "n"), Objective: "-n", SubjectTo: []string{"f<=5.2"}}
	o, err := study.Optimize(t.Context(), family, goal, ergodic.Settings{})
	require.NoError(t, err)
	assert.Equal(t, -4.0, o.Objective.Value)
	assert.Contains(t, o.Result.Warnings[0], "n=5 is better")

	goal.SubjectTo = []string{"f<=1.2"}
	_, err = study.Optimize(t.Context(), family, goal, ergodic.Settings{})
	assert.ErrorAs(t, err, new(*ergodic.ToleranceError))
}

func TestOptimizeStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	family := familyOf(0, func(v []float64) float64 {
		if v[0] == 1 {
			cancel()
		}
		return v[0]
	})
	_, err := study.Optimize(ctx, family, study.Goal{Vary: within(0, 1, "x", "y"), Objective: "f"}, ergodic.Settings{})
	assert.ErrorIs(t, err, context.Canceled)
}

// The greatest load at which an M/M/1 queue holds at most 3 jobs on average.
func ExampleOptimize() {
	optimum, err := study.Optimize(context.Background(), familyOf(0, jobsAt), study.Goal{
		Vary:      []study.Choice{{Name: "x", Low: 0, High: 2}},
		Objective: "x", Maximize: true,
		SubjectTo: []string{"f <= 3"},
	}, ergodic.Settings{})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.9f\n", optimum.Point[0].Value.Number)
	// Output: 0.750000000
}

// analysed refuses to be solved without an analysis to reuse.
type analysed struct{ closedForm }

func (a analysed) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	if settings.Analysis == nil {
		return nil, &ergodic.InputError{Reason: "there is no analysis"}
	}
	return a.closedForm.Solve(ctx, settings)
}

func TestOptimizeAndSensitivityPassAnAnalysis(t *testing.T) {
	family := ergodic.FamilyFunc([]ergodic.Parameter{{Name: "x", Value: 1}}, func(v []float64) (ergodic.Model, error) {
		return analysed{closedForm{f: ergodic.Measure{Name: "f", Value: v[0]}}}, nil
	})
	_, err := study.Optimize(t.Context(), family, study.Goal{Vary: within(1, 2, "x"), Objective: "f"}, ergodic.Settings{})
	require.NoError(t, err)
	_, err = study.Sensitivity(t.Context(), family, []string{"x"}, ergodic.Settings{})
	require.NoError(t, err)
}

func TestStoppedSearchGivesItsBestFeasiblePoint(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	calls, least := 0, math.Inf(1)
	family := familyOf(0, func(v []float64) float64 {
		if calls++; calls > 30 {
			stop()
		} else if v[0] >= 0.5 {
			least = min(least, v[0])
		}
		return v[0]
	})
	goal := study.Goal{Vary: []study.Choice{{Name: "x", High: 1}}, Objective: "f", SubjectTo: []string{"x >= 0.5"}}
	optimum, err := study.Optimize(ctx, family, goal, ergodic.Settings{Threads: 1})
	require.ErrorIs(t, err, context.Canceled)
	require.NotNil(t, optimum)
	assert.Equal(t, least, optimum.Point[0].Value.Number)
	assert.Equal(t, least, optimum.Result.Measures[0].Value)
	assert.Equal(t, 30, optimum.Tried)
	assert.False(t, optimum.Exhaustive)
}
