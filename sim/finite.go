package sim

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

const (
	// rareJump is a chance of a transition that a run cannot be relied on to take.
	rareJump = 1e-5
	// likeliestShown is how many states stand for a law that has no rewards.
	likeliestShown = 10
)

// Finite adds the method simulate to those of a finite chain. It uses the whole
// matrix to start its runs far apart, and to refuse a chain that they would not cross.
type Finite ctmc.Finite

// Methods lists the routes by which the chain can be solved.
func (f Finite) Methods() []ergodic.Method {
	return f.routes().Methods()
}

// Solve returns the long-run mean of each reward.
func (f Finite) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	return f.routes().Solve(ctx, settings)
}

func (f Finite) routes() ergodic.Routes {
	return append(ergodic.RoutesOf(ctmc.Finite(f)), ergodic.Route{Method: ergodic.Simulate, OnRequest: true, Solve: f.simulate})
}

func (f Finite) simulate(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	if err := ctmc.Finite(f).Check(); err != nil {
		return nil, err
	}
	if f.Name == nil {
		f.Name = func(state int) string { return strconv.Itoa(state + 1) }
	}
	c, err := f.jumpChain()
	if err != nil {
		return nil, err
	}
	if len(f.Rewards) == 0 {
		f.Rewards = f.likeliest(c, settings.Seed)
	}
	return c.experiment(f.Rewards).Solve(ctx, settings)
}

// A jumpChain is the closed class that the runs move in, one transition at a time.
type jumpChain struct {
	rates  *csr.Matrix
	class  []int32
	stays  []float64 // the mean stay in each state
	starts [replications]int32
}

func (f Finite) jumpChain() (*jumpChain, error) {
	c := &jumpChain{rates: (*csr.Handle)(f.Generator).Matrix()}
	var roots []int32
	for _, state := range f.Start {
		roots = append(roots, int32(state))
	}
	closed, _ := c.rates.Classes(roots)
	if len(closed) > 1 && roots == nil {
		problem := &ergodic.ClassesError{Count: len(closed)}
		for _, class := range closed[:min(len(closed), 4)] {
			problem.Examples = append(problem.Examples, f.Name(int(class[0])))
		}
		return nil, problem
	}
	if len(closed) > 1 {
		return nil, refusal("the start leads to %d closed classes, and a run stays in one", len(closed))
	}
	c.class, c.stays = closed[0], make([]float64, c.rates.Len())
	for _, state := range c.class {
		c.stays[state] = 1 / cmp.Or(c.rates.ExitRate(state), 1)
	}
	if clusters := c.classesAbove(func(state int32) float64 { return rareJump / c.stays[state] }); len(clusters) > 1 {
		return nil, refusal("states %s and %s are joined only by transitions whose chance is under %g, which a run would seldom take",
			f.Name(int(clusters[0][0])), f.Name(int(clusters[1][0])), rareJump)
	}
	c.spreadStarts()
	return c, nil
}

func refusal(format string, args ...any) error {
	return &ergodic.MethodError{Method: ergodic.Simulate, Reason: fmt.Sprintf(format, args...), Offered: ctmc.Finite{}.Methods()}
}

// classesAbove returns the closed classes that are left without the rates below some least.
func (c *jumpChain) classesAbove(least func(state int32) float64) [][]int32 {
	strong := csr.Empty()
	for state := range int32(c.rates.Len()) {
		floor := least(state)
		for k := c.rates.Start[state]; k < c.rates.Start[state+1]; k++ {
			if rate := c.rates.RateAt(k); rate >= floor {
				strong.Add(c.rates.To[k], rate)
			}
		}
		strong.EndRow()
	}
	closed, _ := strong.Classes(c.class)
	return closed
}

// spreadStarts puts half of the runs where the likeliest transitions lead, and the
// rest all over the class. Runs that are trapped apart then give a wide interval.
func (c *jumpChain) spreadStarts() {
	const half = replications / 2
	attractors := c.classesAbove(func(state int32) (most float64) {
		for k := c.rates.Start[state]; k < c.rates.Start[state+1]; k++ {
			most = max(most, c.rates.RateAt(k))
		}
		return most
	})
	for i := range half {
		c.starts[i] = attractors[(2*i+1)*len(attractors)/replications][0]
		c.starts[half+i] = c.class[i*(len(c.class)-1)/(half-1)]
	}
}

func (c *jumpChain) next(state int32, random *rand.Rand) int32 {
	k, end := c.rates.Start[state], c.rates.Start[state+1]
	if k == end {
		return state
	}
	for left := random.Float64() / c.stays[state]; k < end-1; k++ {
		if left -= c.rates.RateAt(k); left < 0 {
			break
		}
	}
	return c.rates.To[k]
}

// likeliest returns the indicators of the states in which a trial run spends longest.
func (f Finite) likeliest(c *jumpChain, seed uint64) (rewards []ctmc.RewardVector) {
	const trial = 1 << 14 // steps of each run, of which the first half are warm-up
	time, random := make([]float64, len(c.stays)), Streams{seed, replications}.Stream(0)
	for _, state := range c.starts {
		for step := range trial {
			if state = c.next(state, random); step >= trial/2 {
				time[state] += c.stays[state]
			}
		}
	}
	seen := slices.DeleteFunc(slices.Clone(c.class), func(state int32) bool { return time[state] == 0 })
	slices.SortStableFunc(seen, func(a, b int32) int { return cmp.Compare(time[b], time[a]) })
	for _, state := range seen[:min(len(seen), likeliestShown)] {
		values := make([]float64, len(time))
		values[state] = 1
		rewards = append(rewards, ctmc.RewardVector{Name: "P(" + f.Name(int(state)) + ")", Values: values})
	}
	return rewards
}

func (c *jumpChain) experiment(rewards []ctmc.RewardVector) Experiment {
	e := Experiment{Unit: "transitions", Start: func(streams Streams) Replication {
		return &jumpRun{c, rewards, c.starts[streams.replication], streams.Stream(0)}
	}}
	for _, reward := range rewards {
		e.Means = append(e.Means, reward.Name)
	}
	e.Means = append(e.Means, "the mean stay")
	e.Report = func(means []ergodic.Measure, steps float64) []ergodic.Measure {
		time := steps * means[len(rewards)].Value
		for i, reward := range rewards {
			c.allowForUnseen(&means[i], reward.Values, time)
		}
		return means[:len(rewards)]
	}
	return e
}

// allowForUnseen adds to an error what three more visits to any one state would do.
// A reward that is the same throughout the class has no error.
func (c *jumpChain) allowForUnseen(m *ergodic.Measure, values []float64, time float64) {
	pull, first, constant := 0.0, values[c.class[0]], true
	for _, state := range c.class {
		pull, constant = max(pull, math.Abs(values[state]-m.Value)*c.stays[state]), constant && values[state] == first
	}
	if m.Error += unseenEvents * pull / time; constant {
		m.Value, m.Error = first, 0
	}
}

type jumpRun struct {
	*jumpChain
	rewards []ctmc.RewardVector
	state   int32
	random  *rand.Rand
}

func (r *jumpRun) Advance(steps int, tally *Tally) error {
	state := r.state
	for range steps {
		stay := r.stays[state]
		for i := range r.rewards {
			tally.Add(i, r.rewards[i].Values[state]*stay, stay)
		}
		tally.Add(len(r.rewards), stay, 1)
		state = r.next(state, r.random)
	}
	r.state = state
	return nil
}

// Backlog cannot overload a finite chain. It shows whether the runs have mixed.
func (r *jumpRun) Backlog() float64 { return math.Log1p(float64(r.state)) }
