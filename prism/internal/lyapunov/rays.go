package lyapunov

import (
	"slices"

	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

const (
	// horizon is the distance of the furthest samples, at which only the leading terms count.
	horizon = 1 << 44
	// Samples from remote on stand for infinity.
	remote = 1 << 37
	// Samples from farOut to remote show what it takes to get there.
	farOut = 1 << 30
)

// scalesFor returns the distances of the samples on a ray, which thin out as the rays grow many.
func scalesFor(rays int) []int {
	switch {
	case rays <= 16:
		return []int{1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 1 << 10, 1 << 11, 1 << 12, 1 << 13, 1 << 14, 1 << 16, 1 << 18, 1 << 21, 1 << 26, 1 << 32, 2 * remote, horizon}
	case rays <= 150:
		return []int{1, 2, 4, 8, 16, 32, 64, 128, 256, 1 << 10, 1 << 13, 1 << 18, 1 << 32, horizon}
	}
	return []int{1, 3, 8, 24, 64, 256, 1 << 12, 1 << 32, horizon}
}

// spread takes samples of each piece of the domain.
func (s *survey) spread() {
	for _, piece := range s.pieces {
		for _, state := range outposts(piece, 32*horizon) {
			s.beyond = s.keep(s.beyond, state)
		}
		for _, state := range outposts(piece, horizon) {
			s.samples = s.keep(s.samples, state)
		}
	}
	s.shoot([]int{1}, nil)
}

// spreadFinely adds samples in more directions, once. A drift that is linear on each piece never needs them.
func (s *survey) spreadFinely() {
	if !s.fine {
		s.fine = true
		s.shoot([]int{3}, []int{2, 5, 8, 12, 20, 32, 50, 80, 128, 256, 1 << 10, 1 << 14, 1 << 20})
	}
}

// shoot takes samples on rays from the state of each piece that is nearest to the centre. A ray that
// meets a face goes on along it. A ray moves along one edge, along all, or along one and so many
// times slower along another; those with the further ratios are sampled at the horizon only.
func (s *survey) shoot(ratios, further []int) {
	rays := 0
	for _, piece := range s.pieces {
		rays += len(piece.Edges) * (len(piece.Edges) + 1) / 2
	}
	scales, state := scalesFor(rays), make([]int, len(s.centre))
	for _, piece := range s.pieces {
		anchor := s.nearest(piece)
		place := func(direction []float64, scale int) {
			copy(state, piece.Origin)
			for j, e := range piece.Edges {
				t := min(max(anchor[j]+int(float64(scale)*direction[j]), 0), e.Length)
				for i, step := range e.Step {
					state[i] += t * step
				}
			}
			if s.budget.Spend(2) {
				s.samples = s.keep(s.samples, state)
			}
		}
		place(make([]float64, len(anchor)), 0)
		for _, direction := range directions(anchor, piece, ratios) {
			for _, scale := range scales {
				place(direction, scale)
			}
		}
		for _, direction := range directions(anchor, piece, further) {
			place(direction, horizon)
		}
	}
	s.learn(nil)
}

// nearest returns the steps along each edge that lead near to the centre, by coordinate descent.
func (s *survey) nearest(c symbolic.Cell) []int {
	t, state := make([]int, len(c.Edges)), c.Origin
	for range len(c.Edges) {
		for j, e := range c.Edges {
			along, length := 0.0, 0.0
			for i, step := range e.Step {
				along, length = along+float64(step)*float64(s.centre[i]-state[i]), length+float64(step*step)
			}
			best := min(max(t[j]+int(along/length), 0), e.Length)
			state, t[j] = e.From(state, best-t[j]), best
		}
	}
	return t
}

// directions lists those that stay in a cell at first.
func directions(anchor []int, c symbolic.Cell, ratios []int) (list [][]float64) {
	var single []entry
	all := make([]float64, len(anchor))
	for j, t := range anchor {
		if t < c.Edges[j].Length {
			single, all[j] = append(single, entry{j, 1}), 1
		}
		if t > 0 {
			single = append(single, entry{j, -1})
		}
	}
	for _, ratio := range ratios {
		for i, a := range single {
			for j, b := range single {
				if ratio == 1 && j == i || a.column != b.column && (ratio > 1 || j < i) {
					direction := make([]float64, len(anchor))
					direction[a.column], direction[b.column] = a.value, b.value/float64(ratio)
					list = append(list, direction)
				}
			}
		}
	}
	if len(anchor) > 2 && slices.Contains(ratios, 1) {
		list = append(list, all)
	}
	return list
}

// outposts lists states of a cell at a distance: along each endless edge, along all of them, and
// along each with a little of another, where a term such as a²b leads.
func outposts(c symbolic.Cell, distance int) (states [][]int) {
	const little, fewEdges = 1 << 16, 3
	steps := func(e symbolic.Edge) int { return distance / max(slices.Max(e.Step), -slices.Min(e.Step)) }
	all := c.Origin
	for j, e := range c.Edges {
		if e.Length != symbolic.Endless {
			continue
		}
		far := e.From(c.Origin, steps(e))
		states, all = append(states, far), e.From(all, steps(e))
		for k, other := range c.Edges {
			if k != j && len(c.Edges) <= fewEdges {
				states = append(states, other.From(far, min(little, other.Length)))
			}
		}
	}
	if len(states) > 1 {
		states = append(states, all)
	}
	return states
}

// around adds to some witnesses the states in nearby directions. A proof stumbles on the rim of the
// set in which it fails, and the next fit should see the middle.
func (s *survey) around(witnesses [][]int) [][]int {
	const fanned = 4
	states := slices.Clone(witnesses)
	for k := range min(fanned, len(witnesses)) {
		witness := witnesses[k*len(witnesses)/min(fanned, len(witnesses))]
		if nearer := slices.Clone(witness); s.distance(witness) >= remote {
			for i, x := range nearer {
				if max(x, -x) > remote>>4 {
					nearer[i] >>= 12
				}
			}
			states = append(states, nearer)
		}
		for i, x := range witness {
			for _, factor := range []float64{0.5, 0.7, 0.87, 1.15, 1.4, 2} {
				if !s.domain.IsPhase[i] {
					state := slices.Clone(witness)
					state[i] = s.centre[i] + int(factor*float64(x-s.centre[i]))
					states = append(states, state)
				}
			}
		}
	}
	return states
}
