package main

import (
	"fmt"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/plot"
)

// A farmAxis is a quantity to vary in the farm of two servers.
type farmAxis struct {
	label  string
	values []float64
	set    func(model, float64) model
}

// hyytia draws each policy's mean response time over that of a reference policy.
func hyytia(l *lab) {
	l.settings.Tolerance = 0.04
	heavy, loads, cvs := 0.9, []float64{0.1, 0.3, 0.6, 0.9}, steps(0.5, 0.5, 2)
	searched := []string{"jsq", "myopic", "fpi", "lookahead"}
	if l.quick {
		l.settings.Tolerance, l.settings.MaxEvents = 0.2, 100_000
		heavy, loads, cvs, searched = 0.3, []float64{0.3}, []float64{2}, searched[:1]
	}
	load := farmAxis{"load", loads, func(m model, load float64) model { return m.with("arrival_rate=%g", 2*load) }}
	cv := farmAxis{fmt.Sprintf("cv of Weibull sizes, at load %g", heavy), cvs, func(m model, cv float64) model {
		return load.set(m, heavy).with("size={type: weibull, mean: 1, cv: %g}", cv)
	}}
	slow := l.load("two.yaml")
	prompt := slow.with("servers[1].setup=0")
	basic := []string{"random", "round-robin", "lwl", "fpi", "lookahead"}
	l.figure(3, load.policies("LCFS, no setup", prompt, basic...), cv.policies("LCFS, no setup", prompt, basic...))
	l.figure(4,
		load.policies("Static policies", slow, "random", "random-opt", "sita-e", "sita-opt"),
		load.policies("Simple dynamic policies", slow, "round-robin", "jsq-last", "jsq-first-if-empty", "lwl"),
		load.policies("Policies that price each job", slow, "myopic", "fpi", "lookahead"),
		cv.policies("Variable sizes", slow, "random", "sita-e", "round-robin", "jsq-last", "lwl", "fpi", "lookahead"))
	orders := []variant{
		{"LCFS, no setup", prompt}, {"FIFO, no setup", prompt.with("discipline=fifo")},
		{"LCFS, setup 2", slow}, {"FIFO, setup 2", slow.with("discipline=fifo")},
	}
	const title = "Lookahead, against LCFS with jsq and no setup"
	l.figure(5, load.againstJSQ(title, prompt, orders), cv.againstJSQ(title, prompt, orders))
	l.figure(6, load.policies("PS, fixed sizes", slow.with("discipline=ps,size=1"), "random", "random-opt", "round-robin", "lwl", "myopic", "fpi"))
	fourServers(l, loads, searched)
}

func (a farmAxis) policies(title string, m model, names ...string) plot.Curves {
	return a.againstJSQ(title, m, each(names, func(name string) variant { return variant{name, m.with("policy=%s", name)} }))
}

func (a farmAxis) againstJSQ(title string, reference model, variants []variant) plot.Curves {
	xs := a.values
	times := func(m model) []ergodic.Measure {
		return each(xs, func(x float64) ergodic.Measure { return a.set(m, x).measure(responseTime) })
	}
	p, jsq := panel(title, a.label, "response time over that of jsq"), times(reference.with("policy=jsq"))
	for _, v := range variants {
		ys := times(v.model)
		for i := range ys {
			ys[i] = ratio(ys[i], jsq[i])
		}
		p.Series = append(p.Series, series(v.name, xs, ys))
	}
	return p
}

func fourServers(l *lab, loads []float64, policies []string) {
	costs, counts := panel("Four servers, best choice of those left on", "load", "mean jobs + mean power"), panel("Four servers", "load", "servers left always on")
	counts.Y.Whole = true
	for _, policy := range policies {
		answers := each(loads, func(load float64) answer {
			return l.load("four.yaml").with("policy=%s,arrival_rate=%g", policy, 4*load).solve()
		})
		costs.Series = append(costs.Series, series(policy, loads, each(answers, func(a answer) ergodic.Measure { return a("cost") })))
		if policy == "jsq" || policy == "lookahead" {
			counts.Series = append(counts.Series, series(policy, loads, each(answers, func(a answer) ergodic.Measure { return a("always_on") })))
		}
	}
	l.figure(7, costs)
	l.figure(8, counts)
}
