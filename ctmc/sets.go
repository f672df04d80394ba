package ctmc

import (
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
)

// A set of states has a flag for each. Where noted, nil holds them all.

func has(setOrNil []bool, state int) bool { return setOrNil == nil || setOrNil[state] }

func not(set []bool) []bool {
	others := make([]bool, len(set))
	for s, in := range set {
		others[s] = !in
	}
	return others
}

func and(set, setOrNil []bool) []bool {
	both := make([]bool, len(set))
	for s, in := range set {
		both[s] = in && has(setOrNil, s)
	}
	return both
}

func indicator(set []bool) []float64 {
	values := hugepage.Make[float64](len(set))
	for s, in := range set {
		if in {
			values[s] = 1
		}
	}
	return values
}

func members(set []bool) (states []int32) {
	for s, in := range set {
		if in {
			states = append(states, int32(s))
		}
	}
	return states
}

// spread returns the roots and the states that they lead to within a set, or nil for all.
func spread(m *csr.Matrix, roots []int32, within []bool) []bool {
	seen := make([]bool, m.Len())
	for _, s := range roots {
		seen[s] = true
	}
	for i := 0; i < len(roots); i++ {
		for _, t := range m.Targets(roots[i]) {
			if !seen[t] && has(within, int(t)) {
				seen[t], roots = true, append(roots, t)
			}
		}
	}
	return seen
}

// reaching returns the target and the states that lead to it within a set, or nil for all.
func (b *batch) reaching(target, within []bool) []bool {
	if b.sources == nil {
		m := b.rates
		b.sources = csr.GroupBy(m.To, m.Len())
		next := hugepage.Clone(b.sources.Start)
		for s := range int32(m.Len()) {
			for _, t := range m.Targets(s) {
				b.sources.To[next[t]] = s
				next[t]++
			}
		}
	}
	return spread(b.sources, members(target), within)
}

// visited lists the states of a set that matter to some values, and the places
// in that list of those whose values are wanted.
func (b *batch) visited(v *stateValues, set []bool) (live, watch []int32) {
	wanted := set
	if !v.everywhere {
		wanted = make([]bool, len(set))
		for _, s := range b.start {
			wanted[s] = set[s]
		}
		set = spread(b.rates, members(wanted), set)
	}
	live = members(set)
	for i, s := range live {
		if wanted[s] {
			watch = append(watch, int32(i))
		}
	}
	return live, watch
}
