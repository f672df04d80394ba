package deceptive

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/ctmc"
)

// A line is a birth-death chain, whose rates are given as functions and as text in n.
type line struct {
	birth, death         func(n float64) float64
	birthText, deathText string
	end                  int // a value beyond all the mass; 0 if the chain is unstable
}

func between(random *rand.Rand, low, high float64) float64 {
	return math.Round(1000*low*math.Pow(high/low, random.Float64())) / 1000
}

func choose(when bool, yes, no float64) float64 {
	if when {
		return yes
	}
	return no
}

// The kinds of line. The far part outweighs the near one, is outweighed, or is its equal.
var kinds = []struct {
	name string
	draw func(random *rand.Rand, far float64) line
}{
	{"trap", func(random *rand.Rand, far float64) line {
		from, rise, fall := math.Round(between(random, 40, far)), between(random, 1.5, 20), between(random, 1.5, 4)
		to := from + math.Round((from*math.Log(fall)+20*random.NormFloat64())/math.Log(rise))
		return line{func(n float64) float64 { return choose(n >= from && n < to, rise*fall, 1) }, func(float64) float64 { return fall },
			fmt.Sprintf("(n>=%g & n<%g ? %g*%g : 1)", from, to, rise, fall), fmt.Sprint(fall), int(max(from, to)) + 400}
	}},
	{"switch", func(random *rand.Rand, far float64) line { // a gene that turns itself on
		low, half := between(random, 2, 10), between(random, 60, far)
		high := math.Round(half * between(random, 2, 4))
		return line{func(n float64) float64 { return low + high*math.Pow(n/half, 4)/(1+math.Pow(n/half, 4)) }, func(n float64) float64 { return n },
			fmt.Sprintf("%g + %g*pow(n/%g,4)/(1+pow(n/%g,4))", low, high, half, half), "n", int(3*high) + 400}
	}},
	{"cubic", func(random *rand.Rand, far float64) line { // Schlögl's reaction
		size, decay := between(random, 0.1, far/400), between(random, 3.3, 3.7)
		return line{func(n float64) float64 { return 0.015/size*n*(n-1) + 200*size }, func(n float64) float64 { return 0.0001/6/size/size*n*(n-1)*(n-2) + decay*n },
			fmt.Sprintf("0.015/%g*n*(n-1) + 200*%g", size, size), fmt.Sprintf("0.0001/6/%g/%g*n*(n-1)*(n-2) + %g*n", size, size, decay), int(2000*size) + 400}
	}},
	{"overload", func(random *rand.Rand, far float64) line {
		from, slow := math.Round(between(random, 60, 5*far)), between(random, 0.3, 0.95)
		return line{func(float64) float64 { return 1 }, func(n float64) float64 { return choose(n > from, slow, 3) },
			"1", fmt.Sprintf("(n>%g ? %g : 3)", from, slow), 0}
	}},
	{"fatigue", func(random *rand.Rand, far float64) line {
		scale := between(random, 30, far)
		return line{func(float64) float64 { return 1 }, func(n float64) float64 { return 4 / (1 + n/scale) }, "1", fmt.Sprintf("4/(1+n/%g)", scale), 0}
	}},
}

// weights returns the logarithms of the law, up to a constant.
func (l line) weights() []float64 {
	logs := make([]float64, l.end)
	for n := 1; n < l.end; n++ {
		logs[n] = logs[n-1] + math.Log(l.birth(float64(n-1))/l.death(float64(n)))
	}
	return logs
}

func (l line) mean() float64 {
	logs, sum := l.weights(), 0.0
	total := floats.LogSumExp(logs)
	for n, weight := range logs {
		sum += float64(n) * math.Exp(weight-total)
	}
	return sum
}

// busyPeriod is the mean time from 1 to 0.
func (l line) busyPeriod() float64 { return math.Exp(floats.LogSumExp(l.weights()[1:])) / l.birth(0) }

// A setting puts a line beside a queue m at load 1/5, in the variables x = n + skew·m and y = m.
type setting struct {
	name   string
	beside bool
	skew   int
}

var settings = []setting{{"alone", false, 0}, {"beside", true, 0}, {"skewed", true, 1}}

// meanBeside is what the queue adds to the reward n + m.
func (s setting) meanBeside() float64 { return choose(s.beside, 0.25, 0) }

func (s setting) chain(l line, start int) ctmc.Chain {
	return ctmc.Chain{Variables: []string{"x", "y"}, Start: ctmc.State{start, 0}, Infinite: true,
		Rewards: []ctmc.Reward{{Name: "sum", Of: func(at ctmc.State) float64 { return float64(at[0] + (1-s.skew)*at[1]) }}},
		Transitions: func(at ctmc.State, out *ctmc.Moves) {
			x, y := at[0], at[1]
			n := float64(x - s.skew*y)
			if n < 0 || y < 0 {
				panic("a state that cannot be reached")
			}
			out.Add(l.birth(n), x+1, y)
			out.Add(choose(n > 0, l.death(n), 0), x-1, y)
			out.Add(choose(s.beside, 1, 0), x+s.skew, y+1)
			out.Add(choose(y > 0, 5, 0), x-s.skew, y-1)
		}}
}

func (s setting) text(l line, start int) string {
	text := "ctmc\nformula n = x;\nformula m = 0;\nmodule line\n"
	if s.beside {
		text = fmt.Sprintf("ctmc\nformula n = x-%d*y;\nformula m = y;\nmodule line\ny : int;\n", s.skew)
	}
	text += fmt.Sprintf("x : int init %d;\n[] true -> %s : (x'=x+1);\n[] n>0 -> %s : (x'=x-1);\n", start, l.birthText, l.deathText)
	if s.beside {
		text += strings.ReplaceAll("[] true -> 1 : (y'=y+1) & (x'=x+K);\n[] y>0 -> 5 : (y'=y-1) & (x'=x-K);\n", "K", fmt.Sprint(s.skew))
	}
	return text + "endmodule\nrewards \"sum\" true : n+m; endrewards\nrewards \"time\" true : 1; endrewards\n"
}
