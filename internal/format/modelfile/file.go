package modelfile

import (
	"path/filepath"
	"slices"
	"sync"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// A File is one that a model file names, relative to its own folder. The zero
// value stands for none.
type File struct {
	path     string
	warnings *warnings
}

// ReadFile opens f for read, and passes its warnings on to the document.
func ReadFile[T any](f File, read func(*textfile.File) (T, error)) (value T, err error) {
	if err := f.prepare(); err != nil {
		return value, err
	}
	return textfile.Read(f.path, f.warnings.add, read)
}

// prepare lets each point of a sweep read the file again.
func (f File) prepare() error {
	if f.path == textfile.Standard {
		return textfile.KeepStandardInput()
	}
	return nil
}

func (d Document) file(name string) File {
	if name != textfile.Standard && !filepath.IsAbs(name) {
		if name = filepath.Join(filepath.Dir(d.path), name); name == textfile.Standard {
			name = "./" + name
		}
	}
	return File{name, d.warnings}
}

// warnings are shared by a document and its edited copies, which a sweep decodes at once.
type warnings struct {
	mutex sync.Mutex
	list  []string
}

func (w *warnings) add(more []string) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for _, warning := range more {
		if !slices.Contains(w.list, warning) {
			w.list = append(w.list, warning)
		}
	}
}

// Warnings returns those about the named files that decoding has read so far.
func (d Document) Warnings() []string {
	d.warnings.mutex.Lock()
	defer d.warnings.mutex.Unlock()
	return slices.Clone(d.warnings.list)
}
