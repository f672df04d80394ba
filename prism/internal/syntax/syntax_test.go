package syntax

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

func TestErrorShowsTheLine(t *testing.T) {
	_, err := ParseModel("a.prism", "ctmc\r\nmodule m\r\n\tx : [0..1]\r\n\t[] true -> true;\r\nendmodule")
	require.EqualError(t, err, "a.prism:3:12: expected ';', found '['\n     x : [0..1]\n               ^")
	require.ErrorAs(t, err, new(*textfile.Error))
}

// mark stands in a test's text where the error must point.
const mark = "‸"

// assertErrorAt checks an error's place against the first mark of a text.
func assertErrorAt(t *testing.T, err error, marked, reason string) {
	t.Helper()
	var got *Error
	require.ErrorAs(t, err, &got, reason)
	want := [2]int{}
	if before, _, found := strings.Cut(marked, mark); found {
		lines := strings.Split(before, "\n")
		want = [2]int{len(lines), 1 + len([]rune(lines[len(lines)-1]))}
	}
	assert.Equal(t, want, [2]int{got.Line, got.Column}, "%.200s", err)
	assert.Contains(t, got.Reason, reason)
}

func TestRefusedModels(t *testing.T) {
	for marked, reason := range map[string]string{
		"‸mdp":                                  "mdp is not supported",
		"ctmc system m{a‸=b} endsystem":         "'<-'",
		"‸module m x:bool; endmodule":           "no type",
		"‸ctmc":                                 "no module",
		"ctmc const ‸S = 1;":                    "keyword",
		"ctmc const a = ‸2147483648;":           "overflow",
		"ctmc const a = ‸1e-400;":               "range of a double",
		"ctmc const a = ‸exp(1);":               "'exp' is not supported",
		"ctmc const a = ‸mod(1);":               "takes 2",
		"ctmc rewards true : 1;‸":               "endrewards",
		"ctmc module b = a [x=y,‸x=z]":          "renamed twice",
		"ctmc // é\r\n\nconst a = 1‸\nconst b;": "expected ';'",
		"ctmc\nlabel \"é\" = 1 + ‸;":            "expected",
	} {
		_, err := ParseModel("m", strings.Replace(marked, mark, "", 1))
		assertErrorAt(t, err, marked, reason)
	}
}

func TestNestingIsRefusedAtItsLimit(t *testing.T) {
	for _, opening := range []string{"(", "-"} {
		_, err := ParseModel("m", "ctmc const a = "+strings.Repeat(opening, 1e5))
		assertErrorAt(t, err, "ctmc const a = "+strings.Repeat(opening, maxNesting)+mark, "nested")
	}
}

func TestRefusedProperties(t *testing.T) {
	for marked, reason := range map[string]string{
		"P=? [ a U b ‸W c ]":           "LTL",
		"P=? [ (‸F a) & (G b) ]":       "LTL",
		"P=? [ a U (b ‸R c) ]":         "LTL",
		"P=? [ F P>0 [ X a ] & ‸G b ]": "LTL",
		"S=? [ ‸F a ]":                 "LTL",
		"R=? [ ‸(a U b) ]":             "LTL",
		"T=? [ ‸F<=1 a ]":              "time bound",
		"‸A [ G a ]":                   "quantifier A",
		"P=? [ F ‸E [ F a ] ]":         "quantifier E",
		"P=? [ F a {b}{‸avg} ]":        "min or max",
		"P=? [ F ‸G x=1 ]":             "LTL",
		"P=? [ F x=‸]":                 "expected",
	} {
		marked = "S=? [ true ];\n" + marked
		all, err := ParseProperties("p", strings.Replace(marked, mark, "", 1))
		require.NoError(t, err)
		require.Len(t, all.List, 2)
		assertErrorAt(t, all.List[1].Err, marked, reason)
	}
}

func TestPropertiesSurviveTheirNeighbours(t *testing.T) {
	all, err := ParseProperties("p", `const double T; label "l" = x>0;
		"a": P=? [ F<=T (x=1) ] // no semicolon
		"b": P=? [ x=0 W x=1 U x=2 ]
		E [ F x=1 ]
		P=? [ F G x=1 ] R{"r"}=?  [ C<=2*T ] / T;
		filter(max, P>0.5 [ "l" U[1,2] x>3 ], "init")`)
	require.NoError(t, err)
	require.Len(t, all.List, 6)
	first := all.List[0].Expr.Query
	assert.Equal(t, []any{Eventually, "T", Eq}, []any{first.Path, first.Upper.Name, first.Right.Op})
	assert.Equal(t, "b", all.List[1].Name)
	require.ErrorContains(t, all.List[1].Err, "U is not supported")
	require.ErrorContains(t, all.List[2].Err, "quantifier")
	require.ErrorContains(t, all.List[3].Err, "LTL")
	assert.Equal(t, `R{"r"}=? [ C<=2*T ] / T`, all.List[4].Text)
	until := all.List[5].Expr.Args[0].Query
	assert.Equal(t, []any{Until, Gt, 1.0, 2.0}, []any{until.Path, until.Compare, until.Lower.Value, until.Upper.Value})
}

func TestStormsWordsStayNames(t *testing.T) {
	all, err := ParseProperties("p", `T<2*T [ F T<3 ] T=? [ F T=1 ] LRA>T [ LRA>1 ] P=? [ T>1 U[1,T] LRA ] 1 - T; T<1`)
	require.NoError(t, err)
	var texts []string
	for _, p := range all.List {
		require.NoError(t, p.Err)
		texts = append(texts, p.Text)
	}
	assert.Equal(t, []string{"T<2*T [ F T<3 ]", "T=? [ F T=1 ]", "LRA>T [ LRA>1 ]", "P=? [ T>1 U[1,T] LRA ]", "1 - T", "T<1"}, texts)
}

func TestAnyTextParsesOrFails(t *testing.T) {
	words := append(strings.Fields(`( ) [ ] { } ; : , ' " "l" = ? -> .. 1 .5 x + - ! & <= é`), "\n", "\xff")
	words = append(words, keywords...)
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		text := ""
		for range random.IntN(12) {
			text += words[random.IntN(len(words))] + " "
		}
		f, err := ParseModel("m", "ctmc module m "+text)
		require.NotEqual(t, f == nil, err == nil, text)
		if all, err := ParseProperties("p", text); err == nil {
			for _, p := range all.List {
				require.NotEqual(t, p.Expr == nil, p.Err == nil, text)
			}
		}
	}
}
