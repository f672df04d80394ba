package matrixfile

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"codeberg.org/sbinet/npyio/npy"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

func requireWarning(t *testing.T, file *textfile.File, want, text string) {
	t.Helper()
	warnings := strings.Join(file.Warnings, "\n")
	assert.Contains(t, warnings, want, text)
	assert.Equal(t, want == "", warnings == "", "%s\n%s", text, warnings)
}

// The layouts are those that pandas 1.5, R 4.2 and NumPy wrote.
func TestTablesAsProgramsSaveThem(t *testing.T) {
	const named, numbered = "a>b:0.1 b>a:0.3", "1>2:0.1 2>1:0.3"
	for _, c := range []struct {
		text, want, warning string
		entries             Entries
	}{
		{text: "from,to,rate,note\na,b,0.1,\"Best\" guess\nb,a,0.3,5\" disk", want: named},
		{text: "from,to,rate,note\na,b,0.1,\"never closed\nb,a,0.3,x", want: named},
		{text: "from,to,rate,note\na,b,0.1,\"two\nlines, \"\"quoted\"\"\"\nb,a,0.3,x", want: named},
		{text: "from,to,rate\n# a,b,0.1\nb,# a,0.3\n# b,b,7", want: "# a>b:0.1 b># a:0.3"},
		{text: "from,to,rate\n#1,#2,0.1\n#2,#1,0.3", want: "#1>#2:0.1 #2>#1:0.3"},
		{text: "from,to,rate\na,b,0.1\n#a,b,9\nb,a,0.3", want: named, warning: "skipped as a comment"},
		{text: ",a,b\na,90,10\nb,30,70", want: named},
		{text: ",a,b\na,9,1\nb,3,7", want: named, entries: Counts},
		{text: ",a,b\na,5,0.1\nb,0.3,7", want: named, entries: Rates},
		{text: "from,to,count\na,a,9\na,b,1\nb,a,3\nb,b,7", want: named, warning: "counts of steps"},
		{text: "x,a,b,All\na,9,1,10\nb,3,7,10\nAll,12,8,20", want: named, entries: Counts},
		{text: ",a,b,Total\na,0.9,0.1,1\nb,0.3,0.7,1\nTotal,1.2,0.8,", want: named},
		{text: "from,to,rate\na,b,0.1\nb,a,0.3\nTotal,,0.4", want: named},
		{text: ",a,All\na,0,0.1\nAll,0.3,0", want: "a>All:0.1 All>a:0.3"},
		{text: ",a,b,end\na,0.9,0.1,0\nb,0.3,0.2,0.5", want: named + " b>end:0.5", warning: "absorbing: end"},
		{text: "from,to,p\na,a,0.9\na,b,0.1", want: "a>b:0.1", warning: "absorbing"},
		{text: ",To_b,To_a\nFrom_a,0.1,0.9\nFrom_b,0.7,0.3", want: named},
		{text: ",1.0,2.0\n1,0.9,0.1\n2,0.3,0.7", want: numbered},
		{text: "from,to,rate\n1,2.0,0.1\n2,1.0,0.3", want: numbered},
		{text: ",a,b\n0,0.9,0.1\n1,0.3,0.7", want: named},
		{text: ",0,1\na,0.9,0.1\nb,0.3,0.7", want: named},
		{text: "\"\",\"V1\",\"V2\"\n\"1\",0.9,0.1\n\"2\",0.3,0.7", want: numbered},
		{text: "\"V1\" \"V2\"\n\"1\" 0.9 0.1\n\"2\" 0.3 0.7", want: numbered},
		{text: "\"\",\"X2a\",\"b.c\"\n\"2a\",0.9,0.1\n\"b c\",0.3,0.7", want: "2a>b c:0.1 b c>2a:0.3"},
		{text: "\"from\" \"to\" \"rate\"\n\"1\" \"a\" \"b\" 0.1\n\"2\" \"b\" \"a\" 0.3", want: named},
		{text: "# to from rate\n2.0e+00 1.0e+00 1.0e-01\n1.0e+00 2.0e+00 3.0e-01", want: numbered},
		{text: ",,0\na,b,0.1\nb,a,0.3", want: named},
		{text: "from,to,0\na,b,0.1\nb,a,0.3", want: named},
		{text: ",level_0,level_1,0\n0,a,b,0.1\n1,b,a,0.3", want: named},
		{text: "from;to;rate\na;b;1.200\nb;a;3", want: "a>b:1.2 b>a:3", warning: "thousands"},
		{text: "from,to,Time (1/rate)\na,b,0.1\nb,a,0.3", want: named, warning: "not as times"},
		{text: "from,to,Rate (1/time)\na,b,0.1\nb,a,0.3", want: named},
		{text: "0,0.5,0.5\n1,0,0\n0.2,0.08,0", want: "1>2:0.5 1>3:0.5 2>1:1 3>1:0.2 3>2:0.08", warning: "state 3 sum to 0.28"},
		{text: ",Total,a,b\nTotal,20,12,8\na,10,9,1\nb,10,3,7", want: named, entries: Counts},
		{text: ",All,a\nAll,0,0.3\na,0.1,0", want: "All>a:0.3 a>All:0.1"},
		{text: "next_state,state,rate\nb,a,0.1\na,b,0.3", want: named, warning: "to,from,rate"},
		{text: ",n,n\nto,a,b\nfrom,,\na,9,1\nb,3,7", want: named, entries: Counts, warning: "as a note"},
		{text: ",a,b\na,0.9,0.1\nb,0.3,0.7\nSource: a survey", want: named, warning: "as a note"},
		{text: "from,to,rate\n0,a,0.1\n1,b,0.3", want: "0>a:0.1 1>b:0.3", warning: "both entered and left"},
	} {
		file, options := open(t, save(t, c.text)), defaults
		options.Entries = c.entries
		if m, err := Read(t.Context(), file, options); assert.NoError(t, err, c.text) {
			assert.Equal(t, c.want, transitions(m), c.text)
			requireWarning(t, file, c.warning, c.text)
		}
	}
}

func TestWhatCouldMisleadIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"from,to,rate,note\na,b,1,\"open\nb,c,1,x\nc,a,1,5\"": "q:2: a quote opens here",
		",a,b\na,8,2\nb,30,7":                              "--entries counts",
		",From_a,From_b\nTo_a,0,1\nTo_b,2,0":               "add --transpose",
		",a,b,Total\na,0.9,0.1,5\nb,0.3,0.7,1":             "not the sum",
		"to\\from,a,b\na,0,1\nb,2,0":                       "add --transpose",
		",a,b,N\na,6,2,8\nb,1,1,2":                         "is the sum of the others",
		"from,to,mean time\na,b,100\nb,a,2":                "seems to hold times",
		"from;to;count\na;b;1.000\nb;a;300":                "thousands",
		"[[0, 1], [2, 0]]":                                 "JSON",
		"\x93NUMPY\x01\x00":                                "damaged",
		"PK\x03\x04 and no more":                           "damaged",
		string(dense(t, mat.NewDense(2, 5, nil))):          "2 by 5",
		string(dense(t, mat.NewDense(9, 9, nil))[:200]):    "cut short",
		string(workbook(t, []any{0, "=1/2"}, []any{1, 0})): "no stored value",
	} {
		_, _, err := read(t, text)
		assert.ErrorContains(t, err, want, text)
	}
	_, err := textfile.Open(save(t, "PAR1\x15\x04"))
	assert.ErrorContains(t, err, "Parquet")
}

func TestBlocksLoseTheirLabels(t *testing.T) {
	want := mat.NewDense(2, 2, []float64{0, 3, 1, 0})
	for _, text := range []string{
		",0,1\n0,0.0,3.0\n1,1.0,0.0", "0,1\n0,3\n1,0", "0,0.0,3.0\n1,1.0,0.0", ",x,y\n0,0,3\n1,1,0", "phase,1,2\n1,0,3\n2,1,0", ",3\n1,",
		"\"V1\" \"V2\"\n\"1\" 0 3\n\"2\" 1 0", ",a,b,Sum\na,0,3,3\nb,1,0,1\nSum,1,3,4", string(dense(t, want)), string(workbook(t, []any{0, 3}, []any{1})),
	} {
		if block, err := ReadBlock(t.Context(), open(t, save(t, text))); assert.NoError(t, err, text) {
			assert.Equal(t, want, block, text)
		}
	}
}

func TestOnlySamplesCountAsTimes(t *testing.T) {
	for _, c := range []struct{ text, column, warning string }{
		{"0\n0.5\n1.25\n0.125", "", "header"},
		{",0\n0,0.5\n1,1.25\n2,0.125", "", ""},
		{",0\n0,0.5\n1,1.25\n2,0.125", "2", ""},
		{"0,1\n0.5,7.5\n1.25,7.5\n0.125,7.5", "0", ""},
		{"# id seconds\n7 0.5\n8 1.25\n9 0.125", "seconds", ""},
		{"id,s\na,0.5\nb,1.25\nc,0.125\nTotal,1.875", "", ""},
		{"id,s\na,0.5\nb,1.25\nc,0.125\nMean,0.625\nMax,1.25", "", "summary"},
		{"id,s\na,0.5\nb,1.25\nc,0.125\nMean (s),0.625\nStd dev,0.5\nP95,1.2", "", "summary"},
		{"id,s\n1,0.5\n2,1.25\n3,0.125\nMittelwert,0.625\n,7", "s", "summary"},
		{",s\n0,0.5\n1,1.25\n2,0.125\ncount,3.0\n25%,0.3", "", "summary"},
		{"a,b\n0.3,0.5\n0.4,1.25\n,0.125", "b", ""},
		{"2023,2024\n0.1,0.5\n0.1,1.25\n0.1,0.125", "2", "as a header"},
		{"2023,2024\n0.1,0.5\n0.1,1.25\n0.1,0.125", "2024", ""},
		{"s\n0.5\n1.25\n0.125\n1.875", "", "skipped as a total"},
		{"id,s\na,0.5\n#x,9\nb,1.25\n# 8,8\nc,0.125", "", "comment"},
		{"id,s\n#1,0.5\n#2,1.25\n#3,0.125", "", ""},
		{string(dense(t, []float64{0.5, 1.25, 0.125})), "", ""},
	} {
		file := open(t, save(t, c.text))
		if values, err := ReadColumn(t.Context(), file, c.column, func(float64) error { return nil }); assert.NoError(t, err, c.text) {
			assert.Equal(t, []float64{0.5, 1.25, 0.125}, values, c.text)
			requireWarning(t, file, c.warning, c.text)
		}
	}
	_, err := ReadColumn(t.Context(), open(t, save(t, "id,s\na,1,25\nb,0,5")), "s", func(float64) error { return nil })
	assert.ErrorContains(t, err, "q:2: the row has more cells")
}

func TestRewardsAsProgramsSaveThem(t *testing.T) {
	m := &Matrix{States: 3, Names: []string{"a", "# b", "c"}}
	for _, text := range []string{",0\na,1\n# b,2\nc,7", "0\n1\n2\n7", ",0\n0,1\n1,2\n2,7", "\"\",\"x\"\n\"1\",1\n\"2\",2\n\"3\",7", "c,7\na,1\n# b,2\nTotal,10", string(dense(t, []int32{1, 2, 7}))} {
		if rewards, err := m.ReadReward(t.Context(), open(t, save(t, text))); assert.NoError(t, err, text) {
			assert.Equal(t, []float64{1, 2, 7}, rewards, text)
		}
	}
}

// Each file in testdata holds this matrix, as NumPy, SciPy 1.10 or pandas saved it.
func TestBinaryFiles(t *testing.T) {
	paths, err := filepath.Glob("testdata/ring*")
	require.NoError(t, err)
	require.Len(t, paths, 8)
	for _, path := range paths {
		if m, err := Read(t.Context(), open(t, path), defaults); assert.NoError(t, err, path) {
			assert.Equal(t, "1>2:0.5 2>3:2 3>1:4", transitions(m), path)
		}
	}
}

func dense(t testing.TB, values any) []byte {
	var data bytes.Buffer
	require.NoError(t, npy.Write(&data, values))
	return data.Bytes()
}

func workbook(t testing.TB, rows ...[]any) []byte {
	book := excelize.NewFile()
	for i, cells := range rows {
		for j, cell := range cells {
			place := fmt.Sprintf("%c%d", 'A'+j, i+1)
			if text, _ := cell.(string); strings.HasPrefix(text, "=") {
				require.NoError(t, book.SetCellFormula("Sheet1", place, text[1:]))
			} else {
				require.NoError(t, book.SetCellValue("Sheet1", place, cell))
			}
		}
	}
	data, err := book.WriteToBuffer()
	require.NoError(t, err)
	return data.Bytes()
}

// FuzzArchives replaces one member of a workbook or of a sparse matrix, since a checksum would stop other changes.
func FuzzArchives(f *testing.F) {
	var archives []*zip.Reader
	for _, name := range []string{"ring.xlsx", "ring_csr.npz", "ring_coo.npz", "ring_dia.npz"} {
		data, err := os.ReadFile(filepath.Join("testdata", name))
		require.NoError(f, err)
		archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
		require.NoError(f, err)
		for k, member := range archive.File {
			f.Add(uint8(len(archives)), uint8(k), (&npz{archive: archive}).bytes(member.Name))
		}
		archives = append(archives, archive)
	}
	f.Fuzz(func(t *testing.T, which, changed uint8, content []byte) {
		var data bytes.Buffer
		out, members := zip.NewWriter(&data), archives[int(which)%len(archives)].File
		for k, member := range members {
			if k != int(changed)%len(members) {
				require.NoError(t, out.Copy(member))
				continue
			}
			w, err := out.CreateHeader(&zip.FileHeader{Name: member.Name})
			require.NoError(t, err)
			_, err = w.Write(content)
			require.NoError(t, err)
		}
		require.NoError(t, out.Close())
		checkRefusedOrChain(t, save(t, data.String()))
		checkRefusedOrChain(t, save(t, string(content)))
	})
}
