package genfunc

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/numeric"
)

// Queues describes two queues that share a capacity. Jobs arrive in a Poisson
// stream at the foreground queue, and after an exponential service there some
// move to the background queue for another. The queues start empty.
type Queues struct {
	ArrivalRate           float64
	ForegroundRate        float64 // of service, for each unit of capacity
	BackgroundRate        float64 // of service, for each unit of capacity
	BackgroundProbability float64

	// Capacity is all in use when Boundary or more jobs are present. Its split
	// then depends on the foreground queue alone, which takes the whole of it
	// if it holds Boundary or more jobs.
	Capacity float64
	Boundary int

	// Share gives the capacity at work on each queue when they hold i and j
	// jobs. Both shares may be 0 for all states with some total below Boundary.
	// Above the last such total a foreground queue with jobs must be served,
	// and the background queue either just when i is 0 or whenever i < Boundary.
	Share func(i, j int) (foreground, background float64)

	// Reward, if set, holds Boundary+1 values, none negative: one for each total
	// of jobs, the last holding from there on.
	Reward []float64
}

// A Mean is a long-run mean, Value, with an estimate of its absolute Error, which
// includes the effect of rounding the parameters to float64.
type Mean numeric.Ball

// A Solution is the steady state of [Queues].
type Solution struct {
	Foreground, Background Mean // jobs in each queue
	Reward                 Mean
	Proved                 bool         // the errors are bounds
	Route                  string       // one line for people on how it was found
	Law                    *ergodic.Law // over foreground and background, if asked for
}

// Solve returns the means, either well within the tolerance or as accurately as
// float64 parameters determine them: the caller compares their errors with its
// tolerance. It uses one thread. [Queues.Model] offers other methods too.
func (q Queues) Solve(ctx context.Context, settings ergodic.Settings) (*Solution, error) {
	if method := settings.Method; method != "" && method != ergodic.Auto && method != ergodic.GenFunc {
		return nil, &ergodic.MethodError{Method: method, Offered: []ergodic.Method{ergodic.GenFunc}}
	}
	settings.Method, settings.Threads = ergodic.Auto, cmp.Or(settings.Threads, 1) // spares Resolve a list, and counting the cores
	settings, err := settings.Resolve(nil)
	if err != nil {
		return nil, err
	}
	p, err := q.analyse(ctx, settings.MaxMemory)
	if err != nil {
		return nil, err
	}
	if !p.shared {
		return p.solveByLevels(ctx, settings)
	}
	if !settings.Law {
		if solution := p.solveInFloat64(settings.Tolerance); solution != nil {
			return solution, nil
		}
	}
	return p.solveByZeros(ctx, settings)
}

// A problem is a checked [Queues]. Its solvers take the mean time between
// arrivals as the unit of time.
type problem struct {
	Queues
	load   param.Load
	floor  int     // the least total of jobs in the long run
	shared bool    // whether both queues can be served at once
	span   float64 // the largest binary logarithm of a ratio of rates, or of 1/q
}

// maxSpan keeps products of two rates within the range of float64.
const maxSpan = 330

func (q *Queues) newLoad() param.Load {
	return param.NewLoad(q.ArrivalRate, q.Capacity,
		param.Phase{Share: 1, Rate: q.ForegroundRate}, param.Phase{Share: q.BackgroundProbability, Rate: q.BackgroundRate})
}

func (q *Queues) newProblem() (*problem, error) {
	for _, err := range [...]error{param.Positive("ArrivalRate", q.ArrivalRate), param.Positive("ForegroundRate", q.ForegroundRate),
		param.Positive("BackgroundRate", q.BackgroundRate), param.Probability("BackgroundProbability", q.BackgroundProbability),
		param.Positive("Capacity", q.Capacity), param.Positive("Boundary", float64(q.Boundary)), q.checkReward("Reward", q.Reward)} {
		if err != nil { // cmp.Or would compare each through a call
			return nil, err
		}
	}
	if q.Share == nil {
		return nil, param.Invalid("Share", "must be set")
	}
	p := &problem{Queues: *q, load: q.newLoad()}
	for n := 1; n < q.Boundary; n++ {
		if foreground, _ := q.Share(n, 0); foreground == 0 {
			p.floor = n
		}
	}
	if q.BackgroundProbability > 0 && q.Boundary > 1 {
		_, background := q.Share(1, q.Boundary)
		p.shared = background > 0
	}
	return p, p.load.Stable("")
}

// analyse also checks the rules that generating functions need.
func (q Queues) analyse(ctx context.Context, maxMemory int64) (*problem, error) {
	p, err := q.newProblem()
	if err != nil {
		return nil, err
	}
	// Checking the shares takes long if the boundary is hopelessly large.
	if err := p.fits(maxMemory, 3*q.Boundary); p.shared && err != nil {
		return nil, err
	}
	least, most, err := p.checkShares(ctx, p.floor, true)
	if err != nil {
		return nil, err
	}
	ratio := 1.0
	for _, rate := range [...]float64{q.ForegroundRate / q.ArrivalRate, q.BackgroundRate / q.ArrivalRate} {
		ratio = max(ratio, rate, 1/rate, rate*most, 1/(rate*least), most, 1/least)
		if q.BackgroundProbability == 0 {
			break
		}
		ratio = max(ratio, 1/q.BackgroundProbability)
	}
	if p.span = math.Log2(ratio); p.span > maxSpan {
		return nil, &ergodic.MethodError{Method: ergodic.GenFunc, Reason: "its rates differ by a factor of more than 1e99"}
	}
	return p, nil
}

func (q *Queues) checkReward(key string, reward []float64) error {
	if reward != nil && len(reward) != q.Boundary+1 {
		return param.Invalid(key, "must hold Boundary+1 = %d values, not %d", q.Boundary+1, len(reward))
	}
	return param.Each(key, reward, param.NonNegative)
}

// checkShares tests the rules of Share from some total to just past the boundary, and returns
// the least and the greatest share above 0. Unless it is strict, background jobs may wait at any i.
func (p *problem) checkShares(ctx context.Context, from int, strict bool) (least, most float64, err error) {
	least, most = p.Capacity, p.Capacity
	for n := from; n <= p.Boundary+1; n++ {
		if err := ctx.Err(); err != nil {
			return 0, 0, err
		}
		for i := n; i >= 0 && (i == n || p.BackgroundProbability > 0); i-- {
			foreground, background := p.Share(i, n-i)
			if fault := p.fault(i, n-i, foreground, background, strict); fault != "" {
				return 0, 0, param.Invalid(fmt.Sprintf("Share(%d, %d)", i, n-i), "is (%g, %g), but %s", foreground, background, fault)
			}
			for _, share := range [...]float64{foreground, background} {
				if share > most {
					most = share
				} else if share > 0 && share < least {
					least = share
				}
			}
		}
	}
	return least, most, nil
}

// fault names the rule that the shares of a state break, if there is one.
func (p *problem) fault(i, j int, foreground, background float64, strict bool) string {
	on := i+j > p.floor
	switch {
	case !(foreground >= 0 && background >= 0 && foreground+background <= math.MaxFloat64):
		return "shares must be finite and not negative"
	case (foreground > 0) != (on && i > 0):
		return "the foreground queue must be served just when it has jobs and service is not stopped"
	case (background > 0) != (on && j > 0 && (i == 0 || (p.shared || !strict) && i < p.Boundary)) && (strict || background > 0):
		return "the background queue must be served, when it has jobs, either just when i is 0 or whenever i < Boundary"
	case i+j < p.Boundary:
		return ""
	case math.Abs(foreground+background-p.Capacity) > 4*numeric.Rounding*p.Capacity:
		return "the shares must add up to Capacity from Boundary jobs on"
	}
	if far, _ := p.Share(i, p.Boundary); far != foreground {
		return "the shares must depend on i alone from Boundary jobs on"
	}
	return ""
}

// atTotal returns a reward, which may be nil, for a total of jobs.
func atTotal(reward []float64, jobs int) float64 {
	if len(reward) == 0 {
		return 0
	}
	return reward[min(jobs, len(reward)-1)]
}

func (p *problem) reward(jobs int) float64 { return atTotal(p.Reward, jobs) }

// inputError is the relative effect on a mean of rounding the parameters.
func (p *problem) inputError() float64 { return p.load.Sensitivity() + p.productError() }

// productError is its part that the load does not explain: the probability of n jobs
// is a product of about n ratios of rates.
func (p *problem) productError() float64 { return float64(2*p.Boundary+4) * numeric.Rounding }
