package times_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/blocks"
	"github.com/ergodic/ergodic/internal/format/modelfile"
	"github.com/ergodic/ergodic/internal/format/times"
)

type model struct {
	Service dist.Law `key:"service"`
	Timer   dist.Law `key:"timer,optional,never"`
}

// read decodes a file whose second line is the service, with t.csv beside it.
func read(t *testing.T, service, sheet string, sets ...string) (m model, err error) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "t.csv"), []byte(sheet), 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "m.yaml"), []byte("model: m\nservice: "+service), 0o600))
	file, err := textfile.Open(filepath.Join(dir, "m.yaml"))
	require.NoError(t, err)
	defer file.Close()
	document, err := modelfile.Read(file)
	require.NoError(t, err)
	for _, set := range sets {
		document, err = document.SetAll(set)
		require.NoError(t, err)
	}
	err = document.Decode(t.Context(), &m, append(blocks.Forms(), times.Forms()...)...)
	return m, err
}

func TestEachFormHasItsMoments(t *testing.T) {
	for text, want := range map[string][2]float64{
		"3":                                  {3, 9},
		"{type: exponential, mean: 2}":       {2, 8},
		"{type: Exponential, rate: 1/2}":     {2, 8},
		"{type: erlang, phases: 4, mean: 2}": {2, 5},
		"{type: hyperexponential, probabilities: [0.5, 0.5], rates: [1, 0.5]}": {1.5, 5},
		"{type: coxian, rates: [1, 1], continue_probabilities: [0.5]}":         {1.5, 4},
		"{type: phase-type, initial: [1, 0], generator: [[-1, 1], [0, -1]]}":   {2, 6},
		"{type: lomax, shape: 3, scale: 2}":                                    {1, 4},
		"{type: pareto, shape: 3, minimum: 2}":                                 {3, 12},
		"{type: weibull, shape: 0.5, scale: 1}":                                {2, 24},
		"{type: weibull, mean: 2, cv: 3}":                                      {2, 40},
		"{type: gamma, shape: 2, scale: 3}":                                    {6, 54},
		"{type: gamma, mean: 2, cv: 3}":                                        {2, 40},
		"{type: lognormal, mean: 2, cv: 3}":                                    {2, 40},
		"{type: fit, mean: 2, cv: 3}":                                          {2, 40},
		"{type: uniform, min: 0, max: 3}":                                      {1.5, 3},
		"{type: empirical, values: [1, 3]}":                                    {2, 5},
	} {
		m, err := read(t, text, "")
		require.NoError(t, err, text)
		assert.InEpsilon(t, want[0], m.Service.Moment(1), 1e-12, text)
		assert.InEpsilon(t, want[1], m.Service.Moment(2), 1e-12, text)
	}
}

func TestColumnsOfMeasuredTimes(t *testing.T) {
	for sheet, column := range map[string]string{
		"1.5\n2.5\n":                          "",
		"\ufeffseconds\r\n1.5\r\n\r\n2.5\r\n": "",
		"Run 3\ntime\n1.5\n2.5\n":             "",
		"Zeit\n1,5\n2,5\n":                    "",
		"Zeit\n1,5\n2\n2\n2\n2,5\n":           "",
		"path,time\n/a,1.5\n/b,\n/c,2.5\n":    "",
		"id;Zeit\n7;1,5\n8;2,5\n":             ", column: zeit",
		"7,1.5\n8,2.5\n":                      ", column: 2",
		"Run,3\nid,time\n7,1.5\n8,2.5\n":      ", column: time",
	} {
		m, err := read(t, "{type: empirical, file: t.csv"+column+"}", sheet)
		require.NoError(t, err, sheet)
		assert.InEpsilon(t, 2, m.Service.Moment(1), 1e-15, sheet)
	}
}

func TestFaultsAreLocated(t *testing.T) {
	const inFile = "{type: empirical, file: t.csv}"
	for _, c := range [][3]string{
		{"-1", "", "m.yaml:2: service must be"},
		{"never", "", "service must be a number or {type: ...}"},
		{"1\ntimer: off", "", "m.yaml:3: timer must be never"},
		{"{type: exponentail, mean: 1}", "", `did you mean "exponential"`},
		{"\n  type: exponential\n  rate: 0", "", "m.yaml:4: service.rate must be"},
		{"{type: exponential, mean: 1, rate: 1}", "", "give only one"},
		{"{type: erlang, phases: 0, mean: 1}", "", "service.phases"},
		{"{type: gamma, shape: 1, mean: 1}", "", "either shape and scale"},
		{"{type: weibull, mean: 1, cv: 0}", "", "service.cv"},
		{"{type: hyperexponential, probabilities: [0.5], rates: [1]}", "", "service.probabilities"},
		{"{type: empirical}", "", "either values or a file"},
		{inFile, "time\n1\n-2\n", "t.csv:3: a time cannot be negative"},
		{inFile, "time\n1\nn/a\n", "t.csv:3:"},
		{inFile, "id,time\n1,2\n", "the choices are id, time"},
		{inFile, "1,5\n2,5\n", "several columns"},
		{inFile, "time\n", "no numbers"},
	} {
		_, err := read(t, c[0], c[1])
		assert.ErrorContains(t, err, c[2], c[0])
	}
}

func TestNeverAndOverrides(t *testing.T) {
	m, err := read(t, "{type: exponential, mean: 1}\ntimer: 5", "", "service.mean=2,timer=Never")
	require.NoError(t, err)
	assert.Nil(t, m.Timer)
	assert.InEpsilon(t, math.Exp(-1), dist.Survival(m.Service, 2), 1e-14)
}
