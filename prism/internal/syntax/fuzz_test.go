package syntax

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// FuzzParse checks that any text gives either a tree or an error.
func FuzzParse(f *testing.F) {
	f.Add(`ctmc const int n = 2; formula g = min(n,1)>0 ? 1.5e0 : 2; global b : bool init true;
		module m x : [0..n] init 0; [a] x<n -> g : (x'=x+1)&(b'=!b) + 1 : true; endmodule
		module k = m [x=y, a=c] endmodule label "l" = x=1 => b; rewards "r" [a] true : x; endrewards init x=0 endinit`)
	f.Add(`const double T; "a": P=? [ x=0 U[1,T] "l" ]; R{"r"}=? [ C<=2 ] / 2; filter(max, S>0.5 [ x>3 ], "init")`)
	f.Add(`Pmax=? [ !(a W<=2 S>0.5 [ b ]) {"l"}{min}{max} ] T<3 [ (F a) ] LRA=? [ P>0 [ a R b ] ] filter(+, R{1}min=? [ LRA ])`)
	f.Fuzz(func(t *testing.T, text string) {
		file, err := ParseModel("m", text)
		require.NotEqual(t, file == nil, err == nil)
		if expr, err := ParseExpr("e", text); err == nil {
			require.NotNil(t, expr)
		}
		if all, err := ParseProperties("p", text); err == nil {
			for _, p := range all.List {
				require.NotEqual(t, p.Expr == nil, p.Err == nil)
			}
		}
	})
}
