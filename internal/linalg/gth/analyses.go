package gth

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/ordering"
)

// Analyses keeps enough patterns for the stages of a truncation, within a budget of
// transitions that only the latest may exceed.
const (
	mostPatterns    = 8
	mostTransitions = 1 << 22
)

// An Analysis holds what depends on which transitions a chain has, and not on their
// rates. Each part is worked out when it is first needed.
type Analysis struct {
	kept       bool    // for more than one solution
	start, to  []int32 // the pattern, if kept
	shape      atomic.Pointer[Shape]
	dissection atomic.Pointer[dissection]
	byDegree   atomic.Pointer[ordering.Ordering]
	fromFirst  atomic.Pointer[plan] // the dissection, anchored at state 0
	spare      spareFactors
}

// A Shape is the number of levels of a breadth-first search, and the size of the widest.
type Shape struct{ Depth, Width int }

type dissection struct {
	order ordering.Ordering
	depth []int32
}

// Widest is the width beyond which a [Shape] is not followed: a front of this order takes minutes.
const Widest = 15_000

// Shape returns the shape of m, which has the pattern of the analysis.
func (a *Analysis) Shape(ctx context.Context, m *csr.Matrix) Shape {
	return *recall(ctx, &a.shape, func() *Shape {
		depth, width := m.Shape(Widest)
		return &Shape{depth, width}
	})
}

func recall[T any](ctx context.Context, part *atomic.Pointer[T], analyse func() *T) *T {
	if known := part.Load(); known != nil {
		return known
	}
	found := analyse()
	if ctx.Err() == nil { // or else it may be unfinished
		part.Store(found)
	}
	return found
}

// Analyses is an [ergodic.Analysis]: the analyses of the patterns that were met last.
type Analyses struct {
	mutex  sync.Mutex
	latest []*Analysis
	reused atomic.Int64
}

// Reused counts the times that a pattern was met again.
func (all *Analyses) Reused() int { return int(all.reused.Load()) }

// AnalysisOf returns the analysis of m's pattern that the settings hold, or a new one.
func AnalysisOf(m *csr.Matrix, settings ergodic.Settings) *Analysis {
	all, ok := settings.Analysis.(*Analyses)
	if !ok {
		return new(Analysis)
	}
	all.mutex.Lock()
	defer all.mutex.Unlock()
	for i, a := range all.latest {
		if len(a.to) == len(m.To) && slices.Equal(a.start, m.Start) && slices.Equal(a.to, m.To) {
			copy(all.latest[1:], all.latest[:i])
			all.latest[0] = a
			all.reused.Add(1)
			return a
		}
	}
	kept, size := []*Analysis{{kept: true, start: slices.Clone(m.Start), to: slices.Clone(m.To)}}, len(m.To)
	for _, a := range all.latest {
		if size += len(a.to); len(kept) < mostPatterns && size <= mostTransitions {
			kept = append(kept, a)
		}
	}
	all.latest = kept
	return kept[0]
}
