package vary

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestVaryDoesNotDrift(t *testing.T) {
	for text, want := range map[string]string{
		"a=0:0.1:0.7":     "[0 0.1 0.2 0.3 0.4 0.5 0.6 0.7]",
		"a=1:-0.3:0":      "[1 0.7 0.4 0.1]",
		"a=1/3:1/3:1":     "[0.3333333333333333 0.6666666666666666 1]",
		"a=never,1:1:2,5": "[never 1 2 5]",
		"a=[0,1],{b: 2}":  "[[0,1] {b: 2}]",
	} {
		choices, err := Choices([]string{text})
		require.NoError(t, err)
		assert.Equal(t, want, fmt.Sprint(choices[0].Values))
	}
	for _, text := range []string{"", "a", "=1", "a=", "a=1,", "a=1:0:2", "a=2:1:1", "a=3:1", "a=:", "a=1:2:3:4", "a=0:1e-300:1", "a=1,a=2", "a=1e999"} {
		_, err := Choices([]string{text})
		assert.Error(t, err, text)
	}
}

func FuzzVary(f *testing.F) {
	for _, seed := range []string{"a=0:0.1:1", "b=2:8", "c=1,2,policy=jsq,lwl", "d=1/3:1/3:2", "e=1:0/1:2", "speeds[1]=5:-1e-1:4"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		choices, err := Choices([]string{text})
		if err != nil {
			return
		}
		for _, v := range choices {
			require.NotEmpty(t, v.Name)
			require.LessOrEqual(t, v.Low, v.High)
			for _, value := range v.Values {
				require.LessOrEqual(t, math.Abs(value.Number), math.MaxFloat64)
			}
		}
	})
}
