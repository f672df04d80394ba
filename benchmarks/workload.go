package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
)

// A point is a state of a chain with two queues: the jobs in each.
type point struct{ first, second int }

// A move is a transition.
type move struct {
	to   point
	rate float64
}

// A plane is a chain with two queues, cut off to finitely many states. The
// chains here share no code with the models, so a peer's answer checks those.
type plane struct {
	moves func(from point) []move
	limit limits
	floor limits // the fewest jobs
	// likely is a state of high probability. The peers fix its weight at 1, and
	// would lose digits if it were a rare state.
	likely   point
	shuffled bool
}

// limits are the most jobs in each queue and in both together.
type limits struct{ first, second, total int }

func (c plane) bounds(p point) bool {
	total := p.first + p.second
	return p.first >= c.floor.first && p.second >= c.floor.second && total >= c.floor.total &&
		p.first <= c.limit.first && p.second <= c.limit.second && total <= c.limit.total
}

// holds leaves out the corners of the floor that no move leaves.
func (c plane) holds(p point) bool {
	return c.bounds(p) && (p.first+p.second > c.floor.total ||
		slices.ContainsFunc(c.moves(p), func(m move) bool { return m.rate > 0 && c.bounds(m.to) }))
}

// square holds side × side states.
func square(side int) limits { return limits{side - 1, side - 1, 2 * side} }

// tandem is two single-server queues in series.
func tandem(arrival, firstRate, secondRate float64) func(point) []move {
	return func(p point) []move {
		return []move{
			{point{p.first + 1, p.second}, arrival},
			{point{p.first - 1, p.second + 1}, firstRate},
			{point{p.first, p.second - 1}, secondRate},
		}
	}
}

// twoPhase is the Foreground-Background queue of Marin and Mitrani.
type twoPhase struct {
	arrival, foreground, background, probability float64
}

// moves describes the queue, given the capacity that serves each class in a state.
func (q twoPhase) moves(capacity func(point) (foreground, background float64)) func(point) []move {
	return func(p point) []move {
		foreground, background := capacity(p)
		return []move{
			{point{p.first + 1, p.second}, q.arrival},
			{point{p.first - 1, p.second}, foreground * q.foreground * (1 - q.probability)},
			{point{p.first - 1, p.second + 1}, foreground * q.foreground * q.probability},
			{point{p.first, p.second - 1}, background * q.background},
		}
	}
}

// oneServer runs at a speed set by the jobs present, foreground first.
func oneServer(speeds []float64) func(point) (float64, float64) {
	return func(p point) (float64, float64) {
		speed := speeds[min(p.first+p.second, len(speeds)-1)]
		if p.first > 0 {
			return speed, 0
		}
		return 0, speed
	}
}

// manyServers serve the foreground first, and are all off at the threshold.
func manyServers(servers, threshold int) func(point) (float64, float64) {
	return func(p point) (float64, float64) {
		if p.first+p.second <= threshold {
			return 0, 0
		}
		foreground := min(p.first, servers)
		return float64(foreground), float64(min(p.second, servers-foreground))
	}
}

// A workload is a plane written to files. Its reward is the number of jobs.
type workload struct {
	generator, reward string
	states            int
	anchor            int // the likely state, counted from 1
}

// points lists the states in the order of the files.
func (c plane) points() []point {
	var points []point
	for first := range c.limit.first + 1 {
		for second := range c.limit.second + 1 {
			if c.holds(point{first, second}) {
				points = append(points, point{first, second})
			}
		}
	}
	if c.shuffled {
		rand.New(rand.NewPCG(1, 2)).Shuffle(len(points), func(i, j int) { points[i], points[j] = points[j], points[i] })
	}
	return points
}

// generatorRow returns the moves that stay within the limits, and the diagonal.
func (c plane) generatorRow(from point) []move {
	moves := c.moves(from)
	kept, total := moves[:0], 0.0
	for _, m := range moves {
		if m.rate > 0 && c.holds(m.to) {
			kept = append(kept, m)
			total += m.rate
		}
	}
	return append(kept, move{from, -total})
}

// write puts the plane's files in dir, in place of the previous workload's.
func (c plane) write(dir string) workload {
	points := c.points()
	numbers := make([]int, (c.limit.first+1)*(c.limit.second+1))
	number := func(p point) *int { return &numbers[p.first*(c.limit.second+1)+p.second] }
	entries := 0
	for i, p := range points {
		*number(p) = i + 1
		entries += len(c.generatorRow(p))
	}
	w := workload{
		generator: filepath.Join(dir, "generator.mtx"), reward: filepath.Join(dir, "reward.csv"),
		states: len(points), anchor: *number(c.likely),
	}
	writeFile(w.generator, func(out io.Writer) {
		fmt.Fprintf(out, "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", w.states, w.states, entries)
		for i, p := range points {
			for _, m := range c.generatorRow(p) {
				fmt.Fprintln(out, i+1, *number(m.to), m.rate)
			}
		}
	})
	writeFile(w.reward, func(out io.Writer) {
		for _, p := range points {
			fmt.Fprintln(out, p.first+p.second)
		}
	})
	return w
}

func writeFile(path string, fill func(io.Writer)) {
	file := must(os.Create(path))
	out := bufio.NewWriter(file)
	fill(out)
	check(errors.Join(out.Flush(), file.Close()))
}
