package matrixfile

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/textfile"
)

// A Label is a named set of states.
type Label struct {
	Name   string
	States []int
}

// Valuations give each state as the values of a model's variables.
type Valuations struct {
	variables []ergodic.Variable
	values    []int // state by state
}

// readCompanions reads the .sta and .lab files that share the name of a .tra file.
func (m *Matrix) readCompanions(ctx context.Context, file *textfile.File) error {
	if textfile.Extension(file.Path) != ".tra" {
		return nil
	}
	stem := file.Path[:len(file.Path)-len(filepath.Ext(file.Path))]
	if strings.EqualFold(filepath.Ext(file.Path), ".gz") {
		stem = stem[:len(stem)-len(".tra")]
	}
	for _, c := range []struct {
		extension string
		read      func(context.Context, *textfile.File) error
	}{{".sta", m.readStates}, {".lab", m.readLabels}} {
		paths := []string{stem + c.extension, stem + c.extension + ".gz", stem + strings.ToUpper(c.extension)}
		at := slices.IndexFunc(paths, func(path string) bool { _, err := os.Stat(path); return err == nil })
		if at < 0 {
			continue
		}
		companion, err := textfile.Open(paths[at])
		if err != nil {
			return err
		}
		err = c.read(ctx, companion)
		if companion.Close(); err != nil {
			return err
		}
	}
	return nil
}

func tuple(text string) []string {
	items := strings.Split(strings.Trim(text, "() \t"), ",")
	for i, item := range items {
		items[i] = strings.TrimSpace(item)
	}
	return items
}

// readStates reads "(x,y)" and then lines such as "0:(1,true)".
func (m *Matrix) readStates(ctx context.Context, file *textfile.File) error {
	v, listed := &Valuations{}, 0
	err := eachLine(ctx, file, func(text string, _ int) error {
		if v.variables == nil {
			if text[0] != '(' {
				return errors.New("expected the variables, as in (x,y)")
			}
			for _, name := range tuple(text) {
				v.variables = append(v.variables, ergodic.Variable{Name: name})
			}
			return nil
		}
		number, values, _ := strings.Cut(text, ":")
		if state, err := strconv.Atoi(strings.TrimSpace(number)); err != nil || state != listed {
			return fmt.Errorf("expected state %d, not %.40q", listed, text)
		}
		listed++
		return v.add(tuple(values))
	})
	if err == nil && listed != m.States {
		return file.Errorf(0, "lists %d states, but the .tra file has %d; export them together", listed, m.States)
	}
	m.Valuations = v
	return err
}

func (v *Valuations) add(words []string) error {
	if len(words) != len(v.variables) {
		return fmt.Errorf("%d values for %d variables", len(words), len(v.variables))
	}
	first := len(v.values) == 0
	for i, word := range words {
		truth := slices.Index([]string{"false", "true"}, strings.ToLower(word))
		if first && truth >= 0 {
			v.variables[i].Label = func(value int) string { return strconv.FormatBool(value != 0) }
		}
		value, err := truth, error(nil)
		if v.variables[i].Label == nil {
			value, err = strconv.Atoi(word)
		} else if truth < 0 {
			err = strconv.ErrSyntax
		}
		if err != nil {
			return fmt.Errorf("%s cannot be %.40q; a variable holds whole numbers, or true and false", v.variables[i].Name, word)
		}
		v.values = append(v.values, value)
	}
	return nil
}

func (v *Valuations) of(state int) []int {
	return v.values[state*len(v.variables):][:len(v.variables)]
}

func (v *Valuations) name(state int) string {
	parts := make([]string, len(v.variables))
	for i, value := range v.of(state) {
		text := strconv.Itoa(value)
		if label := v.variables[i].Label; label != nil {
			text = label(value)
		}
		parts[i] = v.variables[i].Name + "=" + text
	}
	return strings.Join(parts, ",")
}

// Spell turns a law over the numbers of the states into one over the variables.
func (v *Valuations) Spell(law *ergodic.Law) *ergodic.Law {
	return &ergodic.Law{Variables: v.variables, All: func(yield func([]int, float64) bool) {
		values := make([]int, len(v.variables))
		for state, probability := range law.All {
			if copy(values, v.of(state[0])); !yield(values, probability) {
				return
			}
		}
	}}
}

var labelDeclaration = regexp.MustCompile(`(\d+)\s*=\s*"([^"]*)"`)

// readLabels reads `0="init" 1="up"` and then lines such as "7: 0 1".
func (m *Matrix) readLabels(ctx context.Context, file *textfile.File) error {
	var labels []Label
	positions := map[string]int{}
	err := eachLine(ctx, file, func(text string, _ int) error {
		if labels == nil {
			for _, declared := range labelDeclaration.FindAllStringSubmatch(text, -1) {
				positions[declared[1]], labels = len(labels), append(labels, Label{Name: declared[2]})
			}
			if labels == nil || len(positions) != len(labels) {
				return errors.New(`expected the labels, each with its own number, as in 0="init" 1="deadlock"`)
			}
			return nil
		}
		number, held, _ := strings.Cut(text, ":")
		state, err := m.numbered(strings.TrimSpace(number))
		if err != nil {
			return err
		}
		for word := range strings.FieldsSeq(held) {
			at, known := positions[word]
			if !known {
				return fmt.Errorf("no label has the number %.40q", word)
			}
			labels[at].States = append(labels[at].States, state)
		}
		return nil
	})
	for _, label := range labels {
		switch label.Name {
		case "init":
			if len(label.States) == 1 { // several have no weights, so none is chosen
				m.Start = label.States
			}
		case "deadlock":
		default:
			m.Labels = append(m.Labels, label)
		}
	}
	return err
}
