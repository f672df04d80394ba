package matrixfile

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// PRISM's explicit exports count states from 0. Recent versions start each file
// with a comment that says what it holds.

const longestExplicitLine = 64 << 20

var (
	transitionsComment = regexp.MustCompile(`\A# Transitions \((\w+)\)`)
	rewardsComment     = regexp.MustCompile(`(?m)^# (State|Transition) rewards$`)
)

func holdsTransitions(file *textfile.File) bool {
	return textfile.Extension(file.Path) == ".tra" || transitionsComment.Match(file.Head())
}

// eachLine calls visit for each line that is neither blank nor a comment, and
// adds the line's number to its error.
func eachLine(ctx context.Context, file *textfile.File, visit func(text string, line int) error) error {
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, longestExplicitLine)
	for line := 1; lines.Scan(); line++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if text := strings.TrimSpace(lines.Text()); text != "" && text[0] != '#' {
			if err := visit(text, line); err != nil {
				return file.Errorf(line, "%w", err)
			}
		}
	}
	if err := lines.Err(); err != nil {
		return file.ReadError(err)
	}
	return nil
}

// readCounted reads a line "states entries", which it passes to start, and then
// lines that each add some entries.
func readCounted(ctx context.Context, file *textfile.File, start func(states, entries int) error, add func(fields []string, line int) (int, error)) error {
	promised, found, sizeLine := 0, 0, 0
	err := eachLine(ctx, file, func(text string, line int) error {
		fields := strings.Fields(text)
		if sizeLine > 0 {
			added, err := add(fields, line)
			if found += added; err == nil && found > promised {
				return fmt.Errorf("more entries than the %d that line %d promises", promised, sizeLine)
			}
			return err
		}
		states, err := strconv.Atoi(fields[0])
		entries, second := strconv.Atoi(fields[len(fields)-1])
		if len(fields) != 2 || err != nil || second != nil || states < 1 || entries < 0 {
			return fmt.Errorf("expected the numbers of states and of entries, as PRISM exports them for a ctmc or a dtmc, not %.40q", text)
		}
		promised, sizeLine = entries, line
		return start(states, entries)
	})
	switch {
	case err != nil:
		return err
	case sizeLine == 0:
		return file.Errorf(0, "the file is empty")
	case found < promised:
		return file.Errorf(sizeLine, "the header promises %d entries, but the file ends after %d; is it cut short?", promised, found)
	}
	return nil
}

// readTransitions reads a .tra file. One that does not name its type is read as
// rates, which give a discrete-time chain's stationary law as well.
func readTransitions(ctx context.Context, file *textfile.File, options Options) (*Matrix, error) {
	m := &Matrix{heading: Rates, zeroBased: true}
	if named := transitionsComment.FindSubmatch(file.Head()); named != nil {
		switch kind := strings.ToLower(string(named[1])); kind {
		case "dtmc":
			m.heading = Probabilities
		case "ctmc":
		default:
			return nil, file.Errorf(1, "%s is not supported; export a ctmc or a dtmc", kind)
		}
	}
	return m, readCounted(ctx, file, func(states, entries int) error {
		if m.States = states; tooFewToJoin(states, entries) {
			return fmt.Errorf("%d entries cannot join %d states", entries, states)
		}
		return options.checkStates(states)
	}, m.addTransitions)
}

// addTransitions reads "from to rate [action]", or a row "from rate:to[:action] ...".
func (m *Matrix) addTransitions(fields []string, line int) (int, error) {
	if len(fields) > 1 && !strings.Contains(fields[1], ":") {
		if len(fields) < 3 || len(fields) > 4 || len(fields) == 4 && isNumber(fields[3]) {
			return 0, errors.New(`expected "from to rate", and perhaps an action`)
		}
		return 1, m.addTransition(fields[0], fields[1], fields[2], line)
	}
	for _, entry := range fields[1:] {
		rate, rest, _ := strings.Cut(entry, ":")
		to, _, _ := strings.Cut(rest, ":")
		if err := m.addTransition(fields[0], to, rate, line); err != nil {
			return 0, err
		}
	}
	return len(fields) - 1, nil
}

func (m *Matrix) addTransition(from, to, rate string, line int) error {
	i, err := m.numbered(from)
	if err != nil {
		return err
	}
	j, err := m.numbered(to)
	if err != nil {
		return err
	}
	value, err := textfile.Number(rate)
	if err != nil {
		return err
	}
	if value < 0 {
		return fmt.Errorf("a rate cannot be negative, as %g is", value)
	}
	m.add(i, j, value, line)
	return nil
}

func holdsExplicitRewards(file *textfile.File) bool {
	ext := textfile.Extension(file.Path)
	return ext == ".srew" || ext == ".trew" || rewardsComment.Match(file.Head())
}

// explicitReward reads a .srew file.
func (m *Matrix) explicitReward(ctx context.Context, file *textfile.File) ([]float64, error) {
	if textfile.Extension(file.Path) == ".trew" || strings.Contains(string(file.Head()), "# Transition rewards") {
		return nil, file.Errorf(0, "rewards on transitions cannot be read; give a .srew file, or solve the PRISM model itself")
	}
	rewards, given := make([]float64, m.States), make([]bool, m.States)
	positions := Matrix{States: m.States, zeroBased: true}
	return rewards, readCounted(ctx, file, func(states, _ int) error {
		if states != m.States {
			return fmt.Errorf("these rewards are for %d states, but the chain has %d", states, m.States)
		}
		return nil
	}, func(fields []string, _ int) (int, error) {
		state, err := positions.numbered(fields[0])
		switch {
		case len(fields) != 2:
			return 0, errors.New("expected a state and its reward")
		case err != nil:
			return 0, err
		case given[state]:
			return 0, fmt.Errorf("state %d already has a reward; remove one", state)
		}
		given[state] = true
		rewards[state], err = textfile.Number(fields[1])
		return 1, err
	})
}
