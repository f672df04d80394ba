package catalog_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/examples/loss"
	"github.com/ergodic/ergodic/internal/app/catalog"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/modelfile"
)

func TestTheExampleModelCanBeRegistered(t *testing.T) {
	entry := catalog.Entry{
		Name: "loss", Summary: "Servers with no waiting room", Template: loss.Template,
		New: func() ergodic.Model { return new(loss.Model) },
	}
	path := filepath.Join(t.TempDir(), "loss.yaml")
	require.NoError(t, os.WriteFile(path, []byte(entry.Template), 0o600))
	file, err := textfile.Open(path)
	require.NoError(t, err)
	defer file.Close()
	document, err := modelfile.Read(file)
	require.NoError(t, err)
	model := entry.New()
	require.NoError(t, document.Decode(t.Context(), model, catalog.Forms()...))
	require.Equal(t, &loss.Model{ArrivalRate: 2, Servers: 3, ServiceRate: 1}, model)
}
