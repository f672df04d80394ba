package syntax

import "strings"

// ParseProperties parses a property file, or one property. A property that is
// malformed or not supported is listed with its Err; only a faulty constant,
// formula or label fails the whole.
func ParseProperties(path, text string) (*Properties, error) {
	p, all := newParser(path, text), &Properties{}
	p.properties = true
	err := Catch(func() {
		for !p.done() {
			if !p.accept(";") && !p.definition(&all.Definitions) {
				all.List = append(all.List, p.property())
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return all, nil
}

func (p *parser) property() Property {
	prop := Property{Pos: p.pos()}
	if p.peek(0).kind == quotedToken && p.peek(1).text == ":" {
		prop.Name = p.quoted()
		p.take()
	}
	first := p.next
	prop.Err = Catch(func() {
		if prop.Expr = p.expr(); !p.done() && !p.at(";") && !p.atLineStart() && !p.atNextProperty() {
			p.unexpected("the end of the property")
		}
	})
	if prop.Err != nil {
		prop.Expr, p.depth, p.paths = nil, 0, nil
		p.skipProperty(first)
	}
	prop.Text = p.textFrom(first)
	return prop
}

func (p *parser) atLineStart() bool {
	return p.next > 0 && strings.Contains(p.source.Text[p.tokens[p.next-1].offset:p.peek(0).offset], "\n")
}

// atNextProperty reports whether another property, or a definition, follows with no semicolon.
func (p *parser) atNextProperty() bool {
	if p.peek(0).kind == quotedToken || p.operatorLetter() != 0 || p.at("filter", "const", "label", "formula") {
		return true
	}
	return p.tokens[p.next-1].text == "]" && (p.peek(0).kind == numberToken || p.atName() || p.at("(", "!"))
}

// skipProperty moves past the property that starts at a token. Semicolons are
// optional, so a new line outside brackets ends it too, unless an operator joins the lines.
func (p *parser) skipProperty(first int) {
	open := 0
	for p.next = first; !p.done() && !p.at(";"); {
		switch p.take() {
		case "(", "[", "{":
			open++
		case ")", "]", "}":
			open--
		}
		last := p.tokens[p.next-1]
		ended := last.kind != signToken || strings.ContainsAny(last.text, ")]}")
		if open <= 0 && ended && p.atLineStart() && (p.peek(0).kind != signToken || p.at("(")) || open <= 0 && last.text == "]" && p.atNextProperty() {
			return
		}
	}
}

// textFrom returns the tokens read since first, with one space for any gap.
func (p *parser) textFrom(first int) string {
	var text strings.Builder
	end := 0
	for i, t := range p.tokens[first:p.next] {
		if i > 0 && t.offset > end {
			text.WriteByte(' ')
		}
		text.WriteString(t.text)
		end = t.offset + len(t.text)
	}
	return text.String()
}

func (p *parser) propertyPrimary() *Expr {
	e := &Expr{Pos: p.pos()}
	switch {
	case p.peek(0).kind == quotedToken:
		e.Op, e.Name = LabelRef, p.quoted()
	case p.accept("filter"):
		p.expect("(")
		e.Op, e.Name = Filter, p.take()
		p.expect(",")
		if e.Args = []*Expr{p.expr()}; p.accept(",") {
			e.Args = append(e.Args, p.expr())
		}
		p.expect(")")
	case p.at("A", "E"):
		e.Pos.Failf("the path quantifier %s is not supported", p.take())
	case p.at("F", "G", "X") && p.paths != nil:
		return p.unaryPath()
	case p.at("F", "G", "X"):
		e.Pos.Failf("%s is not supported here: a path formula stands inside P [ ], and LTL is not supported", p.take())
	default:
		p.unexpected("an expression")
	}
	return e
}
