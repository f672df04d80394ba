package gth

import (
	"math/bits"

	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

// A worker is the scratch space of one thread.
type worker struct {
	*kernel.Worker
	free          [pooledBits + 1][][]float64 // spare matrices, by the logarithm of their size
	rows, columns []stretch
}

// Matrices of under 2^pooledBits entries are kept for reuse.
const pooledBits = 17

func (w *worker) zeros(size int) []float64 {
	buffer := w.take(size)
	if size < 1<<pooledBits {
		clear(buffer)
	}
	return buffer
}

// take returns a buffer that may hold old values.
func (w *worker) take(size int) []float64 {
	class := bits.Len(uint(size))
	if class > pooledBits {
		return hugepage.Make[float64](size)
	}
	spare := w.free[class]
	if len(spare) == 0 {
		return make([]float64, size, 1<<class)
	}
	w.free[class] = spare[:len(spare)-1]
	return spare[len(spare)-1][:size]
}

func (w *worker) release(buffer []float64) {
	if class := bits.Len(uint(len(buffer))); class <= pooledBits {
		w.free[class] = append(w.free[class], buffer)
	}
}
