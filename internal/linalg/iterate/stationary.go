// Package iterate solves irreducible chains that are too wide for elimination.
//
// It makes two runs from unrelated random starts, and takes their distance as
// the error. A small change between sweeps would prove nothing: weakly coupled
// clusters keep whatever weights they start with. They would not keep the same
// weights in both runs.
package iterate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A Solution is an approximate law.
type Solution struct {
	Law      []float64
	Relative []float32 // the estimated relative error of each probability
	Route    string
	Settled  bool // false if the iteration stalled before it met its goal
}

// A Goal judges a solution. Its excess is the greatest ratio of an error to what
// is allowed, and rarest the least probability that matters.
type Goal func(s *Solution) (excess, rarest float64)

const (
	margin                   = 10     // on the distance between the runs, which may be short by chance
	unknown                  = 1e30   // a relative error that says nothing, and fits float32
	firstBatch, longestBatch = 8, 10  // sweeps between comparisons, each of which costs about a sweep
	window                   = 20     // sweeps over which the rate of convergence is measured
	patience                 = 400    // sweeps still to go at that rate, beyond which aggregation is worth its cost
	mostWork                 = 20_000 // sweeps, after which the iteration has stalled
)

type solver struct {
	*chain
	settings ergodic.Settings
	runs     [2]*run
	solution Solution
	sweeps   int
}

// Bytes is about the storage that Stationary needs, before any aggregation.
func Bytes(m *csr.Matrix) int64 { return int64(m.Len()) * bytesPerState }

const bytesPerState = 2*(3*8+8*depth) + 16

// aggregatedBytes is the storage with aggregation. The coarser chains together are about as large as
// the first, and each run has its rates.
func aggregatedBytes(states int, transitions int64) int64 {
	return int64(states)*bytesPerState + 40*transitions
}

// Stationary iterates on a tidy chain until the goal is met or progress stops.
// The settings must have been resolved.
func Stationary(ctx context.Context, m *csr.Matrix, goal Goal, settings ergodic.Settings) (*Solution, error) {
	if bytes := Bytes(m); bytes > settings.MaxMemory {
		return nil, &ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: settings.MaxMemory, Needed: bytes}
	}
	s := &solver{chain: newChain(m), settings: settings}
	s.solution.Relative = hugepage.Make[float32](m.Len())
	_ = s.both(func(r int) error {
		s.runs[r] = newRun(s.chain, uint64(r))
		return nil
	})
	settled, err := s.converge(ctx, goal, patience)
	s.solution.Route = fmt.Sprintf("iteration on %d states: %d sweeps", m.Len(), s.sweeps)
	// The groups depend on the weights, so they are chosen again when progress is slow.
	for _, limit := range []float64{patience, mostWork, mostWork} {
		if settled || err != nil {
			break
		}
		if err = s.aggregate(ctx); err == nil {
			settled, err = s.converge(ctx, goal, limit)
		}
		s.solution.Route = fmt.Sprintf("iteration on %d states: %d sweeps, with multilevel aggregation", m.Len(), s.sweeps)
	}
	solution := s.solution
	solution.Settled = settled
	if err == nil && s.splitByUnderflow(solution.Law, s.runs[0].levels != nil) {
		solution.Settled, solution.Relative = false, hugepage.Filled[float32](m.Len(), unknown)
	}
	return &solution, err
}

// both does something for each run, side by side if threads allow.
func (s *solver) both(do func(r int) error) error {
	if s.settings.Threads == 1 {
		return errors.Join(do(0), do(1))
	}
	var group parallel.Group
	var second error
	group.Go(func() { second = do(1) })
	first := do(0)
	group.Wait()
	return cmp.Or(first, second)
}

func (s *solver) aggregate(ctx context.Context) (err error) {
	if bytes := aggregatedBytes(s.Len(), int64(len(s.To))); bytes > s.settings.MaxMemory {
		return &ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: s.settings.MaxMemory, Needed: bytes, Reached: "iteration without aggregation is too slow on this chain"}
	}
	var like *level
	for _, r := range s.runs {
		if r.levels, err = newLevels(ctx, s.chain, r.x, like, s.settings); err != nil {
			return err
		}
		like, r.anderson.steps, r.plain = r.levels, 0, 2
	}
	return nil
}

// converge sweeps until the goal is met, or is more than limit sweeps away.
func (s *solver) converge(ctx context.Context, goal Goal, limit float64) (settled bool, err error) {
	batch, rarest := firstBatch, 1.0
	markedAt, marked, lastExcess := s.sweeps, math.Inf(1), math.Inf(1)
	for s.sweeps < mostWork {
		if err := s.both(func(r int) error { return s.runs[r].advance(ctx, batch, rarest) }); err != nil {
			return false, err
		}
		s.sweeps += batch
		s.settings.Progress(ergodic.Progress{Stage: "iterating", Done: float64(s.sweeps)})
		s.compare()
		var excess float64
		if excess, rarest = goal(&s.solution); excess <= 1 {
			return true, nil
		}
		if done := s.sweeps - markedAt; done >= max(window, int(limit)/100) || math.IsInf(marked, 1) {
			if rate := math.Log(marked/excess) / float64(done); !(math.Log(excess) < limit*rate) {
				return false, nil
			}
			markedAt, marked = s.sweeps, excess
		}
		// Look again about when the goal should be met.
		toGo := float64(batch) * math.Log(excess) / math.Log(lastExcess/excess)
		if batch = longestBatch; toGo > 0 && toGo < longestBatch {
			batch = int(toGo) + 1
		}
		lastExcess = excess
	}
	return false, nil
}

// compare takes the first run as the solution, and estimates its errors.
func (s *solver) compare() {
	a, b := s.runs[0], s.runs[1]
	scaleA, scaleB, distance := 1/a.total, 1/b.total, 0.0
	for i := range a.x {
		a.x[i] *= scaleA
		b.x[i] *= scaleB
		distance += math.Abs(a.x[i] - b.x[i])
	}
	a.total, b.total = 1, 1
	// The runs may cross in any one state, so each also bears their mean distance.
	common := distance + a.residual + numeric.Epsilon*math.Sqrt(float64(len(a.x)))
	// Aggregation draws the runs together, since they share their groups, so their distance says less.
	const aggregatedMargin = 8 * margin
	times := float64(margin)
	if a.levels != nil {
		times = aggregatedMargin
	}
	for i, p := range a.x {
		s.solution.Relative[i] = float32(min(times*((math.Abs(p-b.x[i])+1e8*least)/p+common), unknown))
	}
	s.solution.Law = a.x
}

// A run is one sequence of approximations.
type run struct {
	*chain
	back, next, x []float64
	total         float64 // of x
	residual      float64 // the typical relative change in the last sweep
	jitter        uint64
	anderson      *anderson
	plain         int // sweeps to make before accelerating
	levels        *level
}

// newRun starts from weights so heavy-tailed that the total of any set of states
// differs markedly from run to run, however large the set.
func newRun(c *chain, seed uint64) *run {
	n := c.Len()
	r := &run{chain: c, back: hugepage.Make[float64](n), next: hugepage.Make[float64](n), x: hugepage.Make[float64](n), jitter: 7 * seed, anderson: newAnderson(n), plain: 4}
	random := rand.NewPCG(seed, 1)
	for i := range r.x {
		r.x[i] = 1 / float64(1+random.Uint64()>>32)
	}
	c.backFlow(r.back, r.x)
	// Where one flow dwarfs the rest, any two starts are alike. A sweep ahead, the
	// second run still cannot share the errors of the first.
	if seed > 0 {
		c.sweep(r.back, r.next, r.x, r.jitter)
		r.back, r.next = r.next, r.back
	}
	return r
}

func (r *run) advance(ctx context.Context, sweeps int, rarest float64) error {
	for range sweeps {
		if err := ctx.Err(); err != nil {
			return err
		}
		r.total = r.sweep(r.back, r.next, r.x, r.jitter)
		if r.levels != nil {
			if err := r.levels.correct(ctx, r.chain, r.x); err != nil {
				return err
			}
			r.total = r.backFlow(r.next, r.x)
		}
		if r.plain > 0 {
			r.plain, r.anderson.steps = r.plain-1, 0
		}
		r.residual = math.Sqrt(r.anderson.mix(r.back, r.next, r.x, 1/r.total, rarest*r.total))
	}
	return nil
}
