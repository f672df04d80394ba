package expression

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/internal/numeric"
)

func TestValues(t *testing.T) {
	names := map[string][2]float64{"response_time_p99.9": {2, 2}, "speeds[1]": {3, 3}, `S=? [ "up" ]`: {5, 5}, "at_1e-05": {7, 7}, "x": {1, 5}}
	scope := Scope{[]float64{0.25, 0.75}, func(name string, s int) numeric.Ball { return numeric.Ball{Value: names[name][s]} }}
	for text, want := range map[string]float64{
		"1-2-3": -4, "-2^2": -4, "2^3^2": 512, "2**-1": 0.5, "8/2/2*3": 6, " ( 1+2 ) * 1e1 ": 30, "at_1e-05-1": 6,
		"response_time_p99.9*speeds[1]": 6, `'S=? [ "up" ]'+1`: 6, "mean(x)": 4, "max(x)-min(x)": 4,
		"mean((x-mean(x))^2)": 3, "max(1,abs(-3),sqrt(4))": 3, "mean(max(x,2))": 4.25, "log(exp(0))": 0,
	} {
		e, err := Parse(text)
		require.NoError(t, err)
		assert.Equal(t, want, scope.Value(e).Value, text)
	}
}

func TestInequalitiesKeepTheirText(t *testing.T) {
	list, err := ParseInequalities("9 > a + 2*b>=1")
	require.NoError(t, err)
	require.Len(t, list, 2)
	assert.Equal(t, []string{"a + 2*b", "9", "1"}, []string{list[0].Low.Text, list[0].High.Text, list[1].Low.Text})
	assert.Equal(t, []bool{true, false}, []bool{list[0].Strict, list[1].Strict})
}

func TestFaults(t *testing.T) {
	for text, want := range map[string]string{
		"": "a number or a name", "a": "expected <=", "a==1": "give a range", "(a<1": "closing bracket", "meen(a)<1": `"mean"`,
		`"a<1`: "closing", "a<1 b": "an operator", "log(1,2)<1": "one argument", "a<1e999": "too large",
	} {
		_, err := ParseInequalities(text)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestErrorCoversAnyValuesWithinTheirs(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, text := range []string{"a*b-a", "a/b", "(a-b)^2", "exp(a)+abs(b)", "min(a,b)*a"} {
		e, err := Parse(text)
		require.NoError(t, err)
		for range 500 {
			given := map[string]numeric.Ball{"a": {Value: random.NormFloat64(), Error: random.Float64()}, "b": {Value: random.NormFloat64(), Error: random.Float64()}}
			truth := map[string]numeric.Ball{}
			for _, name := range []string{"a", "b"} {
				truth[name] = numeric.Ball{Value: given[name].Value + given[name].Error*(2*random.Float64()-1)}
			}
			got := Scope{Lookup: func(name string, _ int) numeric.Ball { return given[name] }}.Value(e)
			want := Scope{Lookup: func(name string, _ int) numeric.Ball { return truth[name] }}.Value(e)
			require.LessOrEqual(t, math.Abs(got.Value-want.Value), got.Error, text)
		}
	}
}
