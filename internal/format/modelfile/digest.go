package modelfile

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// Digest writes all that a model can depend on: the keys and values, and the
// content of the files that they name. Comments and layout are left out.
func (d Document) Digest(out io.Writer) {
	d.root.walk(func(n *node) {
		fmt.Fprintf(out, "%q %q %d %d\n", canonical(n.key), n.text, n.kind, len(n.children))
		d.copyNamedFile(out, n)
	})
}

// DigestFiles writes a digest of each file that a value names, were it set at path.
func (d Document) DigestFiles(out io.Writer, path, value string) {
	steps, leaf, err := d.parseAssignment(path, value)
	if err != nil { // setting it reports that
		return
	}
	leaf.key = steps[len(steps)-1].key
	leaf.walk(func(n *node) {
		if content := sha256.New(); d.copyNamedFile(content, n) {
			fmt.Fprintf(out, "%q %x\n", n.text, content.Sum(nil))
		}
	})
}

func (n *node) walk(visit func(*node)) {
	visit(n)
	for _, child := range n.children {
		child.walk(visit)
	}
}

// copyNamedFile takes any word for the name of a file, if there is such a file: a
// document that lacks the varied keys cannot be decoded to tell which words are.
func (d Document) copyNamedFile(out io.Writer, n *node) (found bool) {
	if n.kind != scalar || IsModelKey(n.key) || canonical(n.key) == "type" || n.isNumber() && canonical(n.key) != "file" {
		return false
	}
	f := d.file(n.text)
	if info, err := os.Stat(f.path); f.path != textfile.Standard && (err != nil || !info.Mode().IsRegular()) || f.prepare() != nil {
		return false
	}
	source, _, err := textfile.OpenBytes(f.path)
	if err != nil { // decoding reports a file that cannot be read
		return false
	}
	_, _ = io.Copy(out, source)
	_ = source.Close()
	return true
}
