// Package matrixfile reads a finite chain from Matrix Market, CSV and TSV files, from workbooks and
// NumPy arrays, and from those that PRISM and Octave export. Where a file could mean two things it warns or refuses.
package matrixfile

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/spelling"
	"github.com/ergodic/ergodic/internal/base/textfile"
)

// Options say how to read a matrix.
type Options struct {
	Entries   Entries
	Transpose bool // columns are "from"
	Threads   int  // at least 1
	MaxStates int
}

// A Matrix holds the transitions of a chain, with states counted from 0.
// Entries may repeat or be zero. Those on the diagonal are to be ignored; all
// others are rates.
type Matrix struct {
	States   int
	From, To []int32
	Rates    []float64
	Names    []string // nil if the states are numbered
	// Discrete says that the entries are the probabilities of a step. If EitherTime is set too they
	// could as well be rates, which gives the same long run.
	Discrete, EitherTime bool

	// What the files beside a .tra file add.
	Valuations *Valuations
	Labels     []Label
	Start      []int

	zeroBased bool    // the states are numbered from 0, not 1
	heading   Entries // what the file says that its values are
	way       orientation
	listed    int // the first states of a table, which it gives a row; 0 for other formats
	marks     []mark
	remark    string // added to an error about row sums
}

// Entries says what the numbers of a matrix are.
type Entries string

// The meanings. Rates may have a generator's diagonal. Each row of counts is divided by its sum.
const (
	Unknown       Entries = ""
	Rates         Entries = "rates"
	Probabilities Entries = "probabilities"
	Counts        Entries = "counts"
)

// An orientation says where a table's labels put the states that are left.
type orientation int

const (
	unstated orientation = iota
	byRows
	byColumns
)

// A mark gives the line of one entry. The entries up to the next mark are on
// the lines that follow, so a tidy list of any length needs one mark.
type mark struct{ entry, line int }

func (m *Matrix) add(from, to int, rate float64, line int) {
	m.markLine(len(m.Rates), line)
	m.From, m.To, m.Rates = append(m.From, int32(from)), append(m.To, int32(to)), append(m.Rates, rate)
}

func (m *Matrix) markLine(entry, line int) {
	if n := len(m.marks); n == 0 || m.marks[n-1].line-m.marks[n-1].entry != line-entry {
		m.marks = append(m.marks, mark{entry, line})
	}
}

func (m *Matrix) lineOf(entry int) int {
	if m.marks == nil { // the file has no lines
		return 0
	}
	last := m.marks[sort.Search(len(m.marks), func(i int) bool { return m.marks[i].entry > entry })-1]
	return last.line + entry - last.entry
}

// Name returns the name of a state.
func (m *Matrix) Name(state int) string { return m.Namer()(state) }

// Namer returns [Matrix.Name] as a function that does not keep the entries alive.
func (m *Matrix) Namer() func(state int) string {
	switch names, first := m.Names, m.first(); {
	case m.Valuations != nil:
		return m.Valuations.name
	case names != nil:
		return func(state int) string { return names[state] }
	default:
		return func(state int) string { return strconv.Itoa(state + first) }
	}
}

func (m *Matrix) first() int {
	if m.zeroBased {
		return 0
	}
	return 1
}

// State returns the state with the given name. One that has valuations answers
// to its number too.
func (m *Matrix) State(name string) (int, error) {
	if m.Valuations != nil && strings.Contains(name, "=") {
		for state, plain := 0, strings.Join(tuple(name), ","); state < m.States; state++ {
			if m.Valuations.name(state) == plain {
				return state, nil
			}
		}
		return 0, fmt.Errorf("there is no state %.40q; write one as %s, or by its number", name, m.Name(0))
	}
	if m.Names == nil {
		return m.numbered(name)
	}
	if state := slices.Index(m.Names, norm.NFC.String(name)); state >= 0 {
		return state, nil
	}
	if state := slices.IndexFunc(m.Names, func(known string) bool { return wholeName(known) == wholeName(name) }); state >= 0 {
		return state, nil
	}
	return 0, fmt.Errorf("there is no state %.40q; %s", name, spelling.Suggest(name, m.Names))
}

func (m *Matrix) numbered(name string) (int, error) {
	first := m.first()
	if state, err := strconv.Atoi(wholeName(name)); err == nil && state >= first && state-first < m.States {
		return state - first, nil
	}
	return 0, fmt.Errorf("there is no state %.40q; the states are numbered from %d to %d", name, first, first+m.States-1)
}

// Recognise reports whether a file holds a matrix rather than a model.
func Recognise(file *textfile.File) bool {
	if file.Format != textfile.Text {
		return true
	}
	switch textfile.Extension(file.Path) {
	case ".yaml", ".yml", ".json":
		return isMarket(file)
	case ".mtx", ".mm", ".csv", ".tsv", ".tab", ".tra", ".drn", ".xml", ".html", ".dot":
		return true
	}
	head := regexp.MustCompile(`(?m)^#.*`).ReplaceAll(bytes.ToLower(file.Head()), nil)
	if len(head) == bytes.Count(head, []byte("\n")) { // only comments so far
		head = bytes.ToLower(file.Head())
	}
	return isMarket(file) || !bytes.Contains(head, []byte("model")) && !bytes.Contains(head, []byte(": "))
}

func isMarket(file *textfile.File) bool {
	head := bytes.ToLower(file.Head())
	return bytes.HasPrefix(head, []byte("%")) && bytes.HasPrefix(bytes.TrimLeft(head, "% "), []byte("matrixmarket"))
}

func holdsMarket(file *textfile.File) bool {
	ext := textfile.Extension(file.Path)
	return isMarket(file) || ext == ".mtx" || ext == ".mm" || octaveSparse.Match(file.Head())
}

// Read reads a matrix and checks that it describes a chain.
func Read(ctx context.Context, file *textfile.File, options Options) (*Matrix, error) {
	read := readSheetMatrix
	switch {
	case file.Format != textfile.Text:
		read = readBinaryMatrix
	case holdsMarket(file):
		read = readMarket
	case holdsTransitions(file):
		read = readTransitions
	}
	m, err := read(ctx, file, options)
	if err == nil && m.zeroBased {
		err = m.readCompanions(ctx, file)
	}
	if err != nil {
		return nil, err
	}
	switch {
	case m.way == byColumns && !options.Transpose:
		return nil, file.Errorf(0, `the labels say that the columns are "from"; add --transpose`)
	case m.way == byRows && options.Transpose:
		return nil, file.Errorf(0, `the labels say that the rows are "from"; leave out --transpose`)
	case options.Transpose && m.listed < m.States && m.listed > 0:
		return nil, file.Errorf(0, "state %s has no row, so with --transpose the table must be made square", m.Name(m.listed))
	case options.Transpose:
		m.From, m.To = m.To, m.From
	}
	return m, m.interpret(file, options)
}

func (o Options) checkStates(states int) error {
	if limit := min(o.MaxStates, math.MaxInt32); states > limit {
		return &ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: int64(limit), Needed: int64(states)}
	}
	return nil
}
