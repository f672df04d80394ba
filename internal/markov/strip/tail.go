package strip

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

// foldTail removes the levels that repeat, by cyclic reduction (Bini and Meini, "On the solution of a
// nonlinear matrix equation arising in queueing problems"). Each round removes every second level:
//
//	Up ← Up·N·Up,  Down ← Down·N·Down,  Within += Up·N·Down + Down·N·Up.
//
// The lowest level is always kept, and gains only Up·N·Down. A reward that rises with the level
// is carried as it stands at the lowest level, so that moving it to a higher one only adds.
func (f *front) foldTail(ctx context.Context) (doublings int, err error) {
	base, p := f.last()+1, f.Tail.Width()
	// Both have the columns [Within | Up | Down | rewards]: for the second level, and for what is removed.
	const up, down, earn = 1, 2, 3
	part := func(m kernel.Matrix, k int) kernel.Matrix { return m.Block(0, k*p, p, p) }
	earned := func(m kernel.Matrix) kernel.Matrix { return m.Block(0, earn*p, p, rewards) }
	blocks := f.zeros(0, p, earn*p+rewards)
	f.fill(base+1, &[3]landing{{block: part(blocks, down)}, {block: blocks}, {block: part(blocks, up)}}, earned(blocks))
	// returns holds the lowest level's gains, as [rates | rewards].
	returns := f.zeros(returning, p, p+rewards)
	for spacing := 1.0; ; spacing *= 2 {
		odd := f.zeros(1, p, blocks.Cols)
		odd.CopyFrom(blocks)
		if f.worker.Reduce(odd, 1) >= 0 {
			return 0, ErrTrapped
		}
		if f.worker.Stopped() {
			return 0, ctx.Err()
		}
		doublings++
		onward := odd.Block(0, p, p, odd.Cols-p)
		rising := f.zeros(products, p, 2*onward.Cols)
		falling := rising.Block(0, onward.Cols, p, onward.Cols)
		rising = rising.Block(0, 0, p, onward.Cols)
		f.worker.MulAdd(rising, 1, part(blocks, up), onward)
		for i := range p {
			floats.Add(returns.Row(i), rising.Row(i)[p:])
		}
		if 2*spacing >= f.Reach {
			f.neglect(returns, rising.Block(0, 0, p, p), 2*spacing)
			return doublings, f.closeTail(returns)
		}
		f.worker.MulAdd(falling, 1, part(blocks, down), onward)
		for i := range p {
			row, above, below := blocks.Row(i), rising.Row(i), falling.Row(i)
			floats.Add(row[:p], above[p:2*p])
			floats.Add(row[:p], below[:p])
			copy(row[up*p:], above[:p])
			copy(row[down*p:], below[p:2*p])
			r := row[earn*p:]
			raise(r, spacing)
			raise(above[2*p:], 2*spacing)
			floats.Add(r, above[2*p:])
			floats.Add(r, below[2*p:])
		}
	}
}

// raise moves rewards up by some levels.
func raise(r []float64, levels float64) {
	r[height] += levels * r[inRest]
	r[leakLevel] += levels * r[leak]
}

// neglect counts as leaks the moves that rise by some levels from the lowest level of the tail.
func (f *front) neglect(returns, up kernel.Matrix, levels float64) {
	for i := range up.Rows {
		lost, r := faint*floats.Sum(up.Row(i))*levels, returns.Row(i)[up.Cols:]
		r[leak] += lost
		r[leakLevel] += lost * (float64(f.last()) + levels)
	}
}

// closeTail removes the lowest level of the tail, given what it gains from those above.
func (f *front) closeTail(returns kernel.Matrix) error {
	below, _ := f.window(f.last())
	p, q := returns.Rows, below.Width()
	f.turn = 0
	rows, risen := f.zeros(f.turn, p, p+q+rewards), f.zeros(1, p, p)
	earned := rows.Block(0, p, p, rewards)
	reach := f.fill(f.last()+1, &[3]landing{{block: rows.Block(0, p+rewards, p, q)}, {block: rows}, {block: risen}}, earned)
	for i := range p {
		floats.Add(rows.Row(i)[:p], returns.Row(i)[:p])
		floats.Add(earned.Row(i), returns.Row(i)[p:])
	}
	if f.worker.ReduceStairs(rows, 1, p+rewards+reach[0]) >= 0 {
		return ErrTrapped
	}
	f.beyond = rows.Block(0, p, p, q+rewards)
	return nil
}
