package catalog

import (
	"reflect"

	"github.com/ergodic/ergodic/internal/format/modelfile"
)

// Schema returns the JSON Schema of the built-in models' files.
func Schema() []byte {
	var models []modelfile.Choice
	for _, entry := range All() {
		models = append(models, modelfile.Choice{Name: entry.Name, Summary: entry.Summary, Keys: reflect.TypeOf(entry.New()).Elem()})
	}
	return modelfile.Schema(models, Forms())
}
