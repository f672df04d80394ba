// Package knownlaw is the one list of chains on which the sparse solvers are tested.
// Each is a sum of flows round cycles, so any weights w are stationary for the rates
// flow/w. The weights are powers of two, which keeps those rates exact.
package knownlaw

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"

	"github.com/ergodic/ergodic/internal/linalg/csr"
)

// A Chain is tidy and irreducible. Its law is correctly rounded.
type Chain struct {
	Name  string
	Rates *csr.Matrix
	Law   []float64
}

// A cycle carries a flow of about 2^scale times its least weight. No two share a transition.
type cycle struct {
	states []int
	scale  int
}

// All returns the chains, the same each time.
func All() []Chain {
	const side, cluster = 48, 150
	random := rand.New(rand.NewPCG(1, 2))
	var path, tree, stiff, tandem, coupled, resets []cycle
	for s := 1; s < 4*cluster; s++ {
		path, tree = append(path, cycle{[]int{s - 1, s}, 0}), append(tree, cycle{[]int{(s - 1) / 2, s}, 0})
		stiff = append(stiff, cycle{[]int{random.IntN(s), s}, random.IntN(61) - 30})
		if s%2 == 0 {
			resets = append(resets, cycle{[]int{0, s - 1, s}, 0})
		}
		if first := s / cluster * cluster; s == first {
			coupled = append(coupled, cycle{[]int{s - 1, s}, -40})
		} else {
			for _, t := range random.Perm(s - first)[:min(s-first, 3)] {
				coupled = append(coupled, cycle{[]int{first + t, s}, 0})
			}
		}
	}
	for s := range side * (side - 1) {
		if s%side < side-1 {
			tandem = append(tandem, cycle{[]int{s, s + side, s + 1}, 0})
		}
	}
	jobs := func(s int) int { return -(s/side + s%side) / 3 }
	return []Chain{
		build("two states", path[:1], func(s int) int { return s }, false),
		build("queue", path[:99], func(s int) int { return -s }, false),
		build("overloaded queue", path, func(s int) int { return 4 * s }, false),
		build("two wells", path, func(s int) int { return -12 * min(s, len(path)-s) }, false),
		build("tree", tree, func(s int) int { return -s % 5 }, false),
		build("stiff", stiff, func(s int) int { return -s * s % 41 }, false),
		build("weakly coupled", coupled, func(s int) int { return s/cluster + s%3 }, false),
		build("resets", resets, func(s int) int { return -s / 20 }, false),
		build("lattice", tandem, jobs, false),
		build("shuffled lattice", tandem, jobs, true),
	}
}

// build gives state s the weight 2^exponent(s).
func build(name string, cycles []cycle, exponent func(s int) int, shuffled bool) Chain {
	random, n := rand.New(rand.NewPCG(3, 4)), 0
	for _, c := range cycles {
		n = max(n, slices.Max(c.states)+1)
	}
	number := random.Perm(n)
	if !shuffled {
		slices.Sort(number)
	}
	var from, to []int32
	var rates []float64
	for _, c := range cycles {
		flow, least := 1+random.Float64(), exponent(slices.MinFunc(c.states, func(a, b int) int { return exponent(a) - exponent(b) }))
		for k, s := range c.states {
			from, to = append(from, int32(number[s])), append(to, int32(number[c.states[(k+1)%len(c.states)]]))
			rates = append(rates, math.Ldexp(flow, c.scale+least-exponent(s)))
		}
	}
	weight := func(s int) *big.Float { return new(big.Float).SetMantExp(big.NewFloat(1), exponent(s)) }
	total, law := new(big.Float).SetPrec(256), make([]float64, n)
	for s := range n {
		total.Add(total, weight(s))
	}
	for s := range n {
		law[number[s]], _ = new(big.Float).Quo(weight(s), total).Float64()
	}
	return Chain{name, csr.FromTriplets(n, from, to, rates), law}
}
