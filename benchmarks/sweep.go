package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strconv"
)

var sweepSuite = suite{name: "sweep", title: "Sweeps", rows: []row{
	{"fb2phase", sweepManyPoints},
	{"reuse", sweepWithReuse},
	{"cores", sweepOnTwoCores},
}}

const sweptQueue = `model: fb2phase
arrival_rate: 2.5
foreground_rate: 5
background_rate: 1
background_probability: 0.1
speeds: [0, 0.6, 1]
`

const sweptTandem = `ctmc
const int c;
const double lambda = 0.8;
module tandem
  a : [0..c];
  b : [0..c];
  [] a<c -> lambda : (a'=a+1);
  [] a>0 & b<c -> 1 : (a'=a-1) & (b'=b+1);
  [] b>0 -> 1.1 : (b'=b-1);
endmodule
rewards "jobs" true : a+b; endrewards
`

// A swept is the time of a sweep, with the first parameter and first measure of each row.
type swept struct {
	seconds    float64
	parameters []string
	values     []float64
}

func (b *bench) sweep(ctx context.Context, args ...string) swept {
	cost := b.command(ctx, append([]string{"sweep", "--shard", "none"}, args...)...)
	rows, err := csv.NewReader(bytes.NewReader(cost.Output)).ReadAll()
	if err != nil || len(rows) < 2 {
		check(errors.Join(errors.New("the sweep gave no table"), err))
	}
	s, column := swept{seconds: cost.Seconds}, slices.Index(rows[0], "status")+1
	for _, row := range rows[1:] {
		value, err := strconv.ParseFloat(row[column], 64)
		if err != nil {
			check(fmt.Errorf("the sweep has no answer in the row %v", row))
		}
		s.parameters, s.values = append(s.parameters, row[0]), append(s.values, value)
	}
	return s
}

func sweepManyPoints(ctx context.Context, b *bench) []comparison {
	path := b.write("swept.yaml", sweptQueue)
	last := b.solve(ctx, "mean_jobs", path, "--method", "qbd", "--set", "arrival_rate=3,speeds[1]=1")
	side := byMode(b, 100, 10)
	s := b.sweep(ctx, path, "--vary", fmt.Sprintf("arrival_rate=3/%d:3/%[1]d:3,speeds[1]=1/%[1]d:1/%[1]d:1", side))
	line := comparison{work: fmt.Sprintf("`fb2phase`, %d points", len(s.values)), unit: seconds, ours: s.seconds, target: target{ceiling, 1}}
	check(agree(s.values[len(s.values)-1], last.Value, "the matrix-analytic method"))
	return []comparison{line}
}

// tandemSweep returns the arguments that give the model, those that vary it, and its title.
func (b *bench) tandemSweep() (model, vary []string, title string) {
	path, side := b.write("swept.prism", sweptTandem), byMode(b, 317, 20)
	points := byMode(b, 40, 2)
	model = []string{path, "--const", fmt.Sprint("c=", side-1)}
	vary = []string{"--vary", fmt.Sprintf("lambda=0.5:0.01:%d/100", 49+points)}
	return model, vary, fmt.Sprintf("PRISM tandem, %d states, %d rates", side*side, points)
}

func sweepWithReuse(ctx context.Context, b *bench) []comparison {
	model, vary, title := b.tandemSweep()
	model = append(model, "--threads", "1")
	s := b.sweep(ctx, slices.Concat(model, vary)...)
	line := comparison{work: title + ", one core", unit: seconds, ours: s.seconds, against: "separate runs", target: target{gain, 2}}
	for i, rate := range s.parameters {
		alone := b.solve(ctx, "jobs", slices.Concat(model, []string{"--const", "lambda=" + rate})...)
		check(agree(s.values[i], alone.Value, "a separate run"))
		line.theirs += alone.process.Seconds
	}
	return []comparison{line}
}

func sweepOnTwoCores(ctx context.Context, b *bench) []comparison {
	model, vary, title := b.tandemSweep()
	if runtime.NumCPU() < 2 {
		return nil
	}
	var runs [2]swept
	for i := range runs {
		runs[i] = b.sweep(ctx, slices.Concat(model, vary, []string{"--threads", strconv.Itoa(i + 1)})...)
	}
	if !slices.Equal(runs[0].values, runs[1].values) {
		check(errors.New("one core and two give different tables"))
	}
	return []comparison{{work: title + ", two cores", unit: seconds, ours: runs[1].seconds, against: "one core", theirs: runs[0].seconds, target: target{gain, 1.8}}}
}
