package ordering

import (
	"context"
	"slices"
)

// This file is the approximate minimum degree method of Amestoy, Davis and Duff,
// "An approximate minimum degree ordering algorithm". It serves graphs that have
// no small level sets, such as trees. An eliminated vertex becomes an element
// that stands for the clique of its neighbours.

const none int32 = -1

type vertex struct {
	adjacent []int32 // live neighbours; for an element, its clique
	elements []int32
	weight   int32 // the states that it stands for; 0 once merged, absorbed or set aside
	degree   int32 // the weight of its neighbours, bounded from above
	beyond   int32 // for an element: the weight of its clique outside the newest one
	mark     int32
	next     int32 // in the list of its degree
	previous int32
	element  bool
}

type elimination struct {
	vertices []vertex
	lists    []int32 // the first live vertex of each degree
	lowest   int32
	left     int32 // the states not yet eliminated
	clock    int32
	tree     frontTree
}

// MinimumDegree returns an ordering that always eliminates a state with about
// the fewest neighbours. If ctx ends, it has no meaning.
func (g *Graph) MinimumDegree(ctx context.Context) Ordering {
	n := g.len()
	e := &elimination{vertices: make([]vertex, n), lists: slices.Repeat([]int32{none}, n+1), left: int32(len(g.others)), tree: newFrontTree(n)}
	for _, v := range g.others {
		e.vertices[v].weight = 1
	}
	adjacent := slices.Clone(g.adjacent)
	for _, v := range g.others {
		own := adjacent[g.start[v]:g.start[v+1]]
		slices.Sort(own)
		e.vertices[v].adjacent = slices.DeleteFunc(slices.Compact(own), e.gone)
		e.enlist(v, int32(len(e.vertices[v].adjacent)))
	}
	for e.left > 0 {
		if ctx.Err() != nil {
			return Ordering{}
		}
		for e.lists[e.lowest] == none {
			e.lowest++
		}
		e.eliminate(e.lists[e.lowest])
	}
	return e.tree.ordering(g.hubs)
}

func (e *elimination) gone(v int32) bool { return e.vertices[v].weight == 0 }

func (e *elimination) enlist(v, degree int32) {
	x := &e.vertices[v]
	x.degree, x.previous, x.next = degree, none, e.lists[degree]
	if x.next != none {
		e.vertices[x.next].previous = v
	}
	e.lists[degree], e.lowest = v, min(e.lowest, degree)
}

func (e *elimination) delist(v int32) {
	x := &e.vertices[v]
	if x.previous == none {
		e.lists[x.degree] = x.next
	} else {
		e.vertices[x.previous].next = x.next
	}
	if x.next != none {
		e.vertices[x.next].previous = x.previous
	}
}

func (e *elimination) eliminate(pivot int32) {
	p := &e.vertices[pivot]
	e.delist(pivot)
	p.element = true
	clique := e.gather(pivot)
	e.measureElements(clique)
	twins := make([]fingerprint, 0, len(clique))
	for _, v := range clique {
		if hash, alone := e.prune(v, pivot); alone {
			e.merge(pivot, v)
		} else {
			twins = append(twins, fingerprint(hash)<<32|fingerprint(v))
		}
	}
	e.mergeTwins(twins)
	p.adjacent, p.elements, p.degree = slices.DeleteFunc(clique, e.gone), nil, 0
	for _, v := range p.adjacent {
		p.degree += e.vertices[v].weight
	}
	e.left -= p.weight
	for _, v := range p.adjacent {
		x := &e.vertices[v]
		e.enlist(v, min(x.degree+p.degree, e.left)-x.weight)
	}
	e.tree.add(pivot, p.weight, p.degree)
}

// gather returns and marks the pivot's neighbours, and absorbs its elements.
func (e *elimination) gather(pivot int32) (clique []int32) {
	e.clock++
	take := func(vertices []int32) {
		for _, v := range vertices {
			if x := &e.vertices[v]; x.weight > 0 && !x.element && x.mark != e.clock {
				x.mark = e.clock
				e.delist(v)
				clique = append(clique, v)
			}
		}
	}
	take(e.vertices[pivot].adjacent)
	for _, element := range e.vertices[pivot].elements {
		if x := &e.vertices[element]; x.weight > 0 {
			take(x.adjacent)
			e.absorb(element, pivot)
		}
	}
	return clique
}

// absorb drops an element whose clique lies within the pivot's.
func (e *elimination) absorb(element, pivot int32) {
	e.vertices[element] = vertex{}
	e.tree.parent[element] = pivot
}

// measureElements sets beyond for each element that touches the clique.
func (e *elimination) measureElements(clique []int32) {
	for _, v := range clique {
		for _, element := range e.vertices[v].elements {
			x := &e.vertices[element]
			if x.mark != e.clock {
				x.mark, x.beyond = e.clock, x.degree
			}
			x.beyond -= e.vertices[v].weight
		}
	}
}

// prune drops the links of v that the pivot's element now stands for, and sets
// its degree to the part that lies outside that element.
func (e *elimination) prune(v, pivot int32) (hash uint32, alone bool) {
	x := &e.vertices[v]
	x.elements = slices.DeleteFunc(x.elements, func(element int32) bool {
		if !e.gone(element) && e.vertices[element].beyond == 0 {
			e.absorb(element, pivot)
		}
		return e.gone(element)
	})
	x.adjacent = slices.DeleteFunc(x.adjacent, func(w int32) bool {
		y := &e.vertices[w]
		return y.weight == 0 || y.element || y.mark == e.clock
	})
	beyond := 0
	for _, element := range x.elements {
		beyond += int(e.vertices[element].beyond)
		hash += uint32(element)
	}
	for _, w := range x.adjacent {
		beyond += int(e.vertices[w].weight)
		hash += uint32(w)
	}
	x.degree = int32(min(int(x.degree), beyond))
	x.elements = append(x.elements, pivot)
	return hash, beyond == 0
}

// A fingerprint is a hash of a vertex's links above the vertex itself.
type fingerprint uint64

// mergeTwins joins vertices that have the same links. Lists of links keep their
// order, so equal sets are equal slices.
func (e *elimination) mergeTwins(prints []fingerprint) {
	slices.Sort(prints)
	for i, first := range prints {
		x := &e.vertices[int32(first)]
		for j := i + 1; x.weight > 0 && j < len(prints) && prints[j]>>32 == first>>32; j++ {
			y := &e.vertices[int32(prints[j])]
			if y.weight > 0 && slices.Equal(x.elements, y.elements) && slices.Equal(x.adjacent, y.adjacent) {
				e.merge(int32(first), int32(prints[j]))
			}
		}
	}
}

func (e *elimination) merge(into, v int32) {
	e.vertices[into].weight += e.vertices[v].weight
	e.vertices[v] = vertex{}
	e.tree.join(into, v)
}
