package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
)

// An unboundedWork is a property of an infinite model from the Quantitative
// Verification Benchmark Set, which lists no result for it.
type unboundedWork struct {
	file, property string
	flags          []string
	slow           bool // left out of a quick run
}

var unboundedSuite = suite{name: "unbounded", title: "Infinite chains with no published result", rows: []row{
	{"hill-switching", unboundedWork{file: "hill-toggle.prism", property: "P=? [ F<=10 p2>10 ]"}.run},
	{"hill-rare", unboundedWork{file: "hill-toggle.prism", property: "P=? [ F<=10 p2>5 & p1>5 ]"}.run},
	{"p53-steady", unboundedWork{
		file: "p53.prism", property: "S=? [ p53=0 ]", slow: true,
		flags: []string{"--method", "simulate", "--tolerance", "2e-2"},
	}.run},
}}

func (w unboundedWork) run(ctx context.Context, b *bench) []comparison {
	if b.models == "" || b.quick && w.slow {
		return nil
	}
	ours := b.solve(ctx, "x", append([]string{filepath.Join(b.models, w.file), "--prop", `"x": ` + w.property}, w.flags...)...)
	work := fmt.Sprintf("%s, `%s`: %.11g ± %.0e", w.file, w.property, ours.Value, ours.Error)
	return []comparison{
		{work: work, unit: seconds, ours: ours.process.Seconds},
		{unit: megabytes, ours: ours.process.PeakBytes, against: "peak memory"},
	}
}

// A dimensionsWork is an infinite model whose reward "x" has a known mean.
type dimensionsWork struct {
	name, text string
	mean       float64
	seconds    float64 // the most that it should take
	quick      bool    // part of a quick run
}

var dimensionsSuite = suite{name: "dimensions", title: "Several unbounded variables", rows: []row{
	{"three-queues", inSeries(3, 0.8, 10).run},
	{"four-queues", inSeries(4, 0.5, 10).run},
	{"four-species", dimensionsWork{name: "4 species in a line, of mean 5", text: line(4, 5, "q"), mean: 20, seconds: 10}.run},
	{"retrial", retrial(500, 499, false).run},
	{"small-retrial", retrial(20, 19, true).run},
	{"three-heavy-queues", inSeries(3, 0.9, 60).run},
	{"five-queues", inSeries(5, 0.5, 60).run},
}}

// line passes arrivals through some stations, in whose rate q stands for their length. It rewards their sum.
func line(stations int, arrival float64, rate string) string {
	var variables, commands, sum strings.Builder
	for v := range stations {
		onward := ""
		if v+1 < stations {
			onward = fmt.Sprintf("&(q%d'=q%[1]d+1)", v+1)
		}
		fmt.Fprintf(&variables, "q%d : int init 0;\n", v)
		fmt.Fprintf(&commands, "[] q%d>0 -> %s : (q%[1]d'=q%[1]d-1)%[3]s;\n", v, strings.ReplaceAll(rate, "q", fmt.Sprint("q", v)), onward)
		fmt.Fprintf(&sum, "+q%d", v)
	}
	return fmt.Sprintf("ctmc module m\n%s[] true -> %g : (q0'=q0+1);\n%sendmodule\nrewards \"x\" true : 0%s; endrewards\n", &variables, arrival, &commands, &sum)
}

func inSeries(queues int, load, seconds float64) dimensionsWork {
	return dimensionsWork{
		name: fmt.Sprintf("%d queues in series at load %g", queues, load), text: line(queues, load, "1"),
		mean: float64(queues) * load / (1 - load), seconds: seconds,
	}
}

// retrial rewards the busy servers, which are as many as the arrivals, and the orbit.
func retrial(servers, arrival int, quick bool) dimensionsWork {
	return dimensionsWork{name: fmt.Sprintf("A retrial queue with %d servers at load %.3g", servers, float64(arrival)/float64(servers)), text: fmt.Sprintf(`ctmc module m
b : [0..%d];
n : int init 0;
[] b<%[1]d -> %d : (b'=b+1);
[] b=%[1]d -> %d : (n'=n+1);
[] b>0 -> b : (b'=b-1);
[] b<%[1]d & n>0 -> 0.5*n : (b'=b+1)&(n'=n-1);
endmodule
rewards "x" true : b; endrewards
rewards "orbit" true : n; endrewards
`, servers, arrival), mean: float64(arrival), seconds: 10, quick: quick}
}

func (w dimensionsWork) run(ctx context.Context, b *bench) []comparison {
	if b.quick != w.quick {
		return nil
	}
	ours := b.solve(ctx, "x", b.write("dimensions.prism", w.text))
	check(agree(ours.Value, w.mean, "the closed form"))
	return []comparison{
		{work: w.name, unit: seconds, ours: ours.process.Seconds, target: target{ceiling, w.seconds}},
		{unit: megabytes, ours: ours.process.PeakBytes, against: "peak memory"},
	}
}
