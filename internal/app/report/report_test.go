package report

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/study"
)

func TestRightDigits(t *testing.T) {
	for _, c := range []struct {
		value, error float64
		want         string
	}{
		{2.2999999999999976, 1e-14, "2.3"}, {math.Pi, 2e-5, "3.1416"}, {math.Pi, 1e-16, "3.14159265359"}, {8.23, 0.004, "8.23"},
		{0, 0, "0"}, {0.3, 2, "~0.3"}, {9e-31, 1e-44, "9e-31"}, {1234.5, 0.3, "1230"}, {2.2999, 2e-4, "2.300"},
	} {
		assert.Equal(t, c.want, rightDigits(ergodic.Measure{Value: c.value, Error: c.error}))
	}
}

func TestErrorsRoundUp(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		size := math.Exp(-100 * random.Float64())
		shown, err := strconv.ParseFloat(roundedError(size), 64)
		require.NoError(t, err)
		require.True(t, size <= shown && shown <= 2*size, "%g shown as %g", size, shown)
	}
}

func TestJSONIsValidForAnyValue(t *testing.T) {
	name := "a\"\n\xff"
	text := JSON{}.Result("m", &ergodic.Result{Measures: []ergodic.Measure{{Name: name, Value: 1e-300, Error: math.NaN()}}, Warnings: []string{name}})
	var got struct {
		Measures map[string]struct{ Value, Error *float64 }
	}
	require.NoError(t, json.Unmarshal([]byte(text), &got))
	m := got.Measures["a\"\n\ufffd"]
	assert.Equal(t, 1e-300, *m.Value)
	assert.Nil(t, m.Error)
}

func TestInfinityAndTruthInEveryFormat(t *testing.T) {
	result := &ergodic.Result{Measures: []ergodic.Measure{{Name: "a", Value: math.Inf(-1)}, {Name: "b<1", Boolean: true}}}
	assert.Regexp(t, `a +-Infinity .*\nb<1 +false `, Table{}.Result("m", result))
	assert.Regexp(t, `a,-Infinity,.*\nb<1,0,`, CSV{}.Result("m", result))
	text := JSON{}.Result("m", result)
	assert.True(t, json.Valid([]byte(text)))
	assert.Regexp(t, `"value": "-Infinity".*\n.*"b<1": \{"value": 0,.*"holds": false`, text)
}

func TestLawKeepsNamesAsText(t *testing.T) {
	names := []string{"=1+1", "-3", "-x", `a,"b"`}
	law := &ergodic.Law{
		Variables: []ergodic.Variable{{Name: "state", Label: func(i int) string { return names[i] }}, {Name: "n"}},
		All: func(yield func([]int, float64) bool) {
			for i := 0; i < len(names) && yield([]int{i, -i}, 0.25); {
				i++
			}
		},
	}
	var text strings.Builder
	require.NoError(t, WriteLaw(t.Context(), &text, law))
	assert.Equal(t, "state,n,probability\n'=1+1,0,0.25\n-3,-1,0.25\n'-x,-2,0.25\n\"a,\"\"b\"\"\",-3,0.25\n", text.String())
}

// No released example makes two methods disagree, so these fields are held here.
func TestFieldsOfADisagreement(t *testing.T) {
	d := study.Disagreement{Methods: [2]ergodic.Method{ergodic.QBD, ergodic.Direct}, Measures: [2]ergodic.Measure{{Name: "x"}, {Name: "x"}}}
	text := JSON{}.Comparison("m", &study.Comparison{Disagreements: []study.Disagreement{d}})
	assert.Contains(t, text, `"verdict": "disagree"`)
	assert.Contains(t, text, `"measure": "x", "methods": ["qbd", "direct"]`)
}
