package markov

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/internal/numeric"
)

// SqueezeTotals is [Totals] by iteration, for a chain that is wide but soon ends (Quatmann and Katoen,
// "Sound value iteration"). If x has been earned so far, and the target is still to come with chance y
// and has come with chance z, each total lies between x + y·min(x/z) and x + y·max(x/z).
//
// It returns nil if the chain suits elimination, or once it has done as much work as that would.
func SqueezeTotals(ctx context.Context, m *csr.Matrix, target int32, rewards [][]float64, settings ergodic.Settings) (totals [][]numeric.Ball, sweeps int) {
	const (
		small         = 2000 // states that are eliminated in milliseconds
		perTransition = 50   // multiplications of a dense product that take as long
		fewestSweeps  = 100  // with less time than for these, elimination is the better bet
		mostSweeps    = 5000 // whose rounding stays far below the default tolerance
	)
	if m.Len() <= small || settings.Certify || settings.Method == ergodic.Direct {
		return nil, 0
	}
	width := float64(gth.AnalysisOf(m, settings).Shape(ctx, m).Width)
	allowed := int(min(width*width*width/float64(perTransition*len(m.To)), mostSweeps))
	if allowed < fewestSweeps {
		return nil, 0
	}
	for r, reward := range rewards {
		if same := slices.IndexFunc(rewards[:r], func(other []float64) bool { return slices.Equal(other, reward) }); same >= 0 {
			totals = append(totals, totals[same])
			continue
		}
		total, used := squeeze(ctx, m, target, reward, allowed, settings.Tolerance/4)
		if total == nil {
			return nil, 0
		}
		totals, sweeps = append(totals, total), sweeps+used
	}
	return totals, sweeps
}

type progress struct{ earned, open, ended float64 }

func squeeze(ctx context.Context, m *csr.Matrix, target int32, reward []float64, allowed int, tolerance float64) ([]numeric.Ball, int) {
	n := int32(m.Len())
	paths, totals := hugepage.Filled(int(n), progress{open: 1}), hugepage.Make[numeric.Ball](int(n))
	paths[target] = progress{ended: 1}
	for sweep := 1; sweep <= allowed && ctx.Err() == nil; sweep++ {
		least, most := math.Inf(1), 0.0
		for turn := range n {
			s := turn
			if sweep%2 == 0 { // the flow may run either way
				s = n - 1 - turn
			}
			if s == target {
				continue
			}
			p, exit := progress{earned: reward[s]}, 0.0
			for k := m.Start[s]; k < m.Start[s+1]; k++ {
				rate, next := m.RateAt(k), &paths[m.To[k]]
				p, exit = progress{p.earned + rate*next.earned, p.open + rate*next.open, p.ended + rate*next.ended}, exit+rate
			}
			paths[s] = progress{p.earned / exit, p.open / exit, p.ended / exit}
			least, most = min(least, p.earned/p.ended), max(most, p.earned/p.ended)
		}
		rounding := PassageRounding(int(n)) + numeric.Epsilon*float64(16*sweep)
		settled := true
		for s := int32(0); s < n && settled; s++ {
			p := paths[s]
			value := p.earned + p.open*(least+most)/2
			totals[s] = numeric.Ball{Value: value, Error: p.open*(most-least)/2 + rounding*value}
			settled = s == target || value > LeastIterated && value <= math.MaxFloat64 && totals[s].Error <= tolerance*value
		}
		if settled {
			return totals, sweep
		}
	}
	return nil, 0
}
