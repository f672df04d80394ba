package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic"
	prismlang "github.com/ergodic/ergodic/prism"
	"github.com/ergodic/ergodic/qbd"
)

var qbdSuite = suite{name: "qbd", title: "Quasi-birth-death chains", rows: []row{
	fundamentalRow(10, 10),
	fundamentalRow(100, 20),
	fundamentalRow(500, 30),
	{"setup", runSetup},
}}

// denseBlocks returns random down, local and up blocks of a generator, end to
// end. The load is about 0.95.
func denseBlocks(n int) []float64 {
	random, data := rand.New(rand.NewPCG(1, 2)), make([]float64, 3*n*n)
	for i := range n {
		total := 0.0
		for block, rate := range []float64{1, 1, 0.95} {
			row := data[(block*n+i)*n:][:n]
			for j := range row {
				row[j] = random.Float64()
			}
			floats.Scale(rate*(0.9+0.2*random.Float64())/floats.Sum(row), row)
			total += floats.Sum(row)
		}
		data[(n+i)*n+i] -= total
	}
	return data
}

func fundamentalRow(full, quick int) row {
	return row{strconv.Itoa(full), func(ctx context.Context, b *bench) (lines []comparison) {
		n := byMode(b, full, quick)
		data := denseBlocks(n)
		path := b.write("blocks", string(must(binary.Append(nil, binary.LittleEndian, data))))
		for _, threads := range slices.Compact([]int{1, byMode(b, runtime.GOMAXPROCS(0), 1)}) {
			ours := timeFundamental(ctx, b, data, n, threads)
			s := script{peer: scipy, file: "reduction.py", args: []string{path, strconv.Itoa(n), fmt.Sprint(b.budget().Seconds())}}
			theirs := timeOpenBLAS(ctx, b, s, threads, ours.Value)
			work := fmt.Sprintf("G and R, dense blocks of %d, threads: %d", n, threads)
			lines = append(lines, comparison{work, seconds, ours.Seconds, "shifted logarithmic reduction, " + theirs.Detail, theirs.Seconds, target{gain, 1.5}})
		}
		return lines
	}}
}

// timeFundamental's value is a checksum of G + R.
func timeFundamental(ctx context.Context, b *bench, data []float64, n, threads int) sample {
	block := func(k int) mat.Matrix { return mat.NewDense(n, n, data[k*n*n:][:n*n]) }
	level := qbd.Level{Down: block(0), Local: block(1), Up: block(2)}
	var g, r *mat.Dense
	best := fastest(ctx, b.budget(), func() {
		var err error
		g, r, err = level.Fundamental(ctx, ergodic.Settings{Threads: threads})
		check(err)
	})
	g.Add(g, r)
	return sample{Value: floats.Dot(g.RawMatrix().Data, pattern(n, 3, 5, 11).Data), Seconds: best}
}

// setupModel takes the servers, the arrival rate and the rate of a setup. An idle
// server switches off, and each waiting job has one starting up if any is off.
const setupModel = `ctmc
const int c = %d;
module pool
  n : int init 0;
  on : [0..c];
  [] true -> %g : (n'=n+1);
  [] on<min(n,c) -> (min(n,c)-on)*%g : (on'=on+1);
  [] on>0 -> on : (n'=n-1) & (on'=min(on,n-1));
endmodule
rewards "jobs" true : n; endrewards
`

// setupMoves is the same chain in the jobs served and the jobs waiting.
func setupMoves(servers int, arrival, setup float64) func(point) []move {
	return func(p point) []move {
		served := point{p.first, p.second - 1}
		if p.second == 0 {
			served = point{p.first - 1, 0}
		}
		return []move{
			{point{p.first, p.second + 1}, arrival},
			{point{p.first + 1, p.second - 1}, setup * float64(min(p.second, servers-p.first))},
			{served, float64(p.first)},
		}
	}
}

func runSetup(ctx context.Context, b *bench) []comparison {
	const setup = 0.1
	servers := byMode(b, 200, 20)
	arrival := 0.95 * float64(servers)
	text := fmt.Sprintf(setupModel, servers, arrival, setup)
	path := b.write("setup.prism", text)
	ours := b.solve(ctx, "jobs", path, "--method", "qbd", "--prop", `"jobs": R{"jobs"}=? [S]`)
	line := comparison{work: fmt.Sprintf("M/M/%d with setup times at load 0.95, whole command", servers), unit: seconds, ours: ours.process.Seconds, target: target{gain, 10}}
	if b.has(scipy) {
		chain := plane{moves: setupMoves(servers, arrival, setup), limit: limits{servers, 2000, 2000 + servers}, likely: point{int(arrival), servers / 4}}
		line.against, line.theirs = timeTruncation(ctx, b, chain, ours.Value)
	}
	inProcess := line
	inProcess.work = "The same in process, from the text of the file"
	inProcess.ours = fastest(ctx, 4*b.budget(), func() {
		model := must(prismlang.Load(prismlang.Source{Name: path, Text: text}, prismlang.Options{}))
		must(model.Solve(ctx, ergodic.Settings{Method: ergodic.QBD}))
	})
	return []comparison{line, inProcess}
}
