package explore

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A Space is the reachable part of a model.
type Space struct {
	// Rates has tidy rows: rates, or for a dtmc probabilities, without self-loops.
	Rates *csr.Matrix
	// Initial counts the initial states, which come first.
	Initial int
	// Deadlocks lists, in order, the states with no transition, not even a self-loop.
	Deadlocks []int32

	*program
	states  []uint64
	threads int
}

// Len returns the number of states.
func (s *Space) Len() int { return s.Rates.Len() }

func (s *Space) state(i int) []uint64 { return s.states[i*s.words:][:s.words] }

// Values sets into to the values of the variables in state i.
func (s *Space) Values(i int, into []int) { s.unpack(s.state(i), into) }

// Describe writes state i as "n=3, up=true".
func (s *Space) Describe(i int) string {
	values := make([]int, len(s.fields))
	s.Values(i, values)
	return s.model.Describe(values)
}

// A stateFunc gives a number for state i, or a fault in env. One goroutine uses it.
type stateFunc func(i int, env *model.Env) float64

// tabulate evaluates a function on all states, with the listed variables unpacked.
// An error is that of the first state to have one.
func (s *Space) tabulate(ctx context.Context, reads []int, newFunc func() stateFunc) ([]float64, error) {
	values := hugepage.Make[float64](s.Len())
	err := inShares(len(values), s.threads, func(first, end int) error {
		f, env := newFunc(), &model.Env{Values: padded[int](len(s.fields))}
		for i := first; i < end; i++ {
			s.unpackOnly(reads, s.state(i), env.Values)
			if values[i] = f(i, env); env.Fault != nil || i%pollEvery == 0 && ctx.Err() != nil {
				s.Values(i, env.Values)
				return cmp.Or(s.model.Err(env), ctx.Err())
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return values, nil
}

// inShares works on ranges of n states side by side. An error is that of the first range to have one.
func inShares(n, threads int, work func(first, end int) error) error {
	errs := make([]error, min(threads, 1+n/maxShare))
	var group parallel.Group
	for t := range errs {
		group.Go(func() { errs[t] = work(n*t/len(errs), n*(t+1)/len(errs)) })
	}
	group.Wait()
	return cmp.Or(errs...)
}

func (s *Space) isDeadlock(i int) bool {
	_, found := slices.BinarySearch(s.Deadlocks, int32(i))
	return found
}

// Vector evaluates a checked expression in every state. False is 0 and true is 1.
func (s *Space) Vector(ctx context.Context, e *syntax.Expr) ([]float64, error) {
	f, deadlocks, initial := model.Compile(e), model.Uses(e, syntax.Deadlock), model.Uses(e, syntax.Initial)
	return s.tabulate(ctx, s.reads(e), func() stateFunc {
		return func(i int, env *model.Env) float64 {
			if initial || deadlocks {
				env.Initial, env.Deadlock = i < s.Initial, s.isDeadlock(i)
			}
			return f(env)
		}
	})
}

func (s *Space) readByRewards(structure int, onAction bool) []int {
	var exprs []*syntax.Expr
	for _, item := range s.model.Rewards[structure].Items {
		if item.OnAction == onAction {
			exprs = append(exprs, item.Guard, item.Value)
		}
	}
	return s.reads(exprs...)
}

// StateRewards returns the state rewards of a structure, counted from 0.
func (s *Space) StateRewards(ctx context.Context, structure int) ([]float64, error) {
	f := s.model.StateReward(structure)
	return s.tabulate(ctx, s.readByRewards(structure, false), func() stateFunc {
		return func(_ int, env *model.Env) float64 { return f(env) }
	})
}

// ActionRewards returns, for each state, the sum of rate × reward over its
// transitions, self-loops included.
func (s *Space) ActionRewards(ctx context.Context, structure int) ([]float64, error) {
	byName, rewards := s.model.RewardsByAction(structure), make([]model.Func, len(s.actions))
	for action, a := range s.actions {
		rewards[action] = byName[a.name]
	}
	if len(byName) == 0 {
		return make([]float64, s.Len()), nil
	}
	return s.tabulate(ctx, s.readByRewards(structure, true), func() stateFunc {
		stepper := s.stepper()
		return func(i int, env *model.Env) (sum float64) {
			for _, action := range stepper.candidates(s.state(i)) {
				if rewards[action] == nil {
					continue
				}
				if rate := stepper.actionRate(action, s.state(i)); rate > 0 {
					sum += rate * rewards[action](env)
				}
			}
			if s.model.Discrete && sum != 0 {
				sum /= stepper.choices(s.state(i))
			}
			env.RequireFinite(s.model.Rewards[structure].Pos, "rate of reward", sum)
			return sum
		}
	})
}

// choices counts the enabled choices in a state of a dtmc.
func (s *stepper) choices(state []uint64) (total float64) {
	for _, action := range s.candidates(state) {
		total += s.actionRate(action, state)
	}
	return math.Round(total)
}

// Loops returns the rate, or for a dtmc the probability, of each state's
// self-loops. That of a deadlock is 1.
func (s *Space) Loops(ctx context.Context) ([]float64, error) {
	return s.tabulate(ctx, nil, func() stateFunc {
		stepper := s.stepper()
		return func(i int, _ *model.Env) (sum float64) {
			stepper.rates, stepper.targets = stepper.rates[:0], stepper.targets[:0]
			_ = stepper.step(s.state(i)) // it succeeded when the state was explored
			if len(stepper.rates) == 0 {
				return 1
			}
			for k, rate := range stepper.rates {
				if slices.Equal(stepper.targets[k*s.words:][:s.words], s.state(i)) {
					sum += rate
				}
			}
			return sum
		}
	})
}
