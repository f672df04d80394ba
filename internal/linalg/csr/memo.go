package csr

import (
	"context"
	"reflect"
	"slices"
	"sync"
)

// What a Memo keeps: enough patterns for the stages of a truncation, within a
// budget of transitions that only the latest may exceed.
const (
	mostPatterns    = 8
	mostTransitions = 1 << 22
)

// A Memo keeps analyses that depend on which transitions there are and not on
// their rates. Its zero value is ready, and it is safe for concurrent use.
type Memo struct {
	mutex    sync.Mutex
	patterns []*pattern // the latest first
}

type pattern struct {
	start, to []int32
	facts     sync.Map // by type
}

type memoKey struct{}

// Attach returns a context under which [Recall] uses the memo.
func (m *Memo) Attach(ctx context.Context) context.Context {
	return context.WithValue(ctx, memoKey{}, m)
}

// Recall returns the T of a matrix with the same transitions if the context's memo
// has one, and otherwise works it out. The result is shared, and must not be changed.
func Recall[T any](ctx context.Context, m *Matrix, analyse func() T) T {
	memo, ok := ctx.Value(memoKey{}).(*Memo)
	if !ok {
		return analyse()
	}
	facts, key := &memo.find(m).facts, reflect.TypeFor[T]()
	known, _ := facts.Load(key)
	if fact, ok := known.(T); ok {
		return fact
	}
	fact := analyse()
	if ctx.Err() == nil { // or else it may be unfinished
		facts.Store(key, fact)
	}
	return fact
}

func (m *Memo) find(matrix *Matrix) *pattern {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for i, p := range m.patterns {
		if len(p.to) == len(matrix.To) && slices.Equal(p.start, matrix.Start) && slices.Equal(p.to, matrix.To) {
			copy(m.patterns[1:], m.patterns[:i])
			m.patterns[0] = p
			return p
		}
	}
	kept, size := []*pattern{{start: slices.Clone(matrix.Start), to: slices.Clone(matrix.To)}}, len(matrix.To)
	for _, p := range m.patterns {
		if size += len(p.to); len(kept) < mostPatterns && size <= mostTransitions {
			kept = append(kept, p)
		}
	}
	m.patterns = kept
	return kept[0]
}

// Remembers reports whether the context has a memo.
func Remembers(ctx context.Context) bool { return ctx.Value(memoKey{}) != nil }
