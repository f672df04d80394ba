// Package testsize shortens tests under -short, which is how they run with the
// race detector and with the portable kernels, each many times slower.
package testsize

import "testing"

// Draws returns how many random cases to try, of all those that a full run tries.
func Draws(all int) int {
	if testing.Short() {
		return (all + 9) / 10
	}
	return all
}

// Large skips, under -short, a test whose code smaller tests reach too.
func Large(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("too large for -short")
	}
}
