package main

import (
	"context"
	"fmt"
)

var latticeSuite = suite{name: "lattice", title: "Lattices from a Matrix Market file", rows: []row{
	latticeRow("tandem", "Tandem", plane{moves: heavyTandem}),
	latticeRow("fb", "Foreground-Background", plane{moves: heavyTwoPhase}),
	latticeRow("shuffled", "Shuffled tandem", plane{moves: heavyTandem, shuffled: true}),
	{"scaling", runScaling},
}}

// At heavy load the peers get the mean right; at light load they lose digits.
// The rates are short binary fractions, so the rows of a file sum to exactly 0.
var (
	heavyTandem   = tandem(0.96875, 1, 1)
	heavyTwoPhase = twoPhase{arrival: 0.875, foreground: 1, background: 1.25, probability: 0.125}.moves(oneServer([]float64{0, 1}))
)

// solveLattice writes a square of the chain and solves it with our command.
func (b *bench) solveLattice(ctx context.Context, chain plane, side int) (workload, sample) {
	chain.limit = square(side)
	w := chain.write(b.dir)
	return w, b.solve(ctx, "mean_reward", w.generator, "--reward", w.reward)
}

func latticeRow(name, title string, chain plane) row {
	return row{name, func(ctx context.Context, b *bench) []comparison {
		w, ours := b.solveLattice(ctx, chain, byMode(b, 1000, 100))
		splu := b.confirm(ctx, spluScript(w, 0), b.repeats, ours.Value)
		backslash := b.confirm(ctx, backslashScript(w), b.repeats, ours.Value)
		frontal := b.confirm(ctx, mumpsScript(w), b.repeats, ours.Value)
		work := fmt.Sprintf("%s, %d states", title, w.states)
		time, memory := ours.process.Seconds, ours.process.PeakBytes
		return []comparison{
			{work, seconds, time, "`splu`, whole process", splu.process.Seconds, target{gain, 5}},
			{"", seconds, time, "`splu`, factor and solve alone", splu.Seconds, target{}},
			{"", megabytes, memory, "`splu`, peak memory", splu.process.PeakBytes, target{gain, 2}},
			{"", seconds, time, "MUMPS, analysis, factor and solve alone", frontal.Seconds, target{gain, 4}},
			{"", megabytes, memory, "MUMPS, peak memory", frontal.process.PeakBytes, target{}},
			{"", seconds, time, "Octave, whole process", backslash.process.Seconds, target{}},
			{"", seconds, time, "Octave, backslash alone", backslash.Seconds, target{}},
			{"", megabytes, memory, "Octave, peak memory", backslash.process.PeakBytes, target{}},
		}
	}}
}

func runScaling(ctx context.Context, b *bench) []comparison {
	chain := plane{moves: heavyTandem}
	tenth, small := b.solveLattice(ctx, chain, byMode(b, 316, 32))
	b.confirm(ctx, spluScript(tenth, 0), 1, small.Value)
	whole, large := b.solveLattice(ctx, chain, byMode(b, 1000, 100))
	work := fmt.Sprintf("Growth: tandem, %d states", whole.states)
	against := fmt.Sprintf("ours on %d states", tenth.states)
	return []comparison{
		{work, seconds, large.process.Seconds, against + ", time", small.process.Seconds, target{share, 30}},
		{"", megabytes, large.process.PeakBytes, against + ", peak memory", small.process.PeakBytes, target{share, 13}},
	}
}
