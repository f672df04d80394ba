// Package csr holds the transitions of a finite chain in compressed rows, and
// the graph algorithms that need nothing more.
package csr

import (
	"cmp"
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/base/hugepage"
)

// MaxEntries is the most states or transitions that a Matrix can index, with
// room to list each transition in both directions.
const MaxEntries = math.MaxInt32 / 2

// A Matrix holds positive rates between distinct states. Those out of state i
// lie at Start[i]:Start[i+1].
type Matrix struct {
	Start []int32
	To    []int32
	Rate  []float64
	// A large chain with few distinct rates may hold, in place of Rate, the index
	// of each rate in a table. Its rows cannot then be added to or tidied.
	Code  []uint16
	Table []float64
}

// A Handle lets a public type wrap a matrix without showing it.
type Handle struct{ matrix *Matrix }

// Wrap returns a handle on a tidy matrix.
func Wrap(m *Matrix) *Handle { return &Handle{m} }

// Matrix returns the matrix behind the handle.
func (h *Handle) Matrix() *Matrix { return h.matrix }

// Len returns the number of states.
func (m *Matrix) Len() int { return len(m.Start) - 1 }

// RateAt returns the rate of transition k.
func (m *Matrix) RateAt(k int32) float64 {
	if m.Code != nil {
		return m.Table[m.Code[k]]
	}
	return m.Rate[k]
}

// ExitRate returns the total rate out of a state.
func (m *Matrix) ExitRate(i int32) (total float64) {
	for k := m.Start[i]; k < m.Start[i+1]; k++ {
		total += m.RateAt(k)
	}
	return total
}

// Targets returns the states that i leads to.
func (m *Matrix) Targets(i int32) []int32 { return m.To[m.Start[i]:m.Start[i+1]] }

// Add appends a transition to the row that is being built.
func (m *Matrix) Add(to int32, rate float64) {
	m.To, m.Rate = append(m.To, to), append(m.Rate, rate)
}

// EndRow closes the row that is being built.
func (m *Matrix) EndRow() { m.Start = append(m.Start, int32(len(m.To))) }

// Empty returns a matrix to build row by row.
func Empty() *Matrix { return &Matrix{Start: []int32{0}} }

// FromTriplets groups transitions by their source and tidies them. It may keep
// to and rate.
func FromTriplets(n int, from, to []int32, rate []float64) *Matrix {
	m := &Matrix{Start: hugepage.Make[int32](n + 1), To: to, Rate: rate}
	for _, i := range from {
		m.Start[i+1]++
	}
	Accumulate(m.Start)
	if !slices.IsSorted(from) {
		m.To, m.Rate = hugepage.Make[int32](len(to)), hugepage.Make[float64](len(to))
		next := hugepage.Clone(m.Start)
		for k, i := range from {
			m.To[next[i]], m.Rate[next[i]] = to[k], rate[k]
			next[i]++
		}
	}
	m.Tidy()
	return m
}

// GroupBy returns a matrix without rates whose row g lists each i with group[i] = g.
func GroupBy(group []int32, groups int) *Matrix {
	m := &Matrix{Start: hugepage.Make[int32](groups + 1), To: hugepage.Make[int32](len(group))}
	for _, g := range group {
		m.Start[g+1]++
	}
	Accumulate(m.Start)
	next := hugepage.Clone(m.Start)
	for i, g := range group {
		m.To[next[g]] = int32(i)
		next[g]++
	}
	return m
}

// Accumulate turns counts into running totals.
func Accumulate(counts []int32) {
	total := int32(0)
	for i, c := range counts {
		total += c
		counts[i] = total
	}
}

// Tidy sorts each row, adds up repeated entries, and drops loops and zeros.
func (m *Matrix) Tidy() {
	kept, first := int32(0), int32(0)
	for i := range int32(m.Len()) {
		end, rowStart := m.Start[i+1], kept
		sortRow(m.To[first:end], m.Rate[first:end])
		for k := first; k < end; k++ {
			switch to := m.To[k]; {
			case to == i || m.Rate[k] == 0:
			case kept > rowStart && m.To[kept-1] == to:
				m.Rate[kept-1] += m.Rate[k]
			default:
				m.To[kept], m.Rate[kept] = to, m.Rate[k]
				kept++
			}
		}
		m.Start[i+1], first = kept, end
	}
	m.To, m.Rate = m.To[:kept], m.Rate[:kept]
}

func sortRow(to []int32, rate []float64) {
	const longRow = 32 // beyond which insertion is the slower sort
	if len(to) > longRow && !slices.IsSorted(to) {
		sortLongRow(to, rate)
		return
	}
	for k := 1; k < len(to); k++ {
		for j := k; j > 0 && to[j] < to[j-1]; j-- {
			to[j], to[j-1] = to[j-1], to[j]
			rate[j], rate[j-1] = rate[j-1], rate[j]
		}
	}
}

func sortLongRow(to []int32, rate []float64) {
	type entry struct {
		to   int32
		rate float64
	}
	entries := make([]entry, len(to))
	for k := range entries {
		entries[k] = entry{to[k], rate[k]}
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.to, b.to) })
	for k, e := range entries {
		to[k], rate[k] = e.to, e.rate
	}
}

// Rows returns the given rows, with each target t renamed to rename[t].
func (m *Matrix) Rows(states, rename []int32) *Matrix {
	entries := 0
	for _, s := range states {
		entries += len(m.Targets(s))
	}
	sub := &Matrix{Start: make([]int32, 1, len(states)+1), To: make([]int32, 0, entries), Rate: make([]float64, 0, entries)}
	for _, s := range states {
		for k := m.Start[s]; k < m.Start[s+1]; k++ {
			sub.Add(rename[m.To[k]], m.RateAt(k))
		}
		sub.EndRow()
	}
	return sub
}

// Tidied returns m if Tidy would leave it as it is, or else a tidy copy.
func (m *Matrix) Tidied() *Matrix {
	for i := range int32(m.Len()) {
		last := int32(-1)
		for _, t := range m.Targets(i) {
			if t <= last || t == i {
				tidy := &Matrix{Start: hugepage.Clone(m.Start), To: hugepage.Clone(m.To), Rate: hugepage.Make[float64](len(m.To))}
				for k := range tidy.Rate {
					tidy.Rate[k] = m.RateAt(int32(k))
				}
				tidy.Tidy()
				return tidy
			}
			last = t
		}
	}
	return m
}
