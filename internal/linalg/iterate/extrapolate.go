package iterate

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

// This file is reduced rank extrapolation (Sidi, "Vector Extrapolation Methods with Applications"), in
// logarithms. After a cycle of sweeps, of which the jth changes log x by f(j),
//
//	γ = argmin ‖f(last) + Σ γ(j)·(f(j) - f(last))‖,   log x ← log x - Σ γ(j)·(f(j+1) + … + f(last)).
//
// It gains much as restarted GMRES would. Unlike [anderson], it reads the history once in a cycle,
// and leaves the sweeps within a cycle free to overlap.

// clearOfRounding is a residual whose fit says something of the chain.
const clearOfRounding = 100 * roundingLevel

// A fit is what a block adds to the least-squares problem of each run.
type fit struct {
	total, weight kernel.Pair
	gram          [cycle * (cycle + 1) / 2]kernel.Pair // of the differences, and lastly of f(last)
}

// sample sets the fit of a block. A state counts by its weight, up to that of the rarest event that
// matters. In a large chain every so many stand for the states of little weight.
func (t *twin) sample(b int32) {
	const sampleSize, heavyStates = 1 << 12, 1 << 11 // ample for five unknowns, and cheap beside a cycle
	x, changes, f := t.states(b), t.changesOf(b), &t.fits[b]
	apart, stride := len(changes)/cycle, t.Len()/sampleSize|1
	heavy, most := kernel.Pair{t.total[0] / heavyStates, t.total[1] / heavyStates}, kernel.Pair{t.rarest * t.total[0], t.rarest * t.total[1]}
	*f = fit{total: totalOf(x)}
	add := func(i int, standsFor float64) {
		var d [cycle]kernel.Pair
		last := changes[(cycle-1)*apart+i]
		d[cycle-1] = kernel.Pair{float64(last[0]), float64(last[1])}
		for j := range cycle - 1 {
			c := changes[j*apart+i]
			d[j] = kernel.Pair{float64(c[0]) - float64(last[0]), float64(c[1]) - float64(last[1])}
		}
		// A weight below this cannot sway the fit, and its products would be slow subnormal numbers.
		const slight = 1e-100
		w, at := kernel.Pair{standsFor * min(x[i][0]/most[0]+slight, 1), standsFor * min(x[i][1]/most[1]+slight, 1)}, 0
		f.weight[0], f.weight[1] = f.weight[0]+w[0], f.weight[1]+w[1]
		for j := range cycle {
			a, b := w[0]*d[j][0], w[1]*d[j][1]
			for k := range j + 1 {
				f.gram[at][0] += a * d[k][0]
				f.gram[at][1] += b * d[k][1]
				at++
			}
		}
	}
	if t.sweeps == 0 { // the first sweeps may have multiplied the weights many times
		heavy = kernel.Pair{math.Inf(1), math.Inf(1)}
	}
	if f.total[0] >= heavy[0] || f.total[1] >= heavy[1] {
		for i := range x {
			if x[i][0] >= heavy[0] || x[i][1] >= heavy[1] {
				add(i, 1)
			}
		}
	}
	for i := (stride - int(t.Start[b])%stride) % stride; i < len(x); i += stride {
		if x[i][0] < heavy[0] && x[i][1] < heavy[1] {
			add(i, float64(stride))
		}
	}
}

// extrapolate ends a cycle, and scales the weights to add up to about 1.
func (t *twin) extrapolate() {
	weights, scale := make([]kernel.Pair, cycle-1), kernel.Pair{}
	for run := range scale {
		var total, weight float64
		var gram [len(fit{}.gram)]float64
		for b := range t.fits {
			f := &t.fits[b]
			total, weight = total+f.total[run], weight+f.weight[run]
			for k := range cycle * (cycle + 1) / 2 {
				gram[k] += f.gram[k][run]
			}
		}
		gamma, size, left := leastSquares(gram[:], weight)
		residual := 2 * math.Sqrt(size/weight)
		// Mass on the move is no sum of a few modes, and a poor fit would only set it back.
		const poorFit = 0.1
		if residual >= onTheMove && left > poorFit*size {
			clear(gamma)
		}
		var step [cycle]float64 // in terms of the differences and f(last)
		sum := 0.0
		for j := range weights {
			sum += gamma[j]
			weights[j][run] = -sum
			if step[cycle-1] -= sum; j+1 < cycle-1 {
				step[j+1] = -sum
			}
		}
		if ratio := math.Sqrt(square(gram[:], step[:]) / size); ratio > t.reach && residual > clearOfRounding {
			t.reach = ratio
		}
		if scale[run] = 1 / total; run == 0 {
			t.residual = residual
		}
	}
	t.total = kernel.Pair{1, 1}
	t.eachBlock(func(b int32) {
		x := t.Block(t.x, b)
		t.Extrapolate(x, t.changesOf(b)[len(x):], weights, &scale, longestStep/2.0)
	})
}

// square returns the square of a combination of vectors, given their packed products.
func square(packed, v []float64) (sum float64) {
	for j := range v {
		row := packed[j*(j+1)/2:]
		sum += v[j] * (2*floats.Dot(row[:j], v[:j]) + row[j]*v[j])
	}
	return sum
}

// leastSquares returns γ, the square of f(last), and that of what γ leaves of it.
func leastSquares(packed []float64, weight float64) (gamma []float64, size, left float64) {
	n := cycle - 1
	gram, right := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	for j := range n {
		for k := range j + 1 {
			gram.SetSym(j, k, packed[j*(j+1)/2+k])
		}
		gram.SetSym(j, j, gram.At(j, j)*(1+relativeRidge)+absoluteRidge*weight)
		right.SetVec(j, -packed[n*(n+1)/2+j])
	}
	gamma = make([]float64, n)
	var factor mat.Cholesky
	if factor.Factorize(gram) {
		// The only error is a warning about the condition, which the ridge bounds.
		_ = factor.SolveVecTo(mat.NewVecDense(n, gamma), right)
	}
	size = packed[n*(n+1)/2+n]
	return gamma, size, size - floats.Dot(gamma, right.RawVector().Data)
}
