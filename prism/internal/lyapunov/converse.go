package lyapunov

import (
	"context"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/markov"
)

// Escape finds no proof yet.
func (p *Prover) Escape(context.Context) markov.Escape { return nil }

// Unstable finds no proof yet.
func (p *Prover) Unstable(context.Context) *ergodic.UnstableError { return nil }

// Diverges finds no proof yet.
func (p *Prover) Diverges(context.Context, int) int { return 0 }
