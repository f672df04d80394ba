// Package uniform finds the mean of a reward at a time, or up to it, in a chain
// that may be left for good. It works backwards, from rewards to start states,
// and subtracts nothing, so a tiny value is as accurate as a large one. The method is
// Jensen's uniformisation ("Markoff chains as an aid in the study of Markoff processes"):
//
//	exp(Qt)·R = Σ Poisson(k; rate·t)·PᵏR,   P = I + Q/rate.
//
// It takes about rate·t steps, so a small stiff chain is squared instead.
package uniform

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/numeric"
)

const (
	rateMargin = 1.02 // a loop everywhere keeps P aperiodic and 1 - exit accurate
	// Fewer steps than the first are cheaper than a dense matrix; more than the second overflow.
	fewestSquared, mostSquared = 100, 1e300
	squaringError              = 1e-12 // about what squaring reaches, so stepping is not held to less
)

// A Chain is the step P = I + Q/rate among some states of a larger chain.
type Chain struct {
	whole          *csr.Matrix // the larger chain
	live, position []int32     // the states in it, and each of its states' number here or -1
	entries        int         // the transitions out of them
	degree         int         // the most out of one
	discrete       bool
	proved         bool

	parts     []part
	threads   int
	stay      kernel.Vector // the loop of each row
	leak      []float64     // and its way out
	leaks     bool
	rate      float64 // steps in a unit of time
	least     float64 // the least positive entry of P
	stepError float64 // the relative rounding error that one step adds
}

// New restricts a chain to the live states, which it numbers in their order.
// Stay is nil in continuous time, and otherwise gives the chance of each loop. If the
// settings ask to certify, the errors of its answers are bounds.
func New(m *csr.Matrix, live []int32, stay []float64, settings ergodic.Settings) *Chain {
	n := len(live)
	c := &Chain{whole: m, live: live, position: hugepage.Filled[int32](m.Len(), -1), discrete: stay != nil, proved: settings.Certify,
		stay: kernel.NewVector(n), leak: hugepage.Make[float64](n), rate: 1, least: 1}
	for i, s := range live {
		c.position[s] = int32(i)
		c.entries, c.degree = c.entries+len(m.Targets(s)), max(c.degree, len(m.Targets(s)))
	}
	c.cut(settings.Threads)
	crew := parallel.NewCrew(c.threads, len(c.parts))
	defer crew.Dismiss()
	if !c.discrete {
		if fastest := slices.Max(eachPart(c, crew, c.fastestExit)); fastest > 0 {
			c.rate = rateMargin * fastest
		}
	}
	// The roundings of a row may repeat at every step, so they add up in full.
	if c.stepError = numeric.Epsilon * (1 + math.Sqrt(float64(c.degree))/2); c.proved {
		c.stepError = provedStepError(c.degree)
	}
	mismatch := 0.0
	for _, r := range eachPart(c, crew, func(p *part) *rowReader { return c.fill(p, stay) }) {
		c.least, c.leaks, mismatch = min(c.least, r.least), c.leaks || r.leaks, max(mismatch, r.mismatch)
	}
	if c.stepError += mismatch; c.proved && c.discrete {
		c.stepError += numeric.Epsilon // the rounding of the mismatch
	}
	return c
}

func (c *Chain) fastestExit(p *part) (fastest float64) {
	for _, s := range c.live[p.first:p.end] {
		fastest = max(fastest, c.whole.ExitRate(s))
	}
	return fastest
}

// A rowReader makes rows of P, and notes what they have in common.
type rowReader struct {
	columns  []int32
	chances  []float64
	least    float64
	mismatch float64 // of a discrete row's sum with 1
	leaks    bool
}

func (c *Chain) fill(p *part, stay []float64) *rowReader {
	r, n, loops := &rowReader{least: 1}, len(c.live), c.stay.Entries()
	longest := kernel.SliceRows + 4*c.entries/max(n, 1) // a longer row would leave its slice mostly empty
	p.moves = kernel.NewSlices(n, p.first, p.end, longest, func(i int) ([]int32, []float64) {
		if loops[i] = r.read(c, i); c.discrete {
			given := stay[c.live[i]]
			loops[i], r.mismatch = given, max(r.mismatch, math.Abs(loops[i]-given))
		}
		if loops[i] > 0 && loops[i] < r.least {
			r.least = loops[i]
		}
		return r.columns, r.chances
	})
	return r
}

// read finds the moves and the leak of a row, and returns what they lack of 1.
func (r *rowReader) read(c *Chain, row int) float64 {
	m, s, columns, chances := c.whole, c.live[row], r.columns[:0], r.chances[:0]
	rest, carry := 1.0, 0.0
	for k, end := m.Start[s], m.Start[s+1]; k < end; k++ {
		rate := m.RateAt(k)
		p, to := rate/c.rate, c.position[m.To[k]]
		next := rest - p
		if rest, carry = next, carry+((rest-next)-p); p < r.least {
			r.least = p
		}
		if c.proved { // the loop is then what the true row lacks, not the rounded one
			carry += math.FMA(p, c.rate, -rate) / c.rate
		}
		if to >= 0 {
			columns, chances = append(columns, to), append(chances, p)
		} else {
			c.leak[row] += p
			r.leaks = true
		}
	}
	r.columns, r.chances = columns, chances
	return rest + carry
}

// A Job asks for exp(Q·Time)·Reward, or for its integral from time 0.
type Job struct {
	Reward    []float64 // not negative; jobs that share the slice share the work
	Time      float64   // positive and finite
	TimeLost  float64   // what rounding took from the time
	Integral  bool
	Tolerance float64

	// The answers, for each watched state. An error is infinite if the time was
	// too long to reach.
	Values, Errors []float64
	Route          string // empty until the job is done
}

// Solve does the jobs together, for the watched states. Each gets the digits that it would get alone.
func (c *Chain) Solve(ctx context.Context, jobs []*Job, watch []int32, settings ergodic.Settings) error {
	left, err := c.sweep(ctx, jobs, watch, func(j *Job) float64 { return c.plan(j, settings).limit }, settings)
	left = slices.DeleteFunc(left, func(j *Job) bool { return !c.plan(j, settings).canSquare })
	switch {
	case err != nil || len(left) == 0:
		return err
	case c.proved:
		return c.squarePrecisely(ctx, left, watch, settings)
	}
	return c.square(ctx, left, watch, settings)
}

// A plan says how many steps to give a job, and whether it can be squared if those do not end it.
type plan struct {
	limit     float64
	canSquare bool
}

func (c *Chain) plan(j *Job, settings ergodic.Settings) plan {
	// Costs are in nanoseconds on one core.
	n, mean := float64(len(c.live)), j.Time*c.rate
	step := 50 + float64(c.entries)/2 + n
	squaring := 1e4 + n*n*(n/25+5)*math.Log2(2*mean+manyJumps) + 50*n*step
	p := plan{
		limit:     max(settings.Tolerance, ergodic.DefaultTolerance) / c.stepError,
		canSquare: 16*(n+1)*(n+1) <= float64(settings.MaxMemory) && mean < mostSquared && mean > fewestSquared,
	}
	accurate := max(settings.Tolerance/2, squaringError) / c.stepError
	if c.proved {
		p = plan{settings.Tolerance / c.stepError, p.canSquare && c.canSquarePrecisely(mean, settings)}
		squaring, accurate = 3*c.preciseWork(mean), p.limit/2
	}
	// Stepping may end early, so it is tried first, for a part of the cost.
	if steps := stepsFor(mean); p.canSquare && (steps*step > squaring || steps > accurate) {
		p.limit = min(squaring/step/4, accurate)
	}
	return p
}

// stepsFor is about how many steps it takes to use up the Poisson weights of a mean.
func stepsFor(mean float64) float64 { return mean + 10*math.Sqrt(mean) }
