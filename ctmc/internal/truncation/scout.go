package truncation

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/ergodic/ergodic/internal/markov"
)

// planar reports whether the region is much wider than a line.
func (r *region) planar() bool { return r.Len() > 16*(r.depth+1) }

// solid reports whether the region is wider than a plane.
func (r *region) solid() bool {
	return r.Len() > 4*r.depth*r.depth || r.Width > 2 && r.Len() > 200*r.depth
}

// scout adds the states on one seeded path of the chain, of at most so many steps, until there are most.
// In a solid region a ball about each exit would spend most of its states where
// the chain never goes, while a path finds a curved flow such as an oscillation.
func scout(ctx context.Context, c markov.Chain, from markov.State, into *markov.Space, most, steps int) error {
	random, state := rand.New(rand.NewPCG(uint64(most), 1)), slices.Clone(from)
	var moves markov.Moves
	for step := 0; step < steps && into.Len() < most; step++ {
		if step%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if err := c.Successors(state, &moves); err != nil {
			return err
		}
		next, _ := draw(&moves, state, random)
		if next == nil {
			break
		}
		copy(state, next)
		into.Number(state)
	}
	return nil
}
