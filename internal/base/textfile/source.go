package textfile

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"
)

// Standard is the path that stands for standard input or output.
const Standard = "-"

// Shown returns what messages call an input file.
func Shown(path string) string {
	if path == Standard {
		return "standard input"
	}
	return path
}

// inputs belongs to the process, as its files and its standard input do. Every reader
// starts at [OpenBytes], so none has to declare its files for them to be safe.
var inputs struct {
	sync.Mutex
	paths map[string]bool
	kept  []byte // all of standard input, after Keep
}

// noteInput reports whether the path was opened before.
func noteInput(path string) (again bool, kept []byte) {
	inputs.Lock()
	defer inputs.Unlock()
	if inputs.paths == nil {
		inputs.paths = map[string]bool{}
	}
	again, inputs.paths[path] = inputs.paths[path], true
	return again, inputs.kept
}

// OpenBytes opens an input file without decoding it. Its size is 0 if unknown.
func OpenBytes(path string) (source io.ReadCloser, size int64, err error) {
	switch again, kept := noteInput(path); {
	case path != Standard:
	case kept != nil:
		return io.NopCloser(bytes.NewReader(kept)), int64(len(kept)), nil
	case again:
		return nil, 0, &Error{Path: Shown(path), Err: errors.New(`can be read only once; give "-" for just one file`)}
	default:
		return io.NopCloser(os.Stdin), 0, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, 0, Errorf(path, 0, "cannot be read: %w", cause(err))
	}
	if info, err := file.Stat(); err == nil {
		size = info.Size()
	}
	return file, size, nil
}

// ReadBytes returns all of an input file, without decoding it.
func ReadBytes(path string) ([]byte, error) {
	source, size, err := OpenBytes(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = source.Close() }() // nothing was written
	buffer := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	if _, err := buffer.ReadFrom(source); err != nil {
		return nil, Errorf(Shown(path), 0, "cannot be read: %w", cause(err))
	}
	return buffer.Bytes(), nil
}

// KeepStandardInput reads it to the end, so that it can be opened any number of times.
var KeepStandardInput = sync.OnceValue(func() error {
	data, err := ReadBytes(Standard)
	inputs.Lock()
	defer inputs.Unlock()
	inputs.kept = data
	return err
})

// InputAt returns the name of the input file that writing to path would replace, if
// the process has opened one.
func InputAt(path string) (name string, found bool) {
	output, err := os.Stat(path)
	if err != nil || !output.Mode().IsRegular() {
		return "", false
	}
	inputs.Lock()
	defer inputs.Unlock()
	var names []string
	for input := range inputs.paths {
		if info, err := statInput(input); err == nil && os.SameFile(info, output) {
			names = append(names, input)
		}
	}
	if names == nil {
		return "", false
	}
	if name = slices.Max(names); name == Standard {
		name = path
	}
	return name, true
}

func statInput(path string) (fs.FileInfo, error) {
	if path == Standard {
		return os.Stdin.Stat()
	}
	return os.Stat(path)
}
