package property

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/numeric"
	"github.com/ergodic/ergodic/prism/internal/explore"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A space gives the values of a model's expressions and rewards in each of its states.
type space interface {
	Describe(state int) string
	// Values sets into to the values of the variables that a law lists.
	Values(state int, into []int)
	Vector(ctx context.Context, e *syntax.Expr) ([]float64, error)
	StateRewards(ctx context.Context, structure int) ([]float64, error)
	ActionRewards(ctx context.Context, structure int) ([]float64, error)
	// Loops returns the rate, or the probability, of each state's self-loops. That of a deadlock is 1.
	Loops(ctx context.Context) ([]float64, error)
}

type finite struct {
	model     *model.Model
	space     space
	rates     *csr.Matrix
	generator *ctmc.Generator
	initial   []int
	deadlocks []int32            // to warn of
	variables []ergodic.Variable // of the law
	rewards   map[rewardKey][]float64
	sets      [][]bool // no two alike, so that queries on the same states share a slice
	known     map[setKey][]bool
	closed    int // the number of closed classes; 0 until it is needed
}

type rewardKey struct {
	structure  int
	statesOnly bool
}

type setKey struct {
	condition *syntax.Expr
	holds     bool
}

// Finite returns the route for a model whose states have all been explored.
func Finite(m *model.Model, space *explore.Space) Route {
	f := &finite{model: m, space: space, rates: space.Rates, generator: (*ctmc.Generator)(csr.Wrap(space.Rates)),
		deadlocks: space.Deadlocks, variables: lawVariables(m), rewards: map[rewardKey][]float64{}, known: map[setKey][]bool{}}
	for state := range space.Initial {
		f.initial = append(f.initial, state)
	}
	return f
}

func (f *finite) size() int { return f.rates.Len() }

func (f *finite) initialStates() []int { return f.initial }

func (f *finite) describe(state int) string { return f.space.Describe(state) }

func (f *finite) order() func(a, b int) int {
	x, y := make([]int, len(f.variables)), make([]int, len(f.variables))
	return func(a, b int) int {
		f.space.Values(a, x)
		f.space.Values(b, y)
		return slices.Compare(x, y)
	}
}

func (f *finite) refuse(*term) error { return nil }

func (f *finite) vector(ctx context.Context, e *syntax.Expr) ([]float64, error) {
	return f.space.Vector(ctx, e)
}

// startMatters reports whether the long run depends on the start.
func (f *finite) startMatters() bool {
	if f.closed == 0 {
		classes, _ := f.rates.Classes(nil)
		f.closed = len(classes)
	}
	return f.closed > 1
}

// fromStart reports whether a long-run request has the value that the initial states give.
func (f *finite) fromStart(r *request) bool {
	return r.site == noStart || len(f.initial) == 1 && r.site == f.initial[0] || !f.startMatters()
}

func (f *finite) solve(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) error {
	return f.settle(ctx, requests, f.exactly, settings, log)
}

func (f *finite) simulate(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) error {
	return f.settle(ctx, requests, sample, settings, log)
}

// A groupSolver settles groups of long-run requests, one for each reward of a chain.
type groupSolver func(ctx context.Context, chain ctmc.Finite, groups [][]*request, settings ergodic.Settings, log *logbook)

func (f *finite) settle(ctx context.Context, requests []*request, solve groupSolver, settings ergodic.Settings, log *logbook) error {
	f.warn(settings, log)
	var shared []*request
	longRun, transient := map[int][]*request{}, map[int][]*request{} // by start state
	for _, r := range requests {
		switch {
		case r.path == syntax.Next:
			r.settle(f.next(ctx, r, settings))
		case r.path != syntax.Steady:
			transient[max(r.site, 0)] = append(transient[max(r.site, 0)], r)
		case f.fromStart(r):
			shared = append(shared, r)
		case r.site != everyState:
			longRun[r.site] = append(longRun[r.site], r)
		case settings.Certify:
			r.fail(r.pos.Errorf("with several closed classes, a long-run value can be certified from one state only; use filter(state, ...)"))
		default:
			transient[0] = append(transient[0], r)
		}
	}
	f.longRun(ctx, shared, f.initial, solve, settings, log)
	settings.Law = false
	for _, start := range slices.Sorted(maps.Keys(longRun)) {
		f.longRun(ctx, longRun[start], []int{start}, solve, settings, log)
	}
	for _, start := range slices.Sorted(maps.Keys(transient)) {
		if err := f.transient(ctx, transient[start], start, settings, log); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (f *finite) warn(settings ergodic.Settings, log *logbook) {
	if stuck := f.deadlocks; len(stuck) > 0 {
		log.warnings = append(log.warnings, fmt.Sprintf("deadlock in %d of %d states, such as %s; the chain stays there for ever",
			len(stuck), f.size(), f.space.Describe(int(stuck[0]))))
	}
	if settings.Law && len(f.initial) > 1 && f.startMatters() {
		log.warnings = append(log.warnings, fmt.Sprintf("the distribution depends on the start, and takes the %d initial states as equally likely", len(f.initial)))
	}
}

func (f *finite) longRun(ctx context.Context, requests []*request, start []int, solve groupSolver, settings ergodic.Settings, log *logbook) {
	var groups [][]*request
	chain := ctmc.Finite{Generator: f.generator, Start: start, Name: f.space.Describe}
	for _, r := range requests {
		values, err := f.reward(ctx, r)
		if err != nil {
			r.fail(err)
		} else if i := slices.IndexFunc(chain.Rewards, func(v ctmc.RewardVector) bool { return slices.Equal(v.Values, values) }); i >= 0 {
			groups[i] = append(groups[i], r)
		} else {
			chain.Rewards = append(chain.Rewards, ctmc.RewardVector{Name: strconv.Itoa(len(groups)), Values: values})
			groups = append(groups, []*request{r})
		}
	}
	solve(ctx, chain, groups, settings, log)
}

func (f *finite) exactly(ctx context.Context, chain ctmc.Finite, groups [][]*request, settings ergodic.Settings, log *logbook) {
	all := chain.Rewards
	solveLongRun(ctx, groups, func(rewards []int, settings ergodic.Settings) (*ergodic.Result, error) {
		chain.Rewards = nil
		for _, i := range rewards {
			chain.Rewards = append(chain.Rewards, all[i])
		}
		settings.Certify = settings.Certify && len(rewards) > 0
		result, err := chain.Solve(ctx, settings)
		if err == nil && settings.Law {
			result.Law = f.byVariables(result.Law)
		}
		return result, err
	}, settings, log)
}

func (f *finite) byVariables(numbered *ergodic.Law) *ergodic.Law {
	variables := f.variables
	return &ergodic.Law{Variables: variables, All: func(yield func([]int, float64) bool) {
		values := make([]int, len(variables))
		for state, p := range numbered.All {
			if f.space.Values(state[0], values); !yield(values, p) {
				return
			}
		}
	}}
}

// reward returns what a query earns in each state for each unit of time.
func (f *finite) reward(ctx context.Context, q *request) ([]float64, error) {
	if q.reward == probability {
		values, err := f.operand(ctx, q.right, q.rightHolds)
		if q.complement {
			floats.Scale(-1, values)
			floats.AddConst(1, values)
		}
		return values, err
	}
	key := rewardKey{q.reward, q.path == syntax.Instant}
	if values, ok := f.rewards[key]; ok {
		return values, nil
	}
	values, err := f.space.StateRewards(ctx, q.reward)
	if err != nil {
		return nil, err
	}
	if !key.statesOnly && slices.ContainsFunc(f.model.Rewards[q.reward].Items, func(item syntax.RewardItem) bool { return item.OnAction }) {
		onActions, err := f.space.ActionRewards(ctx, q.reward)
		if err != nil {
			return nil, err
		}
		floats.Add(values, onActions)
	}
	f.rewards[key] = values
	return values, nil
}

// operand returns the values of an operand, which is plain or else has been decided.
func (f *finite) operand(ctx context.Context, plain *syntax.Expr, decided []float64) ([]float64, error) {
	if plain == nil {
		return slices.Clone(decided), nil
	}
	return f.vector(ctx, plain)
}

// set returns the states in which an operand has the given truth.
func (f *finite) set(ctx context.Context, plain *syntax.Expr, decided []float64, holds bool) ([]bool, error) {
	key := setKey{plain, holds}
	if plain != nil && f.known[key] != nil {
		return f.known[key], nil
	}
	values, err := f.operand(ctx, plain, decided)
	if err != nil {
		return nil, err
	}
	set := make([]bool, len(values))
	for state, v := range values {
		set[state] = (v != 0) == holds
	}
	if i := slices.IndexFunc(f.sets, func(s []bool) bool { return slices.Equal(s, set) }); i >= 0 {
		set = f.sets[i]
	} else {
		f.sets = append(f.sets, set)
	}
	f.known[key] = set
	return set, nil
}

func (f *finite) transient(ctx context.Context, requests []*request, start int, settings ergodic.Settings, log *logbook) error {
	var queries []ctmc.Query
	var asked []*request
	for _, r := range requests {
		if q, err := f.translate(ctx, r); err != nil {
			r.fail(err)
		} else {
			queries, asked = append(queries, q), append(asked, r)
		}
	}
	chain := ctmc.Transient{Generator: f.generator, Discrete: f.model.Discrete, Start: []int{start}}
	if chain.Discrete {
		var err error
		if chain.Stay, err = f.space.Loops(ctx); err != nil {
			return err
		}
	}
	answers, err := chain.Solve(ctx, queries, settings)
	for i, a := range answers {
		asked[i].settle(a)
		log.note(a.Method, a.Route)
	}
	return err
}

func (f *finite) translate(ctx context.Context, r *request) (q ctmc.Query, err error) {
	q = ctmc.Query{Name: "its value", Question: r.question(), From: r.from, To: r.to, PerState: r.site == everyState}
	if r.reward != probability || r.path == syntax.Steady {
		q.Reward, err = f.reward(ctx, r)
	}
	if err == nil && r.path == syntax.Until {
		q.Allowed, err = f.set(ctx, r.left, r.leftHolds, true)
	}
	if err == nil && (r.right != nil || r.nestedRight != nil) && r.path != syntax.Steady {
		q.Target, err = f.set(ctx, r.right, r.rightHolds, r.path != syntax.Globally)
	}
	return q, err
}

func (q *query) question() ctmc.Question {
	switch {
	case q.path == syntax.Steady:
		return ctmc.RewardInLongRun
	case q.path == syntax.Instant:
		return ctmc.RewardAt
	case q.path == syntax.Cumulative:
		return ctmc.RewardBy
	case q.reward != probability:
		return ctmc.RewardUntil
	case q.complement != (q.path == syntax.Globally): // G a is the complement of F !a
		return ctmc.NotUntil
	}
	return ctmc.Until
}

// next returns the chance that the first transition, which may be a loop, leads to the target.
func (f *finite) next(ctx context.Context, r *request, settings ergodic.Settings) ctmc.Answer {
	target, err := f.set(ctx, r.right, r.rightHolds, !r.complement)
	if err != nil {
		return ctmc.Answer{Err: err}
	}
	loops, err := f.space.Loops(ctx)
	if err != nil {
		return ctmc.Answer{Err: err}
	}
	m := f.rates
	a := ctmc.Answer{Values: make([]float64, len(loops)), Errors: make([]float64, len(loops))}
	if settings.Certify {
		a.Kind = ergodic.Bound // nothing is subtracted, so the count of the roundings is a bound
	}
	for state, loop := range loops {
		var hit, miss float64
		add := func(to int, rate float64) {
			if target[to] {
				hit += rate
			} else {
				miss += rate
			}
		}
		add(state, loop)
		for k := m.Start[state]; k < m.Start[state+1]; k++ {
			add(int(m.To[k]), m.RateAt(k))
		}
		if a.Values[state] = hit / (hit + miss); hit > 0 && miss > 0 {
			a.Errors[state] = float64(m.Start[state+1]-m.Start[state]+4)*numeric.Epsilon*a.Values[state] + numeric.Underflow(a.Values[state])
		}
	}
	return a
}
