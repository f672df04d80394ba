package prism_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/prism"
)

// lamp fails at rate 2 and is mended at rate 3, so it is off at time t with chance 0.4(1 - exp(-5t)).
const lamp = `ctmc
const double fail = 2;
module lamp
  on : bool init true;
  []      on  -> fail : (on'=false);
  [blink] on  -> 6 : true;
  [mend]  !on -> 3 : (on'=true);
endmodule
label "lit" = on;
rewards "light" on : 1; [blink] true : 10; endrewards
rewards "mended" [mend] true : 1; endrewards`

// coin is tossed until it shows heads, which has chance 1/4.
const coin = `dtmc
module coin
  heads : bool;
  [toss] !heads -> 1/4 : (heads'=true) + 3/4 : true;
endmodule
rewards [toss] true : 1; endrewards`

// fork starts in 0 or 1, and ends in 2 or 3.
const fork = `ctmc
module fork
  s : [0..3];
  [] s=0 -> 1 : (s'=2) + 3 : (s'=3);
  [] s=1 -> 1 : (s'=2) + 1 : (s'=3);
endmodule
init s<2 endinit`

const queue = `ctmc
module queue
  n : int;
  [] true -> 1 : (n'=n+1);
  [] n>0 -> 3 : (n'=n-1);
endmodule
rewards true : n; endrewards`

func solve(t *testing.T, model string, settings ergodic.Settings, properties ...string) (*ergodic.Result, error) {
	var options prism.Options
	for _, text := range properties {
		options.Properties = append(options.Properties, prism.Source{Name: "p", Text: text})
	}
	m, err := prism.Load(prism.Source{Name: "m", Text: model}, options)
	if err != nil {
		return nil, err
	}
	return m.Solve(t.Context(), settings)
}

func TestPropertiesMatchClosedForms(t *testing.T) {
	off := func(t float64) float64 { return -0.4 * math.Expm1(-5*t) }
	rareLamp := strings.Replace(lamp, "fail = 2", "fail = 3e-40", 1)
	for model, wanted := range map[string]map[string]float64{
		lamp: {
			`S=? [ "lit" ]`:                            0.6,
			`R=? [ S ]`:                                0.6 * 61,
			`R{2}=? [ S ] / fail`:                      0.6,
			`P=? [ X on ]`:                             0.75,
			`P=? [ F<=0.5 !on ]`:                       1 - math.Exp(-1),
			`P=? [ G<=50 on ]`:                         math.Exp(-100),
			`1 - P=? [ F<=50 !on ]`:                    math.Exp(-100),
			`P=? [ F=0.3 !on ]`:                        off(0.3),
			`P=? [ on U[1,2] !on ]`:                    math.Exp(-2) - math.Exp(-4),
			`P=? [ on U>=1 !on ]`:                      math.Exp(-2),
			`R{"light"}=? [ I=0.3 ]`:                   1 - off(0.3),
			`R{"mended"}=? [ C<=2 ]`:                   3 * (0.8 - off(2)/5),
			`R{"light"}=? [ F !on ]`:                   30.5,
			`R=? [ C ]`:                                math.Inf(1),
			`1 / R=? [ F false ]`:                      0,
			`filter(state, P=? [ F<=1 on ], !on)`:      1 - math.Exp(-3),
			`filter(avg, P=? [ X on ])`:                0.875,
			`filter(min, P=? [ F<=1 on ] + 1)`:         2 - math.Exp(-3),
			`filter(max, S=? [ on ] * (on ? 1 : 2))`:   1.2,
			`pow(S=? [ on ], 2) + log(S=? [ on ], 10)`: 0.36 + math.Log10(0.6),
			`floor(9 * S=? [ on ])`:                    5,
			`S>0.5 [ on ] & !P>=0.7 [ F<=0.5 !on ]`:    1,
			`P>=1 [ F !on ]`:                           1,
			`S=? [ on ] < 0.5 ? 1 : 7`:                 7,
		},
		lamp + "// the rest of the language": {
			`P=? [ (F<=0.5 !on) ]`:                   1 - math.Exp(-1),
			`P=? [ !((on) U<=50 (!on)) ]`:            math.Exp(-100),
			`P=? [ !(X on) ]`:                        0.25,
			`P=? [ !!(G<=1 on) ]`:                    math.Exp(-2),
			`P=? [ on W<=50 false ]`:                 math.Exp(-100),
			`P=? [ on W !on ]`:                       1,
			`P=? [ false R<=1 on ]`:                  math.Exp(-2),
			`P=? [ on R on ]`:                        1,
			`P=? [ on ] + 2 * P=? [ !on ]`:           1,
			`Pmax=? [ X on ] + R{2}min=? [ LRA ]`:    1.95,
			`LRA=? [ on ] + T=? [ F !on ]`:           1.1,
			`T<0.6 [ F !on ]`:                        1,
			`P=? [ X on {!on} ]`:                     1,
			`P=? [ X on {true}{min} ]`:               0.75,
			`P>0.8 [ X on {true} ]`:                  0,
			`P=? [ F<=0.5 P>0.8 [ X on ] ]`:          1 - math.Exp(-1),
			`P=? [ P<0.8 [ X on ] W<=1 false ]`:      math.Exp(-2),
			`1 - S=? [ T>0.4 [ F P>0.8 [ X on ] ] ]`: 0.4,
			`filter(sum, P=? [ X on ])`:              1.75,
			`filter(count, P>0.7 [ X on ])`:          2,
			`filter(exists, on, P>0.8 [ X on ])`:     0,
			`filter(forall, P>=1 [ F on ])`:          1,
			`filter(first, P=? [ X on ])`:            1, // false comes before true, though the lamp starts on
			`filter(argmin, P=? [ X on ])`:           1,
			`S=? [ filter(argmax, P=? [ X on ]) ]`:   0.4,
		},
		rareLamp: {`1 - S=? [ on ]`: 1e-40, `S<1 [ on ]`: 1, `S>=1 [ on ]`: 0},
		coin: {
			`P=? [ X heads ]`: 0.25, `P=? [ F<=2 heads ]`: 7.0 / 16, `P=? [ F<2 heads ]`: 0.25,
			`P=? [ !heads U>1 heads ]`: 0.75, `P=? [ !heads U>=1 heads ]`: 1,
			`T=? [ F heads ]`: 4, `P=? [ !heads W<=2 false ]`: 9.0 / 16,
			`R=? [ C<=2 ]`: 1.75, `R=? [ C ]`: 4, `R=? [ F heads ]`: 4, `R=? [ I=1 ]`: 0, `S=? [ "deadlock" ]`: 1,
		},
		strings.Replace(coin, "1/4 : (heads'=true) + 3/4", "1 : (heads'=true) + 1e-30", 1): {`P=? [ G<=2 !heads ]`: 1e-60},
		fork: {
			`filter(min, S=? [ s=2 ], "init")`: 0.25, `filter(state, S=? [ s=2 ], s=1)`: 0.5,
			`filter(avg, P=? [ F s=3 ], "init")`: 0.625, `P=? [ F s>1 ]`: 1,
			`P>0.3 [ F s=2 ]`: 0, `P>0.2 [ F s=2 ]`: 1,
		},
		queue: {`S=? [ n=0 ]`: 2.0 / 3, `2 * R=? [ S ]`: 1, `T=? [ F n=2 ]`: 5, `P=? [ n=0 W<=1 false ]`: math.Exp(-1), `P=? [ n=0 ]`: 1},
	} {
		var properties []string
		for text := range wanted {
			properties = append(properties, text)
		}
		for _, method := range []ergodic.Method{ergodic.Auto, ergodic.Iterative} {
			result, err := solve(t, model, ergodic.Settings{Method: method}, properties...)
			require.NoError(t, err)
			require.Len(t, result.Measures, len(wanted))
			for _, m := range result.Measures {
				assert.True(t, m.Meets(1e-9), "%+v", m)
				if want := wanted[m.Name]; m.Value != want {
					assert.InDelta(t, want, m.Value, m.Error+4e-16*math.Abs(want), m.Name)
				}
			}
		}
	}
}

func TestAFaultyPropertyLeavesTheOthers(t *testing.T) {
	for _, c := range []struct{ model, property, message string }{
		{lamp, `const double T; P=? [ F<=T on ]`, "T"},
		{lamp, `P=? [ on W>=1 !on ]`, "no lower time bound"},
		{lamp, `P>0.2 [ F on {true}{max} ]`, "need a number"},
		{lamp, `P=? [ F G on ]`, "LTL is not supported"},
		{lamp, `P=? [ F P>=0.75 [ X on ] ]`, "in state on=true: cannot be decided"},
		{lamp, `filter(count, true, S>0.6 [ on ])`, "cannot be decided"},
		{lamp, `P=? [ F P=? [ X on ] ]`, "must be of type bool"},
		{lamp, `filter(store, S=? [ on ])`, "'store' is not supported"},
		{lamp, `filter(count, S=? [ on ])`, "needs a bool"},
		{lamp, `filter(range, S=? [ on ]) + 1`, "two numbers"},
		{lamp, `"a": P>0 [ F "a" ]`, "depends on itself"},
		{queue, `P=? [ F P>0.5 [ X n=2 ] ]`, "unbounded"},
		{lamp, `filter(state, S=? [ on ])`, "exactly one state"},
		{lamp, `filter(min, S=? [ on ], false)`, "no reachable state"},
		{lamp, `R{"lihgt"}=? [ S ]`, "light"},
		{lamp, `R{3}=? [ S ]`, "numbered 1 to 2"},
		{lamp, `P=? [ F[2,1] on ]`, "no time"},
		{lamp, `P>2 [ F on ]`, "between 0 and 1"},
		{lamp, `S=? [ on ] & true`, "bool"},
		{lamp, `"a": "a" + 1`, "depends on itself"},
		{lamp, `S>=0.6 [ on ]`, "cannot be decided"},
		{lamp, `S=? [ on ] - 0.6`, "tolerance 1e-09 not reached"},
		{lamp, `R=? [ C ] - R=? [ C ]`, "not defined"},
		{coin, `P=? [ F<=1.5 heads ]`, "whole number"},
		{fork, `S=? [ s=2 ]`, "from 0.25 to 0.5"},
		{queue, `filter(max, S=? [ n=2 ])`, "unbounded"},
	} {
		_, err := solve(t, c.model, ergodic.Settings{}, c.property, `"fine": S=? [ true ]`)
		var partial *ergodic.PartialError
		require.ErrorAs(t, err, &partial, c.property)
		assert.ErrorContains(t, err, c.message)
		assert.Len(t, partial.Failures, 1, c.property)
		require.Len(t, partial.Result.Measures, 1, c.property)
		assert.InEpsilon(t, 1, partial.Result.Measures[0].Value, 1e-9)
	}
}

func TestCancellationTightensTheTolerance(t *testing.T) {
	result, err := solve(t, queue, ergodic.Settings{Tolerance: 1e-3}, `"jobs": R=? [ S ]`, `"jobs" - 0.4999999`)
	require.NoError(t, err)
	assert.InEpsilon(t, 1e-7, result.Measures[1].Value, 1e-3)
}

func TestCertifyCarriesBoundsThroughArithmetic(t *testing.T) {
	result, err := solve(t, lamp, ergodic.Settings{Certify: true}, `S=? [ on ] / R{2}=? [ S ]`, `P=? [ F<=1 !on ] * S=? [ on ]`)
	require.NoError(t, err)
	assert.Equal(t, ergodic.Bound, result.Measures[0].Kind)
	assert.InDelta(t, 0.5, result.Measures[0].Value, result.Measures[0].Error)
	assert.Equal(t, ergodic.Bound, result.Measures[1].Kind)

	result, err = solve(t, queue, ergodic.Settings{Certify: true}, `R=? [ S ]`)
	require.NoError(t, err)
	assert.Equal(t, ergodic.Bound, result.Measures[0].Kind)
	assert.InDelta(t, 0.5, result.Measures[0].Value, result.Measures[0].Error)
}

func TestDefaultMeasures(t *testing.T) {
	for model, want := range map[string]string{
		lamp: "light 36.6 mended 1.2 lit 0.6 ", queue: "reward_1 0.5 ", strings.Split(queue, "rewards")[0]: "mean_n 0.5 ",
	} {
		result, err := solve(t, model, ergodic.Settings{})
		require.NoError(t, err)
		assert.Equal(t, want, listed(result))
	}
}

func listed(result *ergodic.Result) (text string) {
	for _, m := range result.Measures {
		text += fmt.Sprintf("%s %.6g ", m.Name, m.Value)
	}
	return text
}

func TestFiltersThatGiveSeveralMeasures(t *testing.T) {
	for _, c := range []struct{ model, property, want string }{
		{lamp, `"x": P=? [ X on {true}{min}{max} ]`, "x (min) 0.75 x (max) 1 "},
		{lamp, `"x": filter(print, P=? [ X !on ])`, "x 0.25 x (on=true) 0.25 "},
		{lamp, `"x": 2 * filter(printall, P=? [ X !on ])`, "x 0.5 x (on=false) 0 x (on=true) 0.25 "},
		{fork, `"x": filter(print, filter(argmax, P=? [ F s=2 ], "init"))`, "x (s=1) 1 "},
		{lamp, `"sure": P>0.8 [ X on ] "x": S=? [ "sure" ]`, "sure 0 x 0.4 "},
	} {
		result, err := solve(t, c.model, ergodic.Settings{}, c.property)
		require.NoError(t, err)
		assert.Equal(t, c.want, listed(result))
		assert.Empty(t, slices.DeleteFunc(result.Warnings, func(w string) bool { return strings.HasPrefix(w, "deadlock") }))
	}
}

func TestATieWithinTheErrorsIsNamed(t *testing.T) {
	result, err := solve(t, lamp, ergodic.Settings{Certify: true}, `"x": filter(count, filter(argmax, S=? [ on ]))`)
	require.NoError(t, err)
	assert.Equal(t, ergodic.Measure{Name: "x", Value: 2, Kind: ergodic.Estimate}, result.Measures[0])
	require.Len(t, result.Warnings, 1)
	assert.Contains(t, result.Warnings[0], "2 states as tied")
}

func TestANestedComparisonIsSolvedMoreTightly(t *testing.T) {
	// From off, the chance is 1 - exp(-3) = 0.950212931632...
	for bound, want := range map[string]float64{"0.95021293163": 1, "0.95021293164": 0.6} {
		result, err := solve(t, lamp, ergodic.Settings{Tolerance: 1e-3}, `S=? [ P>`+bound+` [ F<=1 on ] ]`)
		require.NoError(t, err)
		assert.InDelta(t, want, result.Measures[0].Value, 1e-3)
	}
}

// Wherever the context ends, each property has its right value or is named as cut short.
func TestAnEndedContextKeepsWhatWasAnswered(t *testing.T) {
	m, err := prism.Load(prism.Source{Text: lamp}, prism.Options{Properties: []prism.Source{{Text: `S=? [ on ]; P=? [ G<=1 on ]; P=? [ G<=9 on ];
		P=? [ on U[1,2] !on ]; T=? [ F !on ] + P=? [ F=1 on ]; filter(min, P=? [ F<=1 on ]); P=? [ F<=1 P>0.8 [ X on ] ]`}}})
	require.NoError(t, err)
	for _, settings := range []ergodic.Settings{{Threads: 1}, {Threads: 1, Certify: true}} {
		whole, err := m.Solve(t.Context(), settings)
		require.NoError(t, err)
		counts := map[int]bool{}
		for looks := int64(0); ; looks++ {
			ctx := &expiring{Context: t.Context()}
			ctx.looks.Store(looks)
			if _, err = m.Solve(ctx, settings); err == nil {
				break
			}
			require.ErrorIs(t, err, context.DeadlineExceeded)
			if partial, ok := errors.AsType[*ergodic.PartialError](err); ok {
				counts[len(partial.Result.Measures)] = true
				require.Len(t, partial.Failures, len(whole.Measures)-len(partial.Result.Measures))
				for _, got := range partial.Result.Measures {
					want, _ := whole.Measure(got.Name)
					require.InEpsilon(t, want.Value, got.Value, 1e-9, got.Name)
				}
			}
		}
		assert.GreaterOrEqual(t, len(counts), 4)
	}
}

// An expiring context ends once it has been looked at so many times.
type expiring struct {
	context.Context
	looks atomic.Int64
}

func (e *expiring) Err() error {
	if e.looks.Add(-1) < 0 {
		return context.DeadlineExceeded
	}
	return nil
}

func TestCancelledContext(t *testing.T) {
	m, err := prism.Load(prism.Source{Text: lamp}, prism.Options{})
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = m.Solve(ctx, ergodic.Settings{})
	assert.ErrorIs(t, err, context.Canceled)
}
