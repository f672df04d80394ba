package main

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/plot"
)

// sameGain is the difference under which two settings tie.
const sameGain = 1e-12

// A program is one column of table 1 or 2. The paper gives no grids; these are inferred from its cells.
type program struct {
	scenario
	title   string
	table   int
	grid    []window
	printed []window // one for each rate
}

func programRates() []float64 { return []float64{0.02, 0.03, 0.04, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 0.9} }

// programs solves P1 to P4, for tables 1 and 2 and figures 9 to 11.
func programs(l *lab, d, e scenario, growing, level window) {
	grids := [3][]float64{steps(2, 2, 100), steps(1.5, 0.5, 5), steps(0, 1, 15)}
	one := func(s scenario, kind string, base window, part int, printed ...float64) program {
		return program{s, fmt.Sprintf("P%d, %s-%s", part+1, s.name, kind), 1, base.along(part, grids[part]), base.along(part, printed)}
	}
	var all []window
	for _, initial := range steps(2, 5, 97) {
		for _, factor := range grids[1] {
			all = append(all, window{initial, factor}.along(2, steps(1, 1, 10))...)
		}
	}
	columns := []program{
		one(d, "I", growing, 0, 64, 84, 92, 94, 96, 96, 94, 94, 88, 78),
		one(d, "I", growing, 1, 1.5, 2.5, 4, 4.5, 5, 5, 5, 5, 5, 5),
		one(d, "I", growing, 2, 15, 15, 14, 14, 13, 12, 11, 10, 9, 9),
		{d, "P4, D-I", 2, all, []window{{72, 1.5, 1}, {82, 1.5, 5}, {92, 1.5, 4}, {92, 2, 3}, {92, 5, 1}, {92, 5, 1}, {92, 1.5, 1}, {92, 1.5, 1}, {87, 1.5, 1}, {77, 1.5, 1}}},
		one(d, "II", level, 0, 96, 96, 96, 96, 96, 96, 94, 94, 88, 78),
		one(e, "I", growing, 0, 20, 36, 44, 50, 76, 92, 94, 94, 94, 92),
		one(e, "I", growing, 1, 2, 2.5, 2.5, 3, 4, 5, 5, 5, 5, 5),
		one(e, "I", growing, 2, 8, 7, 7, 6, 6, 5, 4, 3, 3, 3),
		{e, "P4, E-I", 2, all, []window{{27, 2.5, 2}, {22, 3, 2}, {22, 3, 2}, {32, 1.5, 3}, {42, 1.5, 1}, {47, 1.5, 9}, {47, 1.5, 8}, {47, 1.5, 7}, {47, 1.5, 1}, {42, 2, 6}}},
		one(e, "II", level, 0, 62, 64, 70, 74, 96, 100, 100, 98, 96, 94),
	}
	rates := programRates()
	if l.quick {
		rates = rates[:1]
	}
	tables := map[int][][]string{}
	optima := make([][]outcome, len(columns))
	for i, p := range columns {
		for row, rate := range rates {
			best := p.best(each(p.grid, func(w window) outcome { return p.try(rate, w) }))
			optima[i] = append(optima[i], best)
			tables[p.table] = append(tables[p.table], p.judge(rate, p.try(rate, p.printed[row]), best))
		}
	}
	for _, table := range []int{1, 2} {
		header := []string{"program", "arrival_rate", "initial", "factor", "exponent", "gain", "response_time", "printed", "printed_gain", "printed_response_time", "reproduced"}
		l.table(fmt.Sprint("table-", table), append([][]string{header}, tables[table]...))
	}
	drawOptima(l, rates, columns, optima, growing, level)
}

func (w window) String() string { return fmt.Sprintf("%g %g %g", w[0], w[1], w[2]) }

// judge counts a printed setting as reproduced if it is allowed and ties with the best.
func (p program) judge(rate float64, printed, best outcome) []string {
	agrees := p.allows(printed.delay) && printed.gain >= best.gain-2*sameGain
	what := fmt.Sprintf("table %d: %s, rate %g", p.table, p.title, rate)
	p.lab.comparisons = append(p.lab.comparisons, comparison{what, printed.setting.String(), best.setting.String(), agrees})
	w := best.setting
	return []string{
		p.title, digits(rate), digits(w[0]), digits(w[1]), digits(w[2]), digits(best.gain), digits(best.delay),
		printed.setting.String(), digits(printed.gain), digits(printed.delay), strconv.FormatBool(agrees),
	}
}

// drawOptima takes the columns as P1 to P4 of type I and then P1 of type II, for D and then E.
func drawOptima(l *lab, rates []float64, columns []program, optima [][]outcome, growing, level window) {
	line := func(i int, pick func(outcome) float64) plot.Series {
		return series(columns[i].title, rates, each(optima[i], func(o outcome) ergodic.Measure { return exactly(pick(o)) }))
	}
	chart := func(label string, pick func(outcome) float64, chosen ...int) plot.Curves {
		return panel("", "arrival rate", label, each(chosen, func(i int) plot.Series { return line(i, pick) })...)
	}
	gains := func(base window, chosen ...int) plot.Curves {
		p := chart("energy gain", func(o outcome) float64 { return o.gain }, chosen...)
		defaults := each(rates, func(rate float64) ergodic.Measure { return exactly(columns[chosen[0]].try(rate, base).gain) })
		p.Series = append(p.Series, series("defaults", rates, defaults))
		return p
	}
	part := func(k int, chosen ...int) plot.Curves {
		return chart("best "+windowNames()[k], func(o outcome) float64 { return o.setting[k] }, chosen...)
	}
	vacations := func(o outcome) float64 { return o.vacations }
	l.figure(9, gains(growing, 0, 1, 2, 3), gains(level, 4), gains(growing, 5, 6, 7, 8), gains(level, 9))
	l.figure(10, part(0, 0, 4, 5, 9), part(1, 1, 6), part(2, 2, 7))
	l.figure(11, chart("mean vacations", vacations, 0, 1, 2, 3, 4), chart("mean vacations", vacations, 5, 6, 7, 8, 9))
}

// uncertainRate solves table 4, with the rates and weights of table 3.
func uncertainRate(l *lab, d, e scenario, growing, level window) {
	rates, weights := []float64{0.02, 0.05, 0.1, 0.2, 0.5}, []float64{0.3125, 0.3125, 0.1875, 0.125, 0.0625}
	mean := func(values []float64) (sum float64) {
		for i, value := range values {
			sum += weights[i] * value
		}
		return sum
	}
	problems := []struct {
		name        string
		gain, delay func([]float64) float64
	}{
		{"expected gain, hard limit", mean, slices.Max[[]float64]}, {"expected gain, soft limit", mean, mean},
		{"worst gain, hard limit", slices.Min[[]float64], slices.Max[[]float64]}, {"worst gain, soft limit", slices.Min[[]float64], mean},
	}
	rows := [][]string{{"scenario", "problem", "initial", "gain", "response_time", "printed"}}
	for _, c := range []struct {
		scenario
		title   string
		base    window
		printed [4]string
	}{
		{d, "D-I", growing, [4]string{"65", "92", "64", "64"}}, {d, "D-II", level, [4]string{"96", "97", "94", "94"}},
		{e, "E-I", growing, [4]string{"22", "50", "21", "21"}}, {e, "E-II", level, [4]string{"69", "79", "62", "62"}},
	} {
		outcomes := make([][]outcome, len(problems))
		for _, w := range c.base.along(0, steps(1, 1, 100)) {
			var gains, delays []float64
			for _, rate := range rates {
				o := c.try(rate, w)
				gains, delays = append(gains, o.gain), append(delays, o.delay)
			}
			for i, p := range problems {
				outcomes[i] = append(outcomes[i], outcome{setting: w, gain: p.gain(gains), delay: p.delay(delays)})
			}
		}
		for i, p := range problems {
			best := c.best(outcomes[i])
			l.compare("table 4: "+c.title+", "+p.name, c.printed[i], best.setting[0])
			rows = append(rows, []string{c.title, p.name, digits(best.setting[0]), digits(best.gain), digits(best.delay), c.printed[i]})
		}
	}
	l.table("table-4", rows)
}
