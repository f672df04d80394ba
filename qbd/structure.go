package qbd

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

// A structure is a chain cut into a finite boundary and repeating blocks. A block
// spans as many values of the level as the longest jump.
type structure struct {
	variables []string
	level     int // the variable that is the level
	span      int
	base      int // the least level of the first repeating block
	// states lists the boundary and then the first repeating block, whose states
	// are the phases.
	states []ctmc.State
	// finite has their transitions, except those from a phase to a phase.
	finite *csr.Matrix
	start  []int // as in ctmc.Finite
	blocks
}

func (s *structure) boundary() int { return len(s.states) - s.up.Rows }

// stateAt writes into state the given phase of the block that many above the first.
func (s *structure) stateAt(state ctmc.State, phase, block int) ctmc.State {
	state = append(state[:0], s.states[s.boundary()+phase]...)
	state[s.level] += block * s.span
	return state
}

// drift measures in values of the level, not in blocks.
func (s *structure) drift(ctx context.Context, settings ergodic.Settings) (drift, error) {
	n, phases := s.up.Rows, s.states[s.boundary():]
	if s.span == 1 {
		return s.worstDrift(ctx, rowSums(s.up), rowSums(s.down), settings)
	}
	rises, falls := make([]float64, n), make([]float64, n)
	for i := range n {
		for j := range n {
			within := float64(phases[j][s.level] - phases[i][s.level])
			rises[i] += s.up.Row(i)[j]*(within+float64(s.span)) + s.local.Row(i)[j]*max(within, 0)
			falls[i] += s.down.Row(i)[j]*(float64(s.span)-within) + s.local.Row(i)[j]*max(-within, 0)
		}
	}
	return s.worstDrift(ctx, rises, falls, settings)
}

// A law is the stationary distribution of a structure.
type law struct {
	*structure
	*powers
	// censored is the law of the chain watched on the boundary and first block
	// alone. Multiplied by weight, it is the true one.
	censored *ctmc.Distribution
	weight   []float64
	first    []float64 // the probabilities of the first block
	reach    float64   // the mean number of blocks above the first
}

// solve needs a stable chain.
func (s *structure) solve(ctx context.Context, settings ergodic.Settings) (*law, error) {
	r, err := reduce(ctx, s.blocks, true, settings)
	if err != nil {
		return nil, err
	}
	p, converges := newPowers(r)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if !converges {
		return nil, &ergodic.MethodError{Method: ergodic.QBD, Reason: "the load is too near 1 for float64"}
	}
	l := &law{structure: s, powers: p}
	rates := l.censor()
	settings.Method, settings.Law, settings.Certify = ergodic.Direct, false, false
	finite := ctmc.Finite{Generator: (*ctmc.Generator)(csr.Wrap(rates)), Start: s.start, Name: s.name}
	if l.censored, err = finite.Stationary(ctx, settings); err != nil {
		return nil, err
	}
	l.weigh(rates)
	return l, ctx.Err()
}

func (s *structure) name(state int) string {
	text := ""
	for v, name := range s.variables {
		text += fmt.Sprintf(", %s=%d", name, s.states[state][v])
	}
	return "(" + text[2:] + ")"
}

// censor replaces each excursion above the first block by its outcome.
func (l *law) censor() *csr.Matrix {
	boundary, known := l.boundary(), l.finite.Start[l.boundary()]
	entries := len(l.finite.To) + l.n*l.n
	m := &csr.Matrix{
		Start: slices.Clone(l.finite.Start[:boundary+1]),
		To:    append(make([]int32, 0, entries), l.finite.To[:known]...),
		Rate:  append(make([]float64, 0, entries), l.finite.Rate[:known]...),
	}
	for i := range l.n {
		for k := l.finite.Start[boundary+i]; k < l.finite.Start[boundary+i+1]; k++ {
			m.Add(l.finite.To[k], l.finite.Rate[k])
		}
		for j, rate := range l.local.Row(i) {
			m.Add(int32(boundary+j), rate+l.returns.Row(i)[j])
		}
		m.EndRow()
	}
	m.Tidy()
	return m
}

// weigh makes room, in each closed class, for its mass above the first block.
func (l *law) weigh(rates *csr.Matrix) {
	boundary, shares := l.boundary(), l.censored.Probabilities
	l.weight, l.first = make([]float64, len(shares)), make([]float64, l.n)
	classes, _ := rates.Classes(nil)
	for _, class := range classes {
		mass, above := 0.0, 0.0
		for _, s := range class {
			mass += shares[s]
		}
		if int(class[len(class)-1]) >= boundary && mass > 0 {
			x := make([]float64, l.n)
			for _, s := range class {
				if phase := int(s) - boundary; phase >= 0 {
					x[phase] = shares[s]
				}
			}
			above = floats.Sum(l.beyond(x)) / mass
		}
		for _, s := range class {
			l.weight[s] = 1 / (1 + above)
		}
	}
	floats.MulTo(l.first, shares[boundary:], l.weight[boundary:])
	l.reach = floats.Sum(l.moments(l.first, 1)[1])
}

// listing returns the states in order, until little enough mass is left.
func (l *law) listing(settings ergodic.Settings) (*ergodic.Law, error) {
	const rest = ergodic.UnlistedMass / 2
	left := func(blocks int) float64 { return floats.Sum(l.moments(l.advance(l.first, blocks), 0)[0]) }
	blocks := 1
	for left(blocks) > rest {
		blocks += 1 + blocks/8
	}
	if states := l.boundary() + blocks*l.n; states > settings.MaxStates {
		return nil, &ergodic.LimitError{Limit: ergodic.StateLimit, Allowed: int64(settings.MaxStates), Needed: int64(states), Reached: "the law is too long to list"}
	}
	_, rate, err := l.fundamental(l.blocks)
	if err != nil {
		return nil, err
	}
	listing := &ergodic.Law{All: func(yield func([]int, float64) bool) { l.list(blocks, rate, yield) }}
	for _, name := range l.variables {
		listing.Variables = append(listing.Variables, ergodic.Variable{Name: name})
	}
	return listing, nil
}

func (l *law) list(blocks int, rate kernel.Matrix, yield func([]int, float64) bool) {
	const refresh = 1 << 12 // blocks after which the rounding of R is cleared
	order := make([]int, len(l.states))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(l.states[a][l.level], l.states[b][l.level]), slices.Compare(l.states[a], l.states[b]))
	})
	var state ctmc.State
	for _, s := range order[:l.boundary()] {
		if state = append(state[:0], l.states[s]...); !yield(state, l.censored.Probabilities[s]*l.weight[s]) {
			return
		}
	}
	x := l.first
	for block := range blocks {
		if block%refresh == 0 {
			x = l.advance(l.first, block)
		}
		for _, s := range order[l.boundary():] {
			phase := s - l.boundary()
			if state = l.stateAt(state, phase, block); !yield(state, x[phase]) {
				return
			}
		}
		x = l.times(x, rate)
	}
}
