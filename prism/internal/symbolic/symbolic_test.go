package symbolic

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

func compiled(t *testing.T, text string) *System {
	f, err := syntax.ParseModel("m", text)
	require.NoError(t, err, text)
	m, err := model.Check(f, nil)
	require.NoError(t, err, text)
	return Compile(m, nil)
}

func pick(random *rand.Rand, from ...string) string { return from[random.IntN(len(from))] }

// randomExpression writes an int (%i), a double (%d) or a condition (%c). Its constants are exact in
// binary, so that the model's rounding seldom tips a comparison.
func randomExpression(random *rand.Rand, kind byte, depth int) string {
	leaves := map[byte][]string{'i': {"a", "b", "a", "b", "1", "2", "7"}, 'd': {"a", "b", "0.75", "2.5"}, 'c': {"a<b", "a>3", "b=0", "a>=b", "2*a<=3*b"}}
	shapes := map[byte][]string{
		'i': {"%i+%i", "%i-%i", "%i*%i", "-%i", "min(%i,%i)", "max(%i,%i,%i)", "mod(%i,3)", "mod(%i,%i)", "floor(%i/4)", "ceil(%i/2)", "round(%i/4)", "pow(%i,2)", "%c?%i:%i"},
		'd': {"%d+%d", "%d-%d", "%d*%d", "%d/%d", "%d/(1+a+b)", "%i", "pow(%d,1.5)", "pow(a,0.25)-pow(a,0.625)", "pow(%d,-2.0)", "pow(0.75,%i)", "pow(1.25,%i)", "log(%d,2)", "min(%d,%d)", "max(%d,%d)", "%c?%d:%d"},
		'c': {"%i<%i", "%i>=%i", "%i=%i", "%i!=%i", "%c&%c", "%c|%c", "!%c", "%c=>%c", "%c<=>%c"},
	}
	if depth == 0 {
		return "(" + pick(random, leaves[kind]...) + ")"
	}
	shape, text := pick(random, shapes[kind]...), ""
	for i := 0; i < len(shape); i++ {
		if shape[i] == '%' {
			i++
			text += randomExpression(random, shape[i], random.IntN(depth))
		} else {
			text += shape[i : i+1]
		}
	}
	return "(" + text + ")"
}

func randomCell(random *rand.Rand) Cell {
	length := func() int { return []int{1, 5, 40, Endless, Endless}[random.IntN(5)] }
	return Cell{[]int{random.IntN(12) - 2, random.IntN(12) - 2}, []Edge{{[]int{1 + random.IntN(2), random.IntN(2)}, length()}, {[]int{0, 1}, length()}}}
}

// valueAt bounds a polynomial at one point.
func (v *View) valueAt(p polynomial, t []int) (sum interval) {
	for _, term := range v.expand(p) {
		product := 1.0
		for j, x := range t {
			product *= math.Pow(float64(x), float64(term.power.exponent(j)))
		}
		sum = sum.Add(term.coefficient.Mul(interval{Low: product, High: product}))
	}
	return sum
}

func TestEnclosuresHoldWhatTheModelComputes(t *testing.T) {
	random, checked := rand.New(rand.NewPCG(3, 4)), 0
	for range testsize.Draws(3000) {
		s := compiled(t, "ctmc module m a:int; b:int; endmodule")
		text := randomExpression(random, "idc"[random.IntN(3)], 1+random.IntN(4))
		e, err := syntax.ParseExpr("e", text)
		require.NoError(t, err, text)
		e, err = s.Model.Scope.Expr(e, 0)
		require.NoError(t, err, text)
		f, exact, visits := s.Formula(e), model.Compile(e), 0
		s.Cover([]Cell{randomCell(random)}, NewBudget(t.Context(), 1e6), func(v *View) Verdict {
			a := v.Value(f)
			for range 4 {
				state, steps := v.Origin, make([]int, len(v.Edges))
				for j, edge := range v.Edges {
					steps[j] = min(random.IntN(1<<random.IntN(7)), edge.Length)
					state = edge.From(state, steps[j])
				}
				env := model.Env{Values: state}
				want := exact(&env)
				if a.faulty || math.IsInf(want, 0) && math.IsInf(a.bounds.Width(), 0) {
					continue
				}
				got, slack := v.Range(a), 1e-9*(1+math.Abs(want))
				if got = got.Meet(v.valueAt(a.numerator(), steps).Div(v.valueAt(timesDenominator(constant(one), a.below), steps))); env.Fault != nil || !(got.Low-slack <= want && want <= got.High+slack) {
					t.Fatalf("%s is %g in %v, but within %v on %v", text, want, state, got, v.Cell)
				}
				checked++
			}
			if visits++; visits < 6 && v.Undecided() {
				return Divide
			}
			return Settled
		})
	}
	assert.Greater(t, checked, testsize.Draws(15000))
}

func TestPartsHoldEachStateOnce(t *testing.T) {
	const window = 14
	within := func(cells ...Cell) (states []string) {
		for _, c := range cells {
			c.Edges = slices.Clone(c.Edges)
			for j := range c.Edges {
				c.Edges[j].Length = min(c.Edges[j].Length, 2*window)
			}
			for state := range c.States {
				if slices.Max(state) <= window {
					states = append(states, fmt.Sprint(state))
				}
			}
		}
		slices.Sort(states)
		return states
	}
	random := rand.New(rand.NewPCG(5, 6))
	for range 100 {
		c, j := randomCell(random), random.IntN(2)
		want := within(c)
		assert.Equal(t, want, within(c.cut(j, 1+random.IntN(min(6, c.Edges[j].Length)))...))
		assert.Equal(t, want, within(c.residues(j, 2+random.IntN(3))...))
		if c.Edges[0].Length == Endless && c.Edges[1].Length == Endless {
			assert.Equal(t, want, within(c.order(j, 1-j)...))
		}
	}
}

func TestDomains(t *testing.T) {
	for _, c := range []struct {
		name, module string
		outside      [][]int
	}{
		{"a queue", "n:int init 9; []true->1:(n'=n+1); []true->n:(n'=n-1);", [][]int{{-1}}},
		{"pairs", "n:int init 1; []true->1:(n'=n+2); []n>1->2:(n'=n-2);", [][]int{{4}, {-1}}},
		{"a count down", "n:int; []true->1:(n'=n-1); []n<5->2:(n'=n+1);", [][]int{{6}}},
		{"a rate that vanishes", "n:int init 1; []true->n*(1-n/70):(n'=n+1); []n>1->n:(n'=n-1);", [][]int{{0}, {71}}},
		{"a phase that needs a job", "n:int; c:[0..1]; []true->1:(n'=n+1); []c=0&n>0->1:(c'=1); []c=1->1:(c'=0)&(n'=n-1);", [][]int{{0, 1}}},
		{"no infection", "s:int; i:int; []true->1:(s'=s+1); []true->s*i:(s'=s-1)&(i'=i+1);", [][]int{{3, 1}}},
		{"a difference", "u:int; v:int; []true->1:(u'=u+1); []true->u-v:(v'=v+1);", [][]int{{3, 4}}},
		{"a conserved sum", "e:int init 6; c:int; []true->e:(e'=e-1)&(c'=c+1); []true->c:(e'=e+1)&(c'=c-1);", [][]int{{3, 4}, {7, -1}}},
		{"a shared room", "a:int; b:int; []true->30-a-b:(a'=a+1); []a>0->1:(a'=a-1)&(b'=b+1); []b>0->1:(b'=b-1);", [][]int{{16, 15}}},
		{"halving", "n:int; p:[0..2]; []true->1:(n'=n+3)&(p'=mod(n,3)); []true->1:(n'=floor(n/2));", [][]int{{-1, 0}}},
	} {
		s := compiled(t, "ctmc module m "+c.module+" endmodule")
		d := s.Domain(s.Start(), NewBudget(t.Context(), 1e7))
		require.NotNil(t, d, c.name)
		reached, stepper, width := markov.NewSpace(len(s.Start())), s.Model.Stepper(), len(s.Start())
		reached.Number(s.Start())
		for k := 0; k < min(reached.Len(), 2000); k++ {
			require.True(t, d.Has(reached.State(k)), "%s: %v", c.name, reached.State(k))
			require.NoError(t, stepper.Step(slices.Clone(reached.State(k))))
			for target := range slices.Chunk(stepper.Targets, width) {
				reached.Number(target)
			}
		}
		for _, state := range c.outside {
			assert.False(t, d.Has(state), "%s: %v", c.name, state)
		}
	}
}

func TestAFaultFarOutLeavesNoDomain(t *testing.T) {
	for _, text := range []string{
		"ctmc module m n:int; []true->1:(n'=n+1); []n>0->2-n/1e6:(n'=n-1); endmodule",
		"ctmc module m n:int; []true->1:(n'=n+1); []n>0->1/pow(n-5000,2):(n'=n-1); endmodule",
		"ctmc module m n:int; p:[0..3]; []true->1:(n'=n+1); []n>900->1:(p'=p+1); endmodule",
		"dtmc module m n:int; []true->0.5:(n'=n+1)+(n<900?0.5:0.4):(n'=0); endmodule",
	} {
		s := compiled(t, text)
		assert.Nil(t, s.Domain(s.Start(), NewBudget(t.Context(), 1e6)), text)
	}
}
