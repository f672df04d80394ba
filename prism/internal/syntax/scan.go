package syntax

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	wordToken
	numberToken
	quotedToken
	signToken // an operator, or any stray character
)

type token struct {
	kind   tokenKind
	text   string
	offset int
}

var (
	numberForm = regexp.MustCompile(`^(\d*\.)?\d+([eE][+-]?\d+)?`)
	longSigns  = []string{"<=>", "<=", ">=", "=>", "!=", "->", ".."}
	keywords   = strings.Fields(`A bool C const ctmc double dtmc E endinit endmodule endrewards endsystem F false filter formula func
		G global I init int label max mdp min module nondeterministic P Pmax Pmin prob probabilistic R rate rewards Rmax Rmin
		S stochastic system true U W X`)
)

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return c == '_' || 'a' <= c|0x20 && c|0x20 <= 'z' }

// scan splits a text into tokens, the last of which is an endToken.
func scan(text string) []token {
	tokens, end := make([]token, 0, min(len(text)/2, 1<<20)), 0 // growing by steps took a third of a long file's time
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRuneInString(text[i:])
		switch {
		case unicode.IsSpace(r) || r == '\ufeff':
		case strings.HasPrefix(text[i:], "//"):
			comment, _, _ := strings.Cut(text[i:], "\n")
			size = len(comment)
		default:
			var kind tokenKind
			kind, size = firstToken(text[i:], size)
			tokens, end = append(tokens, token{kind, text[i : i+size], i}), i+size
		}
		i += size
	}
	return append(tokens, token{offset: end})
}

func firstToken(text string, runeSize int) (kind tokenKind, size int) {
	switch c := text[0]; {
	case isLetter(c):
		for size < len(text) && (isLetter(text[size]) || isDigit(text[size])) {
			size++
		}
		return wordToken, size
	case isDigit(c) || c == '.' && len(text) > 1 && isDigit(text[1]):
		return numberToken, len(numberForm.FindString(text))
	case c == '"':
		if n := strings.IndexAny(text[1:], "\"\n"); n >= 0 && text[n+1] == '"' {
			return quotedToken, n + 2
		}
	}
	for _, sign := range longSigns {
		if strings.HasPrefix(text, sign) {
			return signToken, len(sign)
		}
	}
	return signToken, runeSize
}

type parser struct {
	source     *Source
	tokens     []token
	next       int
	depth      int
	properties bool // labels and operators are allowed
	// paths collects the path operators of the formula being read. It is nil outside one.
	paths *[]*Expr
}

func newParser(path, text string) *parser {
	return &parser{source: &Source{path, text}, tokens: scan(text)}
}

func (p *parser) peek(ahead int) token { return p.tokens[min(p.next+ahead, len(p.tokens)-1)] }
func (p *parser) pos() Pos             { return Pos{p.source, p.peek(0).offset} }
func (p *parser) done() bool           { return p.peek(0).kind == endToken }

func (p *parser) at(texts ...string) bool { return slices.Contains(texts, p.peek(0).text) }

func (p *parser) take() string {
	t := p.peek(0)
	if t.kind != endToken {
		p.next++
	}
	return t.text
}

func (p *parser) accept(text string) bool {
	found := p.at(text)
	if found {
		p.next++
	}
	return found
}

func (p *parser) expect(text string) {
	if p.accept(text) {
		return
	}
	if text == ";" && p.next > 0 { // the fault is where the statement ends, often a line earlier
		last := p.tokens[p.next-1]
		Pos{p.source, last.offset + len(last.text)}.Failf("expected ';', found %s", p.found())
	}
	p.unexpected("'" + text + "'")
}

func (p *parser) found() string {
	if p.done() {
		return "the end of the text"
	}
	return "'" + strings.ToValidUTF8(p.peek(0).text, "?") + "'"
}

func (p *parser) unexpected(wanted string) { p.pos().Failf("expected %s, found %s", wanted, p.found()) }

func (p *parser) atName() bool { return p.peek(0).kind == wordToken && !p.at(keywords...) }

func (p *parser) name() string {
	if p.at(keywords...) {
		p.pos().Failf("%s is a keyword and cannot be used as a name", p.found())
	}
	if !p.atName() {
		p.unexpected("a name")
	}
	return p.take()
}

func (p *parser) quoted() string {
	if p.peek(0).kind != quotedToken {
		p.unexpected("a name in double quotes")
	}
	return strings.Trim(p.take(), `"`)
}
