package ergodic_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// layers orders the library's top folders as docs/code.md does.
var layers = []string{"study", "models", "prism", "qbd", "genfunc", "sim", "ctmc", "dist", "roots"}

// ofTheCommand are the imports that the library must do without.
var ofTheCommand = []string{
	"cmd/", "internal/app/catalog", "internal/format/modelfile", "internal/format/matrixfile", "internal/app/report", "internal/app/plot",
	"github.com/spf13/cobra", "github.com/goccy/go-yaml", "gonum.org/v1/plot",
}

func TestImportsPointDown(t *testing.T) {
	for height, layer := range layers {
		for file, imports := range importsUnder(t, layer) {
			for _, path := range imports {
				top, _, _ := strings.Cut(path, "/")
				upwards := slices.Contains(layers[:height], top) || layer == "study" && (top == "models" || top == "prism")
				foreign := slices.ContainsFunc(ofTheCommand, func(prefix string) bool { return strings.HasPrefix(path, prefix) })
				assert.False(t, upwards || foreign, "%s imports %s", file, path)
			}
		}
	}
}

// importsUnder lists the imports of each file that is not a test, less the module's path.
func importsUnder(t *testing.T, folder string) map[string][]string {
	imports := map[string][]string{}
	require.NoError(t, filepath.WalkDir(folder, func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imports[name] = append(imports[name], strings.TrimPrefix(strings.Trim(spec.Path.Value, `"`), "github.com/ergodic/ergodic/"))
		}
		return nil
	}))
	require.NotEmpty(t, imports, folder)
	return imports
}
