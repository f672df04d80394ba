// Package symbolic reasons about infinitely many states of a PRISM model at once.
//
// A Cell is a set of states x = x0 + Σ t_j g_j with whole 0 ≤ t_j ≤ len_j. On a cell, a View
// encloses each expression by a ratio of polynomials in t with interval coefficients. Since
// t ≥ 0, a sign follows from the signs of the coefficients. Where one does not, the view notes
// how to split the cell, and System.Cover goes on with the parts. A Domain is a list of cells
// that holds every state that can be reached.
//
// An expression means its value in exact arithmetic, except that a part whose variables are all
// fixed on the cell has the value that the model computes.
package symbolic

import (
	"math"
	"slices"
)

// Endless is the length of an edge that has no end.
const Endless = math.MaxInt

// A Cell holds the states Origin + Σ t_j Edges[j].Step, for whole t_j from 0 to Edges[j].Length,
// each once. Cells share their slices, which must not be changed.
type Cell struct {
	Origin []int
	Edges  []Edge
}

// An Edge is a direction of a cell. Its Length is at least 1.
type Edge struct {
	Step   []int
	Length int
}

// Size counts the states, and is +Inf if an edge is endless.
func (c Cell) Size() float64 {
	size := 1.0
	for _, e := range c.Edges {
		size *= e.extent() + 1
	}
	return size
}

func (e Edge) extent() float64 {
	if e.Length == Endless {
		return math.Inf(1)
	}
	return float64(e.Length)
}

// From returns the state that lies some steps along the edge from another.
func (e Edge) From(state []int, steps int) []int {
	moved := slices.Clone(state)
	for i, step := range e.Step {
		moved[i] += steps * step
	}
	return moved
}

// States yields the states of a finite cell, in one slice that it overwrites.
func (c Cell) States(yield func([]int) bool) {
	state, t := slices.Clone(c.Origin), make([]int, len(c.Edges))
	for yield(state) {
		j := 0
		for ; j < len(t) && t[j] == c.Edges[j].Length; j++ {
			for i, step := range c.Edges[j].Step {
				state[i] -= t[j] * step
			}
			t[j] = 0
		}
		if j == len(t) {
			return
		}
		t[j]++
		for i, step := range c.Edges[j].Step {
			state[i] += step
		}
	}
}

// with returns the cell with its origin moved along an edge, and that edge replaced.
func (c Cell) with(j, steps int, edge Edge) Cell {
	part := Cell{c.Edges[j].From(c.Origin, steps), slices.Clone(c.Edges)}
	if part.Edges[j] = edge; edge.Length == 0 {
		part.Edges = slices.Delete(part.Edges, j, j+1)
	}
	return part
}

// cut splits the cell into t_j < at and t_j ≥ at, for 1 ≤ at ≤ its length.
func (c Cell) cut(j, at int) []Cell {
	rest := c.Edges[j]
	if rest.Length != Endless {
		rest.Length -= at
	}
	return []Cell{c.with(j, 0, Edge{rest.Step, at - 1}), c.with(j, at, rest)}
}

// order splits the cell into t_i ≥ t_j and t_j > t_i, for two endless edges.
func (c Cell) order(i, j int) []Cell {
	diagonal := Edge{c.Edges[i].From(c.Edges[j].Step, 1), Endless}
	above := c.with(j, 1, c.Edges[j])
	above.Edges[i] = diagonal
	return []Cell{c.with(j, 0, diagonal), above}
}

// residues splits the cell by the remainder of t_j.
func (c Cell) residues(j, modulus int) (parts []Cell) {
	edge := c.Edges[j]
	stride := edge.From(edge.Step, modulus-1)
	for r := 0; r < modulus && r <= edge.Length; r++ {
		length := edge.Length
		if length != Endless {
			length = (length - r) / modulus
		}
		parts = append(parts, c.with(j, r, Edge{stride, length}))
	}
	return parts
}

// ByRemainder splits the cell until a variable has one remainder on each part.
func (c Cell) ByRemainder(variable, modulus int) (parts []Cell) {
	j := slices.IndexFunc(c.Edges, func(e Edge) bool { return e.Step[variable]%modulus != 0 })
	if j < 0 {
		return []Cell{c}
	}
	for _, part := range c.residues(j, modulus) {
		parts = append(parts, part.ByRemainder(variable, modulus)...)
	}
	return parts
}

// Cells stay within these sizes, so that their states are exact as floats and never overflow.
const farthest, longestStep = 1 << 51, 1 << 10

func (c Cell) tame() bool {
	for _, e := range c.Edges {
		if max(slices.Max(e.Step), -slices.Min(e.Step)) > longestStep {
			return false
		}
	}
	return max(slices.Max(c.Origin), -slices.Min(c.Origin)) <= farthest
}
