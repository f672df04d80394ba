//go:build !amd64 || purego

package kernel

// sliceRoutines lists those that this processor runs, fastest first.
func sliceRoutines() []sliceRoutine { return []sliceRoutine{portableSliceRoutine} }
