package asymptotic

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/prism/internal/model"
)

// Unstable says why a chain with one unbounded variable has no stationary law, if its rates far
// out show that. Nil means that they do not, not that it has one.
func Unstable(ctx context.Context, m *model.Model) *ergodic.UnstableError {
	if !m.Infinite() {
		return nil
	}
	t, err := findTail(ctx, m, 1, false, ergodic.Settings{})
	if err != nil || t.obscure != nil || len(t.phases) == 0 {
		return nil
	}
	var verdict *ergodic.UnstableError
	critical := false
	for _, c := range t.classes() {
		if verdict = c.judge(ctx); verdict == nil {
			return nil
		}
		critical = critical || verdict.Load == 1
	}
	if verdict == nil || !t.climbs(ctx, critical) {
		return nil
	}
	return verdict
}

// A class is a set of phases that the chain does not leave at high levels.
type class struct {
	*tail
	size  int
	edges []edge
}

type edge struct {
	from, to int32
	move
}

func (c class) generator(rate func(edge) float64) (*ctmc.Generator, error) {
	var from, to []int32
	var rates []float64
	for _, e := range c.edges {
		from, to, rates = append(from, e.from), append(to, e.to), append(rates, rate(e))
	}
	return ctmc.NewGenerator(c.size, from, to, rates)
}

// classes returns nothing if some move at high levels is a fault of the model.
func (t *tail) classes() (classes []class) {
	numbers := map[string]int32{}
	for i, phase := range t.phases {
		numbers[fmt.Sprint(phase)] = int32(i)
	}
	all := class{tail: t, size: len(t.phases)}
	for i, moves := range t.moves {
		for _, m := range moves {
			j, ok := numbers[fmt.Sprint(m.phase)]
			if !ok || !(m.rate.at(remote) > 0) {
				return nil
			}
			all.edges = append(all.edges, edge{int32(i), j, m})
		}
	}
	graph, err := all.generator(func(edge) float64 { return 1 })
	if err != nil {
		return nil
	}
	closed, _ := graph.Classes()
	for _, members := range closed {
		c := class{tail: t, size: len(members)}
		slices.Sort(members)
		for _, e := range all.edges {
			if from, inside := slices.BinarySearch(members, int(e.from)); inside {
				to, _ := slices.BinarySearch(members, int(e.to))
				c.edges = append(c.edges, edge{int32(from), int32(to), e.move})
			}
		}
		classes = append(classes, c)
	}
	return classes
}

// remote is a level at which rational rates have reached their limits.
const remote = 1e24

// flows returns the law of the phases with the level held fixed, and the rates at
// which it would then rise and fall. They are NaN if they cannot be found.
func (c class) flows(ctx context.Context, level float64) (law []float64, up, down float64) {
	g, err := c.generator(func(e edge) float64 { return e.rate.at(level) })
	if err != nil {
		return nil, math.NaN(), math.NaN()
	}
	d, err := ctmc.Finite{Generator: g}.Stationary(ctx, ergodic.Settings{Method: ergodic.Direct})
	if err != nil {
		return nil, math.NaN(), math.NaN()
	}
	for _, e := range c.edges {
		flow := d.Probabilities[e.from] * e.rate.at(level) * float64(e.jump)
		up, down = up+max(flow, 0), down+max(-flow, 0)
	}
	return d.Probabilities, up, down
}

// mixes reports whether the phases keep pace with the level, so that it feels their average.
func (c class) mixes(ctx context.Context, flow float64) bool {
	slowest := math.MaxInt // the least degree of a rate that changes the phase
	for _, e := range c.edges {
		if e.from != e.to {
			slowest = min(slowest, len(e.rate.above)-len(e.rate.below))
		}
	}
	_, up, down := c.flows(ctx, remote/1e3)
	growth := math.Log(flow/(up+down)) / math.Log(1e3)
	return growth < float64(slowest)+0.5
}

func (c class) judge(ctx context.Context) *ergodic.UnstableError {
	const rounding = 1e-14
	_, up, down := c.flows(ctx, remote)
	if !(up > 0 && up >= down*(1-rounding)) || !c.mixes(ctx, up+down) {
		return nil
	}
	scale := float64(c.period)
	rates := fmt.Sprintf("far out, %s moves outwards at rate %.10g and back at rate %.10g", c.name(), scale*up, scale*down)
	if !(1e-12 < up && up < 1e12) { // the rates have no limit
		rates = fmt.Sprintf("at %s=%.0e it moves outwards at rate %.6g and back at rate %.6g", c.name(), scale*remote, scale*up, scale*down)
	}
	if up > down*(1+rounding) {
		return &ergodic.UnstableError{Load: up / down, Detail: fmt.Sprintf("%s: a drift of %+.6g", rates, scale*(up-down))}
	}
	if !c.diverges(ctx) {
		return nil
	}
	return &ergodic.UnstableError{Load: 1, Detail: rates + ": a drift of 0 in the limit, and too little before it to hold the chain"}
}

// diverges decides a load of 1 by Lamperti's criterion. With drift μ and variance σ²,
// the chain escapes if 2nμ/σ² tends to more than 1. Otherwise its invariant measure
// is exp(∫2μ/σ²)/σ², a power of n, whose sum diverges if the power is at least -1.
func (c class) diverges(ctx context.Context) bool {
	const agreement, mostDense = 1e-5, 400
	if c.size > mostDense {
		return false
	}
	var pulls, variances [4]float64
	for k := range pulls {
		level := math.Ldexp(max(1e5, 1e3*float64(c.from)), k)
		drift, variance := c.diffusion(ctx, level)
		pulls[k], variances[k] = 2*level*drift/variance, variance
	}
	// Richardson's rule removes the terms in 1/n.
	pull, again := 2*pulls[1]-pulls[0], 2*pulls[3]-pulls[2]
	growth := math.Log2(variances[3] / variances[2])
	if !(math.Abs(pull-again) < agreement*max(1, 100*(again+1)) && math.Abs(growth-math.Round(growth)) < 0.01) {
		return false
	}
	return again > 1+agreement || again-math.Round(growth) > -1-agreement
}

// diffusion returns the drift and variance of level + offset(phase), with the
// offsets that make the drift the same in every phase.
func (c class) diffusion(ctx context.Context, level float64) (drift, variance float64) {
	law, _, _ := c.flows(ctx, level)
	here, above, below := c.offsets(level), c.offsets(1.001*level), c.offsets(0.999*level)
	if law == nil || here == nil || above == nil || below == nil {
		return math.NaN(), math.NaN()
	}
	moved := 0.0
	for _, e := range c.edges {
		flow, jump := law[e.from]*e.rate.at(level), float64(e.jump)
		step := jump + here[e.to] - here[e.from]
		drift += flow * jump * (1 + (above[e.to]-below[e.to])/(0.002*level))
		variance, moved = variance+flow*step*step, moved+flow*jump*jump
	}
	if variance < 1e-9*moved { // the phase fixes the level
		return math.NaN(), math.NaN()
	}
	return drift, variance
}

// offsets solves the Poisson equation of the phases. The offset of phase 0 is zero,
// and the mean drift takes its place among the unknowns.
func (c class) offsets(level float64) []float64 {
	a, b := mat.NewDense(c.size, c.size, nil), make([]float64, c.size)
	for _, e := range c.edges {
		rate, i, j := e.rate.at(level), int(e.from), int(e.to)
		if b[i] -= rate * float64(e.jump); i != j {
			a.Set(i, j, a.At(i, j)+rate)
			a.Set(i, i, a.At(i, i)-rate)
		}
	}
	a.SetCol(0, slices.Repeat([]float64{-1}, c.size))
	var h mat.VecDense
	if h.SolveVec(a, mat.NewVecDense(c.size, b)) != nil {
		return nil
	}
	h.SetVec(0, 0)
	return h.RawVector().Data
}

// climbs reports whether the chain gets so high that it can enter a class without
// coming down. A critical chain may yet come back, so then no lower state may trap it.
func (t *tail) climbs(ctx context.Context, critical bool) bool {
	span := 1
	for _, m := range slices.Concat(t.moves...) {
		span = max(span, -m.jump)
	}
	top := t.from + span*(len(t.phases)+1)
	walk, err := t.model.Chain()
	if err != nil {
		return false
	}
	folded := t.Fold(walk, nil)
	cut := folded.Chain
	cut.Transitions = func(from ctmc.State, out *ctmc.Moves) {
		if from[0] < top {
			folded.Transitions(from, out)
		}
	}
	g, states, err := cut.Explore(ctx, modest(ergodic.Settings{}, mostExplored))
	if err != nil {
		return false
	}
	closed, _ := g.Classes()
	escapes := len(closed)
	for _, members := range closed {
		if states[members[0]][0] < top {
			escapes--
		}
	}
	return escapes == len(closed) || escapes > 0 && !critical
}
