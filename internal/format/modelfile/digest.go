package modelfile

import (
	"fmt"
	"io"
	"os"
)

// Digest writes all that a model can depend on: the keys and values, and the
// content of the files that they name. Comments and layout are left out.
func (d Document) Digest(out io.Writer) { d.digest(out, d.root) }

func (d Document) digest(out io.Writer, n *node) {
	fmt.Fprintf(out, "%q %q %d %d\n", canonical(n.key), n.text, n.kind, len(n.children))
	for _, child := range n.children {
		d.digest(out, child)
	}
	if n.kind != scalar || n.isNumber() {
		return
	}
	path := d.file(n.text).path
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return
	}
	if file, err := os.Open(path); err == nil { // decoding reports a file that cannot be read
		_, _ = io.Copy(out, file)
		_ = file.Close()
	}
}
