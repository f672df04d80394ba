package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/input"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"solve": main})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			return os.CopyFS(filepath.Join(env.WorkDir, "examples"), os.DirFS("../../examples"))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
	})
}

// exits implements "exits CODE ARGS...", which runs solve and expects it to fail with that code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	var exit *exec.ExitError
	if err := ts.Exec("solve", args[1:]...); !errors.As(err, &exit) || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
}

// twoMinds is a model whose methods give different answers.
type twoMinds struct{}

func (twoMinds) Methods() []ergodic.Method { return []ergodic.Method{ergodic.QBD, ergodic.Direct} }

func (twoMinds) Solve(_ context.Context, s ergodic.Settings) (*ergodic.Result, error) {
	return &ergodic.Result{Method: s.Method, Measures: []ergodic.Measure{{Name: "x", Value: float64(len(s.Method))}}}, nil
}

func TestDisagreementGivesBothValues(t *testing.T) {
	err := crossCheck(t.Context(), &job{terminal: &terminal{}}, input.Problem{Model: twoMinds{}})
	require.ErrorContains(t, err, "qbd gives 3 ± 0, and direct gives 6 ± 0")
	code, _ := new(job).classify(err)
	assert.Equal(t, exitFailed, code)
}

func TestWarningErasesProgress(t *testing.T) {
	var screen strings.Builder
	term := &terminal{out: &screen, started: time.Now(), timer: time.NewTimer(time.Hour)}
	term.progress(ergodic.Progress{Stage: "work", Done: 1, Total: 4})
	term.draw()
	term.warn("look")
	term.close()
	term.draw()
	assert.Regexp(t, `^\r\d+ s: work \(25%\)\r +\rsolve: warning: look\n$`, screen.String())
}

func TestParseBytes(t *testing.T) {
	for text, want := range map[string]int64{"1000": 1000, "500MB": 5e8, "1.5 GiB": 3 << 29, "2g": 2 << 30, "1e9": 1e9, "GB": 0, "2ib": 0, "-1": 0} {
		got, err := parseBytes(text)
		assert.Equal(t, want, got, text)
		assert.Equal(t, want == 0, err != nil, text)
	}
}
