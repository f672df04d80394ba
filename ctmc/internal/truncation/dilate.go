package truncation

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/markov"
)

// This file predicts the weights beyond a large region with one peak. Their logarithm falls as
// about a power of the distance from the peak, so the states above a low weight form a
// magnified copy of those above a higher one. That is the smallest set for its edge, whatever
// the number of dimensions, and the prediction is also where the next iteration starts.
//
// A fall is the logarithm of the peak's weight over a state's.

const (
	// The exits drain the states near them, so only this share of the fall to the edge is trusted.
	trustedShare = 0.7
	// The edge must lie so far down for the shape to show, and further in a thick set, where a mistake costs more.
	leastEdgeFall, leastThickFall = 3, 5
	// The power of the distance is 1 for queues, and up to 2 for populations.
	leastPower, mostPower = 0.8, 2
	// In a plane, a trusted fall shows no higher power than its ratio to this, since the drain bends a short one.
	curvedFall = 5
	// A dilation multiplies the states by at most mostDilation, and distances by at most
	// mostMagnified. If it cannot arrive, it leaves a factor of at least lastDilation to the next.
	mostDilation, lastDilation, mostMagnified = 10, 6, 4
	// A prediction that is so many times too light is not relied on.
	misjudged = 20
	// An exit counts as followed if the dilation goes on until it is so many times lighter.
	followed = 10
	// After a dilation that has not lightened the edge so many times, the exits are followed instead.
	leastGain = 2
)

// A dilation maps states towards the peak, into the trusted part of a region.
type dilation struct {
	*region
	thick   bool
	centre  markov.State
	top     float64 // the logarithm of the peak's weight
	trusted float64 // the fall up to which the weights are
	within  int     // the states with at most that fall
	sides   []side  // in the order of axes
	fall    float64 // of the lightest states to be admitted
	states  float64 // about how many those are
	planes  []int32 // for each state of the region, one more than its place in slopes, or 0
	slopes  []float32
	image   markov.State
	offsets []float64
}

// A side is the weights in one direction from the peak.
type side struct {
	falls  []float64 // the least fall at each distance or beyond
	shrink float64   // the factor on distances
}

// newDilation returns nil if the region does not suit one.
func newDilation(r *region) *dilation {
	if r.Len() < smallSet || !r.planar() || !r.onePeak {
		return nil
	}
	peak, heaviest := slices.Max(r.weights), r.heaviestExit()
	solid, least := thick(r.Exploration), float64(leastEdgeFall)
	if solid {
		least = leastThickFall
	}
	if !(heaviest >= leastPredicted && heaviest < peak*math.Exp(-least)) || solid && r.edge > peak || !solid && r.travelling() {
		return nil
	}
	d := &dilation{region: r, thick: solid, centre: r.State(slices.Index(r.weights, peak)), top: math.Log(peak), trusted: trustedShare * math.Log(peak/heaviest),
		planes: make([]int32, r.Len()), image: make(markov.State, r.Width), offsets: make([]float64, r.Width)}
	if !d.measureSides() {
		return nil
	}
	lightest := math.Exp(d.top - d.trusted)
	for _, w := range r.weights {
		if w >= lightest {
			d.within++
		}
	}
	return d
}

// leastPredicted keeps predictions clear of underflow.
const leastPredicted = 1e-200

// measureSides reports false if the values of some variable are far apart.
func (d *dilation) measureSides() bool {
	heaviest := make([][]float64, 2*d.Width) // by side and distance
	for i, w := range d.weights {
		for v, x := range d.State(i) {
			k, distance := 2*v, x-d.centre[v]
			if distance < 0 {
				k, distance = k+1, -distance
			}
			if uint(distance) >= uint(len(d.weights)) {
				return false
			}
			for len(heaviest[k]) <= distance {
				heaviest[k] = append(heaviest[k], 0)
			}
			if w > heaviest[k][distance] {
				heaviest[k][distance] = w
			}
		}
	}
	for _, weights := range heaviest {
		falls, beyond := make([]float64, max(len(weights), 1)), 0.0
		for k := len(weights) - 1; k > 0; k-- {
			beyond = max(beyond, weights[k])
			falls[k] = d.top - math.Log(beyond)
		}
		d.sides = append(d.sides, side{falls: falls})
	}
	return true
}

// reach returns the distance at which the weights have fallen so far, or the last.
func (s side) reach(fall float64) float64 {
	k, _ := slices.BinarySearch(s.falls, fall)
	if k == 0 || k == len(s.falls) {
		return float64(max(k-1, 0))
	}
	return float64(k-1) + (fall-s.falls[k-1])/(s.falls[k]-s.falls[k-1])
}

// aim sets the map for a fall. It returns about how many states that admits, and the greatest magnification.
func (d *dilation) aim(fall float64) (states, magnified float64) {
	const inner = 0.6 // the share of the trusted fall from which the power is measured
	d.fall, d.slopes = fall, d.slopes[:0]
	clear(d.planes)
	states, magnified = float64(d.within), 1
	for v := range d.Width {
		before, after := 1.0, 1.0
		for k := 2 * v; k < 2*v+2; k++ {
			s := &d.sides[k]
			near := s.reach(d.trusted)
			far := s.reach(fall)
			// A side is extrapolated unless it ends in the trusted part, or goes far beyond the fall already.
			if last := float64(len(s.falls) - 1); near > 0 && near < last && last < 2*far {
				power := min(max(-math.Log(inner)/math.Log(near/s.reach(inner*d.trusted)), leastPower), mostPower)
				if !d.thick {
					power = min(power, max(1, d.trusted/curvedFall))
				}
				far = max(far, near*math.Pow(fall/d.trusted, 1/power))
			}
			if s.shrink = 1; far > near && near > 0 {
				s.shrink = near / far
			}
			before, after, magnified = before+near, after+near/s.shrink, max(magnified, 1/s.shrink)
		}
		states *= after / before
	}
	d.states = states
	return states, magnified
}

// predict returns the fall of a state, which is infinite if nothing is known.
func (d *dilation) predict(state markov.State) float64 {
	for v, x := range state {
		distance, k := x-d.centre[v], 2*v
		if distance < 0 {
			k++
		}
		exact := float64(distance) * d.sides[k].shrink
		d.image[v], d.offsets[v] = d.centre[v]+int(exact), exact-float64(int(exact))
	}
	i := d.Find(d.image)
	if i < 0 || d.weights[i] == 0 {
		return math.Inf(1)
	}
	if d.planes[i] == 0 {
		d.addPlane(i)
	}
	plane := d.slopes[int(d.planes[i]-1)*(1+2*d.Width):]
	fall := float64(plane[0])
	for v, offset := range d.offsets {
		if offset > 0 {
			fall += offset * float64(plane[1+2*v])
		} else {
			fall -= offset * float64(plane[2+2*v])
		}
	}
	return fall
}

func (d *dilation) fallAt(state markov.State) (fall float64, known bool) {
	if i := d.Find(state); i >= 0 && d.weights[i] > 0 {
		return d.top - math.Log(d.weights[i]), true
	}
	return 0, false
}

// addPlane records the predicted fall of what maps to state i, which is in image, and its slope in each
// direction away from the peak. The part of the fall that is due to phases, which the map leaves alone, is not magnified.
func (d *dilation) addPlane(i int32) {
	here, gain := d.top-math.Log(d.weights[i]), d.fall/d.trusted
	d.planes[i] = int32(len(d.slopes)/(1+2*d.Width)) + 1
	first := len(d.slopes)
	d.slopes = append(d.slopes, 0)
	for k := range d.sides {
		v, sign, slope := k/2, 1-k%2*2, 0.0
		if d.sides[k].shrink < 1 && sign*(d.image[v]-d.centre[v]) >= 0 {
			d.image[v] += sign
			if there, known := d.fallAt(d.image); known {
				slope = there - here
			}
			d.image[v] -= sign
		}
		d.slopes = append(d.slopes, float32(gain*slope))
	}
	for k, s := range d.sides {
		if v, sign := k/2, 1-k%2*2; s.shrink < 1 && sign*(d.image[v]-d.centre[v]) > 0 {
			d.image[v] = d.centre[v]
		}
	}
	phases, _ := d.fallAt(d.image)
	phases = min(phases, here)
	d.slopes[first] = float32(phases + gain*(here-phases))
}

// level is the least weight that is admitted.
func (d *dilation) level() float64 { return math.Exp(d.top - d.fall) }

// weight returns the predicted weight of a state.
func (d *dilation) weight(state markov.State) float64 { return math.Exp(d.top - d.predict(state)) }

// plan aims at the edge that a growth wants. It reports whether it had to stop short.
func (d *dilation) plan(g growth, maxStates int) (cut bool) {
	const rounds, withinLimit, closeFall = 3, 0.75, 0.05
	const straight = 0.85                              // one over the greatest power that counts as 1
	factor := min(g.fall/undershoot, 1.0/(2*followed)) // a smaller step is lost in the errors of the prediction
	if !d.thick {                                      // a miss would cost a whole elimination, and a margin few states
		factor = math.Pow(factor, firstStretch) / followed
	}
	edgeFall := d.trusted / trustedShare
	fall := edgeFall - math.Log(factor)
	_, present := d.aim(edgeFall)
	if d.thick && present < math.Pow(trustedShare, -straight) {
		factor /= followed // a fall that curves is predicted less well, and soon gains that
	}
	for range rounds {
		states, magnified := d.aim(fall)
		longer := max(magnified/present, 1)
		wider := max(states/float64(d.Len())/longer, 1)
		fall = max(d.top-math.Log(d.levelFor(factor/wider/math.Pow(longer, g.power))), edgeFall)
	}
	states, magnified := d.aim(fall)
	n := float64(d.Len())
	// A set within the limit on states is tried first, since the margins may not be needed.
	most := min(cmp.Or(g.most, mostDilation)*n, max(withinLimit*float64(maxStates), 2*n))
	if states <= most && magnified <= mostMagnified*present {
		return false
	}
	most = min(most, max(states, mostDilation*n)/lastDilation)
	for low, high := edgeFall, fall; high-low > closeFall; {
		if states, magnified = d.aim((low + high) / 2); states > most || magnified > mostMagnified*present {
			high = d.fall
		} else {
			low = d.fall
		}
	}
	return true
}

// levelFor returns about the level at which the exits have become lighter by a factor. Each is
// taken to fall as its own prediction does, so that neither the drain nor a bias counts.
func (d *dilation) levelFor(factor float64) float64 {
	predicted, drains := make([]float64, len(d.Exits)), make([]float64, len(d.Exits))
	for k, x := range d.Exits {
		predicted[k] = max(d.weight(d.State(int(x.From))), d.weights[x.From]/misjudged, leastPredicted)
		drains[k] = d.drain(x)
	}
	level, total := factor*predicted[floats.MaxIdx(drains)], floats.Sum(drains)
	for range 8 {
		left := 0.0
		for k, drain := range drains {
			left += drain * min(1, level/predicted[k])
		}
		level = max(level*factor*total/left, leastPredicted)
	}
	return level
}

// stepsLeft is the most steps for which an exit is to be followed besides, since the dilation
// misjudges it, or leaves it out although all are to be followed.
func (d *dilation) stepsLeft(exit int, all bool) float64 {
	from := d.Exits[exit].From
	predicted := d.weight(d.State(int(from)))
	switch {
	case d.weights[from] > misjudged*max(predicted, d.level()):
		return shortLine
	case d.weights[from] > misjudged*d.level() && d.weight(d.Beyond(exit)) < d.level():
		return 1
	case all && predicted < followed*d.level():
		return shortLine
	}
	return 0
}
