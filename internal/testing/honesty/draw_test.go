package honesty

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

// A dice draws the parts of one model.
type dice struct {
	*rand.Rand
	unit float64 // multiplies every rate, and divides every time
}

func newDice(seed int) dice {
	d := dice{Rand: rand.New(rand.NewPCG(uint64(seed), 8))}
	d.unit = pick(d, 1, 1, 1, 1e9, 1e-9)
	return d
}

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

// between is uniform on a logarithmic scale.
func (d dice) between(low, high float64) float64 { return low * math.Pow(high/low, d.Float64()) }

// factor is mostly near 1, sometimes round so that rates tie, and sometimes far off.
func (d dice) factor() float64 {
	switch d.IntN(12) {
	case 0:
		return d.between(1e-5, 1e5)
	case 1, 2, 3:
		return pick(d, 0.5, 1, 1, 2)
	}
	return d.between(0.3, 3)
}

func (d dice) rate() float64 { return d.factor() * d.unit }

func (d dice) time() float64 { return d.factor() / d.unit }

func (d dice) load() float64 {
	switch d.IntN(10) {
	case 0:
		return d.between(1e-12, 1e-2)
	case 1:
		return 1 - d.between(1e-9, 1e-1)
	}
	return d.between(0.03, 0.7)
}

func (d dice) probability() float64 {
	return pick(d, 0, 1, 0.5, d.between(1e-12, 1e-2), 1-d.between(1e-12, 1e-2), d.Float64(), d.Float64(), d.Float64())
}

// law writes a time with the given mean. Most are of phase type, which more routes take.
func (d dice) law(mean float64) string {
	switch d.IntN(20) {
	case 0, 1:
		return fmt.Sprint(mean)
	case 2:
		return fmt.Sprintf("{type: uniform, min: %v, max: %v}", mean/2, 1.5*mean)
	case 3:
		return fmt.Sprintf("{type: %s, mean: %v, cv: %v}", pick(d, "gamma", "weibull", "lognormal"), mean, d.between(0.3, 2))
	case 4:
		shape := d.between(3.2, 9)
		return pick(d, fmt.Sprintf("{type: lomax, shape: %v, scale: %v}", shape, mean*(shape-1)),
			fmt.Sprintf("{type: pareto, shape: %v, minimum: %v}", shape, mean*(shape-1)/shape),
			fmt.Sprintf("{type: empirical, values: [%v, %v, %v]}", mean/2, mean/2, 2*mean))
	case 5, 6:
		return fmt.Sprintf("{type: erlang, phases: %d, mean: %v}", 1+d.IntN(3), mean)
	case 7, 8:
		p, ratio := d.probability(), d.factor()
		rate := (p + (1-p)/ratio) / mean
		return fmt.Sprintf("{type: hyperexponential, probabilities: [%v, %v], rates: [%v, %v]}", p, 1-p, rate, rate*ratio)
	case 9, 10:
		p, ratio := d.probability(), d.factor()
		rate := (1 + p/ratio) / mean
		return fmt.Sprintf("{type: coxian, continue_probabilities: [%v], rates: [%v, %v]}", p, rate, rate*ratio)
	case 11:
		return fmt.Sprintf("{type: fit, mean: %v, cv: %v}", mean, d.between(0.6, 3))
	}
	return fmt.Sprintf("{type: exponential, mean: %v}", mean)
}

func list[T any](items []T) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = fmt.Sprint(item)
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

// A page is a file being written.
type page struct{ strings.Builder }

func (p *page) line(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }
