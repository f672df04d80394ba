package truncation

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/markov"
)

// This file solves one truncation. A transition that leaves the set of states
// goes to a likely state, a hub, instead. Unlike blocking it, that cannot trap
// the chain in a corner, and it converges for every stable chain.

// A truncation is the solution within one set of states.
type truncation struct {
	*region
	*markov.Law
	means       []markov.Mean
	edgeMeans   []float64 // the size of each reward, summed over the edge
	exitMeans   []float64 // the same, summed over the flow through the exits
	exitFlow    float64
	longestStay float64
	tipWeight   []float64
	masses      []float64      // of the modes
	hubs        []markov.State // the likeliest state of each closed class
	stray       markov.State   // where the chain most often leaves before it is in a class
	strayMass   float64
	returns     bool // every state is recurrent, and the hub leads back to state 0
}

// redirect returns the tidy rates with each exit sent to a state of the set.
func redirect(e *markov.Exploration, to func(markov.Exit) int32) *csr.Matrix {
	m := &csr.Matrix{Start: hugepage.Clone(e.Rates.Start), To: hugepage.Clone(e.Rates.To), Rate: hugepage.Clone(e.Rates.Rate)}
	for _, x := range e.Exits {
		m.To[x.Entry] = to(x)
	}
	m.Tidy()
	return m
}

// edgeOf is the reward that marks the states with an exit.
func edgeOf(e *markov.Exploration) markov.RewardOf {
	edge := make([]float64, e.Len())
	for _, x := range e.Exits {
		edge[x.From] = 1
	}
	return func(s int) float64 { return edge[s] }
}

// redirected sends each exit to the first hub that leads to it, which keeps closed classes
// apart, or to the hub of its mode if that leads to it.
func redirected(e *markov.Exploration, hubs, modes []markov.State) *csr.Matrix {
	home, first := slices.Repeat([]int32{-1}, e.Len()), int32(-1)
	for _, hub := range hubs {
		h := e.Find(hub)
		if h < 0 || home[h] >= 0 {
			continue
		}
		if home[h] = h; first < 0 {
			first = h
		}
		for queue := []int32{h}; len(queue) > 0 && len(hubs) > 1; queue = queue[1:] {
			for _, t := range e.Rates.Targets(queue[0]) {
				if home[t] < 0 {
					home[t], queue = h, append(queue, t)
				}
			}
		}
	}
	downstream := make([][]bool, len(modes))
	for i, mode := range modes {
		if downstream[i] = make([]bool, e.Len()); e.Has(mode) {
			spread(e.Rates, downstream[i], e.Find(mode))
		}
	}
	return redirect(e, func(x markov.Exit) int32 {
		best, distance := cmp.Or(home[x.From]+1, first+1, 1)-1, math.MaxInt
		for i, mode := range modes {
			if d := markov.Distance(mode, e.State(int(x.From))); downstream[i][x.From] && d < distance {
				best, distance = e.Find(mode), d
			}
		}
		return best
	})
}

// solve resolves the means, or if rough only the mass at the edge.
func (s *settling) solve(ctx context.Context, e *markov.Exploration, rough bool, settings ergodic.Settings) (*truncation, error) {
	names, rewards, err := s.chain.Tabulate(e)
	if err != nil {
		return nil, err
	}
	m := redirected(e, s.hubs, s.modes)
	l, t := markov.NewLongRun(m, []int32{0}), &truncation{region: &region{Exploration: e}}
	resolved, own := rewards, settings
	if rough {
		resolved, own = steering(e, s.guess, s.dilated, settings)
		settings.Tolerance, settings.Law = max(settings.Tolerance, roughTolerance), false
	}
	l.Lattice = latticeOf(e, s.guess, s.baseline == nil && len(e.Exits) > 0) // which cannot be the last
	if t.Law, err = l.Solve(ctx, resolved, own); err != nil {
		return nil, err
	}
	if s.guess != nil {
		s.guess = t.Probabilities
	}
	t.means = t.Means(names, rewards)
	weights := slices.Clone(t.Probabilities)
	var peaks []int32
	for _, class := range l.Closed {
		peak := slices.MaxFunc(class, func(a, b int32) int { return cmp.Compare(weights[a], weights[b]) })
		peaks, t.hubs = append(peaks, peak), append(t.hubs, e.State(int(peak)))
	}
	t.returns = len(l.Transient) == 0 && leadsToStart(e.Rates, peaks[0])
	far, crossing, err := s.weighModes(ctx, t, weights, settings)
	if err != nil {
		return nil, err
	}
	if err := t.addStrays(ctx, weights, l.Transient, settings); err != nil {
		return nil, err
	}
	t.region = newRegion(e, e.Rates, weights, append(peaks, far...))
	t.tipWeight = t.tips()
	t.followDrift()
	for _, reward := range rewards {
		t.edgeMeans = append(t.edgeMeans, e.OnEdge(func(s int) float64 { return t.Probabilities[s] * math.Abs(reward(s)) }))
		t.exitMeans = append(t.exitMeans, t.throughExits(reward))
	}
	t.exitFlow = t.throughExits(func(int) float64 { return 1 })
	t.longestStay = t.longestStayInside()
	s.allowForCrossing(t, crossing)
	return t, nil
}

// leadsToStart reports whether some path goes from a state to state 0.
func leadsToStart(m *csr.Matrix, from int32) bool {
	marked := make([]bool, m.Len())
	marked[from] = true
	for queue := []int32{from}; len(queue) > 0 && !marked[0]; queue = queue[1:] {
		for _, s := range m.Targets(queue[0]) {
			if !marked[s] {
				marked[s], queue = true, append(queue, s)
			}
		}
	}
	return marked[0]
}

func (t *truncation) longestStayInside() (longest float64) {
	for s := range int32(t.Len()) {
		if rate := t.Rates.ExitRate(s); rate > 0 && t.Probabilities[s] > 0 {
			longest = max(longest, 1/rate)
		}
	}
	return longest
}

// throughExits sums the size of a reward over the flow out of the set.
func (t *truncation) throughExits(reward markov.RewardOf) (sum float64) {
	for _, x := range t.Exits {
		sum += t.Probabilities[x.From] * t.Rates.Rate[x.Entry] * math.Abs(reward(int(x.From)))
	}
	return sum
}

// travelling reports that the edge is as heavy as if the chain went there at a steady pace.
func (r *region) travelling() bool { return r.edge*float64(r.depth) >= 0.3 }

// followDrift moves the hub to the edge if the chain goes there at a steady pace.
// The states on the way would otherwise keep their mass, and never be dropped.
func (t *truncation) followDrift() {
	if !t.returns || t.depth < 40 || t.solid() || !t.travelling() {
		return
	}
	component, _ := t.Rates.Components([]int32{0})
	heaviest := 0.0
	for _, x := range t.Exits {
		if p := t.Probabilities[x.From]; p > heaviest && component[x.From] == component[0] {
			heaviest, t.hubs[0] = p, t.State(int(x.From))
		}
	}
}

// addStrays weighs each transient state by the chance that the chain leaves the
// set there before it is in a closed class. Such a path may be bound for another
// class, or for infinity, and the stationary law would not show it.
func (t *truncation) addStrays(ctx context.Context, weights []float64, transient []int32, settings ergodic.Settings) error {
	strays := slices.DeleteFunc(slices.Clone(t.Exits), func(x markov.Exit) bool {
		_, found := slices.BinarySearch(transient, x.From)
		return !found
	})
	if len(strays) == 0 {
		return nil
	}
	n := t.Len()
	stopped := &csr.Matrix{Start: slices.Clone(t.Rates.Start), To: slices.Clone(t.Rates.To), Rate: t.Rates.Rate}
	for k, x := range strays {
		stopped.To[x.Entry] = int32(n + k)
		stopped.EndRow()
	}
	l := markov.NewLongRun(stopped.Tidied(), []int32{0})
	chances, err := l.Absorption(ctx, settings)
	if err != nil {
		return err
	}
	heaviest := 0.0
	for c, class := range l.Closed {
		if k := int(class[0]) - n; k >= 0 {
			s := strays[k].From
			t.strayMass += chances.Probabilities[c]
			if weights[s] += chances.Probabilities[c]; weights[s] > heaviest {
				heaviest, t.stray = weights[s], t.State(int(s))
			}
		}
	}
	if strays[0].From != 0 {
		weights[0] = 1 // the chances fall from there
	}
	return nil
}
