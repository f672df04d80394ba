//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

// available lists the routines that this processor runs, fastest first.
func available() []routines {
	all := []routines{
		{"AVX-512", 8, 24, mulRowsAVX512, invertTileAVX512, applyTileAVX512, addRowsAVX512, sumAVX512},
		{"AVX2", 6, 8, mulRowsAVX2, invertTileAVX2, applyTileAVX2, addRowsAVX2, sumAVX2},
		portable(),
	}
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return all[2:]
	case !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ:
		return all[1:]
	}
	return all
}
