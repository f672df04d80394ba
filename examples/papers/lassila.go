package main

import (
	"fmt"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/plot"
)

const responseTime = "mean_response_time"

type variant struct {
	name string
	model
}

func lassila(l *lab) {
	file := l.load("batches.yaml")
	// The paper's "Pareto" is Lomax's. Both variable laws have mean 1 and second moment 6.
	laws := []variant{
		{"exponential", file},
		{"hyperexponential", file.with("service={type: hyperexponential, probabilities: [8/9, 1/9], rates: [2, 0.2]}")},
		{"Lomax", file.with("service={type: lomax, shape: 2.5, scale: 1.5}")},
	}
	loads := steps(0.05, 0.05, 0.9)
	delays := panel("", "load", "delay over that with exponential sizes")
	for _, discipline := range []string{"fifo", "ps", "las"} {
		for _, law := range laws[1:] {
			name := discipline + ", " + law.name
			if discipline == "fifo" { // whose delay depends only on two moments
				if name = "fifo, both"; len(delays.Series) > 0 {
					continue
				}
			}
			delays.Series = append(delays.Series, l.curve(name, loads, func(load float64) ergodic.Measure {
				return ratio(atLoad(law.with("discipline=%s", discipline), load).measure(responseTime), atLoad(file, load).measure(responseTime))
			}))
		}
	}
	l.figure(2, delays)

	var costs []plot.Panel
	for _, metric := range []string{"erws", "erp"} {
		p := panel("", "load", metric+" over that of never sleeping")
		for _, law := range laws {
			p.Series = append(p.Series, l.curve(law.name, loads, againstAwake(law.model, metric)))
		}
		costs = append(costs, p)
	}
	l.figure(3, costs...)
	for _, law := range laws {
		l.compare("figure 3: load up to which sleep lowers ERWS, "+law.name, "0.2", crossing(0.05, 0.9, againstAwake(law.model, "erws")))
	}
	tradeOff(l, laws[0], laws[2])
}

func atLoad(m model, load float64) model { return m.with("arrival_rate=%g", load/2) }

func againstAwake(m model, metric string) func(float64) ergodic.Measure {
	return func(load float64) ergodic.Measure {
		return ratio(atLoad(m, load).measure(metric), atLoad(m, load).with("idle_timer=never").measure(metric))
	}
}

func tradeOff(l *lab, laws ...variant) {
	var panels []plot.Panel
	for _, law := range laws {
		p := panel("Idle timer from 0 (top) to never, "+law.name+" sizes", "mean power (W)", "mean response time (s)")
		for _, load := range []float64{0.1, 0.2, 0.4, 0.6} {
			points := each([]string{"0", "5", "15", "40", "120", "never"}, func(timer string) plot.Point {
				a := atLoad(law.model, load).with("idle_timer=%s", timer).solve()
				power, delay := a("mean_power"), a(responseTime)
				return plot.Point{X: power.Value, XError: power.Error, Y: delay.Value, YError: delay.Error}
			})
			p.Series = append(p.Series, plot.Series{Name: fmt.Sprintf("load %g", load), Points: points})
		}
		panels = append(panels, p)
	}
	l.figure(4, panels...)
}
