package textfile

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// FuzzScanNumber checks the quick reader against the one built on strconv.
func FuzzScanNumber(f *testing.F) {
	for _, seed := range []string{"0.1", "-12345678.123456789e-7", "9007199254740993", "1e400", "1/3"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = Number(text)
		if got, end, ok := ScanNumber([]byte(text+"\n"), 0); ok {
			want, err := Number(text[:end])
			require.NoError(t, err)
			require.True(t, got == want, "%g, not %g", got, want)
		}
	})
}
