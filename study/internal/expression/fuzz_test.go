package expression

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// FuzzParse checks that any text gives either an expression or an error.
func FuzzParse(f *testing.F) {
	f.Add("mean(cost) + 2*-speeds[1]^2 / max(cost.energy, 1e-3)")
	f.Add("response_time_p99.9 <= 5, (a) >= 1/3")
	f.Fuzz(func(t *testing.T, text string) {
		if expr, err := Parse(text); err == nil {
			require.NotNil(t, expr)
		}
		if list, err := ParseInequalities(text); err == nil {
			require.NotEmpty(t, list)
		}
	})
}
