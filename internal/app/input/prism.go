package input

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/modelfile"
	"github.com/ergodic/ergodic/prism"
)

const longestPRISMFile = 64 << 20

// prismOpening matches a line that no YAML or matrix file has.
var prismOpening = regexp.MustCompile(`(?m)\A//|^\s*((ctmc|dtmc|mdp|pta|stochastic|probabilistic|nondeterministic)\s*(//.*)?$|((ctmc|dtmc)\s+)?module\s+[A-Za-z_]\w*(\s|$)|const\s.*;|endmodule\b)`)

// holdsPRISM goes by the extension, or by the content if that says nothing.
func holdsPRISM(file *textfile.File) bool {
	switch textfile.Extension(file.Path) {
	case ".prism", ".sm", ".pm", ".nm":
		return true
	case ".yaml", ".yml", ".json", ".mtx", ".mm", ".csv", ".tsv", ".tab", ".tra":
		return false
	}
	return prismOpening.Match(file.Head())
}

func readSource(file *textfile.File) (prism.Source, error) {
	text, err := file.Text(longestPRISMFile)
	return prism.Source{Name: file.Path, Text: text}, err
}

func (r Request) loadPRISM(file *textfile.File) (Problem, error) {
	source, err := readSource(file)
	if err != nil {
		return Problem{}, err
	}
	options, err := r.prismOptions()
	if err != nil {
		return Problem{}, err
	}
	p := Problem{Name: "prism", Locate: func(err error) error { return err }, Digest: func(out io.Writer) {
		fmt.Fprintf(out, "%q ", source.Text)
		digestOptions(out, options)
	}}
	if r.VariedBy != "" {
		p.Family, err = prism.NewFamily(source, options)
		return p, err
	}
	model, err := prism.Load(source, options)
	p.Model, p.Generator = model, model.Generator
	return p, err
}

func digestOptions(out io.Writer, options prism.Options) {
	fmt.Fprintf(out, "%q", options.Constants)
	for _, properties := range options.Properties {
		fmt.Fprintf(out, " %q", properties.Text)
	}
}

// prismOptions gathers the properties, and the constants from lists such as
// "a=1,b=min(2,3)". A later value replaces an earlier one.
func (r Request) prismOptions() (prism.Options, error) {
	options := prism.Options{Constants: map[string]string{}}
	for _, list := range r.Assignments {
		if strings.Count(list, "(") > strings.Count(list, ")") {
			return options, param.Invalid("", "--const: %q lacks a closing bracket", list)
		}
		for _, assignment := range modelfile.SplitOutsideBrackets(strings.TrimSuffix(list, ",")) {
			name, value, _ := strings.Cut(assignment, "=")
			if name, value = strings.TrimSpace(name), strings.TrimSpace(value); name == "" || value == "" {
				return options, param.Invalid("", "--const: expected NAME=VALUE, but got %q", assignment)
			}
			options.Constants[name] = value
		}
	}
	for _, path := range r.PropertyFiles {
		properties, err := textfile.Read(path, r.Warn, readSource)
		if err != nil {
			return options, err
		}
		options.Properties = append(options.Properties, properties)
	}
	for i, property := range r.Properties {
		name := "--prop"
		if len(r.Properties) > 1 {
			name = fmt.Sprintf("--prop[%d]", i+1)
		}
		options.Properties = append(options.Properties, prism.Source{Name: name, Text: property})
	}
	return options, nil
}
