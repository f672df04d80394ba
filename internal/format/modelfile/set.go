package modelfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/textfile"
)

// A step is one part of a path: a key, or else a position in a list.
type step struct {
	key   string
	index int
}

func parsePath(path string) ([]step, bool) {
	var steps []step
	for part := range strings.SplitSeq(path, ".") {
		key, rest, more := strings.Cut(part, "[")
		if key == "" {
			return nil, false
		}
		steps = append(steps, step{key: key})
		for more {
			var inside string
			inside, rest, more = strings.Cut(rest, "[")
			digits, closed := strings.CutSuffix(inside, "]")
			index, err := strconv.Atoi(digits)
			if !closed || err != nil || index < 0 {
				return nil, false
			}
			steps = append(steps, step{index: index})
		}
	}
	return steps, true
}

// SetAll applies assignments such as "a=1,cost.energy=2,speeds=[0,1]".
func (d Document) SetAll(assignments string) (Document, error) {
	for _, assignment := range SplitOutsideBrackets(assignments) {
		path, value, ok := strings.Cut(assignment, "=")
		if !ok {
			return d, d.errorf(overridden, "%q is not of the form key=value; write decimals with a point and lists in brackets", assignment)
		}
		var err error
		if d, err = d.Set(strings.TrimSpace(path), strings.TrimSpace(value)); err != nil {
			return d, err
		}
	}
	return d, nil
}

// SplitOutsideBrackets splits text at the commas that no brackets enclose.
func SplitOutsideBrackets(text string) []string {
	var parts []string
	depth, start := 0, 0
	for i, c := range text {
		switch {
		case c == '[' || c == '{' || c == '(':
			depth++
		case c == ']' || c == '}' || c == ')':
			depth--
		case c == ',' && depth == 0:
			parts, start = append(parts, text[start:i]), i+1
		}
	}
	return append(parts, text[start:])
}

// Set returns a document in which path has the given value, written as in a
// file. Only the nodes along the path are copied.
func (d Document) Set(path, value string) (Document, error) {
	steps, leaf, err := d.parseAssignment(path, value)
	if err != nil {
		return d, err
	}
	root, err := d.root.with(steps, leaf)
	if err != nil {
		return d, d.errorf(overridden, "%s: %w", path, err)
	}
	d.root = root
	return d, nil
}

func (d Document) parseAssignment(path, value string) ([]step, *node, error) {
	steps, ok := parsePath(path)
	switch {
	case !ok:
		return nil, nil, d.errorf(overridden, "%q is not a path such as cost.energy or speeds[1]", path)
	case value == "":
		return nil, nil, d.errorf(overridden, "%s has no value", path)
	case value == "null" || strings.ContainsAny(value[:1], `[{"'`):
		parsed, err := parse(path, value)
		if err != nil {
			return nil, nil, d.errorf(overridden, "%s: %w", path, errors.Unwrap(err))
		}
		return steps, parsed.markOverridden(), nil
	}
	return steps, &node{kind: scalar, line: overridden, text: value}, nil
}

// SetBy returns a document whose errors blame the given flag for values that were set.
func (d Document) SetBy(flag string) Document {
	d.setter = flag
	return d
}

// markOverridden may change n because no document holds it yet.
func (n *node) markOverridden() *node {
	n.line = overridden
	for _, child := range n.children {
		child.markOverridden()
	}
	return n
}

func (n *node) with(steps []step, leaf *node) (*node, error) {
	if len(steps) == 0 {
		leaf.key = n.key
		return leaf, nil
	}
	edited := *n
	edited.children = slices.Clone(n.children)
	at := steps[0].index
	switch key := steps[0].key; {
	case key != "" && (n.kind == mapping || n.kind == null):
		edited.kind = mapping
		if at = n.find(key); at < 0 {
			at = len(n.children)
			edited.children = append(edited.children, &node{key: key, line: overridden})
		}
	case key != "":
		return nil, fmt.Errorf("the file has %s there, with no key %s", n.describe(), key)
	case len(steps) == 1 && (n.kind == null || n.kind == changes):
		edited.kind, edited.line, at = changes, overridden, len(n.children)
		edited.children = append(edited.children, &node{key: strconv.Itoa(steps[0].index)})
	case n.kind != list:
		return nil, fmt.Errorf("the file has %s there, not a list; set the whole list, as in [0,1]", n.describe())
	case at >= len(n.children):
		return nil, fmt.Errorf("the list has %d items, counted from 0", len(n.children))
	}
	var err error
	edited.children[at], err = edited.children[at].with(steps[1:], leaf)
	return &edited, err
}

// Locate adds to an [*ergodic.InputError] the place where its key was given.
// It returns other errors as they are.
func (d Document) Locate(err error) error {
	var input *ergodic.InputError
	if !errors.As(err, &input) {
		return err
	}
	steps, _ := parsePath(input.Key)
	n, line := d.root, 0
	for _, s := range steps {
		at := s.index
		if s.key != "" {
			at = n.find(s.key)
		}
		if at < 0 || at >= len(n.children) {
			break
		}
		n = n.children[at]
		line = n.line
	}
	return d.errorf(line, "%w", err)
}

func (d Document) errorf(line int, format string, args ...any) error {
	if line == overridden {
		return textfile.Errorf(d.path+": "+cmp.Or(d.setter, "--set"), 0, format, args...)
	}
	return textfile.Errorf(d.path, line, format, args...)
}

// IsModelKey reports whether a path is that of the key that chooses the model.
func IsModelKey(path string) bool { return canonical(path) == modelKey }
