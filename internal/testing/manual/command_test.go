package manual

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// notRun holds the starts of commands that are only parsed.
var notRun = []string{
	"sudo ", "go install ", "go get ", // change the machine
	"go test ", ".ci/run", // would run this test
	"go run ./benchmarks", "go run ./examples/papers", "go run ./tools/release", // take minutes
}

var (
	goRun    = regexp.MustCompile(`^go run (\./\S+)`)
	exitNote = regexp.MustCompile(`# exit (\d+)`)
	comment  = regexp.MustCompile(`\s+#.*`)
)

// programs is the folder of the programs that have been built.
var programs string

func TestMain(m *testing.M) {
	var err error
	if programs, err = os.MkdirTemp("", "manual"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	code := m.Run()
	_ = os.RemoveAll(programs)
	os.Exit(code)
}

func TestCommandsAndOutputs(t *testing.T) {
	goSources(t)
	for _, p := range readPages(t) {
		t.Run(p.path, func(t *testing.T) {
			t.Parallel()
			s := newSession(t)
			for _, b := range p.blocks {
				s.follow(t, b)
			}
		})
	}
}

// A session is a reader who works through one page.
type session struct {
	folder string
	output string // of the last command
}

func newSession(t *testing.T) *session {
	t.Helper()
	if testing.Short() {
		t.Skip("builds and runs programs")
	}
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("needs bash")
	}
	build(t, "./cmd/solve")
	s := &session{folder: t.TempDir()}
	require.NoError(t, os.CopyFS(filepath.Join(s.folder, "examples"), os.DirFS(filepath.Join(root, "examples"))))
	return s
}

var builds sync.Map // of a package's path, to the function that builds it once

func build(t *testing.T, pkg string) (program string) {
	t.Helper()
	program = filepath.Join(programs, filepath.Base(pkg))
	once, _ := builds.LoadOrStore(pkg, sync.OnceValues(exec.Command("go", "build", "-C", root, "-ldflags=-w", "-o", program, pkg).CombinedOutput))
	output, err := once.(func() ([]byte, error))()
	require.NoError(t, err, "%s", output)
	return program
}

func (s *session) follow(t *testing.T, b block) {
	switch {
	case b.file != "":
		s.save(t, b.file, b.text)
	case slices.Contains([]string{"yaml", "json", "csv", "prism"}, b.language):
		s.save(t, "block."+b.language, b.text)
		s.command(t, b, "solve block."+b.language)
	case b.language == "sh":
		for line := range strings.Lines(strings.ReplaceAll(b.text, "\\\n", "")) {
			s.command(t, b, strings.TrimSpace(line))
		}
	case b.language == "text":
		assert.True(t, sameOutput(b.text, s.output), "%s shows\n%s\nbut the output is\n%s", b.place, b.text, s.output)
	}
}

func (s *session) save(t *testing.T, name, text string) {
	require.NoError(t, os.WriteFile(filepath.Join(s.folder, name), []byte(text), 0o600))
}

func (s *session) command(t *testing.T, b block, line string) {
	script, want := line, 0
	if note := exitNote.FindStringSubmatch(line); note != nil {
		want, _ = strconv.Atoi(note[1])
	}
	if _, err := exec.LookPath("parallel"); err != nil && strings.HasPrefix(line, "parallel ") {
		t.Skip("the rest of the page needs GNU parallel")
	}
	skipped := slices.ContainsFunc(notRun, func(start string) bool { return strings.HasPrefix(line, start) })
	if match := goRun.FindStringSubmatch(line); match != nil {
		script = quote(build(t, match[1])) + strings.TrimPrefix(line, match[0])
		if skipped { // package flag refuses a wrong flag before it gets to the last
			script = comment.ReplaceAllString(script, "") + " -help"
		}
	} else if skipped {
		script = "bash -n -c " + quote(line)
	}
	var code int
	s.output, code = s.run(t, script)
	assert.Equal(t, want, code, "%s: the exit code of %s\n%s", b.place, line, s.output)
}

func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

func (s *session) run(t *testing.T, script string) (output string, code int) {
	command := exec.CommandContext(t.Context(), "bash", "-e", "-o", "pipefail", "-c", script)
	command.Dir = s.folder
	command.Env = []string{"PATH=" + programs + string(os.PathListSeparator) + os.Getenv("PATH"), "HOME=" + s.folder}
	printed, err := command.CombinedOutput()
	if !errors.As(err, new(*exec.ExitError)) {
		require.NoError(t, err)
	}
	return string(printed), command.ProcessState.ExitCode()
}
