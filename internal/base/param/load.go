package param

import (
	"math/big"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A Load is offered work over capacity.
type Load struct {
	Value float64
	Spare float64 // 1 - Value, to a few roundings however small it is
}

// A Phase is a stage of service that a share of the jobs pass through.
type Phase struct{ Share, Rate float64 }

// NewLoad returns arrivalRate × Σ Share/Rate over capacity. All must be
// finite, and the divisors above 0.
func NewLoad(arrivalRate, capacity float64, phases ...Phase) Load {
	load := 0.0
	for _, p := range phases {
		if p.Share > 0 {
			load += arrivalRate / p.Rate * p.Share / capacity
		}
	}
	if load < 0.9 {
		return Load{Value: load, Spare: 1 - load}
	}
	exact := new(big.Rat)
	rat := func(x float64) *big.Rat { return new(big.Rat).SetFloat64(x) }
	for _, p := range phases {
		exact.Add(exact, new(big.Rat).Quo(rat(p.Share), rat(p.Rate)))
	}
	exact.Mul(exact, rat(arrivalRate)).Quo(exact, rat(capacity))
	load, _ = exact.Float64()
	spare, _ := exact.Sub(rat(1), exact).Float64()
	return Load{Value: load, Spare: spare}
}

// Stable returns an [*ergodic.UnstableError] with the given detail unless the
// load is below 1 by more than the rounding of its four factors can explain.
func (l Load) Stable(detail string) error {
	if l.Spare > 4*numeric.Rounding {
		return nil
	}
	return &ergodic.UnstableError{Load: max(l.Value, 1), Detail: detail}
}

// Sensitivity is the relative change in 1/(1-load), and so in a mean queue,
// that rounding the parameters to float64 can cause.
func (l Load) Sensitivity() float64 { return 4 * numeric.Rounding / l.Spare }
