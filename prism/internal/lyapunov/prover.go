// Package lyapunov finds functions whose drift shows what an infinite chain does far out, and
// proves that drift from the model's expressions. Samples and linear programs only propose a
// function. Package symbolic verifies it, in every state that may be reached.
//
// A survey finds the centre of the chain (centre.go) and samples it on rays out to the horizon
// (rays.go, samples.go). A program (simplex.go) fits a polynomial (basis.go, profiles.go) to them from
// the outside in (fit.go). Its drift is then enclosed cell by cell (function.go, verify.go), and a
// state in which that fails either is an exception or joins the samples for the next fit.
//
// Functions that fall show stability (foster.go, recurrent.go) or bound growth (growth.go). Linear
// ones that rise (rising.go) show escape and instability (escape.go), or an infinite mean (diverge.go).
package lyapunov

import (
	"context"
	"slices"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/symbolic"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A Reward is a checked expression, in which a bool counts as 0 or 1. If Of is nil it is a reward
// structure: its state items and, unless StatesOnly, rate × item on the actions.
type Reward struct {
	Of         *syntax.Expr
	Structure  int
	StatesOnly bool
}

// A Prover reasons about one model and its rewards. It is for one goroutine, but the functions
// that it returns are safe for many.
type Prover struct {
	model    *model.Model
	stop     *syntax.Expr
	rewards  []Reward
	system   *symbolic.System
	earnings []symbolic.Earning // of the rewards
	start    []int
	// reached is the domain from the start, once it has been looked for.
	reached  *symbolic.Domain
	searched bool
}

var _ markov.Expressions = (*Prover)(nil)

// New returns a prover for paths that end where stop holds, or never if it is nil.
func New(m *model.Model, stop *syntax.Expr, rewards []Reward) *Prover {
	p := &Prover{model: m, stop: stop, rewards: rewards, system: symbolic.Compile(m, stop)}
	p.start = p.system.Start()
	for _, r := range rewards {
		if r.Of != nil {
			p.earnings = append(p.earnings, p.system.Earning(r.Of))
		} else {
			p.earnings = append(p.earnings, p.system.Structure(r.Structure, r.StatesOnly))
		}
	}
	return p
}

// domainWork is the budget of the search for a domain: about a tenth of a second.
const domainWork = 3_000_000

// domain returns a domain for the paths from the start, or nil.
func (p *Prover) domain(ctx context.Context) *symbolic.Domain {
	if !p.searched {
		p.reached = p.system.Domain(p.start, symbolic.NewBudget(ctx, domainWork))
		p.searched = ctx.Err() == nil
	}
	return p.reached
}

func (p *Prover) domainFrom(ctx context.Context, from markov.State) *symbolic.Domain {
	if slices.Equal(from, p.start) {
		return p.domain(ctx)
	}
	return p.system.Domain(slices.Clone(from), symbolic.NewBudget(ctx, domainWork))
}

// Vanishes reports that a reward is 0 in every state that can be reached.
func (p *Prover) Vanishes(reward int) bool {
	ctx := context.Background()
	domain := p.domain(ctx)
	return domain != nil && p.vanishes(ctx, domain, reward)
}

// vanishingWork is small, since a reward that is 0 is nearly always plainly so.
const vanishingWork = 2000

func (p *Prover) vanishes(ctx context.Context, domain *symbolic.Domain, reward int) bool {
	return p.alwaysZero(ctx, domain, func(v *symbolic.View) (symbolic.Enclosure, bool) { return p.earned(v, reward) })
}

func (p *Prover) alwaysZero(ctx context.Context, domain *symbolic.Domain, f func(*symbolic.View) (symbolic.Enclosure, bool)) bool {
	budget := symbolic.NewBudget(ctx, vanishingWork*(10+len(domain.Pieces)))
	return p.system.Cover(domain.Pieces, budget, func(v *symbolic.View) symbolic.Verdict {
		switch value, ok := f(v); {
		case ok && value.Is(0):
			return symbolic.Settled
		case v.Undecided():
			return symbolic.Divide
		}
		return symbolic.Abandon
	})
}

// earned encloses a reward. No action earns on a cell in which the path has stopped.
func (p *Prover) earned(v *symbolic.View, reward int) (_ symbolic.Enclosure, ok bool) {
	if !p.earnings[reward].OnActions() || v.Stopped().Is(1) {
		return v.Earned(p.earnings[reward], nil), true
	}
	moves, ok := v.Moves()
	return v.Earned(p.earnings[reward], moves), ok
}
