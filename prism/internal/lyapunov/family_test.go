package lyapunov

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A kind is a family of models. In its text, RHO is a load and R is a rate of some size. A kind
// with a load is stable just when that is below 1, and the others always are.
type kind struct{ name, text, reward string }

func birthAndDeath(birth, death string) string {
	return "n:int; []true->" + birth + ":(n'=n+1); []n>0->" + death + ":(n'=n-1);"
}

const ties = "((a=min(a,b,c)?1:0)+(b=min(a,b,c)?1:0)+(c=min(a,b,c)?1:0))"

var kinds = []kind{
	{"many servers", birthAndDeath("RHO*30*R", "min(n,30)*R"), "n*n"},
	{"a server that speeds up", birthAndDeath("RHO*R", "R*n/(n+10)"), "n"},
	{"a change far out", birthAndDeath("(n<3000?0.5:RHO)", "1"), "n"},
	{"branching", birthAndDeath("RHO*n+R", "n"), "pow(n,3)"},
	{"a Hill function", birthAndDeath("2+40*R*pow(n/30,2.5)/(1+pow(n/30,2.5))", "n"), "n"},
	{"Schlögl", birthAndDeath("0.015*n*(n-1)+200", "0.0001/6*n*(n-1)*(n-2)+(3+R/4)*n"), "n"},
	{"logarithms", birthAndDeath("1+R", "log(n+1,2)"), "log(n+1,10)"},
	{"roots", birthAndDeath("1+R*pow(n,0.25)", "pow(n,0.7)"), "pow(n,0.5)"},
	{"discouragement", birthAndDeath("5*R*pow(0.9,n)", "1"), "n"},
	{"steps", birthAndDeath("5*R", "1+floor(n/10)+mod(n,2)"), "mod(n,3)"},
	{"a period", birthAndDeath("RHO*(mod(n,2)=0?2:0.5)", "1"), "n"},
	{"batches", "n:int; []true->RHO*4/3:(n'=n+3); []n>0->1:(n'=max(n-4,0));", "n"},
	{"catastrophes", "n:int; []true->5*R:(n'=n+1); []true->0.1:(n'=0)+0.2:(n'=floor(n/2));", "n*n"},
	{"a count down", "n:int; []true->RHO:(n'=n-1); []n<0->1:(n'=n+1);", "n"},
	{"both ways", "n:int; []true->(n<0?2:RHO):(n'=n+1); []true->1:(n'=n-1);", "n"},
	{"an environment", "n:int; e:bool; []true->(e?1.8:0.2)*RHO:(n'=n+1); []n>0->1:(n'=n-1); []true->R/100:(e'=!e);", "n"},
	{"stages", "n:int; p:[1..20]; []true->RHO:(n'=n+1); []n>0&p<20->20:(p'=p+1); []n>0&p=20->20:(p'=1)&(n'=n-1);", "n"},
	{"retrials", "n:int; b:[0..4]; []b<4->4*RHO:(b'=b+1); []b=4->4*RHO:(n'=n+1); []true->b:(b'=b-1); []b<4->R*n:(b'=b+1)&(n'=n-1);", "n"},
	{"synchronised modules", "a:int; []true->RHO:(a'=a+1); [go]a>0->0.5:(a'=a-1); endmodule module next b:int; [go]true->2:(b'=b+1); []b>0->1+R:(b'=b-1);", "a+b"},
	{"feedback", "a:int; b:int; []true->RHO/2:(a'=a+1); []a>0->1+R:(a'=a-1)&(b'=b+1); []b>0->0.5:(b'=b-1)+0.5:(b'=b-1)&(a'=a+1);", "a*b"},
	{"priorities", "a:int; b:int; []true->RHO*R/2:(a'=a+1)+RHO/2:(b'=b+1); []a>0->R:(a'=a-1); []a=0&b>0->1:(b'=b-1);", "b"},
	{"sharing", "a:int; b:int; []true->RHO*R/2:(a'=a+1)+RHO/2:(b'=b+1); []a>0->R*a/(a+b):(a'=a-1); []b>0->b/(a+b):(b'=b-1);", "a+b"},
	{"shortest delay", "a:int; b:int; [](a+1)/R<=b+1->RHO*(1+R):(a'=a+1); [](a+1)/R>b+1->RHO*(1+R):(b'=b+1); []a>0->R:(a'=a-1); []b>0->1:(b'=b-1);", "max(a,b)"},
	{"three shortest queues", "a:int; b:int; c:int; []a=min(a,b,c)->3*RHO/" + ties + ":(a'=a+1); []b=min(a,b,c)->3*RHO/" + ties + ":(b'=b+1); []c=min(a,b,c)->3*RHO/" + ties +
		":(c'=c+1); []a>0->1:(a'=a-1); []b>0->1:(b'=b-1); []c>0->1:(c'=c-1);", "a+b+c"},
	{"skewed coordinates", "u:int; v:int; []true->RHO:(u'=u+1); []u>v->1:(v'=v+1); []v>0->1+R:(u'=u-1)&(v'=v-1);", "u"},
	{"a gene", "p:int; g:[0..1]; []g=0->100*R*pow(p/30,4):(g'=1); []g=1->100:(g'=0); []true->(g=1?100:2):(p'=p+1)+p:(p'=p-1);", "p"},
	{"a toggle", "u:int; v:int; []true->15*R/(1+pow(v/8,3)):(u'=u+1)+u:(u'=u-1)+30/(1+pow(u/8,3)):(v'=v+1)+v:(v'=v-1);", "u*u"},
	{"an epidemic", "s:int; i:int; []true->5*R:(s'=s+1)+0.1:(i'=i+1)+0.2*s:(s'=s-1)+i:(i'=i-1)+0.05*s*i:(s'=s-1)&(i'=i+1);", "i"},
	{"an enzyme", "s:int; e:int init 500; c:int; []true->500*RHO:(s'=s+1)+R*s*e:(s'=s-1)&(e'=e-1)&(c'=c+1)+c:(e'=e+1)&(c'=c-1);", "s"},
	{"discrete: shared choices", "n:int; []true->RHO/2:(n'=n+1)+1-RHO/2:true; []n>0->0.5:(n'=n-1)+0.5:true;", "n"},
	{"discrete: a fading chance", "n:int; []true->pow(0.9,n):(n'=n+2)+1-pow(0.9,n):(n'=n-1);", "n"},
}

func (k kind) draw(t *testing.T, random *rand.Rand, load float64) *Prover {
	rate := strconv.FormatFloat(0.5+2*random.Float64(), 'f', 2, 64)
	text := strings.NewReplacer("RHO", strconv.FormatFloat(load, 'f', 3, 64), "R", rate).Replace(k.text)
	if strings.HasPrefix(k.name, "discrete") {
		return proverOf(t, "dtmc module m "+text+" endmodule", "", k.reward)
	}
	return chainOf(t, text, "", k.reward)
}

func chainOf(t *testing.T, module, stop string, rewards ...string) *Prover {
	return proverOf(t, fmt.Sprintf("ctmc module m %s endmodule", module), stop, rewards...)
}

// proverOf takes as rewards the expressions, and then the structures of the model.
func proverOf(t *testing.T, text, stop string, rewards ...string) *Prover {
	t.Log(text)
	f, err := syntax.ParseModel("m", text)
	require.NoError(t, err)
	m, err := model.Check(f, nil)
	require.NoError(t, err)
	checked := func(text string) *syntax.Expr {
		if text == "" {
			return nil
		}
		e, err := syntax.ParseExpr("e", text)
		require.NoError(t, err)
		e, err = m.Scope.Expr(e, 0)
		require.NoError(t, err)
		return e
	}
	var list []Reward
	for _, r := range rewards {
		list = append(list, Reward{Of: checked(r)})
	}
	for k := range m.Rewards {
		list = append(list, Reward{Structure: k})
	}
	return New(m, checked(stop), list)
}
