package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
)

// A timedWork is a property with the time bound T.
type timedWork struct {
	name        string
	full, quick instance
	property    string
	time        int
}

var timedWorks = []timedWork{
	{"cluster-reach", instance{"cluster.prism", "N=64"}, instance{"cluster.prism", "N=4"}, `P=? [ F<=T !"minimum" ]`, 200},
	{"cluster-repairs", instance{"cluster.prism", "N=64"}, instance{"cluster.prism", "N=4"}, `R{"num_repairs"}=? [ C<=T ]`, 30},
	{"kanban-tokens", instance{"kanban.prism", "t=4"}, instance{"kanban.prism", "t=2"}, `R{"tokens_cell1"}=? [ I=T ]`, 20},
}

var transientSuite = suite{name: "transient", title: "Time-bounded properties", rows: transientRows(), summary: meanBesidePRISM(len(timedWorks), 8)}

func transientRows() (rows []row) {
	for _, w := range timedWorks {
		rows = append(rows, row{w.name, w.run})
	}
	return rows
}

func (w timedWork) run(ctx context.Context, b *bench) []comparison {
	const times = 100
	if b.models == "" {
		return nil
	}
	chosen := byMode(b, w.full, w.quick)
	path, last := filepath.Join(b.models, chosen.file), strings.Replace(w.property, "=T", fmt.Sprint("=", w.time), 1)
	ours := b.solve(ctx, "x", path, "--const", chosen.constants, "--prop", `"x": `+last)
	alone := comparison{
		work: fmt.Sprintf("%s %s, `%s`", strings.TrimSuffix(chosen.file, ".prism"), chosen.constants, last),
		unit: seconds, ours: ours.process.Seconds, target: leastGain,
	}
	if b.has(prism) {
		theirs := b.prismAtEqualAccuracy(ctx, []string{path, "-const", chosen.constants, "-pf", last, "-sparse"}, ours.Value)
		alone.against, alone.theirs = fmt.Sprintf("PRISM `-sparse -epsilon %s`", theirs.Detail), theirs.process.Seconds
	}
	curve := b.sweep(ctx, path, "--const", chosen.constants, "--prop", w.property, "--vary", fmt.Sprintf("T=%d/%d:%[1]d/%[2]d:%[1]d", w.time, times))
	check(agree(ours.Value, curve.values[times-1], "the sweep"))
	return []comparison{alone, {
		work: fmt.Sprintf("The same at %d times", times), unit: seconds, ours: curve.seconds,
		against: "the last time alone", theirs: ours.process.Seconds, target: target{share, 1.3},
	}}
}
