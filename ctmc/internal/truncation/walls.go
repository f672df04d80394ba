package truncation

import (
	"math"

	"github.com/ergodic/ergodic/internal/markov"
)

// An exit is followed in all directions alike, which would turn the tip of a
// long thin set into a ball. Walls prevent that: each bounds one direction by
// the fall of the weights in that direction alone.

// A direction is sign·state[first] + other·state[second].
type direction struct{ first, sign, second, other int }

func (d direction) of(s markov.State) int { return d.sign*s[d.first] + d.other*s[d.second] }

func (d direction) opposite() direction { return direction{d.first, -d.sign, d.second, -d.other} }

type wall struct {
	direction
	limit int
}

type walls []wall

func (ws walls) hold(s markov.State) bool {
	for _, w := range ws {
		if w.of(s) > w.limit {
			return false
		}
	}
	return true
}

// axes lists both directions of each variable.
func axes(width int) (list []direction) {
	for v := range width {
		list = append(list, direction{first: v, sign: 1}, direction{first: v, sign: -1})
	}
	return list
}

// extent returns the range of a direction over the states of at least some weight.
func (r *region) extent(d direction, least float64) (low, high int) {
	low, high = math.MaxInt/2, math.MinInt/2
	for s, w := range r.weights {
		if w >= least {
			y := d.of(r.State(s))
			low, high = min(low, y), max(high, y)
		}
	}
	return low, high
}

// ridges lists the sums and differences of two variables that vary much less
// than either, as the difference of two queues does if jobs join the shorter.
func (r *region) ridges(least float64) (list []direction) {
	width := func(d direction) int {
		low, high := r.extent(d, least)
		return high - low
	}
	widths := make([]int, r.Width)
	for a := range widths {
		widths[a] = width(direction{first: a, sign: 1})
		for b := range a {
			narrow := min(widths[a], widths[b])
			for _, d := range []direction{{a, 1, b, 1}, {a, 1, b, -1}} {
				if narrow >= 16 && 4*width(d) < 3*narrow {
					list = append(list, d, d.opposite())
				}
			}
		}
	}
	return list
}

// heaviestBeyond returns the heaviest exit that goes further in a direction than
// any state, or -1, and the range of the states.
func (r *region) heaviestBeyond(d direction) (best, low, high int) {
	low, high = r.extent(d, 0)
	best = -1
	for k, x := range r.Exits {
		if d.of(r.Beyond(k)) > high && (best < 0 || r.weights[x.From] > r.weights[r.Exits[best].From]) {
			best = k
		}
	}
	return best, low, high
}

func (r *region) walls(g growth) (ws walls) {
	for _, d := range axes(r.Width) {
		if k, low, high := r.heaviestBeyond(d); k >= 0 {
			span := high - low
			ws = append(ws, wall{d, max(high, r.reachOf(k, d, span, g), r.heavyReach(d, span, g))})
		}
	}
	for _, d := range r.ridges(g.level) {
		low, high := r.extent(d, g.level*1e-6)
		ws = append(ws, wall{d, max(high+1, r.heavyReach(d, high-low, g))})
	}
	return ws
}

// reachOf predicts how far in a direction an exit is to be followed.
func (r *region) reachOf(exit int, d direction, span int, g growth) int {
	s := r.Exits[exit].From
	from := d.of(r.State(int(s)))
	stride := int(r.stride(s, from-d.of(r.State(int(max(r.peak[s], 0)))), mostStretch*span+shortLine, g))
	if stride == 0 {
		return from
	}
	return d.of(r.Beyond(exit)) - 1 + stride
}

// heavyReach is the furthest reach of the heavy exits that lead away from their peak.
func (r *region) heavyReach(d direction, span int, g growth) int {
	reach := math.MinInt
	for k, x := range r.Exits {
		from := d.of(r.State(int(x.From)))
		if r.weights[x.From] > g.level && d.of(r.Beyond(k)) > from && from > d.of(r.State(int(max(r.peak[x.From], 0)))) {
			reach = max(reach, r.reachOf(k, d, span, g))
		}
	}
	return reach
}

// tips returns the weight at the furthest exit along each axis.
func (r *region) tips() []float64 {
	tips := make([]float64, 2*r.Width)
	for i, d := range axes(r.Width) {
		if k, _, _ := r.heaviestBeyond(d); k >= 0 {
			tips[i] = r.weights[r.Exits[k].From]
		}
	}
	return tips
}
