package truncation

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/ergodic/ergodic/internal/markov"
)

// A box holds the states about which the chain was seen to stay.
type box struct{ low, high markov.State }

func boxAt(s markov.State) box { return box{slices.Clone(s), slices.Clone(s)} }

func (b box) add(s markov.State) {
	for v, x := range s {
		b.low[v], b.high[v] = min(b.low[v], x), max(b.high[v], x)
	}
}

// excess is how far a value of a variable lies outside.
func (b box) excess(v, x int) int { return max(b.low[v]-x, x-b.high[v], 0) }

func (b box) distance(s markov.State) (sum int) {
	for v, x := range s {
		sum += b.excess(v, x)
	}
	return sum
}

// A probe runs the chain by its own rates from some state, in windows that double, and
// watches its distance from home. It only steers the search: what it finds is then solved.
type probe struct {
	chain   markov.Chain
	home    box
	arrived func(markov.State) bool // it has come to where the chain is known to stay
	random  *rand.Rand
	moves   markov.Moves

	from, state markov.State
	path        []int // the states visited, end to end
	ended       bool  // it has arrived, or can go no further
	returned    bool  // it has arrived
	pushed      bool  // some window drifted outwards
	windows     []window
}

// A window is a stretch of a probe. Its drift is the mean change of the distance in one step
// that the rates give, which has less noise than the change that was drawn.
type window struct {
	box
	steps, distance, peak  int
	drift, noise, variance float64
	shift                  int // the change that was drawn
	variables              []activity
}

// An activity is what a variable did in a window.
type activity struct {
	expected float64          // changes, by the rates
	squares  float64          // of the changes that were drawn
	drifts   [batches]float64 // the changes by the rates, in each batch
}

const (
	firstWindow = 512
	batches     = 8 // of a window, whose scatter gives the noise
	// A drift counts if it is significant times its noise, and if drift × distance / variance,
	// which makes the law fall or rise as twice that power of the distance, is at least strong.
	significant, strong = 6, 5
	near                = 8   // a distance that any set reaches anyway
	often               = 100 // changes of a variable in a window, which show how it behaves
	deviations          = 4   // of a diffusion, beyond which a distance shows a drift
)

// trend is 1 if a window drifts outwards, -1 if inwards, and 0 if that is not plain.
func (w window) trend() int {
	if size := math.Abs(w.drift); size > significant*w.noise && size*float64(w.distance) > strong*w.variance {
		return int(math.Copysign(1, w.drift))
	}
	return 0
}

func (p *probe) last() window { return p.windows[len(p.windows)-1] }

// leaving reports a drift outwards, or swings that grow faster than diffusion could make them.
func (p *probe) leaving() bool { return !p.ended && (p.last().trend() > 0 || p.swelling(deviations)) }

// swelling reports that the greatest distance has grown by so many standard deviations of a diffusion.
func (p *probe) swelling(by float64) bool {
	if len(p.windows) < 2 || p.ended {
		return false
	}
	w, before := p.last(), p.windows[len(p.windows)-2].peak
	return 8*w.peak > 9*before && float64(w.peak-before) > by*math.Sqrt(w.variance*float64(w.steps))
}

// steady reports that the last windows all drift outwards, as swings do not.
func (p *probe) steady() bool {
	return !slices.ContainsFunc(p.windows[max(len(p.windows)-3, 0):], func(w window) bool { return w.trend() <= 0 })
}

// returning reports that the probe is back, or on its way with no sign of stopping.
func (p *probe) returning() bool {
	if p.ended {
		return p.returned
	}
	w := p.last()
	return w.trend() < 0 && !p.swelling(deviations) && (!p.pushed || float64(-w.shift) > deviations*math.Sqrt(w.variance*float64(w.steps)))
}

// undecided reports that the probe neither comes back nor leaves.
func (p *probe) undecided() bool { return !p.ended && !p.returning() && !p.leaving() }

// carried reports that some variable has moved outwards by more than its scatter.
func (p *probe) carried() bool {
	w := p.last()
	for v, x := range p.state {
		if p.home.excess(v, x) > p.home.excess(v, p.from[v])+max(near, (w.high[v]-w.low[v])/2) {
			return true
		}
	}
	return false
}

// stuck reports that some variable has stopped for good away from home.
func (p *probe) stuck() bool {
	for v, a := range p.last().variables {
		if !p.returned && a.expected == 0 && p.home.excess(v, p.state[v]) > 0 {
			return true
		}
	}
	return false
}

// confined reports that the variables which are away from home have ranged less widely
// than a diffusion does, but for once in some hundred times.
func (p *probe) confined() bool {
	const narrow = 0.8 // a diffusion's range is 1.6 of its deviations in the mean
	w := p.last()
	for v, a := range w.variables {
		excess := p.home.excess(v, p.state[v])
		if excess > 0 && float64(w.high[v]-w.low[v]) > narrow*math.Sqrt(a.squares) || excess > near && 0 < a.expected && a.expected < often {
			return false
		}
	}
	return p.undecided() && !p.sliding()
}

// sliding reports that some variable is plainly on its way home, whatever the others do.
func (p *probe) sliding() bool {
	for v, a := range p.last().variables {
		inward := floats.Max(a.drifts[:]) < 0 && p.state[v] > p.home.high[v] || floats.Min(a.drifts[:]) > 0 && p.state[v] < p.home.low[v]
		if inward {
			return true
		}
	}
	return false
}

// averaged reports that every variable that can change does so often, or ever more seldom.
// A slow phase would otherwise pass for an overload.
func (p *probe) averaged() bool {
	for v, a := range p.last().variables {
		if 0 < a.expected && a.expected < often && (len(p.windows) < 2 || a.expected > p.windows[len(p.windows)-2].variables[v].expected/2) {
			return false
		}
	}
	return true
}

// weakening reports that an outward drift falls at a pace that may yet turn it, as that of
// many servers does, and not towards a limit.
func (p *probe) weakening() bool {
	w := p.windows[max(len(p.windows)-3, 0):]
	if len(w) < 3 {
		return true
	}
	earlier, later := w[0].drift-w[1].drift, w[1].drift-w[2].drift
	return later > max(significant*w[2].noise, 1e-12) && later > 0.75*earlier // towards a limit, it would halve
}

// run goes on until the path has about so many steps.
func (p *probe) run(ctx context.Context, steps int) error {
	for size := firstWindow << len(p.windows); !p.ended && 2*size-firstWindow <= max(steps, firstWindow); size *= 2 {
		if err := cmp.Or(ctx.Err(), p.observe(size)); err != nil {
			return err
		}
		// Among hundreds of windows, one may pass for leaving by chance.
		w := p.last()
		p.pushed = p.pushed || p.leaving() && (w.drift > 4*significant*w.noise || len(p.windows) > 1 && p.windows[len(p.windows)-2].trend() > 0)
	}
	return nil
}

func (p *probe) observe(steps int) error {
	w := window{box: boxAt(p.state), steps: steps, variables: make([]activity, len(p.state))}
	var means [batches]float64
	w.shift = -p.home.distance(p.state)
	for step := 0; step < steps && !p.ended; step++ {
		if p.returned = p.arrived(p.state); p.returned {
			p.ended = true
			break
		}
		if err := p.chain.Successors(p.state, &p.moves); err != nil {
			return err
		}
		next, total := draw(&p.moves, p.state, p.random)
		here := p.home.distance(p.state)
		if p.ended = next == nil; p.ended || here > farthest {
			break
		}
		var drift, square float64
		w.peak = max(w.peak, here)
		for rate, to := range p.moves.All() {
			for v, x := range to {
				if x != p.state[v] {
					w.variables[v].expected += max(rate/total, math.SmallestNonzeroFloat64)
					w.variables[v].drifts[step*batches/steps] += rate / total * float64(x-p.state[v])
				}
			}
			change := float64(p.home.distance(to) - here)
			drift, square = drift+rate*change, square+rate*change*change
		}
		means[step*batches/steps] += drift / total * batches / float64(steps)
		w.variance += square / total / float64(steps)
		for v, x := range next {
			w.variables[v].squares += float64(x-p.state[v]) * float64(x-p.state[v])
		}
		copy(p.state, next)
		p.path = append(p.path, next...)
		w.add(next)
	}
	if w.distance = p.home.distance(p.state); w.distance > farthest {
		means, w.variance = [batches]float64{1, 1, 1, 1, 1, 1, 1, 1}, 1
		w.variables = nil
	}
	w.shift += w.distance
	w.drift, w.noise = stat.MeanStdDev(means[:], nil)
	w.noise /= math.Sqrt(batches)
	p.windows = append(p.windows, w)
	return nil
}

// farthest ends a probe, such as one that doubles, well before an int overflows.
const farthest = 1 << 40

// draw picks a transition to another state by its rate, and returns the total of those rates.
func draw(moves *markov.Moves, from markov.State, random *rand.Rand) (next markov.State, total float64) {
	for rate, to := range moves.All() {
		if !slices.Equal(to, from) {
			total += rate
		}
	}
	left := total * random.Float64()
	for rate, to := range moves.All() {
		if left >= 0 && !slices.Equal(to, from) {
			next, left = to, left-rate
		}
	}
	return next, total
}
