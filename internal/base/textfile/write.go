package textfile

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// A WriteError reports an output file that could not be written.
type WriteError struct {
	Path string
	Err  error
}

func (e *WriteError) Error() string {
	return fmt.Sprintf("cannot write %s: %v", e.Path, cause(e.Err))
}

func (e *WriteError) Unwrap() error { return e.Err }

// Unwritten returns err as a [*WriteError], or nil if it is nil.
func Unwritten(path string, err error) error {
	if err == nil {
		return nil
	}
	return &WriteError{path, err}
}

// CheckWritable fails early for a path that [Write] is sure to refuse.
func CheckWritable(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return &WriteError{path, errors.New("it is a folder")}
	}
	_, err := os.Stat(filepath.Dir(path))
	return Unwritten(path, err)
}

// Write gives path the content that fill writes, or leaves it as it was. An error
// of fill's own, rather than from a write, is passed on unchanged.
func Write(path string, fill func(io.Writer) error) error {
	target := resolve(path)
	old, err := os.Stat(path)
	exists := err == nil
	if exists && !old.Mode().IsRegular() { // a device or a pipe must not be replaced
		return writeTo(path, path, os.O_WRONLY, 0, fill)
	}
	mode := fs.FileMode(0o666)
	if exists {
		if mode = old.Mode().Perm(); mode&0o200 == 0 {
			return &WriteError{path, fs.ErrPermission}
		}
	}
	draft := filepath.Join(filepath.Dir(target), fmt.Sprintf("%s%x.tmp", draftPrefix(), rand.Uint64()))
	defer func() { _ = os.Remove(draft) }() // already gone after the rename
	if err := writeTo(draft, path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode, fill); err != nil {
		return err
	}
	return Unwritten(path, os.Rename(draft, target))
}

// Abandon removes the draft of a [Write] to path that the process will not wait for.
func Abandon(path string) {
	folder := filepath.Dir(resolve(path))
	drafts, _ := fs.Glob(os.DirFS(folder), draftPrefix()+"*.tmp") // the pattern is valid
	for _, draft := range drafts {
		_ = os.Remove(filepath.Join(folder, draft)) // nothing more can be done
	}
}

func draftPrefix() string { return fmt.Sprintf(".solve-%d-", os.Getpid()) }

// resolve follows symbolic links, even to a file that does not exist yet.
func resolve(path string) string {
	const mostLinks = 40 // ends a cycle
	for range mostLinks {
		folder, name := filepath.Split(path) // Dir would cancel a link against ".."
		if resolved, err := filepath.EvalSymlinks(folder + "."); err == nil {
			folder = resolved + string(filepath.Separator)
			path = filepath.Join(resolved, name)
		}
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if path = target; !filepath.IsAbs(target) {
			path = folder + target
		}
	}
	return path
}

// SameTarget reports whether writing to one path would replace what was written to
// the other. The file need not exist yet.
func SameTarget(a, b string) bool {
	if info, err := os.Stat(a); err == nil {
		return info.Mode().IsRegular() && sameFile(a, b)
	}
	a, b = resolve(a), resolve(b)
	return filepath.Base(a) == filepath.Base(b) && sameFile(filepath.Dir(a), filepath.Dir(b))
}

func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}

func writeTo(path, shown string, flags int, mode fs.FileMode, fill func(io.Writer) error) error {
	file, err := os.OpenFile(path, flags, mode)
	if err != nil {
		return &WriteError{shown, err}
	}
	out := bufio.NewWriterSize(file, 1<<18)
	fillErr := fill(out)
	// A bufio.Writer remembers a failed write, so Flush tells whose error fillErr is.
	return cmp.Or(Unwritten(shown, cmp.Or(out.Flush(), file.Close())), fillErr)
}
