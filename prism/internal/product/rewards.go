package product

import (
	"context"
	"math"

	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/base/trie"
	"github.com/ergodic/ergodic/internal/linalg/tiled"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A reward is earned in states, and on the transitions of some actions.
type reward struct {
	inState  model.Func
	onAction map[string]model.Func
	exprs    []*syntax.Expr // all that those evaluate
}

// Vector evaluates a checked expression in every state. It is nil if that takes the listed states,
// as it does to put a fault into words.
func (s *Space) Vector(ctx context.Context, e *syntax.Expr, threads int) tiled.Vector {
	return s.tabulate(ctx, reward{inState: model.Compile(e), exprs: []*syntax.Expr{e}}, threads)
}

// Rewards is [Space.Vector] for what a structure earns for each unit of time, on actions too.
func (s *Space) Rewards(ctx context.Context, structure, threads int) tiled.Vector {
	r := reward{inState: s.Model.StateReward(structure), onAction: s.Model.RewardsByAction(structure)}
	for _, item := range s.Model.Rewards[structure].Items {
		r.exprs = append(r.exprs, item.Guard, item.Value)
	}
	return s.tabulate(ctx, r, threads)
}

// tabulate works out one block of each kind that the reward can tell apart.
func (s *Space) tabulate(ctx context.Context, r reward, threads int) tiled.Vector {
	type trait struct {
		action string
		number int32 // of a set or a tile
		bits   uint64
	}
	for _, e := range r.exprs {
		if model.Uses(e, syntax.Initial) || model.Uses(e, syntax.Deadlock) {
			return nil
		}
	}
	reads, mask := s.layout.readBy(r.exprs...)
	var kinds trie.Trie[trait]
	var examples []int
	exampleOf, like := map[int32]int{}, make([]int, len(s.uppers))
	for b, word := range s.uppers {
		kind := kinds.Extend(trie.Empty, trait{number: s.sets[b], bits: word & mask[upper]})
		for k, l := range s.Rates.Links[b] {
			if action := s.actions[b][k]; r.onAction[action] != nil {
				kind = kinds.Extend(kind, trait{action, l.Tile, math.Float64bits(l.Factor)})
			}
		}
		if _, known := exampleOf[kind]; !known {
			exampleOf[kind], examples = b, append(examples, b)
		}
		like[b] = exampleOf[kind]
	}
	values := make(tiled.Vector, len(like))
	parallel.Each(len(examples), threads, func(_, k int) {
		if ctx.Err() == nil {
			values[examples[k]] = s.earnings(examples[k], r, reads, mask[lower])
		}
	})
	for b, example := range like {
		if values[b] = values[example]; values[b] == nil {
			return nil
		}
	}
	return values
}

// earnings returns the reward in each state of a block, or nil if it has a fault.
func (s *Space) earnings(b int, r reward, reads layout, read uint64) []float64 {
	lowers, env := s.lowers[s.sets[b]], &model.Env{Values: make([]int, len(s.layout))}
	// at remembers its last value, since neighbours mostly agree in what is read.
	at := func(f model.Func) func(i int32) float64 {
		known, last, value := false, uint64(0), 0.0
		return func(i int32) float64 {
			if word := lowers[i] & read; !known || word != last {
				reads.unpack(state{s.uppers[b], word}, env.Values)
				known, last, value = true, word, f(env)
			}
			return value
		}
	}
	values, inState := make([]float64, len(lowers)), at(r.inState)
	for i := range values {
		values[i] = inState(int32(i))
	}
	for k, l := range s.Rates.Links[b] {
		if f := r.onAction[s.actions[b][k]]; f != nil {
			t, earned := &s.Rates.Tiles[l.Tile], at(f)
			for j, from := range t.From {
				values[from] += l.Factor * t.Rate[j] * earned(from)
			}
		}
	}
	for _, v := range values {
		if env.Fault != nil || !(math.Abs(v) <= math.MaxFloat64) {
			return nil
		}
	}
	return values
}
