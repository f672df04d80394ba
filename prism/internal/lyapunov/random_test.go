package lyapunov

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ergodic/ergodic/internal/testing/testsize"
)

// randomModule joins guards, rates and updates without any design. No variable becomes negative.
func randomModule(random *rand.Rand, discrete bool) string {
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	text := "a:int; b:int; g:[0..2];"
	for k := range 4 + random.IntN(4) {
		guard := pick("true", "true", "true", "g=0", "g>0", "x<y", "x>=y", "y=0", "x>20", "x+y<9", "mod(x,2)=0", "2*x>3*y")
		rate := pick("1", "1", "x", "y", "x*y/20", "x/(1+x+y)", "min(x,4)", "9/(1+y*y)", "pow(x,0.5)", "log(x+2,2)", "(g+1)", "pow(0.8,y)", "(x>40?3:1)")
		update := pick("(x'=x+1)", "(x'=x+2)", "(x'=max(x-1,0))&(y'=y+min(x,1))", "(x'=max(x-3,0))", "(x'=floor(x/2))", "(x'=0)", "(g'=mod(g+1,3))", "(x'=x+1)&(g'=0)", "(x'=y)")
		names := pick("ab", "ba")
		switch k { // these make stability likely, but not sure
		case 0, 1:
			guard, rate, update, names = "x>0", pick("4", "x", "x*x/9", "6*x/(x+y)", "(g=0?1:5)"), "(x'=x-1)", []string{"ab", "ba"}[k]
		case 2:
			guard, rate, update = "true", "1", "(x'=x+1)"
		}
		rate = fmt.Sprintf("%.2f*%s", 0.2+2*random.Float64(), rate)
		command := fmt.Sprintf(" []%s->%s:%s;", guard, rate, update)
		if discrete {
			command = fmt.Sprintf(" []%s->%s/(1+%[2]s):%s+1-%[2]s/(1+%[2]s):true;", guard, rate, update)
		}
		text += strings.NewReplacer("max", "max", "x", names[:1], "y", names[1:]).Replace(command)
	}
	return text
}

func TestWhateverIsProvedOfRandomModelsHolds(t *testing.T) {
	proved, draws := 0, testsize.Draws(30)
	for seed := range draws {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(uint64(seed), 9))
			kind := []string{"ctmc", "ctmc", "ctmc", "dtmc"}[random.IntN(4)]
			stop := []string{"", "", "", "a=7", "a>b+12"}[random.IntN(5)]
			p := proverOf(t, kind+" module m "+randomModule(random, kind == "dtmc")+" endmodule", stop, "a+b")
			a := auditOf(t, p, random)
			if f := p.Foster(t.Context(), p.start, mostExceptions); f != nil {
				a.foster(f)
				proved++
				assert.Nil(t, p.Unstable(t.Context()))
				assert.True(t, math.IsInf(f.Scales[0], 1) || p.Diverges(t.Context(), 0) == 0)
			}
			if bound := p.Escape(t.Context()); bound != nil {
				a.escape(bound)
			}
			if g := p.Growth(t.Context(), 3); g != nil {
				a.growth(g)
			}
		})
	}
	assert.Greater(t, proved, draws/4)
}
