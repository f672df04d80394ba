package mam

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A Drift is the mean rates at which the level rises and falls, far from the
// boundary, within one closed class of phases.
type Drift struct {
	Up, Down float64
	phases   []int32
}

// Stable is false for a load that is 1 to within the rounding of the rates.
func (d Drift) Stable() bool {
	return d.Up < d.Down*(1-numeric.Epsilon*(8+math.Sqrt(float64(len(d.phases)))))
}

// null is true of a drift that is not stable if it is zero to within rounding.
func (d Drift) null() bool { return d.Up <= d.Down*(1+1e-13) }

// Unstable returns the refusal of a drift that is not stable.
func (d Drift) Unstable() error {
	if d.Up == 0 {
		return errStuck()
	}
	verdict := fmt.Sprintf("a drift of %+.6g", d.Up-d.Down)
	if d.null() {
		verdict = "a drift of 0, so the chain is null recurrent"
	}
	return &ergodic.UnstableError{
		Load:   max(d.Up/d.Down, 1),
		Detail: fmt.Sprintf("at high levels the level rises at rate %.10g and falls at rate %.10g: %s", d.Up, d.Down, verdict),
	}
}

// WorstDrift returns the class with the greatest load. The phases rise and fall
// by the given numbers of levels in unit time.
func (b Blocks) WorstDrift(ctx context.Context, rises, falls []float64, settings ergodic.Settings) (worst Drift, err error) {
	all := scaled(b.Local, 1)
	floats.Add(all.Data, b.Up.Data)
	floats.Add(all.Data, b.Down.Data)
	for c, class := range closedClasses(all) {
		law, err := phaseLaw(ctx, all, class, b.scale(), settings)
		if err != nil {
			return worst, err
		}
		d := Drift{phases: class}
		for k, i := range class {
			d.Up += law[k] * rises[i]
			d.Down += law[k] * falls[i]
		}
		if c == 0 || d.Up/d.Down > worst.Up/worst.Down || d.Down == 0 {
			worst = d
		}
	}
	return worst, nil
}

// closedClasses needs no search if all phases are joined both ways to the first.
func closedClasses(rates kernel.Matrix) [][]int32 {
	all := make([]int32, rates.Rows)
	for i := 1; i < rates.Rows; i++ {
		if all[i] = int32(i); rates.Row(0)[i] == 0 || rates.Row(i)[0] == 0 {
			classes, _ := pattern(rates).Classes(nil)
			return classes
		}
	}
	return [][]int32{all}
}

// phaseLaw is dense elimination, or the sparse solver if that lacks the range.
func phaseLaw(ctx context.Context, rates kernel.Matrix, class []int32, scale float64, settings ergodic.Settings) ([]float64, error) {
	n := len(class)
	if n == 1 {
		return []float64{1}, nil
	}
	a := kernel.NewMatrix(n, n)
	for k, i := range class {
		row, from := a.Row(k), rates.Row(int(i))
		for l, j := range class {
			row[l] = scale * from[j]
		}
	}
	w := kernel.NewWorker(settings.Threads)
	w.Stop = ctx.Done()
	if w.Reduce(a.Block(0, 0, n-1, n), 1) < 0 {
		w.SolveLeft(a.Block(n-1, 0, 1, n-1), a.Block(0, 0, n-1, n-1), 1)
		law := a.Row(n - 1)
		law[n-1] = 1
		if total := floats.Sum(law); total < 1e60 {
			floats.Scale(1/total, law)
			return law, ctx.Err()
		}
	}
	rename := make([]int32, rates.Rows)
	for k, i := range class {
		rename[i] = int32(k)
	}
	m := pattern(rates).Rows(class, rename)
	solver, err := gth.Analyse(ctx, m, settings)
	if err != nil {
		return nil, err
	}
	return solver.Stationary(ctx, m, 0)
}

// pattern returns the positive entries off the diagonal.
func pattern(a kernel.Matrix) *csr.Matrix {
	entries := floats.Count(func(v float64) bool { return v > 0 }, a.Data)
	m := &csr.Matrix{Start: make([]int32, 1, a.Rows+1), To: make([]int32, 0, entries), Rate: make([]float64, 0, entries)}
	for i := range a.Rows {
		for j, v := range a.Row(i) {
			if v > 0 && j != i {
				m.Add(int32(j), v)
			}
		}
		m.EndRow()
	}
	return m
}
