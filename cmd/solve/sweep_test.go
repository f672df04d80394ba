package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSweepResumes(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs signals")
	}
	out := filepath.Join(t.TempDir(), "table.csv")
	sweep := func(more ...string) *exec.Cmd {
		return exec.CommandContext(t.Context(), "solve", append([]string{"sweep", "../../examples/mmm.yaml", "--vary", "arrival_rate=0.005:0.005:7"}, more...)...)
	}
	lines := func() int {
		text, _ := os.ReadFile(out + ".journal")
		return bytes.Count(text, []byte("\n"))
	}
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGKILL} {
		before, command := lines(), sweep("--out", out, "--threads", "1")
		require.NoError(t, command.Start())
		for lines() <= before {
			if _, err := os.Stat(out); err == nil {
				break
			}
			time.Sleep(time.Millisecond)
		}
		require.NoError(t, command.Process.Signal(signal))
		_ = command.Wait() // it ends by the signal
		if _, err := os.Stat(out); err == nil {
			t.Skip("the sweep ended before the signal came")
		}
	}
	text, err := sweep("--out", out, "--set", "servers=11").CombinedOutput()
	require.Error(t, err)
	assert.Contains(t, string(text), "different sweep")

	// A mark on a finished point shows that it is not solved again. The last line is torn.
	journal, err := os.ReadFile(out + ".journal")
	require.NoError(t, err)
	journal = bytes.Replace(journal, []byte(`"message": ""`), []byte(`"message": "kept"`), 1)
	require.NoError(t, os.WriteFile(out+".journal", append(journal, `{"parameters": {"arr`...), 0o600))
	require.NoError(t, sweep("--out", out).Run())
	resumed, err := os.ReadFile(out)
	require.NoError(t, err)
	whole, err := sweep().Output()
	require.NoError(t, err)
	assert.Contains(t, string(resumed), "kept")
	assert.Equal(t, string(whole), string(bytes.Replace(resumed, []byte("kept"), nil, 1)))
	assert.NoFileExists(t, out+".journal")
}
