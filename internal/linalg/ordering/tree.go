package ordering

import "slices"

// A frontTree records the fronts of a minimum-degree elimination, each named by
// its pivot, and joins small ones so that the dense kernels have enough to do.
type frontTree struct {
	pivots       []int32 // in the order of elimination
	parent       []int32
	size, border []int32 // states eliminated in a front, and others that it touches
	ring         []int32 // the next state of the same front
}

func newFrontTree(n int) frontTree {
	t := frontTree{parent: slices.Repeat([]int32{none}, n), size: make([]int32, n), border: make([]int32, n), ring: make([]int32, n)}
	for v := range t.ring {
		t.ring[v] = int32(v)
	}
	return t
}

func (t *frontTree) add(pivot, size, border int32) {
	t.pivots = append(t.pivots, pivot)
	t.size[pivot], t.border[pivot] = size, border
}

func (t *frontTree) join(a, b int32) { t.ring[a], t.ring[b] = t.ring[b], t.ring[a] }

// ordering lists the fronts, with the hubs last. A front joins its parent when
// that widens it little.
func (t *frontTree) ordering(hubs []int32) (order Ordering) {
	const smallFront, widening = 8, 1.25 // a smaller front is all overhead; a wider one, mostly zeros
	for _, pivot := range t.pivots {
		if up := t.parent[pivot]; up != none {
			joined := t.size[pivot] + t.size[up] + t.border[up]
			if joined <= smallFront || float64(joined) <= widening*float64(t.size[pivot]+t.border[pivot]) && t.size[pivot] <= t.border[pivot] {
				t.size[up] += t.size[pivot]
				t.join(up, pivot)
				continue
			}
		}
		order.States = append(order.States, pivot)
		for v := t.ring[pivot]; v != pivot; v = t.ring[v] {
			order.States = append(order.States, v)
		}
		order.Ends = append(order.Ends, int32(len(order.States)))
	}
	order.States = append(order.States, hubs...)
	order.Ends = append(order.Ends, int32(len(order.States)))
	return order
}
