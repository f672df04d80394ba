package kernel

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

// Small whole numbers make every order of summation exact.
func TestSlicesMultiplyAsTheirRowsDo(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	var runs, gathers, long int
	for trial := range 200 {
		n, offsets := 1+r.IntN(150), []int{-9, -1, 1, 3, 20}
		columns, rates := make([][]int32, n), make([][]float64, n)
		x, diagonal, want := NewVector(n), NewVector(n), make([]float64, n)
		for i := range n {
			x.Entries()[i], diagonal.Entries()[i] = float64(r.IntN(100)), float64(r.IntN(9))
		}
		for i := range n {
			want[i] = diagonal.Entries()[i] * x.Entries()[i]
			add := func(j int) {
				if rate := float64(1 + r.IntN(1+trial%3)); j >= 0 && j < n {
					columns[i], rates[i] = append(columns[i], int32(j)), append(rates[i], rate)
					want[i] += rate * x.Entries()[j]
				}
			}
			for _, offset := range offsets[:r.IntN(6)] {
				add(i + offset)
			}
			for range r.IntN(1 + trial%12) {
				add(r.IntN(n))
			}
		}
		cut := r.IntN(n) / SliceRows * SliceRows
		row := func(i int) ([]int32, []float64) { return columns[i], rates[i] }
		lower, upper := NewSlices(n, 0, cut, 12, row), NewSlices(n, cut, n, 12, row)
		runs, gathers, long = runs+int(upper.code[0]), gathers+int(upper.code[1]), long+len(upper.long)
		for _, routine := range sliceRoutines() {
			y := NewVector(n)
			upper.multiply(routine, y, x, diagonal)
			lower.multiply(routine, y, x, diagonal)
			require.Equal(t, want, y.Entries(), "%s, trial %d", routine.name, trial)
			require.Equal(t, make([]float64, SliceRows), y.padded[SliceRows+n:], "%s, trial %d", routine.name, trial)
		}
	}
	require.Positive(t, min(runs, gathers, long))
}
