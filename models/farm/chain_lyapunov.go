package farm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A backlog measures a busy server's mean work in jobs: U = n + offset(stage), or 0 with no jobs.
// Apart from arrivals, Q(U²) ≤ spread - 2·rate·n.
type backlog struct {
	offsets      []float64
	rate, spread float64
	first        float64 // the mean of U² after an arrival at the empty server
}

// backlog takes its constants from the server's own transitions, so the offsets need not be exact.
func (c *machine) backlog(s node) backlog {
	b, size := backlog{rate: math.Inf(1)}, c.service.Moment(1)
	for _, left := range c.service.Remaining() {
		b.offsets = append(b.offsets, left/size-1)
	}
	for _, left := range s.setup.Remaining() {
		b.offsets = append(b.offsets, left*s.Speed/size)
	}
	one := machine{policy: c.policy, service: c.service, nodes: []node{s}}
	for stage, offset := range b.offsets {
		var moves ctmc.Moves
		one.work(&moves, ctmc.State{2, stage, 0}, 0)
		var drift, gross, square float64
		for rate, to := range moves.All() {
			step := float64(to[0]-2) + b.offsets[to[1]] - offset
			drift, square = drift+rate*step, square+rate*step*step
			gross += rate * (1 + math.Abs(offset) + math.Abs(b.offsets[to[1]]))
		}
		b.rate = min(b.rate, -drift-float64(len(b.offsets)+8)*numeric.Epsilon*gross)
		b.spread = max(b.spread, square+2*drift*offset)
	}
	var moves ctmc.Moves
	one.admit(&moves, 1, ctmc.State{0, 0, 0}, 0)
	for chance, to := range moves.All() {
		b.first += chance * (1 + b.offsets[to[1]]) * (1 + b.offsets[to[1]])
	}
	return b
}

// lyapunov returns a multiple of ΣU² for a shortest-queue policy. Its drift is at most B - 2G,
// with G = Σ rate·n - λ·min(n) (Tassiulas and Ephremides use the squares of the queues so, in
// "Stability properties of constrained queueing systems"). The region holds the states with
// a small G, and the ways to them. The function is nil if the load is too near 1.
func (c machine) lyapunov() *ctmc.Lyapunov {
	const (
		beyond = 0.53  // G over B outside the region: above 1/2, and near it since the region has many dimensions
		margin = 1.125 // for the rounding of B and of the scales
	)
	n := len(c.nodes)
	backlogs, rates := make([]backlog, n), make([]float64, n)
	var constant, arrival, power float64
	setups := false
	for i, s := range c.nodes {
		b := c.backlog(s)
		backlogs[i], rates[i], constant = b, b.rate, constant+b.spread
		arrival = max(arrival, b.first, 2*slices.Max(b.offsets)+1)
		setups, power = setups || s.setup.Phases() > 0, power+s.Power
	}
	constant += c.rate * arrival
	spare := floats.Sum(rates)*(1-float64(n)*numeric.Epsilon) - c.rate
	// G ≥ slowest·(max - min) + spare·min, which bounds the longest queue and its lead.
	least, slowest := beyond*constant, slices.Min(rates)
	longest, lead := least/min(slowest, spare), max(least/slowest, 1)
	if setups { // a server gets many jobs during a setup only after being far behind
		lead = longest
	}
	if !(spare > 0 && slowest > 0 && longest < math.MaxInt32) {
		return nil
	}
	multiple := margin / ((2*beyond - 1) * constant)
	return &ctmc.Lyapunov{
		V: func(x ctmc.State) (sum float64) {
			for i, b := range backlogs {
				if x[i] > 0 {
					u := float64(x[i]) + b.offsets[x[n+i]]
					sum += u * u
				}
			}
			return multiple * sum
		},
		Region: func(x ctmc.State) bool {
			most := slices.Max(x[:n])
			return float64(most) <= longest && float64(most-slices.Min(x[:n])) <= lead
		},
		Scales: []float64{least * max(1/slowest, float64(n)/spare), power}[:len(c.chain().Rewards)],
	}
}
