package markov

import (
	"context"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/internal/numeric"
)

// Totals returns, for each of some rewards that are not negative, the mean that is earned
// from each state until the target is reached. Every state must lead to the target, whose
// own transitions are ignored. The errors are proved if the settings ask to certify. A
// total beyond the range of float64 is +Inf.
func Totals(ctx context.Context, m *csr.Matrix, target int32, rewards [][]float64, settings ergodic.Settings) ([][]numeric.Ball, error) {
	solver, err := gth.Analyse(ctx, m, settings)
	if err != nil {
		return nil, err
	}
	all := make([][]numeric.Ball, len(rewards))
	for r, reward := range rewards {
		totals, err := solver.Accumulate(ctx, m, reward, target)
		if err != nil {
			return nil, err
		}
		for _, total := range totals {
			all[r] = append(all[r], numeric.Ball{Value: total}.Widen(numeric.Epsilon*float64(m.Len())))
		}
	}
	return all, nil
}
