package matrixfile

import (
	"regexp"
	"strconv"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// Octave's save puts comments above each variable. Below them, a dense matrix is
// a table and a sparse one is the body of a Matrix Market file.
var (
	octaveVariable = regexp.MustCompile(`(?m)^# name: .*\n# type: (.*)$`)
	octaveSparse   = regexp.MustCompile(`(?m)^# type: sparse matrix\n# nnz: (\d{1,10})\n# rows: ([1-9]\d{0,8})\n# columns: ([1-9]\d{0,8})$`)
)

// readOctaveHeader returns nil unless the file holds a sparse matrix from Octave.
func readOctaveHeader(file *textfile.File) (*market, error) {
	sizes := octaveSparse.FindSubmatch(file.Head())
	if sizes == nil {
		return nil, nil
	}
	if len(octaveVariable.FindAll(file.Head(), 2)) > 1 {
		return nil, file.Errorf(0, oneOctaveMatrix)
	}
	h := &market{file: file}
	for i, size := range []*int{&h.entries, &h.rows, &h.columns} {
		*size, _ = strconv.Atoi(string(sizes[i+1])) // the pattern admits only digits
	}
	for last := "# columns: " + string(sizes[3]); ; {
		switch text, err := h.nextLine(); {
		case err != nil:
			return nil, err
		case text == last:
			h.sizeLine = h.line
			return h, nil
		case text == "" || text[0] != '#':
			return nil, file.Errorf(h.line, oneOctaveMatrix)
		}
	}
}

const oneOctaveMatrix = "a file from Octave must hold one variable, a full or sparse real matrix; save it alone"

// checkOctaveTable refuses what would not be a matrix's rows once the comments are gone.
func checkOctaveTable(file *textfile.File, text string) error {
	if !octaveVariable.MatchString(text[:min(len(text), 1024)]) {
		return nil
	}
	found := octaveVariable.FindAllStringSubmatch(text, 2)
	if kind := found[0][1]; len(found) > 1 || kind != "matrix" && kind != "float matrix" && kind != "scalar" {
		return file.Errorf(0, oneOctaveMatrix)
	}
	return nil
}
