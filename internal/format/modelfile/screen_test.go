package modelfile

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLongListsKeepTheirValuesAndLines(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 1))
	for range 200 {
		want, text := []float64{}, "# [1,2,3,4,5,6,7,8,9]\narrival_rate: 1\nspeeds: ["
		for i := range 1 + random.IntN(20) {
			want = append(want, random.NormFloat64()*1e-4)
			text += strings.Repeat(",", min(i, 1)) + []string{"", " ", "\n  "}[random.IntN(3)] + fmt.Sprint(want[i])
		}
		text += []string{"]", " ]", "\n  ]", ",]"}[random.IntN(4)] + "\n"
		got, _, err := load(text, "")
		require.NoError(t, err, text)
		require.Equal(t, want, got.Speeds)

		_, _, err = load(text+"servers: x", "")
		require.ErrorContains(t, err, fmt.Sprintf("m.yaml:%d: servers", 1+strings.Count(text, "\n")))
		at := random.IntN(len(want))
		before, after, _ := strings.Cut(text, fmt.Sprint(want[at]))
		_, _, err = load(before+"1.2.3"+after, "")
		require.ErrorContains(t, err, fmt.Sprintf("m.yaml:%d: speeds[%d]", 1+strings.Count(before, "\n"), at))

		indented, err := json.MarshalIndent(map[string]any{"speeds": want, "arrival_rate": 1}, "", "\t")
		require.NoError(t, err)
		got, _, err = load(string(indented), "")
		require.NoError(t, err)
		require.Equal(t, want, got.Speeds)
	}
}

func TestLimits(t *testing.T) {
	var keys, stairs strings.Builder
	for i := range maxKeys + 1 {
		fmt.Fprintf(&keys, "k%d:\n  a: 1\n", i)
		fmt.Fprintf(&stairs, "%*sa:\n", min(i, 100), "")
	}
	for _, c := range []struct{ text, want string }{
		{keys.String(), "m.yaml:10001: more than 5000 keys"},
		{"a: {" + strings.Repeat("k: 1,", maxKeys+1), "more than 5000 keys"},
		{"a:\n" + strings.Repeat("-\n", maxKeys), "more than 500000 words"},
		{"a: " + strings.Repeat("x", maxParsedBytes), "more than 4 MiB"},
		{stairs.String(), "m.yaml:65: nested more than"},
		{"a:\n" + strings.Repeat("- 1\n", maxWords), "more than 500000 words"},
		{"a: [" + strings.Repeat("x,", maxWords) + "]", "more than 500000 words"},
		{"a: [" + strings.Repeat("1,", maxValues) + "1]", "more than 4000000 values"},
		{`a: "[1,2,3,4,5,6,7,8]"`, "a list stands inside other text"},
	} {
		_, _, err := load(c.text, "")
		assert.ErrorContains(t, err, c.want)
	}
	got, _, err := load("arrival_rate: 1\nspeeds: ["+strings.Repeat("1,", maxWords)+"2]", "")
	require.NoError(t, err)
	assert.Len(t, got.Speeds, maxWords+1)
}

func TestAnyTextDecodesOrFails(t *testing.T) {
	words := append(strings.Fields(`arrival_rate: speeds: cost: states: energy: 1 0,5 x [ ] { } , : - ? &a *a <<: !!str ! | >- " ' # --- ... %YAML ~ [1,2,3,4,5,6,7,8]`), "\n", "\n", "\n  ", "\t")
	random := rand.New(rand.NewPCG(8, 2))
	for range 5000 {
		text := ""
		for range random.IntN(10) {
			text += words[random.IntN(len(words))] + " "[:min(1, random.IntN(4))]
		}
		require.NotPanics(t, func() { _, _, _ = load(text, "") }, "%q", text)
		require.NotPanics(t, func() { _, _, _ = load("arrival_rate: 1", "speeds="+text) }, "%q", text)
	}
}
