package main

import (
	"context"
	"fmt"
	"path/filepath"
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
