package matrixfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

const (
	octaveTop       = "# Created by Octave 7.3.0\n# name: Q\n"
	octaveFull      = octaveTop + "# type: matrix\n# rows: 3\n# columns: 3\n 0 1 0\n 0 0 2\n 4 0 0\n\n\n"
	octaveTriplets  = octaveTop + "# type: sparse matrix\n# nnz: 3\n# rows: 3\n# columns: 3\n3 1 4\n1 2 1\n2 3 2\n\n\n"
	ringTransitions = "# Transitions (CTMC)\n3 3\n0 1 1 go\n1 2 2\n2 0 4\n"
)

// The layouts are those that SciPy 1.10, NumPy, Octave 7.3 and PRISM 4.10 wrote.
func TestExports(t *testing.T) {
	const fromOne, fromZero = "1>2:1 2>3:2 3>1:4", "0>1:1 1>2:2 2>0:4"
	for text, want := range map[string]string{
		"%%MatrixMarket matrix coordinate unsigned-integer general\n%\n3 3 3\n1 2 1\n2 3 2\n3 1 4\n":               fromOne,
		"%%MatrixMarket matrix array real hermitian\n%\n2 2\n0\n3\n0\n":                                            "1>2:3 2>1:3",
		"# model: ring\n0.0e+00 1.0e+00 0.0e+00\n0.0e+00 0.0e+00 2.0e+00\n4.0e+00 0.0e+00 0.0e+00\n":               fromOne,
		" 1.0e+00 2.0e+00 5.0e-01\n 1.0e+00 2.0e+00 5.0e-01\n 2.0e+00 3.0e+00 2.0e+00\n 3.0e+00 1.0e+00 4.0e+00\n": fromOne,
		octaveFull:      fromOne,
		octaveTriplets:  fromOne,
		ringTransitions: fromZero,
		"# Transitions (CTMC)\n3 4\n0 1:1 7:0\n1 2:2:go\n2 4:0\n": fromZero,
		"from,to,rate\n\u00e9,b,1\nb,e\u0301,2\n":                 "é>b:1 b>é:2",
	} {
		assert.True(t, Recognise(open(t, save(t, text))), text)
		m, _, err := read(t, text)
		require.NoError(t, err, text)
		assert.Equal(t, want, transitions(m), text)
	}
}

func TestRefusedExports(t *testing.T) {
	for text, want := range map[string]string{
		octaveFull + octaveFull:     "one variable",
		octaveFull + octaveTriplets: "one variable",
		octaveTop + "# type: diagonal matrix\n# rows: 1\n# columns: 1\n1\n": "one variable",
		"# Transitions (MDP)\n2 2 2\n":                                      ":1: mdp is not supported",
		"# Transitions (CTMC)\n2 2 2\n":                                     ":2: expected the numbers of states",
		"# Transitions (CTMC)\n2 2\n0 1 1\n":                                "cut short",
		"# Transitions (CTMC)\n2 1\n0 1 1\n1 0 1\n":                         ":4: more entries",
		"# Transitions (CTMC)\n2 1\n1 2 1\n":                                "numbered from 0 to 1",
		"# Transitions (CTMC)\n2 1\n0 0 1 0.5\n":                            `expected "from to rate"`,
		"# Transitions (CTMC)\n900000000 1\n0 1 1\n":                        "cannot join",
		"# Transitions (DTMC)\n2 3\n0 0 0.5\n0 1 0.1\n1 0 1\n":              "from state 0 sum to 0.6",
	} {
		_, _, err := read(t, text)
		assert.ErrorContains(t, err, want)
	}
}

func TestLookalikeNamesAreWarnedOf(t *testing.T) {
	for _, twin := range []string{"worn.", "ｗｏｒｎ", "wo\u200brn"} {
		_, warnings, err := read(t, "from,to,rate\na,worn,1\n"+twin+",a,1\n")
		require.NoError(t, err)
		assert.Contains(t, warnings, "read as two states")
	}
}

func TestFailedNumbersAreNotHeadingsOrComments(t *testing.T) {
	for _, text := range []string{"time\nNaN\n1\n2\n", "n/a\n1\n2\n", "time\n1\n#DIV/0!\n2\n", "time\n０．５\n1\n"} {
		_, err := ReadColumn(t.Context(), open(t, save(t, text)), "", func(float64) error { return nil })
		assert.ErrorContains(t, err, "is not a number", text)
	}
}

func TestRewardColumnsGoByTheirHeadings(t *testing.T) {
	m := &Matrix{States: 3}
	for _, text := range []string{"income,State\n3,1\n1,3\n", "note,reward,state\nx,3,1\n,1,3\n", "# State rewards\n3 2\n0 3\n2 1\n"} {
		rewards, err := m.ReadReward(t.Context(), open(t, save(t, text)))
		require.NoError(t, err)
		assert.Equal(t, []float64{3, 0, 1}, rewards, text)
	}
}

// FuzzOtherReaders gives one text to each reader of the files that go with a chain.
func FuzzOtherReaders(f *testing.F) {
	for _, seed := range []string{"state,reward\na,1\n", "time\n0,5\n1\n", ",a,b\na,1,2\nb,3,4", array + "3 1\n1\n2\n3\n", octaveTriplets,
		"(x,b)\n0:(0,true)\n1:(1,true)\n2:(1,false)\n", "0=\"init\" 1=\"up\"\n0: 0 1\n", "# State rewards\n3 1\n0 3\n"} {
		f.Add(seed)
	}
	path := filepath.Join(f.TempDir(), "q")
	f.Fuzz(func(t *testing.T, text string) {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		ctx, m := t.Context(), &Matrix{States: 3, Names: strings.Fields("a b c")}
		for _, read := range []func(*textfile.File) error{
			func(file *textfile.File) error { _, err := m.ReadReward(ctx, file); return err },
			func(file *textfile.File) error { _, err := ReadBlock(ctx, file); return err },
			func(file *textfile.File) error {
				_, err := ReadColumn(ctx, file, "", func(float64) error { return nil })
				return err
			},
			func(file *textfile.File) error { return m.readLabels(ctx, file) },
			func(file *textfile.File) error { return m.readStates(ctx, file) },
		} {
			file, err := textfile.Open(path)
			if err == nil {
				err = read(file)
				file.Close()
			}
			if err != nil {
				require.ErrorAs(t, err, new(*textfile.Error))
			}
		}
	})
}
