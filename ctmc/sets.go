package ctmc

import (
	"slices"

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
	count := 0
	for _, in := range set {
		if in {
			count++
		}
	}
	states = slices.Grow(states, count)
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
	// The states are taken in their order, as the rows lie in memory, but for those found behind.
	var behind []int32
	for next := range int32(len(seen)) {
		if seen[next] {
			behind = append(behind, next)
		}
		for len(behind) > 0 {
			s := behind[len(behind)-1]
			behind = behind[:len(behind)-1]
			for _, t := range m.Targets(s) {
				if !seen[t] && has(within, int(t)) {
					if seen[t] = true; t < next {
						behind = append(behind, t)
					}
				}
			}
		}
	}
	return seen
}

// reachInSweeps adds to a set the states that lead to it within another, or nil for all. It reports
// whether a few sweeps up and down found them all, which spares reversing the transitions.
func reachInSweeps(m *csr.Matrix, set, within []bool) bool {
	const mostSweeps = 6 // which cost about as much as reversing
	open := members(and(not(set), within))
	for range mostSweeps {
		before := len(open)
		open = slices.DeleteFunc(open, func(s int32) bool {
			set[s] = slices.ContainsFunc(m.Targets(s), func(t int32) bool { return set[t] })
			return set[s]
		})
		if slices.Reverse(open); len(open) == before || len(open) == 0 {
			return true
		}
	}
	return false
}

// reaching returns the target and the states that lead to it within a set, or nil for all.
func (b *batch) reaching(target, within []bool) []bool {
	if b.sources == nil {
		if target = slices.Clone(target); reachInSweeps(b.rates, target, within) {
			return target
		}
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
