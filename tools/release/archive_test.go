package main

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// .ci/install unpacks and runs a tar archive.
func TestZipReadsBack(t *testing.T) {
	archive, err := zipped("top", []file{{"solve.exe", []byte("program"), true}, {"docs/a.md", []byte("page"), false}})
	require.NoError(t, err)
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	require.NoError(t, err)
	page, err := fs.ReadFile(files, "top/docs/a.md")
	require.NoError(t, err)
	assert.Equal(t, "page", string(page))
	assert.EqualValues(t, 0o755, files.File[0].Mode())
}
