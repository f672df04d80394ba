package parallel

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestCrewDoesEachPartOnceInEachRound(t *testing.T) {
	for _, threads := range []int{1, 2, 5, 40} {
		crew, counts := NewCrew(threads, 13), make([]int, 13)
		for round := range 200 {
			crew.Run(func(part int) {
				if counts[part]++; round%100 == part { // the others fall asleep
					time.Sleep(2 * time.Millisecond)
				}
			})
			require.Equal(t, slices.Repeat([]int{round + 1}, 13), counts)
		}
		crew.Dismiss()
	}
}

func TestCrewPassesOnAPanic(t *testing.T) {
	crew := NewCrew(3, 6)
	defer crew.Dismiss()
	require.PanicsWithError(t, "bang", func() {
		crew.Run(func(part int) {
			if part == 5 {
				panic("bang")
			}
		})
	})
}
