package lyapunov

import (
	"context"

	"github.com/ergodic/ergodic/internal/markov"
)

// Foster finds no proof yet.
func (p *Prover) Foster(context.Context, markov.State, int) *markov.Foster { return nil }

// Growth finds no proof yet.
func (p *Prover) Growth(context.Context, float64) *markov.Growth { return nil }

// Recurrent finds no proof yet.
func (p *Prover) Recurrent(context.Context, int) *markov.Space { return nil }
