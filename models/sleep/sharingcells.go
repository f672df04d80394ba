package sleep

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

// byCells solves the equation for a law with atoms, where g jumps. It takes g as
// constant on cells and averages the equation over each (Galerkin's method), then
// halves the cells and extrapolates the error of order h² away.
func (e sharing) byCells(ctx context.Context, end, tolerance float64) ([]amount, error) {
	const mostCells = 4096
	results, areas := e.ladder(tolerance), newAreas(e.law)
	var coarse []float64
	for edges := e.firstCells(end); ; edges = halved(edges) {
		fine, err := e.onCells(ctx, areas, edges)
		if err != nil {
			return nil, err
		}
		now := slices.Clone(fine)
		for i := range coarse {
			now[i] += (fine[i] - coarse[i]) / 3
		}
		if all, done := results.climb(now); done || all != nil && 2*len(edges) > mostCells {
			return all, nil
		}
		coarse = fine
	}
}

// firstCells has an edge at each heavy atom and each size asked for.
func (e sharing) firstCells(end float64) []float64 {
	points, mass, atoms := slices.Clone(e.sizes), 0.0, e.law.Atoms()
	for i, a := range atoms {
		if mass += a.Probability; mass >= 1.0/32 || i >= len(atoms)-8 {
			points, mass = append(points, a.Value), 0
		}
	}
	for x := e.mean / 4; x < end; x += max(e.mean, x) / 4 {
		points = append(points, x)
	}
	return tidy(points, end)
}

func halved(edges []float64) []float64 {
	finer := edges[:1:1]
	for i, x := range edges[1:] {
		finer = append(finer, (edges[i]+x)/2, x)
	}
	return slices.Compact(finer)
}

// areas holds the integral of E[min(X, t)] up to x, which is quadratic between atoms.
type areas struct {
	starts []float64
	terms  [][3]float64
}

func newAreas(law dist.Law) *areas {
	a := &areas{starts: []float64{math.Inf(-1), 0}, terms: [][3]float64{{}}}
	for _, atom := range law.Atoms() {
		a.starts = append(a.starts, atom.Value)
	}
	for _, x := range a.starts[1:] {
		limited := law.Limited(1, x)
		a.terms = append(a.terms, [3]float64{x*limited - law.Limited(2, x)/2, limited, dist.Survival(law, x) / 2})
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
// g up to y. At x that is L(x+y) - L(x-y), where L(t) = E[min(X, t)], or 0 below 0.
func (e sharing) reaches(out, edges []float64, areas *areas, y float64) {
	var sum, difference int
	left := areas.at(y, &sum)
	for i := range out {
		a, b := edges[i], edges[i+1]
		right := areas.at(b+y, &sum) - areas.at(b-y, &difference)
		if out[i] = (right - left) / (b - a); b-a < 1e-7*(b+y) { // the difference would cancel
			out[i] = e.law.Limited(1, (a+b)/2+y) - e.law.Limited(1, max((a+b)/2-y, 0))
		}
		left = right
	}
}

func (e sharing) onCells(ctx context.Context, areas *areas, edges []float64) ([]float64, error) {
	// The cells are the states of a chain that ends at the rate in column n. Column n+1
	// holds the source, scaled to leave that rate positive.
	n, scale := len(edges)-1, e.load.Spare/2
	rows := kernel.NewMatrix(n, n+2)
	below, upTo, tails := make([]float64, n), make([]float64, n), make([]float64, n)
	for j := range n {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		e.reaches(upTo, edges, areas, edges[j+1])
		for i := range n {
			rows.Data[i*rows.Stride+j] = e.rate * (upTo[i] - below[i])
		}
		below, upTo = upTo, below
	}
	for i := range n {
		tails[i] = e.meanTail(edges[i], edges[i+1])
		rows.Row(i)[n], rows.Row(i)[n+1] = max(1-e.rate*below[i], e.load.Spare)-scale*tails[i], scale*tails[i]
	}
	worker := kernel.NewWorker(1)
	worker.Stop = ctx.Done()
	trapped := worker.Reduce(rows, 1)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if trapped >= 0 {
		return nil, &ergodic.MethodError{Method: ergodic.Formula, Reason: "the equation of ps is singular at this load"}
	}
	// Only g - P(X > x), which is continuous, is taken from the cells.
	gains := make([]float64, n)
	for i := range n {
		gains[i] = (rows.Row(i)[n+1]/scale - tails[i]) * (edges[i+1] - edges[i])
	}
	values := []float64{e.meanOfLesser() + floats.Dot(gains, tails)}
	for _, size := range e.sizes {
		cells, _ := slices.BinarySearch(edges, size)
		values = append(values, e.law.Limited(1, size)+floats.Sum(gains[:cells]))
	}
	return values, nil
}

// meanTail is the mean of P(X > x) between a and b.
func (e sharing) meanTail(a, b float64) float64 {
	_, most := e.law.Split(a)
	_, least := e.law.Split(b)
	return math.Min(math.Max((e.law.Limited(1, b)-e.law.Limited(1, a))/(b-a), least), most)
}

// meanOfLesser is the mean of the lesser of two sizes: the integral of P(X > x)².
func (e sharing) meanOfLesser() float64 {
	value, _ := dist.Expect(e.law, func(x float64) float64 { return e.law.Limited(1, x) }, nil, 1e-12)
	return value
}
