// Package hugepage allocates large arrays on huge pages where the system has them.
// First touches and scattered reads of ordinary pages would otherwise take about
// as long as the arithmetic of a sparse solver.
package hugepage

import "unsafe"

const pageSize = 2 << 20

// Make returns n zeros.
func Make[T any](n int) []T {
	s := make([]T, n)
	if bytes := n * int(unsafe.Sizeof(*new(T))); bytes >= pageSize {
		advise(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), bytes))
	}
	return s
}

// Filled returns n copies of a value.
func Filled[T any](n int, value T) []T {
	s := Make[T](n)
	for i := range s {
		s[i] = value
	}
	return s
}

// Clone returns a copy of s.
func Clone[T any](s []T) []T { return append(Make[T](len(s))[:0], s...) }
