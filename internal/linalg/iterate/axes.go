package iterate

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// This file chooses the directions in which a grid is halved. Sweeps level the weights only along
// the transitions that carry much of the flow, so a box must not reach across the others.

// A variable is halved if its flow is at least busyShare of the busiest one's. The others wait for a coarser grid.
const busyShare = 0.1

// axes are a change of variables, and how often each new variable is to be halved.
type axes struct {
	shears []shear
	shifts []int
}

// A shear adds a multiple of one variable to another, which keeps points distinct.
type shear struct{ to, from, times int }

// shear changes the variables of a point in place.
func (a axes) shear(point []int) []int {
	for _, s := range a.shears {
		point[s.to] += s.times * point[s.from]
	}
	return point
}

// widen doubles the boxes, for values that are far apart. After some tries it does so in all directions.
func (a axes) widen(tries int) {
	const patience = 4
	for v, shift := range a.shifts {
		if shift > 0 || tries > patience {
			a.shifts[v] += tries
		}
	}
}

// A jump is a change in the variables, with its shares of the flow into typical states and into likely ones.
// Both count: the rare states must converge too, and may be fed by what is a weak link for the likely ones.
type jump struct {
	by     []int
	shares [2]float64
}

// chooseAxes first looks for sums that fast transitions conserve, such as A + 2B under 2A ⇌ B.
func (g *grid) chooseAxes(point func(int) []int, rate, x []float64) (a axes) {
	const calmer = 3 // the factor by which a shear must lessen a variable's flow
	jumps, width := g.sampleJumps(point, rate, x), len(point(0))
	busy := func(s shear) float64 {
		var typical, likely float64
		for _, j := range jumps {
			if j.by[s.to]+s.times*j.by[s.from] != 0 {
				typical, likely = typical+j.shares[0], likely+j.shares[1]
			}
		}
		return min(typical, likely)
	}
	flows := make([]float64, width)
	for to := range width {
		flows[to] = busy(shear{to: to})
		for from := range width {
			for _, times := range []int{1, -1, 2, -2} {
				if s := (shear{to, from, times}); from != to && calmer*busy(s) < flows[to] {
					flows[to], a.shears = busy(s), append(a.shears, s)
					for _, j := range jumps {
						j.by[to] += times * j.by[from]
					}
				}
			}
		}
	}
	a.shifts = make([]int, width)
	for v, flow := range flows {
		if !(flow < busyShare*slices.Max(flows)) {
			a.shifts[v] = 1
		}
	}
	return a
}

// sampleJumps takes states at even steps in their number, and in the sum of their inflows.
func (g *grid) sampleJumps(point func(int) []int, rate, x []float64) (jumps []jump) {
	const sampleSize, mostJumps, mostInto = 512, 256, 32 // so that a hub, which all states lead to, costs little
	inflows, by := make([]float64, g.len()), make([]int, len(point(0)))
	for j := range inflows {
		for k := g.start[j]; k < g.start[j+1]; k++ {
			inflows[j] += x[g.from[k]]*rate[k] + least
		}
	}
	take := func(j, kind int, weight float64) {
		for k := g.start[j]; k < min(g.start[j+1], g.start[j]+mostInto); k++ {
			for v, value := range point(int(g.from[k])) {
				by[v] = point(j)[v] - value
			}
			at := slices.IndexFunc(jumps, func(j jump) bool { return slices.Equal(j.by, by) })
			if at < 0 && len(jumps) < mostJumps {
				at, jumps = len(jumps), append(jumps, jump{by: slices.Clone(by)})
			}
			if at >= 0 {
				jumps[at].shares[kind] += weight * x[g.from[k]] * rate[k] / inflows[j]
			}
		}
	}
	stride, step, passed := g.len()/sampleSize|1, floats.Sum(inflows)/sampleSize, 0.0
	for j, inflow := range inflows {
		if j%stride == 0 {
			take(j, 0, float64(stride)/float64(g.len()))
		}
		if passed += inflow; passed >= step {
			take(j, 1, passed/step/sampleSize)
			passed = 0
		}
	}
	return jumps
}
