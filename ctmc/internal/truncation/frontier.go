package truncation

import (
	"container/heap"

	"github.com/ergodic/ergodic/internal/markov"
)

// A candidate is a state that has been reached with some of an exit's steps left.
type candidate struct {
	state       int32
	left, steps float32
}

// A frontier is a heap of candidates. That with the greatest share of its steps left
// comes first, so a growth that is cut short keeps its shape.
type frontier struct {
	states     *markov.Space
	best       []float32 // the most steps left with which each state was offered; +Inf once taken
	candidates []candidate
}

func (f *frontier) Len() int { return len(f.candidates) }
func (f *frontier) Swap(i, j int) {
	f.candidates[i], f.candidates[j] = f.candidates[j], f.candidates[i]
}
func (f *frontier) Push(any) {} // offer and take move the candidates, without boxing them
func (f *frontier) Pop() any { return nil }
func (f *frontier) Less(i, j int) bool {
	return f.candidates[i].left*f.candidates[j].steps > f.candidates[j].left*f.candidates[i].steps
}

func (f *frontier) offer(state markov.State, left, steps float64) {
	p := candidate{f.states.Number(state), float32(left), float32(steps)}
	if int(p.state) == len(f.best) {
		f.best = append(f.best, -1)
	}
	if p.left > f.best[p.state] {
		f.best[p.state], f.candidates = p.left, append(f.candidates, p)
		heap.Push(f, nil)
	}
}

func (f *frontier) take() candidate {
	heap.Pop(f)
	last := len(f.candidates) - 1
	p := f.candidates[last]
	f.candidates = f.candidates[:last]
	return p
}
