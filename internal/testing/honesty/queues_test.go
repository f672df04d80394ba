package honesty

import (
	"fmt"
	"math"
	"slices"
)

// Every model drawn here is stable.

func (d dice) twoPhases(p *page, capacity float64) {
	front, back, chance := d.rate(), d.rate(), d.probability()
	p.line("arrival_rate: %v\nforeground_rate: %v\nbackground_rate: %v\nbackground_probability: %v",
		d.load()*capacity/(1/front+chance/back), front, back, chance)
	p.line("cost: {holding: 1, energy: %v}", pick(d, 0, d.factor()))
}

func drawFB2Phase(d dice) specimen {
	var p page
	speeds := []float64{pick(d, 0, 0, 0.1)}
	for range 1 + d.IntN(4) {
		speeds = append(speeds, pick(d, 1, d.factor(), d.Float64()))
	}
	if !d.oneIn(4) {
		slices.Sort(speeds)
	}
	if len(speeds) > 2 && d.oneIn(6) {
		speeds[1] = 0
	}
	p.line("model: fb2phase\nspeeds: %s", list(speeds))
	d.twoPhases(&p, speeds[len(speeds)-1])
	return specimen{text: p.String()}
}

func drawMMM(d dice) specimen {
	var p page
	servers := 1 + d.IntN(pick(d, 3, 3, 3, 8, 8, 90))
	p.line("model: mmm\nservers: %d\nthreshold: %d", servers, d.IntN(servers))
	d.twoPhases(&p, float64(servers))
	return specimen{text: p.String()}
}

func drawFBPhases(d dice) specimen {
	rates, chances, reach := []float64{d.rate()}, []float64{}, 1.0
	work := 1 / rates[0]
	for range pick(d, 0, 1, 1, 1, 1, 2) {
		rate, chance := d.rate(), d.probability()
		rates, chances, reach = append(rates, rate), append(chances, chance), reach*chance
		work += reach / rate
	}
	return specimen{text: fmt.Sprintf("model: fbphases\narrival_rate: %v\nrates: %s\ncontinue_probabilities: %s\n", d.load()/work, list(rates), list(chances))}
}

func drawQBD(d dice) specimen {
	n, load := 1+d.IntN(4), d.load()
	var up, local, down []string
	for i := range n {
		u, l, w := make([]float64, n), make([]float64, n), make([]float64, n)
		rate, share := d.rate(), d.probability()
		u[d.IntN(n)] += load * rate * share // each phase has the same drift
		u[d.IntN(n)] += load * rate * (1 - share)
		w[pick(d, 0, i, d.IntN(n))] = rate
		l[(i+1)%n] = d.rate()
		l[i] = 0
		up, local, down = append(up, list(u)), append(local, list(l)), append(down, list(w))
	}
	return specimen{text: fmt.Sprintf("model: qbd\nup: %s\nlocal: %s\ndown: %s\n", list(up), list(local), list(down))}
}

func (d dice) percentile() float64 { return pick(d, 1, 10, 50, 90, 99, 99.99) }

func drawSleep(d dice) specimen {
	var p page
	size, batch := d.time(), 1.0
	p.line("model: sleep\nservice: %s", d.law(size))
	switch chance := d.probability(); d.IntN(5) {
	case 0:
		batch = pick(d, 1, d.between(1, 3))
		p.line("batch: {type: geometric, mean: %v}", batch)
	case 1:
		batch = 3 - 2*chance
		p.line("batch: {type: table, probabilities: [%v, 0, %v]}", chance, 1-chance)
	}
	discipline := pick(d, "fifo", "fifo", "fifo", "fifo", "lcfs", "lcfs", "ps", "las")
	p.line("arrival_rate: %v\ndiscipline: %s\npower: {busy: 200, idle: 120, setup: 150}", d.load()/size/batch, discipline)
	if !d.oneIn(5) {
		chance := d.probability()
		p.line("idle_timer: %s\ntimer_mode: %s", pick(d, "0", "never", d.law(d.time()), d.law(d.time())), pick(d, "reset", "remembered"))
		p.line("sleep_states: {a: {power: 15, setup: %s}, b: {power: 0, setup: %s}}", d.law(d.time()), pick(d, "0", d.law(d.time())))
		p.line("policy: [{state: a, threshold: %d, probability: %v}, {state: b, threshold: %d, probability: %v}]",
			pick(d, 1, 1, 2, 4), chance, pick(d, 1, 1, 3), 1-chance)
	}
	if d.oneIn(8) {
		p.line("sizes: [%v]", size*d.factor())
	}
	if discipline == "fifo" && d.oneIn(6) {
		p.line("percentiles: [%v]", d.percentile())
	}
	return specimen{text: p.String()}
}

func drawVacation(d dice) specimen {
	var p page
	size := d.time()
	p.line("model: vacation\narrival_rate: %v\nservice: %s", d.load()/size, d.law(size))
	p.line("window: {initial: %v, factor: %v, exponent: %d, shape: %s}", d.time(), pick(d, 1, 2, d.between(1, 3)), d.IntN(4), d.law(1))
	p.line("listen: %v\nwarmup: %v", pick(d, 0, 0, 0, d.time()), pick(d, 0, 0, 0, d.time()))
	p.line("power: {high: 1, low: %v, listen: 0.2, sleep: %v}", pick(d, 0.2, 1), pick(d, 0, 0.1))
	if d.oneIn(10) {
		p.line("percentiles: [%v]", d.percentile())
	}
	return specimen{text: p.String()}
}

func drawFarm(d dice) specimen {
	var p page
	size, servers, slowest := d.time(), pick(d, 1, 2, 2, 2, 2, 2, 3), math.Inf(1)
	p.line("model: farm\nsize: %s\ndiscipline: %s\nenergy_weight: %v", pick(d, d.law(size), fmt.Sprintf("{type: exponential, mean: %v}", size)),
		pick(d, "fifo", "fifo", "lcfs", "ps"), pick(d, 0, d.factor()))
	p.line("policy: %s\nservers:", pick(d, "random", "random", "random", "random", "random-opt", "random-opt", "round-robin", "round-robin",
		"jsq", "jsq-last", "jsq-first-if-empty", "sita-e", pick(d, "sita-opt", "lwl", "myopic", "fpi", "lookahead")))
	for range servers {
		speed := pick(d, 1, 1, d.factor())
		slowest = min(slowest, speed)
		p.line("  - {speed: %v, power: %v, switch_off: %s, setup: %s}", speed, pick(d, 0, 1, d.factor()),
			pick(d, "never", "never", "never", "instant", "instant", "instant", "best"), pick(d, "0", d.law(d.time()), d.law(d.time())))
	}
	p.line("arrival_rate: %v", d.load()*float64(servers)*slowest/size)
	return specimen{text: p.String()}
}

// drawPercentile writes a queue whose response time is the sum of two exponential
// times: that of M/M/1, and what is left of a setup or of a sleep window.
func drawPercentile(d dice) specimen {
	service, delay, level := d.rate(), d.rate(), d.percentile()
	arrival := service * min(d.load(), 0.999)
	text := fmt.Sprintf("arrival_rate: %v\nservice: {type: exponential, rate: %v}\npercentiles: [%v]\n", arrival, service, level) + pick(d,
		fmt.Sprintf("model: sleep\nidle_timer: 0\nsleep_states: {a: {setup: {type: exponential, rate: %v}}}\n", delay),
		fmt.Sprintf("model: vacation\nlisten: 0\nwarmup: 0\nwindow: {initial: %v, factor: 1, exponent: 0, shape: {type: exponential, mean: 1}}\n", 1/delay))
	slow, fast := min(service-arrival, delay), max(service-arrival, delay)
	low, high := 0.0, 40/slow
	for range 100 {
		t := (low + high) / 2
		spread := t
		if fast > slow {
			spread = -math.Expm1((slow-fast)*t) / (fast - slow)
		}
		if math.Exp(-slow*t)*(1+slow*spread) > (100-level)/100 {
			low = t
		} else {
			high = t
		}
	}
	return specimen{text: text, known: known{}.with(fmt.Sprintf("response_time_p%v", level), low, 1e-12).with("mean_response_time", 1/slow+1/fast, 1e-15)}
}
