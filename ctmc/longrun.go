package ctmc

import (
	"context"
	"fmt"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A longRun splits a finite chain into the closed classes that it can end in.
type longRun struct {
	rates     *csr.Matrix // without loops
	start     []int32     // equally likely; nil for every state
	closed    [][]int32
	transient []int32
	within    []*Distribution // the law of each class, once solved
	rename    []int32         // scratch
}

func newLongRun(m *csr.Matrix, start []int32) *longRun {
	l := &longRun{rates: m, start: start}
	l.closed, l.transient = m.Classes(start)
	return l
}

// solve finds the law of each class and weighs it by the chance of ending there.
// The means of the rewards, or else all probabilities, are what must be accurate.
func (l *longRun) solve(ctx context.Context, rewards []rewardOf, settings ergodic.Settings) (*Distribution, error) {
	n := l.rates.Len()
	if len(l.closed[0]) == n {
		d, err := irreducibleChain{rates: l.rates, rewards: rewards}.solve(ctx, settings)
		l.within = []*Distribution{d}
		return d, err
	}
	weights := certain(settings)
	if len(l.closed) > 1 {
		settings.Tolerance /= 2
		var err error
		if weights, err = l.absorption(ctx, settings); err != nil {
			return nil, err
		}
	}
	d := &Distribution{Probabilities: make([]float64, n), relative: make([]float32, n)}
	d.takeMethod(weights)
	for c, class := range l.closed {
		within, err := l.solveClass(ctx, c, rewards, settings)
		if err != nil {
			return nil, err
		}
		for i, s := range class {
			d.Probabilities[s] = weights.Probabilities[c] * within.Probabilities[i]
			d.relative[s] = weights.relative[c] + within.relative[i]
		}
		d.takeMethod(within)
		l.within = append(l.within, within)
	}
	d.route += fmt.Sprintf("; the chain has %d states in all, with %d transient and %d closed %s",
		n, len(l.transient), len(l.closed), []string{"class", "classes"}[min(len(l.closed), 2)-1])
	return d, nil
}

func (l *longRun) solveClass(ctx context.Context, c int, rewards []rewardOf, settings ergodic.Settings) (*Distribution, error) {
	class := l.closed[c]
	if len(class) == 1 {
		return certain(settings), nil
	}
	chain := irreducibleChain{rates: l.chainOf(c)}
	for _, reward := range rewards {
		chain.rewards = append(chain.rewards, func(i int) float64 { return reward(int(class[i])) })
	}
	return chain.solve(ctx, settings)
}

// chainOf returns the transitions within a class.
func (l *longRun) chainOf(c int) *csr.Matrix {
	if len(l.closed[c]) == l.rates.Len() {
		return l.rates
	}
	if l.rename == nil {
		l.rename = make([]int32, l.rates.Len())
	}
	for i, s := range l.closed[c] {
		l.rename[s] = int32(i)
	}
	return l.rates.Rows(l.closed[c], l.rename)
}

// certain is the law of a chain with one state.
func certain(settings ergodic.Settings) *Distribution {
	d := &Distribution{Probabilities: []float64{1}, relative: []float32{numeric.Epsilon}, method: ergodic.Direct}
	if settings.Method == ergodic.Iterative {
		d.method = ergodic.Iterative
	}
	return d
}

// restarted shrinks each class to one state that starts the chain again at rate
// 1. The long-run shares of those states, which come last, are in proportion to
// the chances of ending in the classes.
func (l *longRun) restarted() irreducibleChain {
	source := int32(len(l.transient))
	rename := make([]int32, l.rates.Len())
	for i, s := range l.transient {
		rename[s] = int32(i)
	}
	for c, class := range l.closed {
		for _, s := range class {
			rename[s] = source + 1 + int32(c)
		}
	}
	m := l.rates.Rows(l.transient, rename)
	for _, s := range l.start {
		m.Add(rename[s], 1)
	}
	m.EndRow()
	for range l.closed {
		m.Add(source, 1)
		m.EndRow()
	}
	return irreducibleChain{rates: m, first: source + 1}
}

// absorption returns the chance of ending in each closed class.
func (l *longRun) absorption(ctx context.Context, settings ergodic.Settings) (*Distribution, error) {
	d, err := l.restarted().solve(ctx, settings)
	if err != nil {
		return nil, err
	}
	// A chance depends on the whole way there, however far from the others it is.
	for c := range d.relative {
		d.relative[c] += numeric.Epsilon * float32(min(len(l.transient), 100_000))
	}
	return d, nil
}

// result measures the rewards under the law that solve found, and proves their
// errors if the settings ask for that.
func (l *longRun) result(ctx context.Context, d *Distribution, names []string, rewards []rewardOf, settings ergodic.Settings) (*ergodic.Result, error) {
	means, obstacle := d.means(names, rewards), d.obstacle()
	if settings.Certify {
		if err := l.certify(ctx, means, rewards, settings); err != nil {
			return nil, err
		}
		obstacle = "no narrower interval could be proved"
	}
	measures, err := accept(means, settings.Tolerance, obstacle)
	if err != nil {
		return nil, err
	}
	return &ergodic.Result{Method: d.method, Route: d.route, Measures: measures}, nil
}
