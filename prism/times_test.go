package prism_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/prism"
	"github.com/ergodic/ergodic/study"
)

const timedWalk = `const int T = 3; const int V = 2*T; const int k = 2; const double p = 0.3;
module m n : [0..6]; [] n<6 -> p : (n'=n+1) + 1-p : (n'=max(n-1,0)); [] n=6 -> 1 : (n'=0); endmodule
rewards true : n-k; endrewards`

func timedFamily(t *testing.T, text, properties string) *prism.Family {
	t.Helper()
	family, err := prism.NewFamily(prism.Source{Text: text}, prism.Options{Properties: []prism.Source{{Text: properties}}})
	require.NoError(t, err)
	return family
}

func timeAxis(times ...float64) []study.Axis {
	axis := study.Axis{Name: "T"}
	for _, time := range times {
		axis.Values = append(axis.Values, ergodic.Value{Number: time})
	}
	return []study.Axis{axis}
}

func TestPointsSolvedTogetherAreAsIfAlone(t *testing.T) {
	for _, c := range []struct {
		properties, more string
		joins            bool
	}{
		{`P=? [ F<=T n=3 ]; P=? [ G<V n<4 ]; R=? [ I=T ]; R=? [ C<=V ]; S=? [ n=0 ]; T=? [ F n=6 ]`, "", true},
		{`P=? [ n<5 U>=T n=2 ]; P=? [ F=T n=1 ]; P=? [ F[1,T] n<2 ]; P=? [ n<3 W<=T n=2 ]; P=? [ F[T,T+1] n<6 ]`, "", true},
		{`filter(max, P=? [ F<=T n=6 ], n<5); filter(state, R=? [ C<=T ], n=2); n + P=? [ F<=T n=1 ]`, "", true},
		{`P=? [ F<=T P>0.123 [ F<=T n=6 ] ]; P=? [ F<=T missing ]`, "", true},
		{`P=? [ F<=T n=T ]`, "", false},
		{`P=? [ F<=T n=3 ] / (1+V)`, "", false},
		{`P>T/1000 [ F<=T n=3 ]`, "", false},
		{`R{"late"}=? [ C<=T ]`, ` rewards "late" n>V : 1; endrewards`, false},
		{`S=? [ n=0 ]`, "", false},
	} {
		for _, kind := range []string{"ctmc ", "dtmc "} {
			family, axes := timedFamily(t, kind+timedWalk+c.more, c.properties), timeAxis(-1, 7, 0, 1, 2, 900, 3)
			require.Equal(t, c.joins, family.Joins(ergodic.Point{{Name: "T", Value: ergodic.Value{Number: 2}}}, "T"), c.properties)
			var points []ergodic.Point
			for _, value := range axes[0].Values {
				points = append(points, ergodic.Point{{Name: "T", Value: value}})
			}
			for got, gotErr := range family.SolveEach(t.Context(), points, ergodic.Settings{}) {
				model, err := family.At(points[0])
				require.NoError(t, err)
				want, err := model.Solve(t.Context(), ergodic.Settings{})
				if err != nil {
					require.EqualError(t, gotErr, err.Error())
				} else {
					require.NoError(t, gotErr)
					require.Equal(t, want.Measures, got.Measures, "%s%s %v", kind, c.properties, points[0])
				}
				points = points[1:]
			}
			require.Empty(t, points)
		}
	}
}

func TestASweepOfTimesTakesOnePassAndKeepsWhatEndedBeforeAnInterruption(t *testing.T) {
	const ring = `ctmc module m n : [0..9999]; [] true -> 1 : (n'=mod(n+1,10000)); endmodule rewards true : n; endrewards`
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	settings := ergodic.Settings{Progress: func(p ergodic.Progress) {
		if p.Stage == "stepping through time" && p.Done > 1000 {
			cancel()
		}
	}}
	var points []ergodic.Point
	for _, value := range timeAxis(1e5, 5, 50)[0].Values {
		points = append(points, ergodic.Point{{Name: "T", Value: value}})
	}
	var means []float64
	for result, err := range timedFamily(t, ring, "R=? [ I=T ]").SolveEach(ctx, points, settings) {
		if err == nil {
			means = append(means, result.Measures[0].Value)
		} else {
			require.ErrorIs(t, err, context.Canceled)
		}
	}
	require.Len(t, means, 2)
	require.InEpsilonSlice(t, []float64{5, 50}, means, 1e-9)
}
