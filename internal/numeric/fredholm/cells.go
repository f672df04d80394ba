package fredholm

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A Jump is a point at which k falls at once, and by how much.
type Jump struct{ At, Size float64 }

const (
	mostCells  = 4096     // their matrix takes 128 MB
	heavyJumps = 1.0 / 32 // k falls by about this between two edges of the first cells,
	lastJumps  = 8        // but each of its last jumps, which may be far apart, has an edge
	narrowCell = 1e-7     // relative to its place: a difference across it keeps too few digits
)

// ByCells solves the equation for a k that is constant between some jumps, given in
// order. It takes g as constant on cells and averages the equation over each
// (Galerkin's method), then halves the cells and extrapolates the error of order h²
// away. That converges slowly, but does not need g to be continuous.
func (e Equation) ByCells(ctx context.Context, jumps []Jump) ([]numeric.Ball, error) {
	e, end := e.truncated()
	var results refinement
	var coarse []float64
	areas := e.areas(jumps)
	for edges := e.firstCells(jumps, end); ; edges = halved(edges) {
		fine, err := e.onCells(ctx, areas, edges)
		if err != nil {
			return nil, err
		}
		now := slices.Clone(fine)
		for i := range coarse {
			now[i] += (fine[i] - coarse[i]) / 3
		}
		if all, done := results.add(e, now); done || all != nil && 2*len(edges) > mostCells {
			return all, nil
		}
		coarse = fine
	}
}

// firstCells has an edge at each heavy jump and at each limit.
func (e Equation) firstCells(jumps []Jump, end float64) []float64 {
	points, fallen := slices.Clone(e.Limits), 0.0
	for i, jump := range jumps {
		if fallen += jump.Size; fallen >= heavyJumps || i >= len(jumps)-lastJumps {
			points, fallen = append(points, jump.At), 0
		}
	}
	for x := e.Mass / 4; x < end; x += max(e.Mass, x) / 4 {
		points = append(points, x)
	}
	return mesh(points, end)
}

func halved(edges []float64) []float64 {
	finer := edges[:1:1]
	for i, x := range edges[1:] {
		finer = append(finer, (edges[i]+x)/2, x)
	}
	return slices.Compact(finer)
}

// areas holds the second integral of k, which is quadratic between jumps.
type areas struct {
	starts []float64
	terms  [][3]float64
	square float64 // ∫k²
}

func (e Equation) areas(jumps []Jump) *areas {
	a := &areas{starts: []float64{math.Inf(-1)}, terms: [][3]float64{{}}}
	for _, jump := range append([]Jump{{}}, jumps...) {
		x, limited := jump.At, e.Kernel.Limited(1, jump.At)
		a.starts, a.square = append(a.starts, x), a.square+jump.Size*limited
		a.terms = append(a.terms, [3]float64{x*limited - e.Kernel.Limited(2, x)/2, limited, e.k(x) / 2})
	}
	a.starts = append(a.starts, math.Inf(1))
	return a
}

// at takes a guess at the piece that holds x, and leaves the right one. Guesses only rise.
func (a *areas) at(x float64, piece *int) float64 {
	if x <= 0 {
		return 0
	}
	i := *piece
	for step := 1; a.starts[i+1] <= x; {
		if i+step < len(a.starts) && a.starts[i+step] <= x {
			i, step = i+step, 2*step
		} else {
			step /= 2
		}
	}
	*piece = i
	terms, past := &a.terms[i], x-a.starts[i]
	return terms[0] + past*(terms[1]+past*terms[2])
}

// reaches sets out[i] to the mean over cell i of the mass that the kernel puts on
// g up to y. At x that is L(x+y) - L(x-y), where L is the integral of k from 0.
func (e Equation) reaches(out, edges []float64, areas *areas, y float64) {
	var sum, difference int
	left := areas.at(y, &sum)
	for i := range out {
		a, b := edges[i], edges[i+1]
		right := areas.at(b+y, &sum) - areas.at(b-y, &difference)
		if out[i] = (right - left) / (b - a); b-a < narrowCell*(b+y) {
			out[i] = e.Kernel.Limited(1, (a+b)/2+y) - e.Kernel.Limited(1, max((a+b)/2-y, 0))
		}
		left = right
	}
}

func (e Equation) onCells(ctx context.Context, areas *areas, edges []float64) ([]float64, error) {
	// The cells are the states of a chain that ends at the rate in column n. Column n+1
	// holds the source, scaled to leave that rate positive.
	n, scale := len(edges)-1, e.Gap/2
	rows := kernel.NewMatrix(n, n+2)
	below, upTo, source := make([]float64, n), make([]float64, n), make([]float64, n)
	for j := range n {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		e.reaches(upTo, edges, areas, edges[j+1])
		for i := range n {
			rows.Data[i*rows.Stride+j] = e.Rate * (upTo[i] - below[i])
		}
		below, upTo = upTo, below
	}
	for i := range n {
		source[i] = e.meanOfK(edges[i], edges[i+1])
		rows.Row(i)[n], rows.Row(i)[n+1] = max(1-e.Rate*below[i], e.Gap)-scale*source[i], scale*source[i]
	}
	worker := kernel.NewWorker(1)
	worker.Stop = ctx.Done()
	trapped := worker.Reduce(rows, 1)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if trapped >= 0 {
		return nil, ErrSingular
	}
	// Only g - k(x), which is continuous, is taken from the cells.
	gains := make([]float64, n)
	for i := range n {
		gains[i] = (rows.Row(i)[n+1]/scale - source[i]) * (edges[i+1] - edges[i])
	}
	values := []float64{areas.square + floats.Dot(gains, source)}
	for _, limit := range e.Limits {
		cells, _ := slices.BinarySearch(edges, limit)
		values = append(values, e.Kernel.Limited(1, limit)+floats.Sum(gains[:cells]))
	}
	return values, nil
}

// meanOfK is the mean of k between a and b.
func (e Equation) meanOfK(a, b float64) float64 {
	return math.Min(math.Max((e.Kernel.Limited(1, b)-e.Kernel.Limited(1, a))/(b-a), e.k(b)), e.k(a))
}
