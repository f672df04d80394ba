// Package textfile is the one place where bytes become text and text becomes
// numbers, and where output files are written whole or not at all.
package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// An Error is a fault in an input file.
type Error struct {
	Path string
	Line int // 0 if no one line is at fault
	Err  error
}

// Errorf returns an [*Error] with a formatted reason.
func Errorf(path string, line int, format string, args ...any) error {
	return &Error{Path: path, Line: line, Err: fmt.Errorf(format, args...)}
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.Path, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.Path, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// A File is a stream of text with its compression, byte-order mark and UTF-16
// undone, and with every line ending in "\n".
type File struct {
	*bufio.Reader
	Path string
	// Size is the length on disk, or 0 if unknown: a hint for allocation.
	Size int64
	// Warnings tell of guesses that were made about the file.
	Warnings []string
	// Format is Text, or else reading text from the file fails and [File.Bytes] gives its content.
	Format Format
	raw    io.Reader
	file   io.Closer
}

// Open opens a text file.
func Open(path string) (*File, error) {
	file, size, err := OpenBytes(path)
	if err != nil {
		return nil, err
	}
	f := &File{Path: Shown(path), Size: size, file: file}
	text, err := f.decode(bufio.NewReader(file))
	if err != nil {
		f.Close()
		return nil, f.ReadError(err)
	}
	f.Reader = bufio.NewReader(&lineEnds{source: text})
	return f, nil
}

// Read opens a text file for read, and then passes on the warnings about it.
func Read[T any](path string, warn func([]string), read func(*File) (T, error)) (value T, err error) {
	file, err := Open(path)
	if err != nil {
		return value, err
	}
	defer file.Close()
	value, err = read(file)
	warn(file.Warnings)
	return value, err
}

// Extension returns that of a path, in lower case and without ".gz".
func Extension(path string) string {
	return filepath.Ext(strings.TrimSuffix(strings.ToLower(path), ".gz"))
}

// Close releases the file.
func (f *File) Close() { _ = f.file.Close() } // nothing was written, so nothing can be lost

// Errorf returns an [*Error] about a line of the file.
func (f *File) Errorf(line int, format string, args ...any) error {
	return Errorf(f.Path, line, format, args...)
}

// Warnf records a warning about a line of the file.
func (f *File) Warnf(line int, format string, args ...any) {
	f.Warnings = append(f.Warnings, f.Errorf(line, format, args...).Error())
}

// ReadError explains an error that Read returned.
func (f *File) ReadError(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return f.Errorf(0, "the compressed data is cut short")
	}
	return f.Errorf(0, "cannot be read: %w", cause(err))
}

// Head returns the start of the text, after any white space, and leaves it unread.
func (f *File) Head() []byte {
	head, _ := f.Peek(f.Reader.Size()) // a read error comes back on the next Read
	return bytes.TrimSpace(head)
}

// Text returns the rest of the file as UTF-8, or fails if it has more than limit bytes.
func (f *File) Text(limit int64) (string, error) {
	data, err := f.readAll(f, limit)
	if err != nil {
		return "", err
	}
	if !utf8.Valid(data) {
		f.Warnf(0, "is not UTF-8 and was read as Windows-1252; save it as UTF-8 if names look wrong")
		return fromWindows1252(data), nil
	}
	return string(data), nil
}

// fromWindows1252 keeps what is valid UTF-8, so that a name reads the same
// throughout a file that was pasted together from both encodings.
func fromWindows1252(data []byte) string {
	text := make([]byte, 0, len(data))
	for len(data) > 0 {
		c, size := utf8.DecodeRune(data)
		if c == utf8.RuneError && size == 1 {
			if c = charmap.Windows1252.DecodeByte(data[0]); c == utf8.RuneError {
				c = rune(data[0]) // unassigned bytes stay distinct
			}
		}
		text, data = utf8.AppendRune(text, c), data[size:]
	}
	return string(text)
}

// cause strips the operation and path that the os package adds.
func cause(err error) error {
	var path *fs.PathError
	var link *os.LinkError
	switch {
	case errors.As(err, &path):
		return path.Err
	case errors.As(err, &link):
		return link.Err
	}
	return err
}

func (f *File) decode(source *bufio.Reader) (io.Reader, error) {
	if magic, _ := source.Peek(2); string(magic) == "\x1f\x8b" {
		unzipped, err := gzip.NewReader(source)
		if err != nil {
			return nil, err
		}
		source = bufio.NewReader(unzipped)
	}
	head, err := source.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if f.Format, err = recognise(head); f.Format != Text {
		f.raw = source
		return &lineEnds{err: err}, nil
	} else if err != nil {
		return nil, err
	}
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	wide := len(head) >= 4 && (head[0] == 0) != (head[1] == 0) && (head[2] == 0) != (head[3] == 0)
	switch {
	case starts("\xef\xbb\xbf"):
		_, err := source.Discard(3)
		return source, err
	case starts("\xff\xfe"), wide && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(source), nil
	case starts("\xfe\xff"), wide:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Reader(source), nil
	case bytes.IndexByte(head, 0) >= 0:
		return nil, errors.New("it is not a text file")
	}
	return source, nil
}

// lineEnds turns CR LF and a lone CR into LF, in place.
type lineEnds struct {
	source  io.Reader
	afterCR bool
	err     error // kept, because a bufio.Reader forgets an error once Peek has seen it
}

func (l *lineEnds) Read(p []byte) (int, error) {
	if l.err != nil {
		return 0, l.err
	}
	var n int
	n, l.err = l.source.Read(p)
	rest, kept := p[:n], 0
	for len(rest) > 0 {
		if l.afterCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		end := bytes.IndexByte(rest, '\r')
		if l.afterCR = end >= 0; !l.afterCR {
			if len(rest) < n {
				copy(p[kept:], rest)
			}
			return kept + len(rest), l.err
		}
		rest[end] = '\n'
		kept += copy(p[kept:], rest[:end+1])
		rest = rest[end+1:]
	}
	return kept, l.err
}
