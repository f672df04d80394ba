package modelfile

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEmptyDocumentsHideNothing(t *testing.T) {
	for _, gap := range []string{"---\n", "---\n---\n", "---\n# note\n---\n---\n", "---\n...\n---\n", "...\n---\n---\n", "---\nnull\n---\n", "---\n...\n", "...\n...\n---\n"} {
		_, err := parse("m", "a: 1\n"+gap+"a: 2\n")
		assert.ErrorContains(t, err, "second document", gap)
		root, err := parse("m", gap+"a: 2\n")
		if assert.NoError(t, err, gap) && assert.Len(t, root.children, 1, gap) {
			assert.Equal(t, "2", root.children[0].text)
		}
	}
	_, err := parse("m", "a: 1\n---\n---\n")
	assert.NoError(t, err)
}

func TestMergeOfSeveralGroups(t *testing.T) {
	root, err := parse("m", "a: &a {x: 1, y: 1}\nb: &b {x: 2, y: 2, z: 2}\nc:\n  <<: [*a, *b]\n  y: 3\n")
	require.NoError(t, err)
	got := map[string]string{}
	for _, child := range root.children[2].children {
		got[child.key] = child.text
	}
	assert.Equal(t, map[string]string{"x": "1", "y": "3", "z": "2"}, got)
	_, err = parse("m", "<<: [a, b]\n")
	assert.ErrorContains(t, err, "[*a, *b]")
}
