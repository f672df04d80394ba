package honesty

import (
	"fmt"
	"math"
	"slices"

	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/sim"
)

// rounded is the relative error of a known value that was computed in wide arithmetic.
const rounded = 0x1p-53

// graph draws the rates of a chain of any structure, and a reward for each state.
func (d dice) graph(n int) (rates [][]float64, rewards []float64) {
	ring, stiff, signed := d.oneIn(2), d.oneIn(3), d.oneIn(6)
	for i := range n {
		row := make([]float64, n)
		for range d.IntN(4) {
			row[d.IntN(n)] = d.rate()
		}
		if ring {
			row[(i+1)%n] = d.rate()
		}
		if stiff {
			row[d.IntN(n)] *= d.between(1e-12, 1)
		}
		row[i] = 0
		reward := pick(d, 0, 1, d.factor())
		if signed && d.oneIn(2) {
			reward = -reward
		}
		rates, rewards = append(rates, row), append(rewards, reward)
	}
	return rates, rewards
}

func longRun(rates [][]float64, rewards []float64) float64 {
	return discount * discounted(rates, rewards)
}

func drawMatrix(d dice) specimen {
	rates, rewards := d.graph(2 + d.IntN(9))
	var from, to []int32
	var values []float64
	for i, row := range rates {
		for j, rate := range row {
			from, to, values = append(from, int32(i)), append(to, int32(j)), append(values, rate)
		}
	}
	generator, err := ctmc.NewGenerator(len(rates), from, to, values)
	if err != nil {
		panic(err)
	}
	chain := &sim.Finite{}
	chain.Generator, chain.Start, chain.Rewards = generator, []int{0}, []ctmc.RewardVector{{Name: "mean", Values: rewards}}
	return specimen{text: fmt.Sprintln(rates, rewards), model: chain, finite: true, known: known{}.with("mean", longRun(rates, rewards), rounded)}
}

// inSteps turns rates into probabilities that sum to 1 exactly.
func (d dice) inSteps(rates [][]float64) {
	for i, row := range rates {
		left := 1.0
		for j := range row {
			if row[j] > 0 {
				row[j] = math.Floor(left*d.probability()*0x1p40) * 0x1p-40
				left -= row[j]
			}
		}
		row[i] = left
	}
}

func drawFinitePRISM(d dice) specimen {
	n, discrete := 2+d.IntN(4), d.oneIn(4)
	rates, rewards := d.graph(n)
	if discrete {
		d.inSteps(rates)
	}
	var p page
	p.line("%s\nmodule m\n  s : [0..%d];", map[bool]string{true: "dtmc", false: "ctmc"}[discrete], n-1)
	for i, row := range rates {
		branches := "0 : true"
		for j, rate := range row {
			branches += fmt.Sprintf(" + %.17e : (s'=%d)", rate, j)
		}
		p.line("  [] s=%d -> %s;", i, branches)
	}
	p.line("endmodule\nrewards")
	for i, reward := range rewards {
		p.line("  s=%d : %.17e;", i, reward)
	}
	p.line("endrewards")

	inGoal, stopped, before := make([]float64, n), slices.Clone(rates), slices.Clone(rewards)
	inGoal[n-1], stopped[n-1], before[n-1] = 1, make([]float64, n), 0
	s := specimen{text: p.String(), finite: true, known: known{}}
	ask := func(value float64, format string, args ...any) {
		s.properties = append(s.properties, fmt.Sprintf(format, args...))
		s.known.with(s.properties[len(s.properties)-1], value, 2*rounded)
	}
	ask(longRun(rates, rewards), "R=? [ S ]")
	ask(longRun(rates, inGoal), "S=? [ s=%d ]", n-1)
	ask(longRun(stopped, inGoal), "P=? [ F s=%d ]", n-1)
	if outside := append(slices.Repeat([]float64{1}, n-1), 0); longRun(stopped, outside) < negligible {
		ask(discounted(stopped, before), "R=? [ F s=%d ]", n-1)
	}
	if time := d.time(); !discrete && d.oneIn(3) {
		at, upTo := after(rates, rewards, time)
		reached, _ := after(stopped, inGoal, time)
		ask(at, "R=? [ I=%.17e ]", time)
		ask(upTo, "R=? [ C<=%.17e ]", time)
		ask(reached, "P=? [ F<=%.17e s=%d ]", time, n-1)
	}
	return s
}

// drawInfinitePRISM writes one of several queues with a closed form.
func drawInfinitePRISM(d dice) specimen {
	service, other, far := d.rate(), d.rate(), 1+d.IntN(pick(d, 3, 12))
	arrival := service * d.load()
	load, slack, k := arrival/service, (service-arrival)/service, float64(far)
	s := specimen{known: known{}}
	ask := func(value float64, property string) {
		s.properties = append(s.properties, property)
		s.known.with(property, value, 1e-14)
	}
	var body string
	switch d.IntN(5) {
	case 0: // M/M/1 beside a switch that it does not feel
		body = "on : bool;\n[] true -> a : (n'=n+1) + c : (on'=!on);\n[] n>0 -> b : (n'=n-1);"
		ask(load/slack, "R=? [ S ]")
		ask(math.Pow(load, k)/2, "S=? [ n>=k & on ]")
	case 1: // M/M/∞, whose law is Poisson at every time
		time := min(d.factor(), 10) / service
		arrival = service * min(d.factor(), 20)
		body = "[] true -> a : (n'=n+1);\n[] n>0 -> n*b : (n'=n-1);"
		ask(arrival/service, "R=? [ S ]")
		ask(math.Exp(-arrival/service), "S=? [ n=0 ]")
		ask(-arrival/service*math.Expm1(-service*time), fmt.Sprintf("R=? [ I=%.17e ]", time))
	case 2: // Jackson's tandem
		other = arrival / min(d.load(), 0.3)
		body = "j : int;\n[] true -> a : (n'=n+1);\n[] n>0 -> b : (n'=n-1)&(j'=j+1);\n[] j>0 -> c : (j'=j-1);"
		ask(load/slack, "R=? [ S ]")
		ask(math.Pow(load*arrival/other, k), "S=? [ n>=k & j>=k ]")
	case 3: // retrials
		body = "on : bool;\n[] !on -> a : (on'=true) + n*c : (on'=true)&(n'=n-1);\n[] on -> a : (n'=n+1) + b : (on'=false);"
		ask(load*(load+arrival/other)/slack, "R=? [ S ]")
		ask(load, "S=? [ on ]")
	default: // a server that waits for k jobs
		body = "on : bool;\n[] true -> a : (n'=n+1)&(on'=on|n+1>=k);\n[] on -> b : (n'=n-1)&(on'=n>1);"
		ask(load/slack+(k-1)/2, "R=? [ S ]")
		ask(slack, "S=? [ !on ]")
		ask(1, "P=? [ F on ]")
	}
	s.text = fmt.Sprintf("ctmc\nconst double a = %.17e;\nconst double b = %.17e;\nconst double c = %.17e;\nconst int k = %d;\nmodule m\nn : int;\n%s\nendmodule\nrewards true : n; endrewards\n",
		arrival, service, other, far, body)
	return s
}
