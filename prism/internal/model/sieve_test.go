package model

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func withGuards(t *testing.T, n int, guard func(i int) string) *Model {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, "[] %s -> true;\n", guard(i))
	}
	m, err := check("ctmc module m x:[0..9999]; y:[0..9999]; b:bool;\n"+text.String()+"endmodule", nil)
	require.NoError(t, err)
	return m
}

func TestSieveKeepsEveryEnabledCommand(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(words ...string) string { return words[random.IntN(len(words))] }
	atom := func() string {
		v, op, c := pick("x", "y"), pick("=", "=", "=", "<", "<=", ">", ">=", "!="), fmt.Sprint(random.IntN(20), pick("", "", ".5"))
		return pick(v+op+c, v+op+c, c+op+v, "!("+v+op+c+")", "x"+op+"y", "b", "!b")
	}
	m := withGuards(t, 600, func(int) string { return atom() + pick("&", "&", "|") + atom() + pick("&", "&", "|", "=>") + atom() })
	sieve := SieveActions(m.Actions)
	require.NotEmpty(t, sieve.Reads)
	for i, a := range m.Actions {
		guard := Compile(a.Parts[0][0].Guard)
		for range 40 {
			state := []int{random.IntN(21), random.IntN(21), random.IntN(2)}
			if guard(&Env{Values: state}) != 0 {
				_, found := slices.BinarySearch(sieve.Pick(state, nil), int32(i))
				require.True(t, found, "command %d in %v", i, state)
			}
		}
	}
}

func TestSieveLeavesFewCommands(t *testing.T) {
	sieve := SieveActions(withGuards(t, 3000, func(i int) string { return fmt.Sprintf("x=%d & y=%d", i/50, i%50) }).Actions)
	for i := range 3000 {
		assert.LessOrEqual(t, len(sieve.Pick([]int{i / 50, i % 50, 0}, nil)), leafSize)
	}
}
