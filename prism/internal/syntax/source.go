// Package syntax parses models and properties in the PRISM language.
package syntax

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// A Source is a text and the name by which errors call it.
type Source struct{ Path, Text string }

// A Pos is a place in a source. The zero value is nowhere.
type Pos struct {
	Source *Source
	Offset int
}

// An Error is a fault at a place in a source. It wraps a *textfile.Error.
type Error struct {
	Path         string
	Line, Column int // from 1; 0 if no one place is at fault
	Reason       string
	Excerpt      string // the line, and a caret on a second line
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.Reason
	}
	return fmt.Sprintf("%s:%d:%d: %s\n%s", e.Path, e.Line, e.Column, e.Reason, e.Excerpt)
}

func (e *Error) Unwrap() error {
	return &textfile.Error{Path: e.Path, Line: e.Line, Err: errors.New(e.Reason)}
}

// Errorf returns an *Error at p.
func (p Pos) Errorf(format string, args ...any) error {
	e := &Error{Reason: fmt.Sprintf(format, args...)}
	if p.Source == nil {
		return e
	}
	before := p.Source.Text[:p.Offset]
	after, _, _ := strings.Cut(p.Source.Text[p.Offset:], "\n")
	left := []rune(before[strings.LastIndexByte(before, '\n')+1:])
	right := []rune(strings.TrimRight(after, "\r"))
	e.Path, e.Line, e.Column = p.Source.Path, strings.Count(before, "\n")+1, len(left)+1
	const shown = 100 // characters on each side of the caret
	left, right = left[max(0, len(left)-shown):], right[:min(len(right), shown)]
	line := strings.Map(func(r rune) rune {
		if r < ' ' {
			return ' '
		}
		return r
	}, string(left)+string(right))
	e.Excerpt = "    " + line + "\n    " + strings.Repeat(" ", len(left)) + "^"
	return e
}

// Failf abandons the work under way, up to the nearest Catch.
func (p Pos) Failf(format string, args ...any) { panic(failure{p.Errorf(format, args...)}) }

type failure struct{ err error }

// Catch runs work, and returns the error with which it called Failf, if it did.
func Catch(work func()) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			err = r.err
		default:
			panic(r)
		}
	}()
	work()
	return nil
}

// String gives the file and the line.
func (p Pos) String() string {
	if p.Source == nil {
		return "an unknown place"
	}
	return fmt.Sprintf("%s:%d", p.Source.Path, strings.Count(p.Source.Text[:p.Offset], "\n")+1)
}
