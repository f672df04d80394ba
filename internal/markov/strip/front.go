package strip

import (
	"context"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

// A front removes levels from one end.
type front struct {
	*Walk
	worker *kernel.Worker
	level  Level
	stores [][]float64
	turn   int // which of the first two stores the next level takes
	// beyond has a row for each phase of the level that was last removed: the rewards until
	// the next level is entered, and the chances of the phases in which it is.
	beyond kernel.Matrix
}

// The stores after the first two, which levels take in turn.
const (
	returning = 2 + iota
	products
	outwards // and the one after it
	stores   = outwards + 2
)

// spare keeps storage between solutions, whose first touch would cost as much as a small one.
var spare = sync.Pool{New: func() any { return &front{worker: kernel.NewWorker(1), stores: make([][]float64, stores)} }}

func newFront(ctx context.Context, w *Walk) *front {
	f, _ := spare.Get().(*front)
	f.Walk, f.worker.Stop, f.beyond = w, ctx.Done(), kernel.Matrix{}
	return f
}

func (f *front) release() {
	f.Walk = nil
	spare.Put(f)
}

// zeros returns a matrix in one of the stores, with rows of whole cache lines.
func (f *front) zeros(store, rows, cols int) kernel.Matrix {
	stride := (cols+7)/8*8 | 8 // an odd number of lines, which spreads a column over the cache
	if cap(f.stores[store]) < rows*stride {
		f.stores[store] = make([]float64, 2*rows*stride)
	}
	data := f.stores[store][:rows*stride]
	clear(data)
	return kernel.Matrix{Rows: rows, Cols: cols, Stride: stride, Data: data}
}

// A landing takes the moves of a level that have the same rise. They are added to a block's columns
// or, if they enter a level that is removed, passed on through that front to their own level.
type landing struct {
	block   kernel.Matrix
	through *front
}

// describe sets the moves of some phases, and the rows of what they earn.
func (f *front) describe(n int, w Window, earned []float64, stride int) {
	f.level = Level{f.level.Moves[:0], f.level.Stays[:0]}
	f.Describe(n, w, &f.level)
	time := inRest
	if n == f.First {
		time = inFirst
	}
	for i, stay := range f.level.Stays {
		r := earned[i*stride:][:rewards]
		r[time], r[height], r[phase] = faint*stay.Time, faint*((float64(n)-stay.Base)*stay.Time+stay.Extra), faint*stay.Phase
		lose(r, n, stay.Leak)
	}
}

// lose adds a leak from level n to a row of rewards.
func lose(r []float64, n int, rate float64) {
	r[leak] += faint * rate
	r[leakLevel] += faint * rate * float64(n)
}

// fill adds the moves of level n to the landings for a rise of -1, 0 and 1, and sets what the level earns.
// It returns, for each landing, a reach such that row i of its block is zero from column reach+i on.
func (f *front) fill(n int, to *[3]landing, earned kernel.Matrix) (reach [3]int) {
	windows, kept := f.around(n)
	here, within := windows[1], to[1].block
	if here.Nodes != nil {
		return f.fillNodes(n, to, earned)
	}
	width := here.Width()
	f.describe(n, here, earned.Data, earned.Stride)
	for _, move := range f.level.Moves {
		k, i, rate := move.Rise+1, move.From-here.Low, move.Rate
		end := min(max(move.To, windows[k].Low), windows[k].High)
		r := (*[rewards]float64)(earned.Data[i*earned.Stride:])
		if !kept[k] {
			lose(r[:], n, rate)
		} else if end != move.To {
			lose(r[:], n, rate*float64(max(move.To-end, end-move.To)))
		}
		switch column, target := end-windows[k].Low, &to[k]; {
		case !kept[k]:
		case target.through == nil:
			target.block.Data[i*target.block.Stride+column] += rate
			reach[k] = max(reach[k], column+1-i)
		default:
			beyond := &target.through.beyond
			row := beyond.Data[column*beyond.Stride:][:rewards+width]
			floats.AddScaled(within.Data[i*within.Stride:][:width], rate, row[rewards:])
			for c, x := range (*[rewards]float64)(row) {
				r[c] += rate * x
			}
		}
	}
	return reach
}

// advance removes the levels from first up to, but not including, end.
func (f *front) advance(ctx context.Context, first, end, way int) error {
	for n := first; n != end; n += way {
		here, _ := f.window(n)
		next, _ := f.window(n + way)
		p, q := here.Width(), next.Width()
		f.turn ^= 1
		rows := f.zeros(f.turn, p, p+q+rewards)
		var to [3]landing
		to[1].block, to[1+way].block, to[1-way].through = rows, rows.Block(0, p+rewards, p, q), f
		reach := f.fill(n, &to, rows.Block(0, p, p, rewards))
		if f.worker.ReduceStairs(rows, 1, p+rewards+reach[1+way]) >= 0 {
			return ErrTrapped
		}
		if f.worker.Stopped() {
			return ctx.Err()
		}
		f.beyond = rows.Block(0, p, p, q+rewards)
	}
	return nil
}

// cycle joins the upper front to the lower one in the middle level, and returns the
// rewards from the likely state until it is next entered.
func (f *front) cycle(lower *front) (total [rewards]float64, err error) {
	here, _ := f.window(f.Middle)
	p, home := here.Width(), f.Phase-here.Low
	if here.Nodes != nil {
		home, _ = slices.BinarySearch(here.Nodes.phases, f.Phase)
		home = min(home, len(here.Nodes.phases)-1)
	}
	rows := f.zeros(f.turn^1, p, p+1+rewards)
	f.fill(f.Middle, &[3]landing{{through: lower}, {block: rows}, {through: f}}, rows.Block(0, p+1, p, rewards))
	for i := range p {
		row := rows.Row(i)
		row[p], row[home] = row[home], 0
	}
	rows.Row(home)[p]++ // a move from the state to itself changes no mean, and ends a cycle even if it is alone
	if f.worker.Reduce(rows, 1) >= 0 {
		return total, ErrTrapped
	}
	return [rewards]float64(rows.Row(home)[p+1:]), nil
}
