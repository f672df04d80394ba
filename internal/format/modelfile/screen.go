package modelfile

import (
	"strconv"
	"strings"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// The YAML parser spends microseconds and most of a kilobyte on each word, and
// quadratic time on deep nesting and on many keys. So long lists of numbers are
// read here, and the rest is measured before the parser sees it.

const (
	liftedMark     = "\ue000" // starts the one item that stands for a lifted list
	shortestLifted = 8
)

// liftLists takes the long bracketed lists of plain numbers out of a text, and
// leaves every line where it was.
func liftLists(path, text string) (rest string, lists []*node, err error) {
	var out strings.Builder
	line, values := 1, 0
	for {
		open := strings.IndexByte(text, '[') + 1
		if open == 0 {
			return out.String() + text, lists, nil
		}
		line += strings.Count(text[:open], "\n")
		out.WriteString(text[:open])
		text = text[open:]
		after := strings.TrimLeft(text, "0123456789.eE+-/, \n")
		inside := text[:len(text)-len(after)]
		items := strings.Count(inside, ",") + 1
		if items < shortestLifted || !strings.HasPrefix(after, "]") {
			continue
		}
		if values += items; values > maxValues {
			return "", nil, textfile.Errorf(path, line, "more than %d values; %s", maxValues, useFiles)
		}
		if n := numberList(inside, items, line); n != nil {
			breaks := strings.Count(inside, "\n")
			out.WriteString(liftedMark + strconv.Itoa(len(lists)) + strings.Repeat("\n", breaks))
			if breaks > 0 { // the closing bracket keeps its column
				out.WriteString(strings.Repeat(" ", len(inside)-strings.LastIndexByte(inside, '\n')-1))
			}
			lists, line, text = append(lists, n), line+breaks, after
		}
	}
}

// numberList returns nil if an item is not one word, which the parser then explains.
func numberList(inside string, count, line int) *node {
	n := &node{kind: list, line: line, children: make([]*node, 0, count)}
	items := make([]node, 0, count)
	for item := range strings.SplitSeq(inside, ",") {
		word := strings.TrimSpace(item)
		if !strings.ContainsAny(word, "0123456789") || strings.ContainsAny(word, " \n") {
			return nil
		}
		before, _, _ := strings.Cut(item, word)
		items = append(items, node{kind: scalar, line: line + strings.Count(before, "\n"), text: word})
		n.children = append(n.children, &items[len(items)-1])
		line += strings.Count(item, "\n")
	}
	return n
}

const useFiles = "give large blocks and samples as the names of files"

// checkSize refuses a text that would keep the parser busy for long.
func checkSize(path, text string) error {
	var size textSize
	number := 0
	for line := range strings.Lines(text) {
		number++
		switch size.add(line); {
		case size.tooDeep:
			return textfile.Errorf(path, number, "nested more than %d deep", maxDepth)
		case size.bytes > maxParsedBytes:
			return textfile.Errorf(path, number, "more than %d MiB of text that is not lists of numbers; %s", maxParsedBytes>>20, useFiles)
		case size.words > maxWords:
			return textfile.Errorf(path, number, "more than %d words; write long lists of numbers in brackets, or %s", maxWords, useFiles)
		case size.tooManyKeys:
			return textfile.Errorf(path, number, "more than %d keys in one group", maxKeys)
		}
	}
	return nil
}

type textSize struct {
	words, bytes         int
	brackets             []int      // the keys in each that is still open
	groups               []keyCount // those still open, outermost first
	tooDeep, tooManyKeys bool
}

type keyCount struct{ indent, keys int }

func (s *textSize) add(line string) {
	content := strings.TrimLeft(line, " \t")
	s.bytes += len(line)
	if strings.TrimSpace(content) == "-" { // the parser takes quadratic time on empty items
		s.words += maxWords / maxKeys
	}
	if s.words++; content == "\n" || strings.HasPrefix(content, "#") {
		return
	}
	s.countKey(len(line)-len(content), strings.Contains(content, ":") && content[0] != '-' && content[0] != '{')
	dashes := 0
	for i := range len(content) {
		switch c := content[i]; c {
		case '-', '?':
			if strings.HasPrefix(content[i+1:], " ") {
				dashes++
			}
		case '[', '{':
			s.brackets = append(s.brackets, 0)
			s.words++
		case ']', '}':
			s.brackets = s.brackets[:max(0, len(s.brackets)-1)]
			s.words++
		case ':':
			if s.words++; len(s.brackets) > 0 {
				keys := &s.brackets[len(s.brackets)-1]
				*keys++
				s.tooManyKeys = s.tooManyKeys || *keys > maxKeys
			}
		case ',', ' ', '\t':
			if i == 0 || content[i-1] != ' ' && content[i-1] != ',' || c != ' ' {
				s.words++
			}
		}
		if max(dashes, len(s.brackets)) > maxDepth {
			s.tooDeep = true
			return
		}
	}
}

func (s *textSize) countKey(indent int, isKey bool) {
	for len(s.groups) > 0 && s.groups[len(s.groups)-1].indent > indent {
		s.groups = s.groups[:len(s.groups)-1]
	}
	if !isKey {
		return
	}
	if len(s.groups) == 0 || s.groups[len(s.groups)-1].indent < indent {
		s.groups = append(s.groups, keyCount{indent: indent})
	}
	last := &s.groups[len(s.groups)-1]
	last.keys++
	s.tooManyKeys, s.tooDeep = last.keys > maxKeys, len(s.groups) > maxDepth
}
