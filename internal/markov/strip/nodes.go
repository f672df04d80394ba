package strip

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

// Nodes are a few phases that stand for all those of a level. What is yet to be earned from a state varies
// smoothly over a wide level, so it is taken to be the polynomial through its values at the nodes. A move to
// another phase is then shared among them by Lagrange's weights (collocation). Some shares are negative,
// and no leak measures the error: it must be judged by solving again with more nodes.
type Nodes struct {
	phases  []int
	at      []float64 // the same
	weights []float64 // 1/Π(xₖ-xⱼ)
	exact   int       // phases after the last node that are kept as they are
	// Most moves end at a node or beside one. For the phases from one below the first node, place holds -1-k at
	// node k, one more than the row of beside that has the shares of a phase, or else 0.
	place  []int8
	beside []float64
}

// NewNodes returns nodes at up to 60 phases, with a number of phases just after the highest that need no interpolation.
func NewNodes(phases []int, exact int) *Nodes {
	d := len(phases)
	store := make([]float64, 2*d)
	n := &Nodes{phases: slices.Sorted(slices.Values(phases)), at: store[:d], weights: store[d:], exact: exact}
	for k, x := range n.phases {
		n.at[k] = float64(x)
	}
	for k, x := range n.at {
		product := 1.0
		for j, other := range n.at {
			if j != k {
				product *= x - other
			}
		}
		n.weights[k] = 1 / product
	}
	n.place, n.beside = make([]int8, n.phases[d-1]-n.phases[0]+3), make([]float64, 0, 2*d*d)
	for k, x := range n.phases {
		n.place[x-n.phases[0]+1] = int8(-1 - k)
	}
	for _, x := range n.phases {
		for _, phase := range [...]int{x - 1, x + 1} {
			if place := &n.place[phase-n.phases[0]+1]; *place == 0 {
				n.beside = n.beside[:len(n.beside)+d]
				n.interpolate(n.beside[len(n.beside)-d:], phase, 1)
				*place = int8(len(n.beside) / d)
			}
		}
	}
	return n
}

// Leja picks up to count phases of a window, each where the size of the polynomial that is zero at
// the earlier ones, times a weight, is greatest. Any first part of the list makes good nodes for states
// with the squares of those weights as their probabilities. It starts from a given phase, and spoils the weights.
func Leja(w Window, weights []float64, first, count int) []int {
	phases := make([]int, 0, count)
	for next := first - w.Low; len(phases) < min(count, len(weights)); {
		phases = append(phases, w.Low+next)
		distance, greatest := float64(-next), 0.0
		for i, weight := range weights {
			weight *= math.Abs(distance)
			if weights[i], distance = weight, distance+1; weight > greatest {
				next, greatest = i, weight
			}
		}
		if greatest == 0 {
			break
		}
	}
	return phases
}

// share adds to a row the shares of a rate into some phase.
func (n *Nodes) share(row []float64, phase int, rate float64) {
	d := len(n.at)
	if beyond := phase - n.phases[d-1]; beyond > 0 && beyond <= n.exact {
		row[d-1+beyond] += rate
		return
	}
	place := 0
	if i := phase - n.phases[0] + 1; i >= 0 && i < len(n.place) {
		place = int(n.place[i])
	}
	switch {
	case place < 0:
		row[-1-place] += rate
	case place > 0:
		floats.AddScaled(row[:d], rate, n.beside[(place-1)*d:][:d])
	default:
		n.interpolate(row, phase, rate)
	}
}

// interpolate is share for a phase that is no node, by the barycentric formula.
func (n *Nodes) interpolate(row []float64, phase int, rate float64) {
	x, weights, row := float64(phase), n.weights[:len(n.at)], row[:len(n.at)]
	for _, node := range n.at {
		rate *= x - node
	}
	for k, node := range n.at {
		row[k] += rate * weights[k] / (x - node)
	}
}

// fillNodes is fill for a level that is given by its nodes.
func (f *front) fillNodes(n int, to *[3]landing, earned kernel.Matrix) (reach [3]int) {
	windows, kept := f.around(n)
	here, width := windows[1].Nodes, windows[1].Width()
	var blocks [3]kernel.Matrix
	for k, target := range to {
		if blocks[k], reach[k] = target.block, windows[k].Width(); target.through != nil && kept[k] {
			blocks[k] = f.zeros(outwards+k/2, width, windows[k].Width())
		}
	}
	for row, x := range here.phases {
		part := Window{Low: x, High: x}
		if row == len(here.phases)-1 {
			part.High += here.exact
		}
		f.describe(n, part, earned.Data[row*earned.Stride:], earned.Stride)
		for _, move := range f.level.Moves {
			if k, i := move.Rise+1, row+move.From-x; kept[k] {
				windows[k].Nodes.share(blocks[k].Data[i*blocks[k].Stride:], move.To, move.Rate)
			} else {
				lose(earned.Data[i*earned.Stride:], n, move.Rate)
			}
		}
	}
	for k, target := range to {
		if target.through != nil && kept[k] {
			beyond := target.through.beyond
			f.worker.MulAdd(earned, 1, blocks[k], beyond.Block(0, 0, beyond.Rows, rewards))
			f.worker.MulAdd(to[1].block.Block(0, 0, width, width), 1, blocks[k], beyond.Block(0, rewards, beyond.Rows, width))
		}
	}
	return reach
}
