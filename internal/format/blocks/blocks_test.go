package blocks

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/modelfile"
)

var matrixFiles = map[string]string{
	"up.mtx":      "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 0.4\n1 1 0.5\n2 2 0.9\n",
	"local.csv":   "Within a level\n;a;b\na;-2,9;2\nb;;-2,9\n",
	"enter.csv":   "9/10,0\n",
	"enter.mtx":   "%%MatrixMarket matrix coordinate real general\n1 2 1\n1 1 0.9\n",
	"leave.mtx":   "%%MatrixMarket matrix array real general\n2 1\n0\n2\n",
	"leave.csv":   "0\n2\n",
	"ragged.csv":  "1,2\n3\n",
	"swapped.csv": ",b,a\na,1,2\nb,3,4\n",
	"list.csv":    "from,to,rate\n1,2,3\n",
	"huge.mtx":    "%%MatrixMarket matrix coordinate real general\n900000 900000 0\n",
}

func solve(t *testing.T, text string) (*ergodic.Result, error) {
	dir := t.TempDir()
	for name, content := range matrixFiles {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	path := filepath.Join(dir, "m.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	file, err := textfile.Open(path)
	require.NoError(t, err)
	defer file.Close()
	document, err := modelfile.Read(file)
	require.NoError(t, err)
	var m Model
	if err := document.Decode(t.Context(), &m, Forms()...); err != nil {
		return nil, err
	}
	result, err := m.Solve(t.Context(), ergodic.Settings{})
	return result, document.Locate(err)
}

func TestMeansMatchClosedForms(t *testing.T) {
	const (
		erlang  = 0.9 + 0.81*1.5/0.2 // Pollaczek and Khinchine
		inFiles = "up: up.mtx\nlocal: local.csv\ndown: [[0, 0], [2, 0]]\n"
	)
	for text, want := range map[string]float64{
		Template: erlang,
		inFiles + "boundary: {local: -0.9, up: enter.csv, down: leave.mtx}":          erlang,
		inFiles + "boundary: [{local: 0, up: enter.mtx, down: leave.csv}]":           erlang,
		"up: 0.9\nlocal: -1.9\ndown: 1":                                              9,
		"up: 1/4\nlocal: 1/4\ndown: 1/2\nboundary: {local: 3/4, up: 1/4, down: 1/2}": 1,
		// M/M/2 at load 1/2
		"up: 1\nlocal: -3\ndown: 2\nboundary:\n- {local: -1, up: 1, down: 1}\n- {local: -2, up: 1, down: 2}": 4. / 3,
	} {
		result, err := solve(t, text)
		require.NoError(t, err, text)
		require.InEpsilon(t, want, result.Measures[0].Value, 1e-12, text)
	}
}

func TestFaultsHaveALine(t *testing.T) {
	for last, want := range map[string]string{
		"up: [[1, 2], [3]]":        "m.yaml:3: up[1] has 1 values",
		"up: []":                   "m.yaml:3: up is empty",
		"up: [[1, 0]]":             "m.yaml:3: up is 1 by 2",
		"up: -1":                   "m.yaml:3: up has -1",
		"up: 0,5":                  "decimals with a point",
		"up: {a: 1}":               "m.yaml:3: up must be a list of rows or a number or the name",
		"up: 1.5":                  "m.yaml:1: local does not fit",
		"up: absent.csv":           "m.yaml:3: up: ",
		"up: ragged.csv":           "ragged.csv:2: this row has 1",
		"up: swapped.csv":          "swapped.csv:1: the columns",
		"up: list.csv":             "list.csv:1: a list",
		"up: huge.mtx":             "huge.mtx:2: the matrix is 900000",
		"up: 1\nboundary: 1":       "m.yaml:4: boundary must be {local",
		"up: 1\nboundary: {up: 1}": "m.yaml:4: boundary.local is missing",
		"up: 1\nboundary:\n- {local: -1, up: 1, down: 1}\n- {local: -5, up: 1, down: 2}": "m.yaml:6: boundary[1].local does not fit",
	} {
		_, err := solve(t, "local: -3\ndown: 2\n"+last)
		require.ErrorContains(t, err, want)
	}
}
