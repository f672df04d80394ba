package qbd

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A cutter finds the blocks of a chain. It explores a finite picture of it, in
// which the first repeating block stands for all blocks above as well.
type cutter struct {
	Chain
	*structure
	unreached bool // the chain never gets there, and is finite

	passing []int32 // the phases that the chain leaves for good, if it ever comes down

	moves ctmc.Moves
	fault error
	// What the transitions seen so far ask of base and span.
	needBase, needSpan int
}

func (c Chain) cut(ctx context.Context, settings ergodic.Settings) (*cutter, error) {
	k := &cutter{Chain: c, structure: &structure{variables: c.Variables, level: c.Level, span: 1, start: []int{0}}, needSpan: 1}
	k.needBase = max(c.From, c.Start[c.Level]) + 1
	picture := ctmc.Chain{Variables: c.Variables, Start: c.Start, Transitions: k.fold}
	settings.Method, settings.Threads = ergodic.Auto, 1
	for {
		// The block below the first repeats too, so that every move down is the same.
		k.span, k.base = k.needSpan, max(k.needBase, c.From+k.needSpan)
		generator, states, err := picture.Explore(ctx, settings)
		if err = cmp.Or(k.fault, err); err != nil {
			return nil, err
		}
		if k.needSpan == k.span && k.needBase <= k.base {
			if err := k.arrange(generator, states, settings); err != nil {
				return nil, err
			}
			return k, k.verify(ctx)
		}
	}
}

// fold gives the transitions of the picture.
func (k *cutter) fold(from ctmc.State, out *ctmc.Moves) {
	if k.fault == nil {
		k.fault = k.Successors(from, &k.moves)
	}
	if k.fault != nil {
		return
	}
	level := from[k.level]
	for rate, to := range k.moves.All() {
		target := to[k.level]
		if level >= k.From {
			k.needSpan = max(k.needSpan, target-level, level-target)
		} else if target >= k.base+k.span {
			k.needBase = max(k.needBase, target)
		}
		if target < k.base+k.span {
			out.Add(rate, to...)
		}
		if level >= k.base && (target < k.base || target >= k.base+k.span) {
			to[k.level] = k.base + ((target-k.base)%k.span+k.span)%k.span
			out.Add(rate, to...)
		}
	}
}

// arrange puts the phases last, and fills in the finite part and the blocks.
func (k *cutter) arrange(g *ctmc.Generator, states []ctmc.State, settings ergodic.Settings) error {
	var order, phases []int32
	for i, state := range states {
		if state[k.level] < k.base {
			order = append(order, int32(i))
		} else {
			phases = append(phases, int32(i))
		}
	}
	slices.SortFunc(phases, func(a, b int32) int { return slices.Compare(states[a], states[b]) })
	rename := make([]int32, len(states))
	for position, i := range slices.Concat(order, phases) {
		rename[i] = int32(position)
		k.states = append(k.states, states[i])
	}
	picture := (*csr.Handle)(g).Matrix()
	k.finite = picture.Rows(order, rename)
	_, transient := picture.Classes(nil)
	for _, i := range transient {
		k.passing = append(k.passing, rename[i]-int32(len(order)))
	}
	n := max(len(phases), 1)
	if bytes := 8 * 17 * int64(n) * int64(n); bytes > settings.MaxMemory {
		return &ergodic.LimitError{Limit: ergodic.MemoryLimit, Allowed: settings.MaxMemory, Needed: bytes, Reached: fmt.Sprintf("a repeating block has %d states", n)}
	}
	k.blocks = blocks{kernel.NewMatrix(n, n), kernel.NewMatrix(n, n), kernel.NewMatrix(n, n)}
	if k.unreached = len(phases) == 0; k.unreached {
		// A phase that nothing enters keeps the rest of the solver uniform.
		phase := slices.Clone(k.Start)
		phase[k.level] = k.base
		k.states, k.down.Data[0] = append(k.states, phase), 1
		k.finite.Add(0, 1)
		k.finite.EndRow()
		return nil
	}
	return k.fillBlocks()
}

func (k *cutter) fillBlocks() error {
	boundary := k.boundary()
	phases := k.states[boundary:]
	var below []int32 // the boundary states that a phase can move to
	for i, state := range k.states[:boundary] {
		if state[k.level] >= k.base-k.span {
			below = append(below, int32(i))
		}
	}
	slices.SortFunc(below, func(a, b int32) int { return slices.Compare(k.states[a], k.states[b]) })
	for i, phase := range phases {
		if err := k.Successors(phase, &k.moves); err != nil {
			return err
		}
		for rate, to := range k.moves.All() {
			block := k.local
			switch target := to[k.level]; {
			case target < k.base:
				at, _ := slices.BinarySearchFunc(below, to, func(s int32, to ctmc.State) int { return slices.Compare(k.states[s], to) })
				k.finite.Add(below[at], rate)
				block, to[k.level] = k.down, target+k.span
			case target >= k.base+k.span:
				block, to[k.level] = k.up, target-k.span
			}
			j, _ := slices.BinarySearchFunc(phases, to, slices.Compare)
			block.Row(i)[j] += rate
		}
		k.local.Row(i)[i] = 0
		k.finite.EndRow()
	}
	return nil
}

// verify compares the transitions of each phase with those at other levels: all
// of the next few, and then ever farther ones.
func (k *cutter) verify(ctx context.Context) error {
	const budget, farthest = 6000, 1 << 30
	if k.unreached {
		return nil
	}
	dense := max(2, budget/k.up.Rows)
	var own, other []move
	var state ctmc.State
	for phase := range k.up.Rows {
		for block := 0; block*k.span < farthest; block++ {
			if block > dense {
				block *= 2
			}
			state = k.stateAt(state, phase, block)
			if err := cmp.Or(ctx.Err(), k.Successors(state, &k.moves)); err != nil {
				return err
			}
			if other = k.relative(other[:0], state[k.level]); block == 0 {
				own = append(own[:0], other...)
			} else if !slices.EqualFunc(own, other, move.same) {
				return &ergodic.InputError{Reason: fmt.Sprintf("the transitions do not repeat from %s=%d as declared: those of %s differ at %s=%d",
					k.variables[k.level], k.From, k.name(k.boundary()+phase), k.variables[k.level], state[k.level])}
			}
		}
	}
	return nil
}

// A move is a transition whose target, less its level of origin, is hashed.
type move struct {
	target uint64
	rate   float64
}

func (a move) same(b move) bool {
	return a.target == b.target && math.Abs(a.rate-b.rate) <= 8*numeric.Epsilon*a.rate
}

func (k *cutter) relative(moves []move, level int) []move {
	for rate, to := range k.moves.All() {
		to[k.level] -= level
		hash := uint64(0)
		for _, v := range to {
			hash = (hash + uint64(v)) * 0x9e3779b97f4a7c15
			hash ^= hash >> 29
		}
		moves = append(moves, move{hash, rate})
	}
	slices.SortFunc(moves, func(a, b move) int { return cmp.Or(cmp.Compare(a.target, b.target), cmp.Compare(a.rate, b.rate)) })
	return moves
}

// climbs reports whether the chain itself, not just its picture, gets into a
// class of phases so high that it must have gone round a rising cycle of them.
func (k *cutter) climbs(ctx context.Context, d drift, settings ergodic.Settings) (bool, error) {
	phases := k.states[k.boundary():]
	high := k.base + k.span*(len(phases)+1)
	found := false
	var phase ctmc.State
	search := ctmc.Chain{Variables: k.Variables, Start: k.Start, Transitions: func(from ctmc.State, out *ctmc.Moves) {
		if level := from[k.level]; level >= high && !found {
			phase = append(phase[:0], from...)
			phase[k.level] = k.base + (level-k.base)%k.span
			i, _ := slices.BinarySearchFunc(phases, phase, slices.Compare)
			_, found = slices.BinarySearch(d.phases, int32(i))
		}
		if !found && from[k.level] < 2*high-k.base {
			k.Transitions(from, out)
		}
	}}
	settings.Method, settings.Threads = ergodic.Auto, 1
	_, _, err := search.Explore(ctx, settings)
	return found, err
}
