// Package trie numbers sequences, so that work on equal ones can be shared.
package trie

// Empty is the number of the empty sequence.
const Empty int32 = 0

type edge[T comparable] struct {
	prefix int32
	last   T
}

// A Trie gives equal sequences equal numbers, and others different ones. Its zero value is ready.
type Trie[T comparable] struct{ edges map[edge[T]]int32 }

// Extend returns the number of a sequence with one more item.
func (t *Trie[T]) Extend(prefix int32, item T) int32 {
	number, known := t.edges[edge[T]{prefix, item}]
	if !known {
		if t.edges == nil {
			t.edges = map[edge[T]]int32{}
		}
		number = int32(len(t.edges) + 1)
		t.edges[edge[T]{prefix, item}] = number
	}
	return number
}
