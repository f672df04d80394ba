package param

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSpareDoesNotCancel(t *testing.T) {
	// The load is (1 - 2^-40)(1/3 + 2/3), and neither third is a float64.
	load := NewLoad(1-0x1p-40, 1, Phase{Share: 1, Rate: 3}, Phase{Share: 0.5, Rate: 0.75})
	require.Equal(t, 0x1p-40, load.Spare)
	require.NoError(t, load.Stable(""))
}

func TestALoadTypedAsOneIsUnstable(t *testing.T) {
	for tenths := 1.0; tenths < 100; tenths++ {
		for capacity := 1.0; capacity < 10; capacity++ {
			load := NewLoad(tenths*capacity/10, capacity, Phase{Share: 1, Rate: tenths / 10})
			require.Error(t, load.Stable(""), "%g tenths at capacity %g", tenths, capacity)
		}
	}
}
