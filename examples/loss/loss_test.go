package loss_test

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
	"github.com/ergodic/ergodic/study"
)

func TestLossIsErlangsFormula(t *testing.T) {
	const offered = 7.5
	want := 1.0
	for servers := 1; servers <= 60; servers++ {
		want = offered * want / (float64(servers) + offered*want)
		result, err := loss.Model{ArrivalRate: 2 * offered, Servers: servers, ServiceRate: 2}.Solve(t.Context(), ergodic.Settings{})
		require.NoError(t, err)
		got, _ := result.Measure("loss_probability")
		require.InEpsilon(t, want, got.Value, 1e-12, "%d servers", servers)
	}
}

func TestTheTemplateIsReadAndItsRoutesAgree(t *testing.T) {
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

	comparison, err := study.Check(t.Context(), model, ergodic.Settings{})
	require.NoError(t, err)
	require.Len(t, comparison.Results, 3)
	require.Empty(t, comparison.Disagreements)
}
