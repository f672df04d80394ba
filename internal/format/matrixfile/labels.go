package matrixfile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/ergodic/ergodic/internal/base/spelling"
)

// This file matches the labels of a table's columns to those of its rows.

var (
	fromPrefix = pattern(`^(?i:from)[_ .:-]+`)
	toPrefix   = pattern(`^(?i:to)[_ .:-]+`)
	// placeholder is what R heads columns with when they have no names.
	placeholder = pattern(`^[VX]\d+$`)
)

// withoutPrefix returns labels less a prefix, or nil unless all have it.
func withoutPrefix(prefix func() *regexp.Regexp, labels []string) (rest []string) {
	for _, label := range labels {
		end := prefix().FindStringIndex(label)
		if end == nil || end[1] == len(label) {
			return nil
		}
		rest = append(rest, label[end[1]:])
	}
	return rest
}

// stripDirections removes From_ and To_, and returns which way round they say that the table is.
func (l *layout) stripDirections() (way orientation) {
	if l.side == nil || l.labelsMatch() {
		return unstated
	}
	for _, c := range []struct {
		labels *[]string
		prefix func() *regexp.Regexp
		way    orientation
	}{{&l.side, fromPrefix, byRows}, {&l.header.cells, toPrefix, byRows}, {&l.side, toPrefix, byColumns}, {&l.header.cells, fromPrefix, byColumns}} {
		if rest := withoutPrefix(c.prefix, *c.labels); rest != nil && (way == unstated || way == c.way) {
			*c.labels, way = rest, c.way
		}
	}
	return way
}

// cornerDirection reads a corner such as to\from, whose first word is for the rows.
func cornerDirection(corner string) orientation {
	if parts := words(corner); len(parts) == 2 && slices.Contains(toWords, parts[0]) && slices.Contains(fromWords, parts[1]) {
		return byColumns
	}
	return unstated
}

// spellings reduce a label to what may be meant by it, each more boldly than the last.
var spellings = []func(string) string{
	func(label string) string { return label },
	wholeName,
	strings.ToLower,
	func(label string) string { // R makes identifiers of headings
		label = strings.ToLower(label)
		if rest, cut := strings.CutPrefix(label, "x"); cut && rest != "" && !unicode.IsLetter([]rune(rest)[0]) {
			label = rest
		}
		return strings.Map(func(c rune) rune {
			if unicode.IsLetter(c) || unicode.IsDigit(c) {
				return c
			}
			return '.'
		}, label)
	},
}

// pair returns for each column the row of the same label, or -1, and how many have one.
func pair(columns, rows []string) (states []int, paired int) {
	states, taken := slices.Repeat([]int{-1}, len(columns)), make([]bool, len(rows))
	for _, spell := range spellings {
		index := make(map[string]int, len(rows))
		for i, label := range rows {
			if _, twice := index[spell(label)]; twice && !taken[i] {
				index[spell(label)] = -1
			} else if !taken[i] {
				index[spell(label)] = i
			}
		}
		for j, label := range columns {
			if i, found := index[spell(label)]; found && i >= 0 && states[j] < 0 && !taken[i] {
				states[j], taken[i], paired = i, true, paired+1
			}
		}
		if paired == min(len(columns), len(rows)) {
			break
		}
	}
	return states, paired
}

// isPlaceholders reports headings that only number the columns.
func isPlaceholders(labels []string) bool {
	for j, label := range labels {
		if !placeholder().MatchString(label) || label[1:] != strconv.Itoa(j+1) {
			return counts(labels)
		}
	}
	return true
}

// matchLabels returns the names of the states, those with a row first, and the state of each column.
// Unless lenient, either every row must have its column or every column its row.
func (s *sheet) matchLabels(l layout, lenient bool) (names []string, states []int, err error) {
	columns := l.header.cells
	for k, labels := range [][]string{l.side, columns} {
		seen := make(map[string]bool, len(labels))
		for i, label := range labels {
			if seen[label] || label == "" {
				line := l.header.line
				if k == 0 {
					line = l.body[i].line
				}
				return nil, nil, s.file.Errorf(line, "the label %.40q is empty or repeated; each state needs its own", label)
			}
			seen[label] = true
		}
	}
	states, paired := pair(columns, l.side)
	square := len(columns) == len(l.body)
	switch {
	case columns == nil:
		return l.side, nil, nil
	case square && (l.side == nil || paired == 0 && counts(l.side) && !isPlaceholders(columns)):
		return columns, nil, nil
	case square && paired == 0 && isPlaceholders(columns), square && counts(columns) && counts(l.side):
		return l.side, nil, nil
	case l.side == nil, paired == 0 && !square:
		return nil, nil, s.file.Errorf(l.header.line, "%d columns are labelled, but there are %d rows; the matrix must be square, or a list headed from,to,rate", len(columns), len(l.body))
	case paired < min(len(columns), len(l.side)) && (!lenient || paired == 0):
		name := columns[slices.Index(states, -1)]
		return nil, nil, s.file.Errorf(l.header.line, "the column %.40q has no row of its own; %s", name, spelling.Suggest(name, l.side))
	}
	names = slices.Clone(l.side)
	for i, name := range names {
		if !slices.Contains(states, i) {
			s.file.Warnf(l.body[i].line, "state %.40q has no column, so no transition enters it", name)
			break
		}
	}
	for j, state := range states {
		if state < 0 {
			states[j], names = len(names), append(names, columns[j])
		}
	}
	if rowless := names[len(l.side):]; len(rowless) > 0 {
		s.file.Warnf(l.header.line, "a state with no row was taken to be absorbing: %.80s", strings.Join(rowless, ", "))
	}
	return names, states, nil
}
