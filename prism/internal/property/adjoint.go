package property

import (
	"context"

	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// LongRunChain returns the chain of a finite route, or else nil, with a reward
// for each faultless property that is one long-run query.
func LongRunChain(ctx context.Context, route Route, properties []Property) *ctmc.Finite {
	f, ok := route.(*finite)
	if !ok {
		return nil
	}
	chain := &ctmc.Finite{Generator: f.generator, Name: f.describe, Start: f.initial}
	for _, p := range properties {
		if p.err != nil || p.term.op != syntax.Operator || p.term.query.path != syntax.Steady || p.term.nests() {
			continue
		}
		if values, err := f.reward(ctx, &request{query: p.term.query}); err == nil {
			chain.Rewards = append(chain.Rewards, ctmc.RewardVector{Name: p.name, Values: values})
		}
	}
	return chain
}
