//go:build !amd64 || purego

package kernel

// pairRoutines lists those that this processor runs, fastest first.
func pairRoutines() []Pairs { return []Pairs{portablePairs()} }
