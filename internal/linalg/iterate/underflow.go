package iterate

import (
	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/linalg/csr"
)

const (
	// least keeps weights clear of underflow, which is slow and hides changes.
	least = 1e-295
	// Adding least to every state changes no digit of a flow that is resolved.
	resolved = 1e20 * least
	// A significant weight, shared among any number of paths, is still resolved on one.
	significant = 1e25 * resolved
)

// splitByUnderflow reports whether the significant states of a law reach each other only
// through flows that are not resolved. Then least sets the weights of the parts, and
// sets them alike in both runs. Aggregation adds it to rates as well as to weights.
func (c *chain) splitByUnderflow(law []float64, aggregated bool) bool {
	rates := c.Rate
	if c.Code != nil {
		rates = c.Table
	}
	if floats.Min(law)*min(1, floats.Min(rates)*min(1, floats.Min(c.stay))) >= resolved {
		return false
	}
	strong := csr.Empty()
	for i, p := range law {
		for k := c.Start[i]; p >= resolved && k < c.Start[i+1]; k++ {
			if flow := p * c.RateAt(k); flow*c.stay[c.To[k]] >= resolved && (flow >= resolved || !aggregated) {
				strong.To = append(strong.To, c.To[k])
			}
		}
		strong.EndRow()
	}
	component, _ := strong.Components(nil)
	likeliest := component[floats.MaxIdx(law)]
	for i, p := range law {
		if p >= significant && component[i] != likeliest {
			return true
		}
	}
	return false
}
