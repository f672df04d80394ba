package search

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Partition cuts [0, 1] into consecutive parts, which may be empty, so that the sum
// of their costs is least. C is what a cost needs to know of a cut; its zero is the cut at 0.
//
// Each cost depends on two neighbouring cuts only, so dynamic programming finds the best
// cuts on a grid, convex or not (Bellman, "Dynamic Programming"). It then does the same
// on ever finer grids around those. Unlike [Minimize], it suits hundreds of coordinates.
type Partition[C any] struct {
	Cut  func(at float64) C
	Cost func(part int, from, to *C) float64
	// Change is what a part's cost gains as its cuts move, rounded up. If the move is
	// tiny, a difference of costs drowns in their rounding, and slopes must serve.
	Change func(part int, oldFrom, oldTo, from, to *C, tiny bool) float64
	// Restarts, if set, lists the unscaled widths of partitions that may lead to better
	// local optima. The grid cannot rank two that are closer than its own error.
	Restarts func(widths []float64) [][]float64
}

// CutError is how far a cut may be from its best place.
const CutError = 0x1p-42

const (
	fewestPoints, mostPoints = 256, 2048 // of the first grid, whose work grows as their square
	pointsPerPart            = 16
	tinyStep, finestStep     = 0x1p-18, 0x1p-50 // a cost changes by about the square of a step
	sumRounding              = 1e-14            // relative: a path must gain more to replace an earlier one,
	restartGain              = 1e-13            // and a restart to replace a local optimum
)

// ErrUnsettled reports a valley so flat that the cuts keep moving along it.
var ErrUnsettled = errors.New("the cuts do not settle")

type placed[C any] struct {
	at  float64
	cut C
}

// Minimize returns the best upper end of each part, given some of finite cost.
func (p Partition[C]) Minimize(ctx context.Context, ends []float64) ([]float64, error) {
	points := fewestPoints
	for points < min(pointsPerPart*len(ends), mostPoints) {
		points *= 2
	}
	step, grid := 1/float64(points), make([]placed[C], points+1)
	for k := 0; k <= points && ctx.Err() == nil; k++ {
		grid[k] = p.place(float64(points-k) * step)
	}
	cuts, least := cheapestPath(ctx, append(slices.Repeat([][]placed[C]{grid}, len(ends)-1), grid[:1]), p.Cost)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if given := p.placeAll(ends); !(least < 2*p.total(given)) { // the finite costs fall between the points of the grid
		cuts = given
	}
	cuts, err := p.refine(ctx, cuts, step, math.Inf(1))
	for better := cuts; err == nil && better != nil && p.Restarts != nil; {
		cuts = better
		better, err = p.restart(ctx, cuts, step)
	}
	ends = nil
	for _, c := range cuts {
		ends = append(ends, c.at)
	}
	return ends, err
}

func (p Partition[C]) place(at float64) placed[C] { return placed[C]{at, p.Cut(at)} }

func (p Partition[C]) placeAll(ends []float64) []placed[C] {
	cuts := make([]placed[C], len(ends))
	for i, at := range ends {
		cuts[i] = p.place(at)
	}
	return cuts
}

func (p Partition[C]) total(cuts []placed[C]) (sum float64) {
	from := new(C)
	for i := range cuts {
		sum, from = sum+p.Cost(i, from, &cuts[i].cut), &cuts[i].cut
	}
	return sum
}

// refine finds the local optimum near some cuts. It stops early once it is clear
// that the total will stay above the goal: gains fall fourfold as the step halves.
func (p Partition[C]) refine(ctx context.Context, cuts []placed[C], step, goal float64) (_ []placed[C], err error) {
	total, reach := p.total(cuts), 0.0
	for level := 0; step >= finestStep; level, step = level+1, step/2 {
		if cuts, err = p.settle(ctx, cuts, step); err != nil {
			return nil, err
		}
		before := total
		total = p.total(cuts)
		if reach = max(reach/2, 8*(before-total), step*step*total); level > 2 && total-reach > goal {
			break
		}
	}
	return cuts, nil
}

// restart returns a better local optimum, or nil.
func (p Partition[C]) restart(ctx context.Context, cuts []placed[C], step float64) ([]placed[C], error) {
	goal, widths, from := p.total(cuts)*(1-restartGain), make([]float64, len(cuts)), 0.0
	for i, c := range cuts {
		widths[i], from = c.at-from, c.at
	}
	for _, ends := range p.Restarts(widths) {
		sum := floats.CumSum(ends, ends)[len(ends)-1]
		if sum == 0 {
			continue
		}
		for i := range ends {
			ends[i] = math.Round(ends[i]/sum/step) * step
		}
		if other := p.placeAll(ends); !math.IsInf(p.total(other), 1) {
			if other, err := p.refine(ctx, other, step, goal); err != nil || p.total(other) < goal {
				return other, err
			}
		}
	}
	return nil, ctx.Err()
}

// settle moves the cuts by a step at a time for as long as that pays.
func (p Partition[C]) settle(ctx context.Context, cuts []placed[C], step float64) ([]placed[C], error) {
	moves := 2*mostPoints + 8*len(cuts) // enough to cross the first grid
	if step < CutError {
		moves = 64 // any more would follow rounding
	}
	last, choices, zero := len(cuts)-1, make([][]placed[C], len(cuts)), new(C)
	for range moves {
		choices[last] = cuts[last:]
		for i := 0; i < last && ctx.Err() == nil; i++ {
			choices[i] = append(choices[i][:0], cuts[i], p.place(min(cuts[i].at+step, 1)), p.place(max(cuts[i].at-step, 0)))
		}
		moved, gain := cheapestPath(ctx, choices, func(i int, from, to *C) float64 {
			oldFrom := zero
			if i > 0 {
				oldFrom = &cuts[i-1].cut
			}
			return p.Change(i, oldFrom, &cuts[i].cut, from, to, step < tinyStep)
		})
		if !(gain < 0) {
			return cuts, ctx.Err()
		}
		cuts = moved
	}
	if step < CutError {
		return cuts, nil
	}
	return nil, ErrUnsettled
}

// cheapestPath takes one cut from each list of choices, in rising order, so that the
// costs have the least sum. The last list has one choice. Earlier choices win ties.
func cheapestPath[C any](ctx context.Context, choices [][]placed[C], cost func(part int, from, to *C) float64) ([]placed[C], float64) {
	previous, sums := []placed[C]{{}}, []float64{0}
	parents := make([][]int, len(choices))
	for i, list := range choices {
		if ctx.Err() != nil {
			return nil, math.Inf(1)
		}
		next := slices.Repeat([]float64{math.Inf(1)}, len(list))
		parents[i] = make([]int, len(list))
		for to := range list {
			for from := range previous {
				if previous[from].at > list[to].at || math.IsInf(sums[from], 1) {
					continue
				}
				if sum := sums[from] + cost(i, &previous[from].cut, &list[to].cut); sum+sumRounding*math.Abs(sum) < next[to] {
					next[to], parents[i][to] = sum, from
				}
			}
		}
		previous, sums = list, next
	}
	path := make([]placed[C], len(choices))
	for i, k := len(choices)-1, 0; i >= 0; i-- {
		path[i], k = choices[i][k], parents[i][k]
	}
	return path, sums[0]
}
