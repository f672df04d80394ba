package prism_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/prism"
)

func valueOf(t *testing.T, text, property string, settings ergodic.Settings) (float64, error) {
	m, err := prism.Load(prism.Source{Name: "m", Text: text}, prism.Options{Properties: []prism.Source{{Name: "p", Text: property}}})
	if err != nil {
		return 0, err
	}
	result, err := m.Solve(t.Context(), settings)
	if err != nil {
		return 0, err
	}
	return result.Measures[0].Value, nil
}

// Every command is always enabled, so a reward counts sums and products of the primes.
func TestSystemComposesModules(t *testing.T) {
	const modules = `ctmc
		module p x:bool; [a] true -> 2 : true; [b] true -> 3 : true; endmodule
		module q y:bool; [a] true -> 5 : true; [b] true -> 7 : true; endmodule
		module r z:bool; [a] true -> 11 : true; [c] true -> 13 : true; endmodule
		rewards "a" [a] true : 1; endrewards rewards "b" [b] true : 1; endrewards rewards "silent" [] true : 1; endrewards
		system %s endsystem`
	for system, rates := range map[string][3]float64{
		"p || q || r":               {2 * 5 * 11, 3 * 7, 0},
		"p ||| q ||| r":             {2 + 5 + 11, 3 + 7, 0},
		"(p ||| q) || r":            {(2 + 5) * 11, 3 + 7, 0},
		"p ||| q || r":              {2 + 5*11, 3 + 7, 0},
		"p |[b]| q || r":            {(2 + 5) * 11, 3 * 7, 0},
		"(p ||| r) |[a,c]| q":       {(2 + 11) * 5, 3 + 7, 0},
		"(p |[b]| r) || q":          {(2 + 11) * 5, 0, 0},
		"(p || q) / {a} || r":       {11, 3 * 7, 2 * 5},
		"p {a<-b, b<-a} || q || r":  {3 * 5 * 11, 2 * 7, 0},
		"p {b<-a} || q/{b} ||| r":   {(2+3)*5 + 11, 0, 7},
		"(p || q){b<-c} / {a} || r": {11, 0, 2 * 5},
	} {
		for i, name := range []string{"a", "b", "silent"} {
			got, err := valueOf(t, fmt.Sprintf(modules, system), `R{"`+name+`"}=? [ S ]`, ergodic.Settings{})
			require.NoError(t, err, system)
			assert.InDelta(t, rates[i], got, 1e-12, "%s in %s", name, system)
		}
	}
	for system, want := range map[string]string{
		"p || q": "r is missing", "p || q || r || p": "twice", "p || q || s": "unknown module", "p |[d]| q || r": "no command has the action [d]", "p | q": "expected '['",
	} {
		_, err := valueOf(t, fmt.Sprintf(modules, system), "S=? [ x ]", ergodic.Settings{})
		assert.ErrorContains(t, err, want, system)
	}
}

func TestInterleavedChoicesShareAStep(t *testing.T) {
	got, err := valueOf(t, `dtmc module p x:bool; [a] true -> (x'=true); endmodule module q = p [x=y] endmodule
		module r z:bool; [a] true -> 0.25 : (z'=true) + 0.75 : true; endmodule system ((p ||| q) || r) / {a} endsystem`, "P=? [ X x & z ]", ergodic.Settings{})
	require.NoError(t, err)
	assert.InDelta(t, 0.125, got, 1e-15)
}

func TestCopiesRenameFunctionsAndFormulas(t *testing.T) {
	const text = `ctmc const k = 1; const j = 4; const twice = 2*k; formula slow = k+1; formula fast = k+2;
		module a x:[0..1]; [] x=0 -> %s : (x'=1); [round] x=1 -> (x'=0); endmodule module b = a [x=y, round=turn, %s] endmodule`
	for _, c := range []struct {
		rate, renames string
		want          float64
	}{
		{"floor(2.5)", "floor=ceil", 3}, {"min(2,5) + 2*max(1,3)", "min=max, max=min", 7}, {"func(min,2,5)", "min=pow", 32}, {"2^3", "pow=min", 8},
		{"slow", "slow=fast", 3}, {"slow", "k=j", 5}, {"slow", "slow=fast, k=j", 3}, {"twice", "k=j", 2}, {"round(2.5)", "k=j", 3}, {"max(min(x+2))", "k=j", 2},
	} {
		got, err := valueOf(t, fmt.Sprintf(text, c.rate, c.renames), "S=? [ y=1 ]", ergodic.Settings{})
		require.NoError(t, err, c)
		assert.InDelta(t, c.want/(c.want+1), got, 1e-12, c)
	}
	for renames, want := range map[string]string{"floor=mod": "takes 2", "floor=fast": "only to another function"} {
		_, err := valueOf(t, fmt.Sprintf(text, "floor(2.5)", renames), "S=? [ y=1 ]", ergodic.Settings{})
		assert.ErrorContains(t, err, want)
	}
}

func TestExtremesOfOneAnswer(t *testing.T) {
	got, err := valueOf(t, "ctmc module m x:bool; [] true -> (x'=!x); endmodule", "min(S=? [ x ]) + max(S=? [ x ] / 2)", ergodic.Settings{})
	require.NoError(t, err)
	assert.InDelta(t, 0.75, got, 1e-12)
}

func TestTooManyBranchesAreALimit(t *testing.T) {
	var text strings.Builder
	text.WriteString("ctmc module m x:bool; [a] true -> 1 : (x'=true) + 1 : (x'=false); endmodule\n")
	for i := range 39 {
		fmt.Fprintf(&text, "module m%d = m [x=x%d] endmodule\n", i, i)
	}
	const queue = "module q n:int; [] true -> (n'=n+1); [] n>0 -> 2 : (n'=n-1); endmodule"
	for _, method := range []ergodic.Method{ergodic.Auto, ergodic.Simulate} {
		for more, property := range map[string]string{"": "S=? [ x ]", queue: "S=? [ x & n=0 ]"} {
			_, err := valueOf(t, text.String()+more, property, ergodic.Settings{Method: method})
			var limit *ergodic.LimitError
			require.ErrorAs(t, err, &limit, "%s %s", method, more)
			assert.Equal(t, ergodic.BranchLimit, limit.Limit)
		}
	}
}
