package lyapunov

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

// An entry is one coefficient of a sparse row.
type entry struct {
	column int
	value  float64
}

// A constraint asks that Σ value × z[column] ≥ least.
type constraint struct {
	entries []entry
	least   float64
}

// A program minimises cost·z over z ≥ 0, for positive costs, as constraints are added.
//
// It is the dual simplex method (Lemke, 1954), which starts from z = 0 and goes on from each
// optimum to the next. Rows and columns here differ by forty orders of magnitude, which gonum's
// solver does not survive; so every test compares a sum with the size of its own terms.
type program struct {
	z           []float64
	constraints []constraint
	// As many constraints are tight as there are unknowns. If the j-th gains slack s, then z[i]
	// gains inverse[i][j] × s, and the cost prices[j] × s. Constraint i, below len(z), is z[i] ≥ 0.
	tight   []int
	isTight []bool
	inverse [][]float64
	prices  []float64
	watched []int // the constraints that were missed when last seen
	budget  *symbolic.Budget
}

const (
	// cancelled is the part of its terms below which a sum counts as 0.
	cancelled = 1e-11
	// flopsPerUnit converts arithmetic to the units of a budget.
	flopsPerUnit = 20
	// A program that takes more than pivotsPerUnknown is going round in circles.
	pivotsPerUnknown = 10
)

func newProgram(costs []float64, budget *symbolic.Budget) *program {
	n := len(costs)
	p := &program{z: make([]float64, n), prices: append([]float64(nil), costs...), budget: budget}
	cells := make([]float64, n*n)
	for i := range n {
		p.inverse, p.tight, p.isTight = append(p.inverse, cells[i*n:][:n]), append(p.tight, i), append(p.isTight, true)
		p.constraints, p.inverse[i][i] = append(p.constraints, constraint{entries: []entry{{i, 1}}}), 1
	}
	return p
}

// shortfall returns by how much z misses a constraint, and the size of its terms.
func (c constraint) shortfall(z []float64) (missing, size float64) {
	missing, size = c.least, math.Abs(c.least)
	for _, e := range c.entries {
		term := e.value * z[e.column]
		missing, size = missing-term, size+math.Abs(term)
	}
	return missing, size
}

// watch starts to watch the constraints, from some place on, that z misses. It reports whether there are any.
func (p *program) watch(from int) bool {
	before, flops := len(p.watched), 0
	for k := from; k < len(p.constraints); k++ {
		if missing, size := p.constraints[k].shortfall(p.z); missing > cancelled*size && !p.isTight[k] {
			p.watched = append(p.watched, k)
		}
		flops += 2*len(p.constraints[k].entries) + 4
	}
	p.budget.Spend(flops / flopsPerUnit)
	return len(p.watched) > before
}

// worst returns the watched constraint that is missed by the largest share, or -1. It stops
// watching those that are met.
func (p *program) worst() int {
	worst, most, flops := -1, 0.0, 0
	p.watched = slices.DeleteFunc(p.watched, func(k int) bool {
		missing, size := p.constraints[k].shortfall(p.z)
		flops += 2*len(p.constraints[k].entries) + 4
		if p.isTight[k] || missing <= cancelled*size {
			return true
		}
		if missing > most*size {
			worst, most = k, missing/size
		}
		return false
	})
	p.budget.Spend(flops / flopsPerUnit)
	return worst
}

// require adds constraints and finds the new optimum. If there is none, the program is spoilt.
func (p *program) require(constraints ...constraint) bool {
	from, pivots := len(p.constraints), 0
	p.constraints, p.isTight = append(p.constraints, constraints...), append(p.isTight, make([]bool, len(constraints))...)
	for ; p.watch(from); from = 0 {
		for k := p.worst(); k >= 0; k = p.worst() {
			if pivots++; pivots > pivotsPerUnknown*(len(p.z)+5) || !p.pivot(k) {
				return false
			}
			for i, x := range p.z {
				if x < 0 && !slices.Contains(p.watched, i) {
					p.watched = append(p.watched, i)
				}
			}
		}
		p.refine()
	}
	return true
}

// meets reports whether z meets some other constraints.
func (p *program) meets(constraints []constraint) bool {
	p.budget.Spend(len(constraints))
	return !slices.ContainsFunc(constraints, func(c constraint) bool {
		missing, size := c.shortfall(p.z)
		return missing > cancelled*size
	})
}

// pivot makes a constraint tight, in place of the one whose slack meets it most cheaply.
func (p *program) pivot(k int) bool {
	n := len(p.z)
	gains, sizes := make([]float64, n), make([]float64, n)
	for _, e := range p.constraints[k].entries {
		for j, x := range p.inverse[e.column] {
			gains[j] += e.value * x
			sizes[j] += math.Abs(e.value * x)
		}
	}
	best := -1
	for j, gain := range gains {
		if math.Abs(gain) <= cancelled*sizes[j] {
			gains[j] = 0
		} else if gain > 0 && (best < 0 || p.prices[j]/gain < p.prices[best]/gains[best]) {
			best = j
		}
	}
	if best < 0 {
		return false
	}
	missing, _ := p.constraints[k].shortfall(p.z)
	var used []entry
	for j, gain := range gains {
		if gain != 0 && j != best {
			used = append(used, entry{j, gain})
		}
	}
	flops := 2 * n * len(p.constraints[k].entries)
	for i, row := range p.inverse {
		if row[best] != 0 {
			eliminate(row, best, gains[best], used)
			p.z[i] = cleanSum(p.z[i], row[best]*missing)
			flops += 3 * len(used)
		}
	}
	eliminate(p.prices, best, gains[best], used)
	p.isTight[p.tight[best]], p.isTight[k], p.tight[best] = false, true, k
	if k < n {
		clear(p.inverse[k])
		p.z[k], p.inverse[k][best] = 0, 1
	}
	return p.budget.Spend(10 + flops/flopsPerUnit)
}

func eliminate(row []float64, pivot int, gain float64, others []entry) {
	row[pivot] /= gain
	factor := -row[pivot]
	for _, e := range others {
		row[e.column] = cleanSum(row[e.column], factor*e.value)
	}
}

func cleanSum(a, b float64) float64 {
	if sum := a + b; math.Abs(sum) > cancelled/10*math.Abs(a) {
		return sum
	}
	return 0
}

// refine removes the rounding that the pivots have left in the tight constraints.
func (p *program) refine() {
	missing := make([]float64, len(p.z))
	for j, k := range p.tight {
		missing[j], _ = p.constraints[k].shortfall(p.z)
	}
	for i, row := range p.inverse {
		if !p.isTight[i] {
			step := 0.0
			for j, x := range row {
				step += x * missing[j]
			}
			p.z[i] = cleanSum(p.z[i], step)
		}
	}
}
