package honesty

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/prism"
)

// drawJackson returns three stations in series with feedback, each with one server or unlimited
// ones, and the mean product of their lengths. By Jackson's theorem the lengths are independent.
func drawJackson(random *rand.Rand) (text string, product float64) {
	feedback := 0.4 * random.Float64()
	text, product = fmt.Sprintf("ctmc module m\n[] true -> %v : (q0'=q0+1);\n", 1-feedback), 1
	for v := range 3 { // each has a throughput of 1
		mean := 0.4 + 0.6*random.Float64()
		rate := fmt.Sprint(1 + 1/mean)
		if random.IntN(3) == 0 {
			mean *= 6
			rate = fmt.Sprintf("q%d/%v", v, mean)
		}
		product *= mean
		text = strings.Replace(text, "\n", fmt.Sprintf("\nq%d : int init 0;\n", v), 1)
		if v < 2 {
			text += fmt.Sprintf("[] q%d>0 -> %s : (q%[1]d'=q%[1]d-1)&(q%[3]d'=q%[3]d+1);\n", v, rate, v+1)
		} else {
			text += fmt.Sprintf("[] q2>0 -> %v*%s : (q2'=q2-1)&(q0'=q0+1) + (1-%[1]v)*%[2]s : (q2'=q2-1);\n", feedback, rate)
		}
	}
	return text + "endmodule\nrewards \"product\" true : q0*q1*q2; endrewards\n", product
}

// These sets are too large for the other draws, whose limits on states keep them from multigrid.
func TestErrorsCoverNetworksInThreeDimensions(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 14))
	for draw := range testsize.Draws(4) {
		text, want := drawJackson(random)
		model, err := prism.Load(prism.Source{Name: "model", Text: text}, prism.Options{})
		require.NoError(t, err, text)
		result, err := solve(model, ergodic.Settings{Tolerance: []float64{1e-4, 1e-9, 1e-6, 1e-11}[draw]})
		require.NoError(t, err, text)
		require.Equal(t, ergodic.Iterative, result.Method, text)
		require.InDelta(t, want, result.Measures[0].Value, result.Measures[0].Error+1e-14*want, text)
	}
}
