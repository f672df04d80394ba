package ctmc

import (
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc/internal/truncation"
	"github.com/ergodic/ergodic/internal/markov"
)

// Paths answers questions about a chain, finite or infinite, from its start
// state and before its long run. The chain need not be stable.
type Paths struct {
	Chain Chain
	// Discrete says that the rates are the probabilities of one step. What a
	// state's rates lack of 1 is its chance of staying.
	Discrete bool
}

// A PathQuery is a [Query] whose sets and reward are functions of the state.
type PathQuery struct {
	Name     string
	Question Question
	// Allowed is nil to allow every state.
	Allowed, Target func(State) bool
	Reward          func(State) float64
	From, To        float64
}

// Solve answers each query to the tolerance. It fails as a whole only for a bad
// chain, bad settings or a cancelled context.
func (p Paths) Solve(ctx context.Context, queries []PathQuery, settings ergodic.Settings) ([]Answer, error) {
	settings, err := p.Chain.resolve(settings)
	if err != nil {
		return nil, err
	}
	if settings.Law = false; settings.Method == ergodic.QBD && slices.ContainsFunc(queries, func(q PathQuery) bool { return q.Question != RewardInLongRun }) {
		return nil, &ergodic.MethodError{Method: ergodic.QBD, Reason: "it gives long-run values only", Offered: Finite{}.Methods()}
	}
	answers := make([]Answer, len(queries))
	for i, q := range queries {
		if answers[i], err = p.answer(ctx, q, settings); ctx.Err() != nil {
			return nil, ctx.Err()
		}
		answers[i].Name, answers[i].Err = q.Name, err
	}
	return answers, nil
}

func (q PathQuery) isChance() bool { return q.Question == Until || q.Question == NotUntil }

// ends reports whether a path that is in a state need be followed no further.
func (q PathQuery) ends(s State) bool {
	if q.isChance() && q.Allowed != nil && !q.Allowed(s) {
		return true
	}
	return (q.isChance() || q.Question == RewardUntil) && q.From == 0 && q.Target(s)
}

func (p Paths) answer(ctx context.Context, q PathQuery, settings ergodic.Settings) (Answer, error) {
	c := p.Chain
	c.Lyapunov = nil // which is for the chain's own rewards
	switch {
	case (q.isChance() || q.Question == RewardUntil) && q.Target == nil:
		return Answer{}, markov.Invalid("%s has no target", q.Name)
	case !q.isChance() && q.Reward == nil:
		return Answer{}, markov.Invalid("%s has no reward", q.Name)
	case q.Question == RewardInLongRun:
		c.Rewards = []Reward{{Name: q.Name, Of: q.Reward}}
		result, err := c.Solve(ctx, settings)
		if err != nil {
			return Answer{}, err
		}
		return Answer{Measure: result.Measures[0], Method: result.Method, Route: result.Route, Stability: result.Stability, Warnings: result.Warnings}, nil
	case q.Question == RewardUntil:
		q.To = math.Inf(1)
	}
	if c.Rewards = nil; !q.isChance() {
		c.Rewards = []Reward{{Name: q.Name, Of: q.Reward}}
	}
	c.Transitions = func(s State, out *Moves) {
		if !q.ends(s) {
			p.Chain.Transitions(s, out)
		}
	}
	path := truncation.Path{Chain: markov.Chain(c), Certain: math.NaN(), To: q.To, Integral: q.Question == RewardBy,
		Within: projection{c, p.Discrete, q}.within}
	if q.From == 0 && (q.isChance() || q.Question == RewardUntil) {
		path.Stops = q.ends
	}
	if q.Allowed == nil && q.Question == Until {
		path.Certain = 1
	} else if q.Allowed == nil && q.Question == NotUntil {
		path.Certain = 0
	}
	a, err := path.Solve(ctx, settings)
	return Answer{Measure: a.Measure, Method: a.Method, Route: a.Route, Stability: a.Stability, Warnings: a.Warnings}, err
}
