package main

import (
	"fmt"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/plot"
)

func marin(l *lab) {
	disciplines(l, 3, 1, 0.1)
	disciplines(l, 4, 0.5, 0.05)
	disciplines(l, 5, 2, 0.2)
	speeds(l)
	mergedPhases(l, 8, 1, 0.5, 0.1, 0.5)
	mergedPhases(l, 9, 3, 3, 0.6, 0.8)
	thresholds(l)
}

func meanJobs(m model) func(float64) ergodic.Measure {
	return func(rate float64) ergodic.Measure { return m.with("arrival_rate=%g", rate).measure("mean_jobs") }
}

func disciplines(l *lab, figure int, rate, q float64) {
	plain := l.load("plain.yaml").with("service.rates[1]=%g,service.continue_probabilities[0]=%g", rate, q)
	phased := l.load("speeds.yaml").with("background_rate=%g,background_probability=%g", rate, q)
	rates := steps(2, 0.1, 3.2)
	l.figure(figure, panel(fmt.Sprintf("Background rate %g, probability %g", rate, q), "arrival rate", "mean jobs",
		l.curve("FIFO", rates, meanJobs(plain)),
		l.curve("LAS", rates, meanJobs(plain.with("discipline=las"))),
		l.curve("two-phase FB", rates, meanJobs(phased))))
}

func speeds(l *lab) {
	file := l.load("speeds.yaml")
	cost := func(m model) func(float64) ergodic.Measure {
		return func(s float64) ergodic.Measure { return m.with("speeds=[0,%g,1]", s).measure("cost") }
	}
	l.figure(6, panel("One middle speed", "speed with one job", "cost", l.curve("", steps(0.1, 0.02, 1), cost(file))))
	best, _ := least(steps(0.1, 0.002, 1), cost(file))
	l.compare("figure 6: best middle speed", "0.6", best)

	rates, grid := steps(0.25, 0.25, 3), l.few(steps(0.02, 0.02, 1))
	l.figure(7, panel("Best middle speeds, to 0.02", "arrival rate", "cost",
		l.curve("none", rates, func(rate float64) ergodic.Measure { return file.with("arrival_rate=%g", rate).measure("cost") }),
		l.curve("one", rates, func(rate float64) ergodic.Measure {
			_, lowest := least(grid, cost(file.with("arrival_rate=%g", rate)))
			return lowest
		}),
		l.curve("two", rates, func(rate float64) ergodic.Measure {
			_, lowest := least(grid, func(first float64) ergodic.Measure {
				_, given := least(grid, func(second float64) ergodic.Measure {
					return file.with("arrival_rate=%g,speeds=[0,%g,%g,1]", rate, first, second).measure("cost")
				})
				return given
			})
			return lowest
		})))
}

// mergedPhases sets three phases, which the paper simulates, beside two with the same mean.
func mergedPhases(l *lab, figure int, second, third, q1, q2 float64) {
	later := 1/second + q2/third
	three := l.load("phases.yaml").with("rates=[5,%g,%g],continue_probabilities=[%g,%g]", second, third, q1, q2)
	two := l.load("speeds.yaml").with("background_rate=%g,background_probability=%g", 1/later, q1)
	rates := each(steps(0.5, 0.05, 0.95), func(load float64) float64 { return load / (0.2 + q1*later) })
	l.figure(figure, panel(fmt.Sprintf("Rates 5, %g, %g; probabilities %g, %g", second, third, q1, q2), "arrival rate", "mean jobs",
		l.curve("three phases", rates, meanJobs(three)), l.curve("two phases", rates, meanJobs(two))))
}

func thresholds(l *lab) {
	var all []plot.Series
	for i, price := range []float64{0.5, 1, 1.5} {
		file := l.load("servers.yaml").with("cost.energy=%g", price)
		cost := func(k float64) ergodic.Measure { return file.with("threshold=%g", k).measure("cost") }
		all = append(all, l.curve(fmt.Sprintf("energy cost %g", price), steps(0, 1, 9), cost))
		best, _ := least(steps(0, 1, 9), cost)
		l.compare(fmt.Sprintf("figure 10: best threshold at energy cost %g", price), []string{"3", "5", "7"}[i], best)
	}
	l.figure(10, panel("Ten servers", "switch-off threshold", "cost", all...))
}
