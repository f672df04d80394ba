package manual

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
)

const root = "../../.."

// A page is the part of a Markdown file that can be checked.
type page struct {
	path    string // from the root of the repository
	blocks  []block
	spans   []string // code within a line
	links   []string
	anchors []string
}

type block struct {
	place    string // file:line
	language string // empty for an indented block
	file     string // the name to save it under, if any
	text     string
}

func readPages(t *testing.T) []page {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	pages := []page{readPage(t, "README.md")}
	for _, path := range paths {
		pages = append(pages, readPage(t, "docs/"+filepath.Base(path)))
	}
	return pages
}

func readPage(t *testing.T, path string) page {
	t.Helper()
	source, err := os.ReadFile(filepath.Join(root, path))
	require.NoError(t, err)
	markdown := goldmark.New(goldmark.WithExtensions(extension.Table), goldmark.WithParserOptions(parser.WithAutoHeadingID()))
	p := page{path: path}
	require.NoError(t, ast.Walk(markdown.Parser().Parse(text.NewReader(source)), func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		if entering {
			p.add(node, source)
		}
		return ast.WalkContinue, nil
	}))
	return p
}

func (p *page) add(node ast.Node, source []byte) {
	switch node := node.(type) {
	case *ast.FencedCodeBlock:
		p.addBlock(node, string(node.Language(source)), source)
	case *ast.CodeBlock:
		p.addBlock(node, "", source)
	case *ast.Text:
		if node.Parent().Kind() == ast.KindCodeSpan {
			p.spans = append(p.spans, string(node.Value(source)))
		}
	case *ast.Link:
		p.links = append(p.links, string(node.Destination))
	case *ast.Image:
		p.links = append(p.links, string(node.Destination))
	case *ast.Heading:
		id, _ := node.AttributeString("id")
		p.anchors = append(p.anchors, fmt.Sprintf("%s", id))
	}
}

var fileComment = regexp.MustCompile(`<!-- file: (\S+) -->`)

func (p *page) addBlock(node ast.Node, language string, source []byte) {
	line := bytes.Count(source[:node.Lines().At(0).Start], []byte("\n")) + 1
	b := block{place: fmt.Sprintf("%s:%d", p.path, line), language: language, text: string(node.Lines().Value(source))}
	if comment, ok := node.PreviousSibling().(*ast.HTMLBlock); ok {
		if match := fileComment.FindSubmatch(comment.Lines().Value(source)); match != nil {
			b.file = string(match[1])
		}
	}
	p.blocks = append(p.blocks, b)
}
