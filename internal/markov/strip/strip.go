// Package strip finds long-run means of a walk on levels and phases whose likely states lie
// in a narrow strip. No matrix is stored: each level is one small dense elimination, and
// levels that repeat for ever are a few more.
//
// Levels are removed from both ends towards the middle (Gaver, Jacobs and Latouche, "Finite
// birth-and-death models in randomly changing environments"). With N the mean times in a
// level before the next one inwards is entered, that next level gains the rates
// Out·N·In and the rewards Out·N·r. The means are then ratios of rewards over one cycle
// through a single state, so no pass back outwards is needed, and nothing is subtracted.
package strip

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/ergodic/ergodic/internal/base/parallel"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A Window is the phases that are kept in a level: those from Low to High, or else its Nodes.
// Either all the windows of a walk have nodes, or none has.
type Window struct {
	Low, High int
	Nodes     *Nodes
}

// Width is the number of phases.
func (w Window) Width() int {
	if w.Nodes != nil {
		return len(w.Nodes.phases) + w.Nodes.exact
	}
	return w.High - w.Low + 1
}

// A Move leads from a phase to one in the same level, or in the level above or below.
type Move struct {
	From, To int
	Rise     int // -1, 0 or 1
	Rate     float64
}

// A Stay is what a phase earns for each unit of the walk's time. It may stand for more
// or less time than that, if the walk skips a part of a chain or adds one.
type Stay struct {
	Time, Phase float64
	Base, Extra float64 // the phase earns a height of (level - Base)·Time + Extra
	Leak        float64 // for a flaw in the phase's own moves
}

// A Level is the moves from the phases of a window, and a stay for each.
type Level struct {
	Moves []Move
	Stays []Stay
}

// A Walk is a chain cut to a strip. A move out of the strip ends at the nearest phase that is
// kept, or is not made if its level is missing. Rates should be near 1, within 1e±20.
type Walk struct {
	// Describe appends to an empty level. It may be called from two goroutines.
	Describe func(n int, w Window, level *Level)
	First    int      // the level of Windows[0]
	Windows  []Window // for consecutive levels
	// Tail, if set, holds for all further levels, which have the rates of the first of them.
	Tail *Window
	// Middle is a likely level, and Phase a likely phase in it.
	Middle, Phase int
	// Reach is how far the tail is followed, at least. What goes higher is a leak.
	Reach float64
}

// Means are long-run means.
type Means struct {
	Height, Phase float64
	First, Rest   float64 // the chances of the first level, and of the others
	// Leak is the rate of moves out of the strip, each times its distance from it.
	// LeakLevel weighs them by their level too.
	Leak, LeakLevel float64
	Rounding        float64 // the relative error of each that the arithmetic adds
	Doublings       int     // of the tail
}

// ErrTrapped reports that the cuts left some states with no way to the middle.
var ErrTrapped = errors.New("the strip has a trap")

// The rewards that each row carries.
const (
	inFirst = iota
	inRest
	height
	phase
	leak
	leakLevel
	rewards
)

// faint scales the rewards, so that they ride along in an elimination as if they were rates
// of leaving, and are too small to change a pivot.
const faint = 0x1p-240

// threadedCost is the work, in the units of [Cost], that repays a second goroutine.
const threadedCost = 1.5e6

// Cost is the work of removing a level, in about the time of one multiplication of a large product.
func Cost(w Window) float64 {
	n := float64(w.Width())
	return 4000 + n*(1200+n*(22+1.1*n))
}

// TailCost is the work of a tail that is negligible beyond some reach.
func TailCost(w Window, reach float64) float64 {
	n := float64(w.Width())
	return math.Ceil(math.Log2(reach+1)) * (Cost(w) + n*n*(20+5*n))
}

func costOf(windows []Window) (cost float64) {
	for _, w := range windows {
		cost += Cost(w)
	}
	return cost
}

// Cost is the work of Solve.
func (w *Walk) Cost() float64 {
	if w.Tail == nil {
		return costOf(w.Windows)
	}
	return costOf(w.Windows) + TailCost(*w.Tail, w.Reach)
}

// States counts the phases of the windows, the tail's once.
func (w *Walk) States() (states int) {
	for n := w.First; n <= w.last()+1; n++ {
		if window, kept := w.window(n); kept {
			states += window.Width()
		}
	}
	return states
}

// Bytes is about the storage that Solve needs.
func (w *Walk) Bytes() int64 {
	n := int64(w.Widest() + rewards)
	return 8 * 18 * n * n
}

// Widest is the most phases of any level.
func (w *Walk) Widest() (width int) {
	for _, window := range w.Windows {
		width = max(width, window.Width())
	}
	if w.Tail != nil {
		width = max(width, w.Tail.Width())
	}
	return width
}

func (w *Walk) last() int { return w.First + len(w.Windows) - 1 }

// window returns the phases of a level, and whether it is kept.
func (w *Walk) window(n int) (Window, bool) {
	switch {
	case n >= w.First && n <= w.last():
		return w.Windows[n-w.First], true
	case n > w.last() && w.Tail != nil:
		return *w.Tail, true
	}
	return Window{}, false
}

// around returns the windows of a level and its neighbours, from below, and whether each is kept.
func (w *Walk) around(n int) (windows [3]Window, kept [3]bool) {
	for k := range windows {
		windows[k], kept[k] = w.window(n + k - 1)
	}
	return windows, kept
}

// Solve returns the means, which do not depend on the number of threads.
func (w *Walk) Solve(ctx context.Context, threads int) (Means, error) {
	low, high := newFront(ctx, w), newFront(ctx, w)
	defer low.release()
	defer high.release()
	var lowErr, highErr error
	rise := func() { lowErr = low.advance(ctx, w.First, w.Middle, 1) }
	var group parallel.Group
	if threads > 1 && costOf(w.Windows[:w.Middle-w.First]) > threadedCost {
		group.Go(rise)
	} else {
		rise()
	}
	doublings := 0
	if w.Tail != nil {
		doublings, highErr = high.foldTail(ctx)
	}
	if highErr == nil {
		highErr = high.advance(ctx, w.last(), w.Middle, -1)
	}
	group.Wait()
	if err := cmp.Or(ctx.Err(), lowErr, highErr); err != nil {
		return Means{}, err
	}
	total, err := high.cycle(low)
	time := total[inFirst] + total[inRest]
	if err != nil || !(time > 0 && time < faint*0x1p170) {
		return Means{}, cmp.Or(ctx.Err(), ErrTrapped)
	}
	return Means{
		Height: total[height] / time, Phase: total[phase] / time, First: total[inFirst] / time, Rest: total[inRest] / time,
		Leak: math.Abs(total[leak] / time), LeakLevel: math.Abs(total[leakLevel] / time), Doublings: doublings,
		Rounding: 4 * numeric.Epsilon * float64(len(w.Windows)+w.Widest()*(1+doublings)),
	}, nil
}
