package textfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func textOf(t *testing.T, content string) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "f")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	file, err := Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	file.Head()
	return file.Text(1 << 20)
}

func zipped(t *testing.T, content string) string {
	t.Helper()
	var buffer bytes.Buffer
	w := gzip.NewWriter(&buffer)
	_, err := io.WriteString(w, content)
	require.NoError(t, errors.Join(err, w.Close()))
	return buffer.String()
}

func TestEncodingsGiveTheSameText(t *testing.T) {
	for _, content := range []string{
		"aé\nb\n", "\ufeffaé\r\nb\r\n", "aé\rb\r", "a\xe9\nb\n", zipped(t, "\ufeffaé\r\nb\n"),
		"\xff\xfea\x00\xe9\x00\n\x00b\x00\n\x00", "a\x00\xe9\x00\n\x00b\x00\n\x00", "\xfe\xff\x00a\x00\xe9\x00\n\x00b\x00\n",
	} {
		text, err := textOf(t, content)
		require.NoError(t, err)
		assert.Equal(t, "aé\nb\n", text, "%q", content)
	}
}

func TestMixedEncodings(t *testing.T) {
	text, err := textOf(t, "é \xe9 \x80")
	require.NoError(t, err)
	assert.Equal(t, "é é €", text)
}

func TestUnreadableFiles(t *testing.T) {
	long := zipped(t, strings.Repeat("1 2 3\n", 2000))
	for content, want := range map[string]string{
		long[:len(long)-4]:                    "cut short",
		"PK\x03\x04abc":                       "workbook",
		"\x7fELF\x02\x00\x00":                 "not a text file",
		zipped(t, strings.Repeat("a", 2<<20)): "longer than",
	} {
		_, err := textOf(t, content)
		assert.ErrorContains(t, err, want)
	}
}

func TestLineEndsAcrossReads(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		raw := make([]byte, random.IntN(20))
		for i := range raw {
			raw[i] = "a\r\n"[random.IntN(3)]
		}
		want := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(raw))
		for _, source := range []io.Reader{bytes.NewReader(raw), iotest.OneByteReader(bytes.NewReader(raw))} {
			got, err := io.ReadAll(&lineEnds{source: source})
			require.NoError(t, err)
			require.Equal(t, want, string(got))
		}
	}
}

func TestNumber(t *testing.T) {
	for text, want := range map[string]float64{"1e-3": 0.001, "010": 10, "1 / 4": 0.25, "−2": -2, "12.5%": 0.125, ".5": 0.5, "0e-999": 0} {
		got, err := Number(text)
		require.NoError(t, err)
		assert.Equal(t, want, got, text)
	}
	for _, text := range []string{"", "NaN", "inf", "0x10", "1_000", "1,5", "1/0", "1/2/3", "1e999", "1e-999", "1e-320", "1e-200/1e200"} {
		_, err := Number(text)
		assert.Error(t, err, text)
	}
}

func TestScanNumberRoundsAsStrconvDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 50_000 {
		value := random.NormFloat64() * math.Pow(10, float64(random.IntN(50)-30))
		tie := 1<<53 + 2*random.Uint64N(1<<52) + 1 // half-way between two floats
		for _, text := range []string{
			strconv.FormatFloat(value, "efg"[random.IntN(3)], random.IntN(22)-1, 64),
			fmt.Sprintf("%de-%d", random.Uint64()>>random.IntN(64), random.IntN(30)),
			fmt.Sprintf("%d.0%d", tie, random.IntN(2)),
		} {
			want, _ := strconv.ParseFloat(text, 64)
			if got, end, ok := ScanNumber([]byte(text+"\n12345678\n"), 0); !ok || end != len(text) || got != want {
				t.Fatalf("%s gave %v, %d, %t", text, got, end, ok)
			}
		}
	}
}

func TestWriteIsWholeOrNotAtAll(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "out")
	for _, failure := range []error{nil, errors.New("stopped")} {
		err := Write(path, func(w io.Writer) error {
			fmt.Fprint(w, failure == nil)
			return failure
		})
		assert.Equal(t, failure, err)
		content, _ := os.ReadFile(path)
		assert.Equal(t, "true", string(content))
		entries, _ := os.ReadDir(folder)
		assert.Len(t, entries, 1)
	}
}
