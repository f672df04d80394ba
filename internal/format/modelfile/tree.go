// Package modelfile reads YAML and JSON model files into a tree that keeps each
// value's line and spelling, edits copies of the tree, and fills a model's
// struct from it.
package modelfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// Limits on a model file.
const (
	maxBytes       = 16 << 20
	maxDepth       = 64
	maxValues      = 4_000_000 // with aliases expanded
	maxWords       = 500_000   // outside bracketed lists of numbers
	maxParsedBytes = 4 << 20   // likewise
	maxKeys        = 5_000     // in one group
)

type kind int

const (
	null kind = iota
	scalar
	list
	mapping
	changes // items set in a list that the file leaves out; each child's key is its position
)

// overridden is the line of a value that came from [Document.Set].
const overridden = -1

// A node is never changed once built, so that documents and aliases can share it.
type node struct {
	kind     kind
	line     int
	key      string // its name in the mapping that holds it
	text     string // a scalar as written, without quotes
	children []*node
}

// find returns the position of a key among a mapping's children, or -1.
func (n *node) find(key string) int {
	if n.kind != mapping {
		return -1
	}
	key = canonical(key)
	return slices.IndexFunc(n.children, func(child *node) bool { return canonical(child.key) == key })
}

// canonical forgives letter case, and hyphens or spaces for underscores.
func canonical(key string) string {
	return strings.ReplaceAll(strings.ReplaceAll(strings.ToLower(key), "-", "_"), " ", "_")
}

func (n *node) describe() string {
	return [...]string{null: "nothing", scalar: fmt.Sprintf("%.40q", n.text), list: "a list", mapping: "a group of keys", changes: "a list"}[n.kind]
}

// A Document is a parsed model file. It is immutable, and safe for concurrent use.
type Document struct {
	path     string
	root     *node
	setter   string
	warnings *warnings
}

// Read parses a model file.
func Read(file *textfile.File) (Document, error) {
	text, err := file.Text(maxBytes)
	if err != nil {
		return Document{}, err
	}
	// Word processors and web pages put these in text that is pasted from them.
	text = strings.NewReplacer("\u00a0", " ", "“", `"`, "”", `"`).Replace(text)
	if strings.Contains(text, "```") || strings.Contains(text, "//") { // Markdown fences, and comments in JSON
		text = regexp.MustCompile("(?m)^[ \t]*(```|//).*").ReplaceAllString(text, "")
	}
	root, err := parse(file.Path, text)
	if err != nil {
		return Document{}, err
	}
	if root.kind != mapping {
		return Document{}, file.Errorf(root.line, `expected lines of the form "key: value", such as "model: mmm", but found %s`, root.describe())
	}
	if at := root.find(schemaKey); at >= 0 {
		root.children = slices.Delete(root.children, at, at+1)
	}
	warnOfDecimalCommas(file, text)
	return Document{path: file.Path, root: root, warnings: new(warnings)}, nil
}

// warnOfDecimalCommas looks for lists like [0, 0,6, 1], which YAML reads as four numbers.
func warnOfDecimalCommas(file *textfile.File, text string) {
	text = text[:min(len(text), 1<<16)] // longer files are not typed
	for _, span := range regexp.MustCompile(`(?m)^[^#\n]*(\[[\d, ]*\d,\d[\d, ]*\])`).FindAllStringSubmatchIndex(text, 3) {
		if items := text[span[2]:span[3]]; strings.Contains(items, ", ") {
			file.Warnf(1+strings.Count(text[:span[2]], "\n"), "every comma in %.40s separates two numbers; write decimals with a point", items)
		}
	}
}

func parse(path, text string) (*node, error) {
	if strings.HasPrefix(strings.TrimSpace(text), "{") { // JSON may be indented with tabs
		text = strings.ReplaceAll(text, "\t", " ")
	}
	text, lifted, err := liftLists(path, strings.ReplaceAll(text, liftedMark, "\ufffd"))
	if err != nil {
		return nil, err
	}
	if err := checkSize(path, text); err != nil {
		return nil, err
	}
	file, err := parser.Parse(withoutEmptyDocuments(lexer.Tokenize(text)), 0, parser.AllowDuplicateMapKey())
	if err != nil {
		var syntax yaml.Error
		if errors.As(err, &syntax) && syntax.GetToken() != nil {
			return nil, textfile.Errorf(path, syntax.GetToken().Position.Line,
				"not valid YAML or JSON: %s; check brackets, quotes, the space after each colon, and that indentation uses spaces", syntax.GetMessage())
		}
		return nil, textfile.Errorf(path, 0, "not valid YAML or JSON: %w", err)
	}
	b := builder{path: path, anchors: map[string]anchor{}, lifted: lifted}
	root := &node{}
	for _, document := range file.Docs {
		if document.Body == nil || document.Body.Type() == ast.DirectiveType {
			continue
		}
		if root.kind != null {
			return nil, textfile.Errorf(path, document.Body.GetToken().Position.Line, "a second document starts here; keep one model in a file")
		}
		if root, err = b.build(document.Body, 0); err != nil {
			return nil, err
		}
	}
	return root, nil
}

// withoutEmptyDocuments drops each "---" that opens nothing, since the parser would stop there.
func withoutEmptyDocuments(tokens token.Tokens) (kept token.Tokens) {
	opened := false // the last token kept is a "---"
	for _, t := range tokens {
		switch {
		case t.Type == token.CommentType:
			continue
		case opened && t.Type == token.DocumentHeaderType:
			kept = kept[:len(kept)-1]
		case opened && t.Type == token.DocumentEndType:
			continue
		}
		kept, opened = append(kept, t), t.Type == token.DocumentHeaderType
	}
	return kept
}

type anchor struct {
	node   *node
	values int
}

type builder struct {
	path    string
	anchors map[string]anchor
	lifted  []*node
	values  int
}

func (b *builder) build(source ast.Node, depth int) (*node, error) {
	if source == nil || source.GetToken() == nil { // a tag or an anchor with nothing after it
		return &node{}, nil
	}
	line := source.GetToken().Position.Line
	if b.values++; depth > maxDepth {
		return nil, textfile.Errorf(b.path, line, "nested more than %d deep", maxDepth)
	}
	switch source := source.(type) {
	case *ast.NullNode:
		return &node{line: line}, nil
	case *ast.TagNode:
		return b.build(source.Value, depth+1)
	case *ast.LiteralNode:
		return &node{kind: scalar, line: line, text: strings.TrimSpace(source.Value.Value)}, nil
	case *ast.AnchorNode:
		before := b.values
		n, err := b.build(source.Value, depth+1)
		b.anchors[source.Name.GetToken().Value] = anchor{n, b.values - before}
		return n, err
	case *ast.AliasNode:
		return b.alias(source.Value.GetToken().Value, line)
	case *ast.MappingNode:
		return b.mapping(source.Values, line, depth)
	case *ast.MappingValueNode:
		return b.mapping([]*ast.MappingValueNode{source}, line, depth)
	case *ast.SequenceNode:
		return b.list(source.Values, line, depth)
	}
	text := strings.TrimSpace(source.GetToken().Value)
	if strings.Contains(text, liftedMark) {
		return nil, textfile.Errorf(b.path, line, "a list stands inside other text; remove the quotes or the words around it")
	}
	return &node{kind: scalar, line: line, text: text}, nil
}

func (b *builder) list(items []ast.Node, line, depth int) (*node, error) {
	if len(items) == 1 && items[0] != nil && items[0].Type() == ast.StringType {
		number, marked := strings.CutPrefix(items[0].GetToken().Value, liftedMark)
		if at, err := strconv.Atoi(number); marked && err == nil && at >= 0 && at < len(b.lifted) {
			b.values += len(b.lifted[at].children)
			return b.lifted[at], nil
		}
	}
	n := &node{kind: list, line: line}
	for _, item := range items {
		child, err := b.build(item, depth+1)
		if err != nil {
			return nil, err
		}
		n.children = append(n.children, child)
	}
	return n, nil
}

func (b *builder) alias(name string, line int) (*node, error) {
	target, ok := b.anchors[name]
	if !ok {
		return nil, textfile.Errorf(b.path, line, "the alias *%s has no anchor &%s above it", name, name)
	}
	if b.values += target.values; b.values > maxValues {
		return nil, textfile.Errorf(b.path, line, "aliases expand to more than %d values", maxValues)
	}
	return target.node, nil
}

func (b *builder) mapping(pairs []*ast.MappingValueNode, line, depth int) (*node, error) {
	n := &node{kind: mapping, line: line}
	lines := map[string]int{}
	var merged []*node
	for _, pair := range pairs {
		value, err := b.build(pair.Value, depth+1)
		if err != nil {
			return nil, err
		}
		if pair.Key.IsMergeKey() {
			groups := []*node{value}
			if value.kind == list {
				groups = value.children
			}
			for _, group := range groups { // the earlier of two wins
				if group.kind != mapping {
					return nil, textfile.Errorf(b.path, pair.Key.GetToken().Position.Line, "<< takes a group of keys or a list of them, as in <<: [*a, *b], not %s", group.describe())
				}
				merged = append(merged, group.children...)
			}
			continue
		}
		child := *value
		child.key, child.line = strings.TrimSpace(pair.Key.GetToken().Value), pair.Key.GetToken().Position.Line
		if first, repeated := lines[canonical(child.key)]; repeated {
			return nil, textfile.Errorf(b.path, child.line, "%s is given twice, first on line %d; remove one", child.key, first)
		}
		lines[canonical(child.key)] = child.line
		n.children = append(n.children, &child)
	}
	for _, child := range merged {
		if _, own := lines[canonical(child.key)]; !own {
			lines[canonical(child.key)] = child.line
			n.children = append(n.children, child)
		}
	}
	return n, nil
}
