package mmm

import (
	"math"

	"github.com/ergodic/ergodic/internal/markov/strip"
)

// An overflow is a spell in which foreground jobs wait. It is the busy period of an M/M/1 queue
// with a load ρ, and all that it leaves behind is a batch of background jobs. Their generating
// function is 1 + k·u·C(κu), with u = z-1, k = q/(1-ρ), κ = ρq/(1-ρ)² and C that of the Catalan numbers.
//
// C(κu) is the mean of 1/(1-yu) over a law on [0, 4κ]. Gauss's rule for that law has its nodes at
// y = 4κ·cos²(iπ/(2r+1)), and turns the batch into a mixture of r geometric ones. So a few phases, in
// which no time passes, stand for an unbounded queue. The spell's own rewards are known, and go to the phase that it starts from.
type overflow struct {
	strip.Level // of the phases from the number of servers on
	servers     int
	small       bool // whether the batches' means are at most 2
}

// overflowGain is the generating function of a batch, or NaN beyond its radius.
func overflowGain(load, chance, z float64) float64 {
	spare := 1 - load
	return 1 + 2*chance*(z-1)/(spare+math.Sqrt(spare*spare-4*load*chance*(z-1)))
}

// newOverflow takes enough nodes that their leak has about a logarithm. It returns nil if that is too many.
func newOverflow(servers int, load, chance, depth float64) *overflow {
	spare := 1 - load
	mean, scale := chance/spare, load*chance/(spare*spare)
	// The rule's error on the unit circle is greatest at z = -1, where each node multiplies it by a ratio.
	root := math.Sqrt(1 + 8*scale)
	logRatio := 2 * math.Log(8*scale/((root+1)*(root+1)))
	nodes := math.Ceil(max((depth-math.Log(20*mean))/logRatio, 1))
	if !(nodes <= widest) {
		return nil
	}
	// The leak is the distance between the two laws of a batch, which is the sum of the coefficients of that error.
	leak := mean * 2 * (1 + nodes) * math.Exp(nodes*logRatio)
	waiting, m := load/(spare*spare), servers
	o := &overflow{servers: m, small: 4*scale <= 1, Level: strip.Level{Stays: make([]strip.Stay, 1+int(nodes)), Moves: make([]strip.Move, 0, 3*int(nodes))}}
	o.Stays[0] = strip.Stay{Time: 1 / spare, Phase: float64(m)/spare + waiting, Base: float64(m), Extra: waiting * load * mean, Leak: leak}
	for i := 1; i <= int(nodes); i++ {
		sin, cos := math.Sincos(math.Pi * float64(i) / (2*nodes + 1))
		y, weight := 4*scale*cos*cos, 4*sin*sin/(2*nodes+1)
		o.Moves = append(o.Moves, strip.Move{From: m, To: m + i, Rate: mean * weight / (1 + y)},
			strip.Move{From: m + i, To: m + i, Rise: 1, Rate: y / (1 + y)}, strip.Move{From: m + i, To: m, Rise: 1, Rate: 1 / (1 + y)})
	}
	return o
}

// widen adds the overflow's phases to a window that reaches them.
func (o *overflow) widen(w strip.Window) strip.Window {
	if w.High == o.servers {
		w.High += len(o.Stays) - 1
	}
	return w
}
