package main

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/prism"
)

const longestPRISMFile = 64 << 20

// prismOpening matches a line that no YAML or matrix file has.
var prismOpening = regexp.MustCompile(`(?m)\A//|^\s*((ctmc|dtmc|mdp|pta|stochastic|probabilistic|nondeterministic)\s*(//.*)?$|((ctmc|dtmc)\s+)?module\s+[A-Za-z_]\w*(\s|$)|const\s.*;|endmodule\b)`)

// isPRISM goes by the extension, or by the content if that says nothing.
func isPRISM(file *textfile.File) bool {
	switch filepath.Ext(strings.TrimSuffix(strings.ToLower(file.Path), ".gz")) {
	case ".prism", ".sm", ".pm", ".nm":
		return true
	case ".yaml", ".yml", ".json", ".mtx", ".mm", ".csv", ".tsv", ".tab", ".tra":
		return false
	}
	return prismOpening.Match(file.Head())
}

func (j *job) readPRISM(file *textfile.File) (source prism.Source, options prism.Options, err error) {
	if err := j.refuseMatrixFlags(); err != nil {
		return source, options, err
	}
	text, err := file.Text(longestPRISMFile)
	if err != nil {
		return source, options, err
	}
	if options.Constants, err = parseConstants(j.assignments); err != nil {
		return source, options, err
	}
	for _, path := range j.propertyFiles {
		properties, err := j.readProperties(path)
		if err != nil {
			return source, options, err
		}
		options.Properties = append(options.Properties, properties)
	}
	for i, property := range j.properties {
		name := "--prop"
		if len(j.properties) > 1 {
			name = fmt.Sprintf("--prop[%d]", i+1)
		}
		options.Properties = append(options.Properties, prism.Source{Name: name, Text: property})
	}
	return prism.Source{Name: j.path, Text: text}, options, nil
}

func (j *job) loadPRISM(file *textfile.File) (problem, error) {
	source, options, err := j.readPRISM(file)
	if err != nil {
		return problem{}, err
	}
	model, err := prism.Load(source, options)
	if err != nil {
		return problem{}, err
	}
	return problem{"prism", model, func(err error) error { return err }, model.Generator}, nil
}

func (j *job) readProperties(path string) (prism.Source, error) {
	file, err := textfile.Open(path)
	if err != nil {
		return prism.Source{}, err
	}
	defer j.finish(file)
	text, err := file.Text(longestPRISMFile)
	return prism.Source{Name: path, Text: text}, err
}

// parseConstants reads lists such as "a=1,b=min(2,3)". A later value replaces an earlier one.
func parseConstants(lists []string) (map[string]string, error) {
	constants := map[string]string{}
	for _, list := range lists {
		pending := ""
		for piece := range strings.SplitSeq(list, ",") {
			if pending += piece; strings.Count(pending, "(") > strings.Count(pending, ")") {
				pending += ","
				continue
			}
			name, value, _ := strings.Cut(pending, "=")
			name, value = strings.TrimSpace(name), strings.TrimSpace(value)
			if name == "" || value == "" {
				return nil, usagef("--const: expected NAME=VALUE, but got %q", pending)
			}
			constants[name], pending = value, ""
		}
		if pending != "" {
			return nil, usagef("--const: %q lacks a closing bracket", list)
		}
	}
	return constants, nil
}
