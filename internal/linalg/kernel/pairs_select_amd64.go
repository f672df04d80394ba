//go:build !purego

package kernel

// pairRoutines lists those that this processor runs, fastest first.
func pairRoutines() []Pairs {
	all := []Pairs{
		{"AVX-512", combineAVX512, addRunsAVX512, addSinglesAVX2, relaxAVX2, addChangesAVX512, extrapolateAVX512},
		{"AVX2", combineAVX2, addRunsAVX2, addSinglesAVX2, relaxAVX2, addChangesAVX2, extrapolateAVX2},
		portablePairs(),
	}
	return all[len(all)-len(available()):]
}
