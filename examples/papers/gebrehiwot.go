package main

import (
	"fmt"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/plot"
)

func gebrehiwot(l *lab) {
	file := l.load("states.yaml")
	loads, wakeUps := steps(0.02, 0.04, 0.9), l.few(steps(1, 1, 100))
	atBestThreshold := func(m model, metric string) func(float64) ergodic.Measure {
		return func(load float64) ergodic.Measure {
			_, lowest := least(wakeUps, byThreshold(m.with("arrival_rate=%g", load), metric))
			return lowest
		}
	}
	var first, second []plot.Panel
	for _, metric := range []string{"erp", "erws"} {
		label := metric + " over that of never sleeping"
		a, b := panel("Load 0.1", "wake-up threshold", label), panel("Best threshold up to 100", "load", label)
		for _, state := range []string{"suspend", "hibernate", "off"} {
			m := file.with("policy[0].state=%s", state)
			a.Series = append(a.Series, l.curve(state, steps(1, 1, 20), byThreshold(m, metric)))
			b.Series = append(b.Series, l.curve(state, loads, atBestThreshold(m, metric)))
		}
		first, second = append(first, a), append(second, b)
	}
	l.figure(1, first...)
	l.figure(2, second...)
	l.figure(3, panel("Suspend, with a setup of 1", "load", "erp over that of never sleeping",
		l.curve("", loads, atBestThreshold(file.with("sleep_states.suspend.setup=1"), "erp"))))

	for _, load := range []float64{0.1, 0.05} {
		best, _ := least(steps(1, 1, 30), byThreshold(file.with("policy[0].state=off,arrival_rate=%g", load), "erp"))
		l.compare(fmt.Sprintf("figure 1: best threshold for ERP from off, if the load is %g", load), "1", best)
	}
	variableJobs(l, file)
	middlingTimer(l)
}

func byThreshold(m model, metric string) func(float64) ergodic.Measure {
	awake := m.with("idle_timer=never").measure(metric)
	return func(k float64) ergodic.Measure {
		return ratio(m.with("policy[0].threshold=%g", k).measure(metric), awake)
	}
}

// variableJobs has a second moment of 30.
func variableJobs(l *lab, file model) {
	m := file.with("arrival_rate=0.5,sleep_states.suspend.setup=1,service={type: gamma, shape: 1/29, scale: 29}")
	l.compare("variable jobs: ERP without sleep", "2560", m.with("idle_timer=never").measure("erp").Value)
	l.compare("variable jobs: ERP at threshold 1", "2329", m.measure("erp").Value)
	l.compare("variable jobs: ERP at threshold 2", "2230", m.with("policy[0].threshold=2").measure("erp").Value)
}

func middlingTimer(l *lab) {
	m := l.load("timer.yaml")
	awake := m.with("idle_timer=never").solve()
	cost := func(timer float64) ergodic.Measure { return m.with("idle_timer=%g", timer).measure("cost") }
	best, lowest := least(steps(0, 0.1, 50), cost)
	l.compare("cubic cost: response time without sleep", "1.111", awake("mean_response_time").Value)
	l.compare("cubic cost: power without sleep", "0.640", awake("mean_power").Value)
	l.compare("cubic cost: without sleep", "1.898", awake("cost").Value)
	l.compare("cubic cost: at timer 0", "2.084", cost(0).Value)
	l.compare("cubic cost: least", "1.776", lowest.Value)
	l.compare("cubic cost: best timer", "20.7", best)
}
