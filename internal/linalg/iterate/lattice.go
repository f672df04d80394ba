package iterate

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/numeric"
)

// This file iterates from a guess at the law. Two runs from one guess would share its error,
// so they are judged in two ways. An error that falls at a fair rate shows in the change from
// cycle to cycle. One that hardly falls, as the weights of weakly coupled clusters might, shows
// in the second run, whose start is disturbed by far more than the tolerance.

// A Lattice is what is known of a chain whose states are points.
type Lattice struct {
	Point func(state int) []int // distinct, and not to be changed
	Guess []float64             // at the law, in any scale
	// Rough spares the second run. The errors then vouch for nothing, and may only steer.
	Rough bool
}

const (
	disturbance = 1e3 // the least of the second start, in tolerances
	// The rate at which the error falls is measured over trialCycles. At slowestRate the margin still
	// covers the changes to come, and fastestRate says when the goal may next be met.
	slowestRate, fastestRate             = 0.85, 0.2
	firstCycles, trialCycles, mostCycles = 2, 12, 150
	nonlinear                            = 0.05 // a mean square of the relative changes, above which past cycles are no guide
	// leastResolved is a weight far enough above least for that not to matter.
	leastResolved = 1e-250
)

// OnLattice is [Stationary] by multigrid. It returns nil if that does not suit the chain.
func OnLattice(ctx context.Context, m *csr.Matrix, lattice Lattice, goal Goal, settings ergodic.Settings) (*Solution, error) {
	// The chain and its transpose, the coarser grids at the worst, and two runs.
	if bytes := 44*int64(len(m.To)) + int64(m.Len())*(2*(4*8+8*depth)+40); bytes > settings.MaxMemory {
		return nil, nil
	}
	g, rate := newGrid(m)
	stay, start := hugepage.Make[float64](m.Len()), hugepage.Clone(lattice.Guess)
	g.setStays(stay, rate)
	floats.Scale(1/floats.Sum(start), start)
	floats.AddConst(least, start)
	if err := g.coarsen(ctx, lattice.Point, rate, start, coarseShare*float64(m.Len())); err != nil {
		return nil, err
	}
	runs := []*cycling{newCycling(newLayer(g, rate, stay), start)}
	if !lattice.Rough {
		// A disturbance as large as the error of the guess costs no more cycles, and makes the runs unlike.
		first := runs[0]
		first.advance(1)
		size := min(max(disturbance*settings.Tolerance, floats.Distance(first.x, first.u, 1)), 1)
		runs = append(runs, newCycling(newLayer(g, rate, stay), disturbed(first.x, lattice.Point, size)))
	}
	solution, rarest := &Solution{Relative: hugepage.Make[float32](m.Len())}, 1.0
	markedAt, marked := 0, math.Inf(1)
	for cycles, batch := 0, firstCycles; cycles < mostCycles; {
		if err := advanceAll(ctx, runs, batch, rarest, settings.Threads); err != nil {
			return nil, err
		}
		cycles += batch
		settings.Progress(ergodic.Progress{Stage: "iterating", Done: float64(cycles)})
		if !runs[0].judge(runs[len(runs)-1], solution) {
			break
		}
		var excess float64
		excess, rarest = goal(solution)
		if excess <= 1 {
			solution.Settled, solution.Route = true, fmt.Sprintf("iteration on %d states: %d cycles of multigrid", m.Len(), cycles)
			return solution, nil
		}
		if done := cycles - markedAt; done >= trialCycles || markedAt == 0 {
			if !(excess < marked*math.Pow(slowestRate, float64(done))) {
				break
			}
			markedAt, marked = cycles, excess
		}
		batch = min(max(1, int(math.Log(excess)/-math.Log(fastestRate))), trialCycles)
	}
	return nil, nil
}

// disturbed multiplies the weights by random factors: one for each state, and one for each
// value of each variable, which does not average out over a cluster.
func disturbed(x []float64, point func(int) []int, size float64) []float64 {
	const period = 1021 // of the factors along a variable
	random, y := rand.New(rand.NewPCG(1, 1)), hugepage.Make[float64](len(x))
	byValue := make([][period]float64, len(point(0)))
	for v := range byValue {
		for k := range period {
			byValue[v][k] = 1 + size*(random.Float64()-0.5)
		}
	}
	for i, weight := range x {
		for v, value := range point(i) {
			weight *= byValue[v][uint(value)%period]
		}
		y[i] = weight * (1 + size*(random.Float64()-0.5))
	}
	return y
}

// A cycling is one run: x is what a cycle makes of u, and was last before that.
type cycling struct {
	*layer
	u, x, last []float64
	total      float64 // of x, or 0 before the first cycle
	anderson   *anderson
}

func newCycling(l *layer, start []float64) *cycling {
	return &cycling{layer: l, u: start, x: hugepage.Make[float64](len(start)), last: hugepage.Make[float64](len(start)), anderson: newAnderson(len(start))}
}

func advanceAll(ctx context.Context, runs []*cycling, cycles int, rarest float64, threads int) error {
	advance := func(r *cycling) {
		for i := 0; i < cycles && ctx.Err() == nil; i++ {
			r.advance(rarest)
		}
	}
	var group parallel.Group
	for _, r := range runs[1:] {
		if threads == 1 {
			advance(r)
		} else {
			group.Go(func() { advance(r) })
		}
	}
	advance(runs[0])
	group.Wait()
	return ctx.Err()
}

func (r *cycling) advance(rarest float64) {
	if r.total > 0 {
		if r.anderson.mix(r.u, r.x, r.x, 1, rarest) > nonlinear {
			r.anderson.steps = 0
		}
	}
	r.x, r.last = r.last, r.x
	copy(r.x, r.u)
	r.cycle(r.x)
	r.total = floats.Sum(r.x)
	floats.Scale(1/r.total, r.x)
}

// judge takes the run as the solution, and estimates its errors. It reports false
// if the weights are out of range.
func (r *cycling) judge(other *cycling, s *Solution) bool {
	difference := func(i int, p float64) float64 {
		return math.Abs(p-other.x[i]) + max(math.Abs(p-r.u[i]), math.Abs(p-r.last[i]))
	}
	distance, lightest := 0.0, 1.0
	for i, p := range r.x {
		distance += difference(i, p)
		if p < lightest {
			lightest = p
		}
	}
	// The differences may vanish in any one state, so each also bears their mean.
	common := distance + numeric.Epsilon*math.Sqrt(float64(len(r.x)))
	for i, p := range r.x {
		s.Relative[i] = float32(min(margin*(difference(i, p)/p+common), unknown))
	}
	s.Law = r.x
	return lightest >= leastResolved && !math.IsNaN(distance)
}
