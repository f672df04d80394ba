package ctmc

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

// This file solves one truncation. A transition that leaves the set of states
// goes to a likely state, a hub, instead. Unlike blocking it, that cannot trap
// the chain in a corner, and it converges for every stable chain.

// A truncation is the solution within one set of states.
type truncation struct {
	*region
	*Distribution
	means       []mean
	edgeMeans   []float64 // the size of each reward, summed over the edge
	exitMeans   []float64 // the same, summed over the flow through the exits
	exitFlow    float64
	longestStay float64
	tipWeight   []float64
	hubs        []State // the likeliest state of each closed class
	stray       State   // where the chain most often leaves before it is in a class
	strayMass   float64
	returns     bool // every state is recurrent, and the hub leads back to state 0
}

// redirected sends each exit to the first hub that leads to it, which keeps
// closed classes apart. An exit from a zone stays there, lest it drain a mode.
func (e *exploration) redirected(hubs []State, zones []zone, component []int32) *csr.Matrix {
	home, first := slices.Repeat([]int32{-1}, e.len()), int32(-1)
	for _, hub := range hubs {
		h := *e.slot(hub) - 1
		if h < 0 || home[h] >= 0 {
			continue
		}
		if home[h] = h; first < 0 {
			first = h
		}
		for queue := []int32{h}; len(queue) > 0 && len(hubs) > 1; queue = queue[1:] {
			for _, t := range e.rates.Targets(queue[0]) {
				if home[t] < 0 {
					home[t], queue = h, append(queue, t)
				}
			}
		}
	}
	m := &csr.Matrix{Start: slices.Clone(e.rates.Start), To: slices.Clone(e.rates.To), Rate: slices.Clone(e.rates.Rate)}
	for _, x := range e.exits {
		to := home[x.from]
		if to < 0 {
			to = max(first, 0)
		}
		for _, z := range zones {
			if z.hub != nil && z.has(e.state(int(x.from))) {
				if h := *e.slot(z.hub) - 1; h >= 0 && component[h] == component[to] {
					to = h
				}
			}
		}
		m.To[x.entry] = to
	}
	return m
}

// solve resolves the means, or if rough only the mass at the edge.
func (s *search) solve(ctx context.Context, e *exploration, rough bool, settings ergodic.Settings) (*truncation, error) {
	names, rewards, err := s.chain.rewards(e)
	if err != nil {
		return nil, err
	}
	component, _ := e.rates.Components([]int32{0})
	m := e.redirected(s.hubs, s.zones, component)
	m.Tidy()
	l, t := newLongRun(m, []int32{0}), &truncation{region: &region{exploration: e}}
	resolved := rewards
	if rough {
		edge := make([]float64, e.len())
		for _, x := range e.exits {
			edge[x.from] = 1
		}
		resolved = []rewardOf{func(s int) float64 { return edge[s] }}
	}
	if t.Distribution, err = l.solve(ctx, resolved, settings); err != nil {
		return nil, err
	}
	t.means = t.Distribution.means(names, rewards)
	weights := slices.Clone(t.Probabilities)
	var peaks []int32
	for _, class := range l.closed {
		peak := slices.MaxFunc(class, func(a, b int32) int { return cmp.Compare(weights[a], weights[b]) })
		peaks, t.hubs = append(peaks, peak), append(t.hubs, e.state(int(peak)))
	}
	t.returns = len(l.transient) == 0 && component[peaks[0]] == component[0]
	far, err := s.weighZones(ctx, t, l, weights, settings)
	if err != nil {
		return nil, err
	}
	if err := t.addStrays(ctx, weights, l.transient, settings); err != nil {
		return nil, err
	}
	t.region = newRegion(e, e.rates, weights, append(peaks, far...))
	t.tipWeight = t.tips()
	t.followDrift(component)
	for _, reward := range rewards {
		t.edgeMeans = append(t.edgeMeans, e.onEdge(func(s int) float64 { return t.Probabilities[s] * math.Abs(reward(s)) }))
		t.exitMeans = append(t.exitMeans, t.throughExits(reward))
	}
	t.exitFlow = t.throughExits(func(int) float64 { return 1 })
	for s := range int32(e.len()) {
		if rate := e.rates.ExitRate(s); rate > 0 && t.Probabilities[s] > 0 {
			t.longestStay = max(t.longestStay, 1/rate)
		}
	}
	return t, nil
}

// throughExits sums the size of a reward over the flow out of the set.
func (t *truncation) throughExits(reward rewardOf) (sum float64) {
	for _, x := range t.exits {
		sum += t.Probabilities[x.from] * t.rates.Rate[x.entry] * math.Abs(reward(int(x.from)))
	}
	return sum
}

// followDrift moves the hub to the edge if the chain goes there at a steady pace.
// The states on the way would otherwise keep their mass, and never be dropped.
func (t *truncation) followDrift(component []int32) {
	if !t.returns || t.depth < 40 || t.solid() || t.edge*float64(t.depth) < 0.3 {
		return
	}
	heaviest := 0.0
	for _, x := range t.exits {
		if p := t.Probabilities[x.from]; p > heaviest && component[x.from] == component[0] {
			heaviest, t.hubs[0] = p, t.state(int(x.from))
		}
	}
}

// addStrays weighs each transient state by the chance that the chain leaves the
// set there before it is in a closed class. Such a path may be bound for another
// class, or for infinity, and the stationary law would not show it.
func (t *truncation) addStrays(ctx context.Context, weights []float64, transient []int32, settings ergodic.Settings) error {
	strays := slices.DeleteFunc(slices.Clone(t.exits), func(x exit) bool {
		_, found := slices.BinarySearch(transient, x.from)
		return !found
	})
	if len(strays) == 0 {
		return nil
	}
	n := t.len()
	stopped := &csr.Matrix{Start: slices.Clone(t.rates.Start), To: slices.Clone(t.rates.To), Rate: t.rates.Rate}
	for k, x := range strays {
		stopped.To[x.entry] = int32(n + k)
		stopped.EndRow()
	}
	l := newLongRun(stopped.Tidied(), []int32{0})
	chances, err := l.absorption(ctx, settings)
	if err != nil {
		return err
	}
	heaviest := 0.0
	for c, class := range l.closed {
		if k := int(class[0]) - n; k >= 0 {
			s := strays[k].from
			t.strayMass += chances.Probabilities[c]
			if weights[s] += chances.Probabilities[c]; weights[s] > heaviest {
				heaviest, t.stray = weights[s], t.state(int(s))
			}
		}
	}
	if strays[0].from != 0 {
		weights[0] = 1 // the chances fall from there
	}
	return nil
}
