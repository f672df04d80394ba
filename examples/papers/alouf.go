package main

import (
	"math"

	"github.com/ergodic/ergodic/internal/app/plot"
)

// A scenario is a kind of sleep window, with its limit on the mean response time.
type scenario struct {
	variant
	limit float64
}

// An outcome is what one setting of the windows gives.
type outcome struct {
	setting                window
	delay, gain, vacations float64
}

// A window holds T_min, a and l.
type window [3]float64

func (s scenario) try(rate float64, w window) outcome {
	a := s.with("arrival_rate=%g,window.initial=%g,window.factor=%g,window.exponent=%g", rate, w[0], w[1], w[2]).solve()
	return outcome{w, a(responseTime).Value, a("energy_gain").Value, a("mean_vacations").Value}
}

// allows forgives rounding: some of the paper's optima exceed the limit by under 1e-20.
func (s scenario) allows(delay float64) bool { return delay <= s.limit*(1+1e-12) }

func alouf(l *lab) {
	fixed := l.load("windows.yaml")
	random := fixed.with("window.shape={type: exponential, mean: 1}")
	d, e := scenario{variant{"D", fixed}, 50}, scenario{variant{"E", random}, 100}
	growing, level := window{2, 2, 9}, window{2, 1, 0}
	surfaces(l, 5, d, e, growing, 0, steps(1, 3, 100))
	surfaces(l, 6, d, e, level, 0, steps(1, 3, 100))
	surfaces(l, 7, d, e, growing, 1, steps(1, 0.5, 10))
	surfaces(l, 8, d, e, growing, 2, steps(0, 1, 10))
	programs(l, d, e, growing, level)
	uncertainRate(l, d, e, growing, level)
}

func windowNames() [3]string { return [3]string{"initial window", "factor", "exponent"} }

// surfaces maps the delay and the gain over the arrival rate and one part of the window.
func surfaces(l *lab, figure int, d, e scenario, base window, part int, values []float64) {
	rates, values := l.few(steps(0.02, 0.04, 0.98)), l.few(values)
	var delays, gains []plot.Panel
	for i, s := range []scenario{d, e} {
		delay := plot.Heat{
			Title: []string{"Fixed windows", "Exponential windows"}[i], X: plot.Axis{Label: "arrival rate"}, Y: plot.Axis{Label: windowNames()[part]},
			Z: plot.Axis{Label: "mean response time", Log: true}, Xs: rates, Ys: values,
		}
		gain := delay
		gain.Z = plot.Axis{Label: "energy gain"}
		for _, rate := range rates {
			for _, o := range each(base.along(part, values), func(w window) outcome { return s.try(rate, w) }) {
				delay.Values, gain.Values = append(delay.Values, o.delay), append(gain.Values, o.gain)
			}
		}
		delays, gains = append(delays, delay), append(gains, gain)
	}
	l.figure(figure, append(delays, gains...)...)
}

func (w window) along(part int, values []float64) []window {
	all := make([]window, len(values))
	for i, value := range values {
		all[i] = w
		all[i][part] = value
	}
	return all
}

// best returns the first allowed outcome with the greatest gain, or NaNs if none is allowed.
func (s scenario) best(outcomes []outcome) outcome {
	none := math.NaN()
	found := outcome{window{none, none, none}, none, none, none}
	for _, o := range outcomes {
		if s.allows(o.delay) && !(o.gain <= found.gain+sameGain) {
			found = o
		}
	}
	return found
}
