package iterate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/linalg/tiled"
	"github.com/ergodic/ergodic/internal/numeric"
)

const (
	// The rate of convergence is measured over a trial. It says little while mass is still on the move,
	// as it is when it drains from the far end of a long chain, so that may go on for a share
	// of what the sweeps are worth.
	trial          = 40 // sweeps
	stake          = 0.2
	onTheMove      = 0.02  // a residual
	oneWayPatience = 500   // sweeps still to go, beyond which they go both ways
	roundingLevel  = 1e-15 // a residual that no sweep will lower
)

// A Mean is the long-run mean of a reward.
type Mean struct {
	Value, Error   float64
	Size, Greatest float64 // the mean and the greatest size of the reward
}

// A MeansGoal is a [Goal] that asks only for some means.
type MeansGoal func(means []Mean) (excess, rarest float64)

// Tiled finds the means of some rewards on a chain whose states can all be reached from a first one.
// It makes the two runs that [Stationary] does, but does not aggregate. The means are nil if the
// chain is reducible, or needs more than that. The settings must have been resolved.
func Tiled(ctx context.Context, m *tiled.Matrix, first int32, rewards []tiled.Vector, goal MeansGoal, settings ergodic.Settings) (means []Mean, route string, err error) {
	t, bytes := &twin{threads: min(settings.Threads, len(m.Links)), rarest: 1}, twinBytes(m, rewards)
	if bytes > settings.MaxMemory {
		return nil, "", &ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: settings.MaxMemory, Needed: bytes}
	}
	if t.Sweeper = m.Sweeper(settings.MaxMemory-bytes, settings.Threads); t.Sweeper == nil || !t.Drain(ctx, first, nil) {
		return nil, "", ctx.Err()
	}
	t.start()
	if means, err = t.converge(ctx, rewards, goal, settings); means == nil || t.splitByUnderflow(ctx) {
		return nil, "", cmp.Or(err, ctx.Err())
	}
	return means, fmt.Sprintf("iteration on %d states in %d blocks: %d sweeps", m.Len(), len(m.Links), t.sweeps), nil
}

// converge compares the runs only when the residual suggests that they are close enough.
func (t *twin) converge(ctx context.Context, rewards []tiled.Vector, goal MeansGoal, settings ergodic.Settings) ([]Mean, error) {
	const early = 3 // times the residual at which the goal should be met
	due, plain := settings.Tolerance, plainSweeps
	markedAt, marked, worth := 0, 1.0, t.worth(settings.MaxMemory)
	for t.sweeps < mostWork {
		before, swept := t.residual, plain+cycle
		if err := t.advance(ctx, plain); err != nil {
			return nil, err
		}
		settings.Progress(ergodic.Progress{Stage: "iterating", Done: float64(t.sweeps)})
		if !(t.residual > max(early*due, roundingLevel)) {
			means := t.compare(rewards)
			excess, rarest := goal(means)
			if excess <= 1 {
				return means, nil
			}
			if math.IsNaN(excess) || !(t.residual > roundingLevel) && rarest > t.rarest/2 {
				break
			}
			if rarest < t.rarest/2 { // the residual will now weigh other states, and may rise
				markedAt, marked = t.sweeps, 1
			}
			due, t.rarest = t.residual/excess, rarest
		}
		if done := t.sweeps - markedAt; done >= trial && t.residual >= onTheMove {
			if float64(done) > stake*worth {
				break
			}
		} else if done >= trial {
			toGo := sweepsToGo(marked, t.residual, due, done)
			if len(t.across) == 1 && toGo > min(oneWayPatience, worth) {
				t.direct(bothWays(t.across[0]), bothWays(t.within[0]))
				worth = t.worth(settings.MaxMemory)
			} else if toGo > worth {
				break
			}
			markedAt, marked = t.sweeps, t.residual
		}
		plain = int(min(max(sweepsToGo(before, t.residual, due, swept)-cycle+1, 0), plainSweeps))
	}
	return nil, nil
}

// worth returns the sweeps that take about as long as the sparse matrix and its aggregation would, if those fit.
func (t *twin) worth(memory int64) float64 {
	const passes = 2000 // over large blocks
	const overhead = 64 // of a visit to a block, in states
	if aggregatedBytes(t.Len(), t.Transitions()) > memory {
		return mostWork
	}
	return passes / float64(len(t.across)) / (1 + overhead*float64(len(t.Links))/float64(t.Len()))
}

// sweepsToGo supposes that the residual goes on falling as it has over some sweeps.
func sweepsToGo(before, now, goal float64, sweeps int) float64 {
	if toGo := float64(sweeps) * math.Log(now/goal) / math.Log(before/now); now < before && !math.IsNaN(toGo) {
		return toGo
	}
	return math.Inf(1)
}

// compare takes the first run as the law, and returns the means with their errors. Those are the
// errors of [solver.compare], and more for a slow iteration.
func (t *twin) compare(rewards []tiled.Vector) []Mean {
	type sums struct{ value, size, distance, moved, reach, greatest float64 }
	blocks := len(t.Links)
	totals, distances, parts := make([]kernel.Pair, blocks), make([]float64, blocks), make([]sums, blocks*len(rewards))
	t.eachBlock(func(b int32) { totals[b] = totalOf(t.states(b)) })
	total := totalOf(totals)
	scaleA, scaleB := 1/total[0], 1/total[1]
	t.eachBlock(func(b int32) {
		x, distance := t.states(b), 0.0
		for i := range x {
			distance += math.Abs(x[i][0]*scaleA - x[i][1]*scaleB)
		}
		distances[b] = distance
		last := t.changesOf(b)[(cycle-1)*len(t.Block(t.x, b)):]
		for r, reward := range rewards {
			var value, size, apart, moved, reach, greatest float64
			for i, v := range reward[b] {
				p, magnitude := x[i][0]*scaleA, math.Abs(v)
				value, size, apart, reach = value+p*v, size+p*magnitude, apart+math.Abs(p-x[i][1]*scaleB)*magnitude, reach+magnitude
				moved += p * magnitude * math.Abs(float64(last[i][0]))
				if magnitude > greatest {
					greatest = magnitude
				}
			}
			parts[r*blocks+int(b)] = sums{value, size, apart, 2 * moved, reach, greatest}
		}
	})
	// Where one slow mode is left, the runs may cross in all states at once. Its error is the residual
	// times the sweeps in which it would fade unaided, and acceleration takes about twice the root of those
	// for each factor of e. A cube, for that square, leaves room for the cases in which it does better.
	// The extrapolations may have shown a longer life still.
	perFold := float64(t.sweeps) / math.Log(math.E+1/max(t.residual, numeric.Epsilon))
	lifetime := max(1, t.reach, perFold*perFold*perFold/8)
	common := lifetime*t.residual + numeric.Epsilon*math.Sqrt(float64(t.Len()))
	for _, distance := range distances {
		common += distance
	}
	means := make([]Mean, len(rewards))
	for r := range means {
		m := &means[r]
		for _, s := range parts[r*blocks:][:blocks] {
			m.Value, m.Size, m.Greatest = m.Value+s.value, m.Size+s.size, max(m.Greatest, s.greatest)
			m.Error += margin * (s.distance + lifetime*s.moved + 1e8*least*s.reach + common*s.size)
		}
	}
	return means
}

func totalOf(x []kernel.Pair) kernel.Pair {
	var a, b float64
	for i := range x {
		a, b = a+x[i][0], b+x[i][1]
	}
	return kernel.Pair{a, b}
}

// splitByUnderflow is [chain.splitByUnderflow] for weights that add up to about 1. It asks that the significant
// states lead to the likeliest through states whose every flow is resolved.
func (t *twin) splitByUnderflow(ctx context.Context) bool {
	enough, faint := resolved/min(1, t.LeastShare()), make([]bool, len(t.Links))
	t.eachBlock(func(b int32) {
		faint[b] = slices.ContainsFunc(t.states(b), func(p kernel.Pair) bool { return p[0] < enough })
	})
	if !slices.Contains(faint, true) {
		return false
	}
	marks, likeliest, most := hugepage.Filled(t.Len(), tiled.Open), int32(0), 0.0
	for b := range int32(len(faint)) {
		for i, p := range t.states(b) {
			if state := t.Start[b] + int32(i); p[0] < enough {
				marks[state] = tiled.Barred
			} else if p[0] > most {
				likeliest, most = state, p[0]
			}
		}
	}
	t.Drain(ctx, likeliest, marks)
	for b := range int32(len(faint)) {
		for i, p := range t.states(b) {
			if p[0] >= significant && marks[int(t.Start[b])+i] != tiled.Drains {
				return true
			}
		}
	}
	return false
}
