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

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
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
	moves      *csr.Matrix // probabilities
	stay, leak []float64   // the rest of each row: its loop, and its way out
	leaks      bool
	discrete   bool
	rate       float64 // steps in a unit of time
	least      float64 // the least positive entry of P
	stepError  float64 // the relative rounding error that one step adds
	degree     int     // the most transitions out of a state
	// For proofs: the larger chain, the live states in it, and each of its states' number here or -1.
	proved         bool
	whole          *csr.Matrix
	live, position []int32
}

// New restricts a chain to the live states, which it numbers in their order.
// Stay is nil in continuous time, and otherwise gives the chance of each loop. If proved
// is set, the errors of its answers are bounds.
func New(m *csr.Matrix, live []int32, stay []float64, proved bool) *Chain {
	n := len(live)
	c := &Chain{stay: hugepage.Make[float64](n), leak: hugepage.Make[float64](n), discrete: stay != nil, rate: 1, least: 1}
	position, entries, degree, fastest := hugepage.Filled[int32](m.Len(), -1), 0, 0, 0.0
	for i, s := range live {
		position[s] = int32(i)
		entries, degree, fastest = entries+len(m.Targets(s)), max(degree, len(m.Targets(s))), max(fastest, m.ExitRate(s))
	}
	if !c.discrete && fastest > 0 {
		c.rate = rateMargin * fastest
	}
	// The roundings of a row may repeat at every step, so they add up in full.
	c.stepError = numeric.Epsilon * (1 + math.Sqrt(float64(degree))/2)
	if c.degree, c.proved = degree, proved; proved {
		c.whole, c.live, c.position, c.stepError = m, live, position, provedStepError(degree)
	}
	c.moves = &csr.Matrix{Start: hugepage.Make[int32](n + 1)[:1], To: hugepage.Make[int32](entries)[:0]}
	if m.Code == nil {
		c.moves.Rate = hugepage.Make[float64](entries)[:0]
	} else {
		c.moves.Code = hugepage.Make[uint16](entries + 1)[:0]
		for _, rate := range m.Table {
			c.moves.Table = append(c.moves.Table, rate/c.rate)
		}
	}
	mismatch := 0.0 // of a discrete row's sum with 1
	for i, s := range live {
		if c.stay[i] = c.addRow(m, s, position); c.discrete {
			c.stay[i], mismatch = stay[s], max(mismatch, math.Abs(c.stay[i]-stay[s]))
		}
		if c.stay[i] > 0 {
			c.least = min(c.least, c.stay[i])
		}
	}
	if c.stepError += mismatch; proved && c.discrete {
		c.stepError += numeric.Epsilon // the rounding of the mismatch
	}
	return c
}

// addRow copies the row of a state, and returns what it lacks of 1.
func (c *Chain) addRow(m *csr.Matrix, s int32, position []int32) float64 {
	rest, carry := 1.0, 0.0
	for k := m.Start[s]; k < m.Start[s+1]; k++ {
		p, to := m.RateAt(k)/c.rate, position[m.To[k]]
		next := rest - p
		rest, carry, c.least = next, carry+((rest-next)-p), min(c.least, p)
		if c.proved { // the loop is then what the true row lacks, not the rounded one
			carry += math.FMA(p, c.rate, -m.RateAt(k)) / c.rate
		}
		switch {
		case to < 0:
			c.leak[position[s]] += p
			c.leaks = true
		case m.Code == nil:
			c.moves.Add(to, p)
		default:
			c.moves.To, c.moves.Code = append(c.moves.To, to), append(c.moves.Code, m.Code[k])
		}
	}
	c.moves.EndRow()
	return rest + carry
}

// A Job asks for exp(Q·Time)·Reward, or for its integral from time 0.
type Job struct {
	Reward    []float64 // not negative
	Time      float64   // positive and finite
	TimeLost  float64   // what rounding took from the time
	Integral  bool
	Tolerance float64

	// The answers, for each watched state. An error is infinite if the time was
	// too long to reach.
	Values, Errors []float64
	Route          string // empty until the job is done
}

// Solve does the jobs together, for the watched states.
func (c *Chain) Solve(ctx context.Context, jobs []*Job, watch []int32, settings ergodic.Settings) error {
	longest := 0.0
	for _, j := range jobs {
		longest = max(longest, j.Time*c.rate)
	}
	// Costs are in nanoseconds on one core.
	n := float64(len(c.stay))
	step := 50 + float64(len(c.moves.To)) + 3*n
	squaring := 1e4 + n*n*(n/25+5)*math.Log2(2*longest+manyJumps) + 25*n*step
	canSquare := 16*(n+1)*(n+1) <= float64(settings.MaxMemory) && longest < mostSquared && longest > fewestSquared
	limit, square := max(settings.Tolerance, ergodic.DefaultTolerance)/c.stepError, c.square
	if c.proved {
		squaring = 3 * c.preciseWork(longest)
		canSquare = canSquare && c.canSquarePrecisely(longest, settings)
		limit, square = settings.Tolerance/c.stepError, c.squarePrecisely
	}
	if canSquare {
		// Stepping may end early, so it is tried first, for a part of the cost.
		accurate := max(settings.Tolerance/2, squaringError) / c.stepError
		if c.proved {
			accurate = limit / 2
		}
		if steps := longest + 10*math.Sqrt(longest); steps*step > squaring || steps > accurate {
			limit = min(squaring/step/4, accurate)
		}
	}
	left, err := c.sweep(ctx, jobs, watch, limit, settings)
	if err != nil || len(left) == 0 || !canSquare {
		return err
	}
	return square(ctx, left, watch, settings)
}
