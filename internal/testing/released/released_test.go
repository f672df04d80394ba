package released

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A program is the path of a built solve.
type program string

// build makes a solve that reports the given version.
func build(t *testing.T, version string) program {
	path := filepath.Join(t.TempDir(), "solve.exe")
	text, err := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-ldflags=-X main.release="+version, "-o", path, "../../../cmd/solve").CombinedOutput()
	require.NoError(t, err, "%s", text)
	return program(path)
}

func (p program) run(t *testing.T, folder string, args ...string) (code int, stdout []byte, stderr string) {
	var complaints bytes.Buffer
	command := exec.CommandContext(t.Context(), string(p), args...)
	command.Dir, command.Stderr = folder, &complaints
	stdout, err := command.Output()
	require.NotNil(t, command.ProcessState, err)
	return command.ProcessState.ExitCode(), stdout, complaints.String()
}

func read(t *testing.T, path ...string) []byte {
	text, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return text
}

// entries returns the words of each line that is not blank or a comment.
func entries(t *testing.T, path ...string) (lines [][]string) {
	for line := range strings.Lines(string(read(t, path...))) {
		if words := strings.Fields(line); len(words) > 0 && words[0] != "#" {
			lines = append(lines, words)
		}
	}
	require.NotEmpty(t, lines, path)
	return lines
}

func scratchCopy(t *testing.T, release string) string {
	folder := t.TempDir()
	require.NoError(t, os.CopyFS(folder, os.DirFS(release)))
	return folder
}

func TestReleases(t *testing.T) {
	// Looking at the sources makes go test run this again when one of them changes.
	require.NoError(t, filepath.WalkDir("../../..", func(path string, entry os.DirEntry, err error) error {
		if err == nil && entry.Name() == ".git" && entry.IsDir() {
			return filepath.SkipDir
		}
		if err == nil && strings.HasSuffix(path, ".go") {
			_, err = os.Stat(path)
		}
		return err
	}))
	unversioned, later := build(t, "(devel)"), build(t, "v99.0.0")
	t.Run("interrupt", func(t *testing.T) { testInterrupt(t, later) })
	for _, commit := range entries(t, "../../../.ci/releases") {
		name := commit[0][:7]
		release := filepath.Join("testdata", name)
		t.Run(name+"/commands", func(t *testing.T) { testCommands(t, later, release) })
		t.Run(name+"/flags", func(t *testing.T) { testFlags(t, later, release) })
		t.Run(name+"/journal", func(t *testing.T) {
			assert.False(t, resumes(t, later, release), "one table must not mix the rows of two versions")
			resumes(t, unversioned, release)
		})
	}
}

func testCommands(t *testing.T, solve program, release string) {
	for _, words := range entries(t, release, "commands") {
		output, args := words[1], words[2:]
		t.Run(strings.Join(args, " "), func(t *testing.T) {
			t.Parallel()
			folder := scratchCopy(t, release)
			code, text, complaints := solve.run(t, folder, args...)
			require.Equal(t, words[0], strconv.Itoa(code), complaints)
			if i := slices.Index(args, "--plot"); i >= 0 {
				assert.Contains(t, string(read(t, folder, args[i+1])), "<svg")
			}
			if slices.Contains(args, output) {
				text = read(t, folder, output)
			}
			if output != "-" {
				assert.NoError(t, keeps("", parse(t, output, read(t, release, "written", output)), parse(t, output, text)))
			}
		})
	}
}

// testFlags checks that each command still takes each of its flags, and that
// testCommands puts each flag to work somewhere.
func testFlags(t *testing.T, solve program, release string) {
	used := slices.Concat(append(entries(t, release, "commands"), []string{"--help"})...)
	for _, words := range entries(t, release, "written", "flags") {
		assert.Contains(t, used, words[len(words)-1])
		// With no file the command fails anyway, but only an unknown flag is named first.
		_, _, complaints := solve.run(t, release, words...)
		assert.NotContains(t, complaints, "unknown", words)
	}
}

func testInterrupt(t *testing.T, solve program) {
	if runtime.GOOS == "windows" {
		t.Skip("needs signals")
	}
	command := exec.CommandContext(t.Context(), string(solve), "/dev/stdin")
	pipe, err := command.StdinPipe()
	require.NoError(t, err)
	require.NoError(t, command.Start())
	_, err = pipe.Write(bytes.Repeat([]byte("0,1\n"), 1<<20)) // more than a pipe holds, so solve is at work afterwards
	require.NoError(t, err)
	require.NoError(t, command.Process.Signal(os.Interrupt))
	assert.EqualError(t, command.Wait(), "exit status 130")
}

// resumes checks that the journal of a release, with its last line torn, either
// gives the whole table or is refused and left as it was. It reports which.
func resumes(t *testing.T, solve program, release string) bool {
	folder := scratchCopy(t, release)
	journal := append(read(t, release, "written", "table.csv.journal"), `{"parameters": {"arr`...)
	require.NoError(t, os.WriteFile(filepath.Join(folder, "table.csv.journal"), journal, 0o600))
	sweep := []string{"sweep", "models/mmm.yaml", "--vary", "arrival_rate=0.002:0.002:6"}
	code, _, complaints := solve.run(t, folder, append(sweep, "--out", "table.csv")...)
	if code != 0 {
		assert.Equal(t, 2, code)
		assert.Regexp(t, `table.csv.journal.*version.*remove it`, complaints)
		assert.Equal(t, journal, read(t, folder, "table.csv.journal"))
		assert.NoFileExists(t, filepath.Join(folder, "table.csv"))
		return false
	}
	assert.Contains(t, complaints, fmt.Sprintf("%d of 3000 points", bytes.Count(journal, []byte("\n"))))
	_, afresh, _ := solve.run(t, folder, sweep...)
	assert.NoError(t, keeps("", parse(t, ".csv", afresh), parse(t, ".csv", read(t, folder, "table.csv"))))
	return true
}
