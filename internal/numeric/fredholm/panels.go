package fredholm

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic/internal/numeric"
)

const (
	mostPoints = 2000 // their dense elimination takes about a second
	lastDegree = 25   // what has not converged by then has a kink inside a panel
	// A piece of k is slight near 0 if k has hardly fallen, and far out if k² is small.
	slightFall, slightSquare = 1e-6, 1e-7
	slightReach              = 64  // how near and how far, in units of Mass and of Mass/Gap
	slightGrowth             = 3.9 // slight pieces are merged until they span two doublings
	tableDegree              = 16
	tableError               = 1e-13 // in the integral of k over a piece, relative to Mass
)

// ByPanels solves the equation for a continuous k. It takes g as a polynomial on each
// panel, meets the equation at their Chebyshev points (collocation), and raises the
// degree. That converges geometrically if g is smooth on each panel, so it needs the
// landmarks between which k changes gently, and the kinks at which it turns sharply.
// If k is steep, all its landmarks count as kinks.
func (e Equation) ByPanels(ctx context.Context, landmarks, kinks []float64, steep bool) ([]numeric.Ball, error) {
	e, end := e.truncated()
	table, err := e.tabulate(ctx, slices.Clone(landmarks), 2*end)
	if err != nil {
		return nil, err
	}
	if steep {
		kinks = mesh(landmarks, end)
	}
	var results refinement
	edges := e.panelEdges(table.edges, kinks, end)
	for degree := 4; ; degree += degree / 2 {
		now, err := newPanels(e, table, edges, degree).solve(ctx)
		if err != nil {
			return nil, err
		}
		if all, done := results.add(e, now); done || all != nil && (degree > lastDegree || len(edges)*(degree+degree/2) > mostPoints) {
			return all, nil
		}
	}
}

// panelEdges follows the pieces of k, more sparsely where they are slight, and adds
// the points to which the equation carries a kink.
func (e Equation) panelEdges(pieces, kinks []float64, end float64) []float64 {
	points, last := slices.Clone(e.Limits), 0.0
	for _, x := range pieces {
		fallen, left := e.Kernel.Split(x)
		slight := x*fallen < slightFall*e.Mass && x < e.Mass/slightReach || x > slightReach*e.Mass/e.Gap && x*left*left < slightSquare*e.Mass
		if !slight || x > slightGrowth*last {
			points, last = append(points, x), x
		}
	}
	for i, x := range kinks {
		points = append(points, x, 2*x, 3*x, x+kinks[max(i-1, 0)], x-kinks[max(i-1, 0)])
	}
	return mesh(points, end)
}

// A basis holds the Chebyshev points of [0, 1], with both ends.
type basis struct{ points, weights []float64 }

func newBasis(degree int) basis {
	b := basis{make([]float64, degree+1), make([]float64, degree+1)}
	for k := range b.points {
		b.points[k], b.weights[k] = (1-math.Cos(math.Pi*float64(k)/float64(degree)))/2, float64(1-2*(k%2))
	}
	b.weights[0], b.weights[degree] = b.weights[0]/2, b.weights[degree]/2
	return b
}

// at sets out to the Lagrange polynomials at z, times the number that it returns
// (Berrut and Trefethen, "Barycentric Lagrange Interpolation").
func (b basis) at(out []float64, z float64) (sum float64) {
	for k, point := range b.points {
		gap := z - point
		if math.Abs(gap) < 1e-100 {
			gap = 1e-100
		}
		out[k] = b.weights[k] / gap
		sum += out[k]
	}
	return sum
}

// A table holds k as a Chebyshev series on each piece, which is far quicker
// than most kernels, and shows where k is smooth.
type table struct {
	edges  []float64
	series [][tableDegree + 1]float64
}

func (e Equation) tabulate(ctx context.Context, points []float64, end float64) (*table, error) {
	for x := e.Mass; x < end; x *= 2 {
		points = append(points, x)
	}
	pending, t := mesh(points, end)[1:], &table{edges: []float64{0}}
	slices.Reverse(pending)
	for len(pending) > 0 && ctx.Err() == nil {
		a, b := t.edges[len(t.edges)-1], pending[len(pending)-1]
		series := e.expand(a, b)
		if rest := math.Abs(series[tableDegree]) + math.Abs(series[tableDegree-1]); rest*(b-a) > tableError*e.Mass {
			pending = append(pending, (a+b)/2)
			continue
		}
		t.edges, t.series, pending = append(t.edges, b), append(t.series, series), pending[:len(pending)-1]
	}
	return t, ctx.Err()
}

func (e Equation) expand(a, b float64) (series [tableDegree + 1]float64) {
	for j := range series {
		z := math.Cos(math.Pi * (float64(j) + 0.5) / (tableDegree + 1))
		value := e.k(a+(b-a)*(1+z)/2) * 2 / (tableDegree + 1)
		for k, now, next := 0, 1.0, z; k <= tableDegree; k, now, next = k+1, next, 2*z*next-now {
			series[k] += value * now
		}
	}
	series[0] /= 2
	return series
}

func (t *table) at(piece int, x float64) float64 {
	z, series := 2*(x-t.edges[piece])/(t.edges[piece+1]-t.edges[piece])-1, &t.series[piece]
	var b1, b2 float64
	for k := tableDegree; k > 0; k-- {
		b1, b2 = series[k]-b2+2*z*b1, b1
	}
	return series[0] + z*b1 - b2
}

// panels is the equation at one degree. Neighbouring panels share their end point.
type panels struct {
	Equation
	table          *table
	edges          []float64
	degree         int
	basis          basis
	nodes, weights []float64 // Gauss's rule on [0, 1]
	scratch        []float64
}

func newPanels(e Equation, k *table, edges []float64, degree int) *panels {
	count := degree/2 + 8
	p := &panels{e, k, edges, degree, newBasis(degree), make([]float64, count), make([]float64, count), make([]float64, degree+1)}
	quad.Legendre{}.FixedLocations(p.nodes, p.weights, 0, 1)
	return p
}

// weigh adds to row the weights on g of the integral of k(t) g(y), where
// t = x + sign·y ≥ 0.
func (p *panels) weigh(row []float64, x, sign float64) {
	for j := range len(p.edges) - 1 {
		start, width := x+sign*p.edges[j], p.edges[j+1]-p.edges[j]
		finish := x + sign*p.edges[j+1]
		low, high := max(min(start, finish), 0), max(start, finish)
		piece, found := slices.BinarySearch(p.table.edges, low)
		if !found {
			piece--
		}
		for ; low < high && piece < len(p.table.series); piece++ {
			length := min(high, p.table.edges[piece+1]) - low
			for q, node := range p.nodes {
				sum := p.basis.at(p.scratch, min(max(sign*(low-start+length*node)/width, 0), 1))
				floats.AddScaled(row[j*p.degree:][:p.degree+1], length*p.weights[q]*p.table.at(piece, low+length*node)/sum, p.scratch)
			}
			low = p.table.edges[piece+1]
		}
	}
}

func (p *panels) solve(ctx context.Context) ([]float64, error) {
	n := (len(p.edges)-1)*p.degree + 1
	system, source := mat.NewDense(n, n, nil), make([]float64, n)
	for i := range n {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		j, row := min(i/p.degree, len(p.edges)-2), system.RawRowView(i)
		x := p.edges[j] + (p.edges[j+1]-p.edges[j])*p.basis.points[i-j*p.degree]
		p.weigh(row, x, 1)
		p.weigh(row, x, -1)
		floats.Scale(-p.Rate, row)
		row[i]++
		source[i] = p.k(x)
	}
	// Polynomials give weights of both signs, so this elimination needs pivoting.
	var g mat.VecDense
	if g.SolveVec(system, mat.NewVecDense(n, source)) != nil {
		return nil, ErrSingular
	}
	gains, row := g.RawVector().Data, make([]float64, n)
	p.weigh(row, 0, 1)
	values := []float64{floats.Dot(row, gains)}
	floats.Sub(gains, source)
	for _, limit := range p.Limits {
		values = append(values, p.Kernel.Limited(1, limit)+p.integral(gains, limit))
	}
	return values, nil
}

// integral integrates a function, given at the points, from 0 to an edge.
func (p *panels) integral(values []float64, end float64) (total float64) {
	for j := 0; p.edges[j] < end; j++ {
		for q, node := range p.nodes {
			sum := p.basis.at(p.scratch, node)
			total += (p.edges[j+1] - p.edges[j]) * p.weights[q] * floats.Dot(p.scratch, values[j*p.degree:][:p.degree+1]) / sum
		}
	}
	return total
}
