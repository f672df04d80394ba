package property

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/prism/internal/asymptotic"
	"github.com/ergodic/ergodic/prism/internal/syntax"
	"github.com/ergodic/ergodic/qbd"
)

// blockMemory is the storage beyond which auto prefers truncation to dense blocks.
const blockMemory = 1 << 30

// longRun settles long-run requests on an infinite chain: exactly where that is
// proved possible, and else by truncation. An error concerns them all.
func (f infinite) longRun(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) error {
	var why error // that qbd left some requests
	truncate := func(ctx context.Context, asked ergodic.Settings) (*ergodic.Result, error) {
		asked.Law = asked.Law && log.law == nil
		if err := asymptotic.Unstable(ctx, f.model, asked); err != nil {
			return nil, err
		}
		f.truncate(ctx, requests, why, asked, log)
		return nil, nil
	}
	_, err := ergodic.Routes{
		{Method: ergodic.QBD, Solve: func(ctx context.Context, _ ergodic.Settings) (*ergodic.Result, error) {
			requests, why = f.exactly(ctx, requests, settings, log)
			return nil, cmp.Or(f.walk.Err(), why)
		}},
		{Method: ergodic.Auto, Solve: truncate},
		{Method: ergodic.Direct, OnRequest: true, Solve: truncate},
		{Method: ergodic.Iterative, OnRequest: true, Solve: truncate},
	}.Solve(ctx, settings)
	return err
}

// exactly solves by blocks. It returns the requests that it left, and why.
func (f infinite) exactly(ctx context.Context, requests []*request, settings ergodic.Settings, log *logbook) (rest []*request, why error) {
	terms := make([][]*syntax.Expr, len(requests))
	for i, r := range requests {
		terms[i] = f.terms(r.query)
	}
	proof, err := asymptotic.Repeats(ctx, f.model, terms, settings)
	if err != nil {
		return requests, &ergodic.MethodError{Method: ergodic.QBD, Reason: err.Error()}
	}
	if settings.Method == ergodic.Auto {
		settings.MaxMemory = min(settings.MaxMemory, blockMemory)
	}
	var summed []*request
	var shapes []qbd.Shape
	for i, r := range requests {
		if shape := proof.Shapes[i]; shape != nil {
			summed, shapes = append(summed, r), append(shapes, *shape)
		} else {
			rest = append(rest, r)
		}
	}
	if rest != nil {
		why = &ergodic.MethodError{Method: ergodic.QBD, Reason: "a reward cannot be shown to be piecewise polynomial in the level"}
	}
	var refusal error
	solveLongRun(singly(summed), func(open []int, settings ergodic.Settings) (*ergodic.Result, error) {
		folded := proof.Fold(f.walk, f.rewards(summed, open))
		chain := qbd.Chain{Chain: folded.Chain, From: proof.From}
		for _, i := range open {
			chain.Shapes = append(chain.Shapes, shapes[i])
		}
		result, err := chain.Solve(ctx, settings)
		if err == nil {
			folded.Unfold(result)
			result.Route += ", as the expressions show that the transitions repeat"
		} else if !errors.As(err, new(*ergodic.ToleranceError)) {
			refusal = err
		}
		return f.labelled(result), err
	}, settings, log)
	if refusal != nil {
		for _, r := range summed {
			r.fault = nil
		}
		log.lawFault = nil
		if settings.Method == ergodic.Auto && !errors.As(refusal, new(*ergodic.UnstableError)) && !errors.As(refusal, new(*ergodic.MethodError)) {
			refusal = &ergodic.MethodError{Method: ergodic.QBD, Reason: "qbd does not apply: " + refusal.Error()}
		}
		return requests, refusal
	}
	return rest, why
}

func (f infinite) truncate(ctx context.Context, requests []*request, why error, settings ergodic.Settings, log *logbook) {
	because := ""
	if refusal := new(ergodic.MethodError); errors.As(why, &refusal) {
		because = ", because " + refusal.Reason
	}
	chain := f.chain(ctx, requests)
	solveLongRun(singly(requests), func(open []int, settings ergodic.Settings) (*ergodic.Result, error) {
		chain.Rewards = f.rewards(requests, open)
		// A truncation would grow in search of another value than 0, so 1 stands in for it.
		var zeros []int
		for k, i := range open {
			if q := requests[i].query; !q.complement && !slices.ContainsFunc(f.terms(q), mayBeNonzero) {
				zeros, chain.Rewards[k].Of = append(zeros, k), func(ctmc.State) float64 { return 1 }
			}
		}
		result, err := chain.Solve(ctx, settings)
		if err == nil {
			result.Route += because
			for _, k := range zeros {
				result.Measures[k].Value, result.Measures[k].Error = 0, 0
			}
		}
		return f.labelled(result), err
	}, settings, log)
	withdrawUnsettled(requests)
}

// mayBeNonzero is false of an expression whose form shows that it is 0 or false, as
// a cost with a weight of 0 is.
func mayBeNonzero(e *syntax.Expr) bool {
	switch e.Op {
	case syntax.Literal:
		return e.Value != 0
	case syntax.Mul, syntax.And:
		return mayBeNonzero(e.Args[0]) && mayBeNonzero(e.Args[1])
	case syntax.Neg, syntax.Add, syntax.Sub, syntax.Or:
		return slices.ContainsFunc(e.Args, mayBeNonzero)
	case syntax.Div:
		return mayBeNonzero(e.Args[0]) || e.Args[1].Op != syntax.Literal || e.Args[1].Value == 0
	case syntax.Cond:
		return mayBeNonzero(e.Args[0]) && mayBeNonzero(e.Args[1]) || mayBeNonzero(e.Args[2])
	}
	return true
}

func singly(requests []*request) [][]*request {
	groups := make([][]*request, len(requests))
	for i, r := range requests {
		groups[i] = []*request{r}
	}
	return groups
}

func (f infinite) rewards(requests []*request, open []int) (rewards []ctmc.Reward) {
	for _, i := range open {
		rewards = append(rewards, ctmc.Reward{Name: strconv.Itoa(i), Of: f.reward(requests[i].query)})
	}
	return rewards
}

func (f infinite) labelled(result *ergodic.Result) *ergodic.Result {
	if result != nil && result.Law != nil {
		result.Law.Variables = lawVariables(f.model)
	}
	return result
}
