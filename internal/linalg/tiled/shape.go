package tiled

import "github.com/ergodic/ergodic/internal/linalg/csr"

// graph joins the bands of blocks that have a link either way. Bands are given by their bounds.
func (m *Matrix) graph(bands []int32) *csr.Matrix {
	bandOf, seen := make([]int32, len(m.Links)), make([]int32, len(bands))
	for band := range int32(len(bands) - 1) {
		for b := bands[band]; b < bands[band+1]; b++ {
			bandOf[b] = band
		}
	}
	out := csr.Empty()
	for band := range int32(len(bands) - 1) {
		seen[band] = band + 1
		for _, links := range m.Links[bands[band]:bands[band+1]] {
			for _, l := range links {
				if to := bandOf[l.To]; seen[to] != band+1 {
					seen[to], out.To = band+1, append(out.To, to)
				}
			}
		}
		out.EndRow()
	}
	return undirected(out)
}

// undirected adds the reverse of each transition, without rates. A pair of states may be listed twice.
func undirected(m *csr.Matrix) *csr.Matrix {
	sources, both := m.Sources(), csr.Empty()
	both.To = make([]int32, 0, 2*len(m.To))
	for i := range int32(m.Len()) {
		both.To = append(append(both.To, m.Targets(i)...), sources.Targets(i)...)
		both.EndRow()
	}
	return both
}

// Shape estimates how many levels a breadth-first search of the states has, and how many states cut the chain
// in two. It searches the blocks, and the largest block as if the others were like it, and takes the narrower cut.
func (m *Matrix) Shape() (depth int, width float64) {
	largest, each := int32(0), []int32{0}
	for b := range int32(len(m.Links)) {
		if each = append(each, b+1); m.Size(b) > m.Size(largest) {
			largest = b
		}
	}
	across, acrossShare := levels(m.graph(each), m.Size)
	within, withinShare := levels(undirected(m.inflows(largest)), func(int32) int { return 1 })
	return max(across, within), min(acrossShare, withinShare) * float64(m.Len())
}

// levels searches from the first vertex, and returns the share of the heaviest level in all that it finds.
func levels(graph *csr.Matrix, weight func(int32) int) (depth int, share float64) {
	seen, queue := make([]bool, graph.Len()), []int32{0}
	seen[0] = true
	heaviest, total := 0, 0
	for first := 0; first < len(queue); depth++ {
		level, sum := queue[first:], 0
		first = len(queue)
		for _, v := range level {
			sum += weight(v)
			for _, w := range graph.Targets(v) {
				if !seen[w] {
					seen[w], queue = true, append(queue, w)
				}
			}
		}
		heaviest, total = max(heaviest, sum), total+sum
	}
	return depth, float64(heaviest) / float64(total)
}
