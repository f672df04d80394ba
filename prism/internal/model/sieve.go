package model

import (
	"maps"
	"math"
	"slices"

	"github.com/ergodic/ergodic/prism/internal/syntax"
)

const (
	fewestSieved = 128 // shorter lists are tried in full as fast as they are searched
	leafSize     = 8
	leastShare   = 16 // a split sets aside at least one part in so many on each side
)

// A Sieve picks from a long list of guarded items those that may be enabled in a state.
// Generated models have a command for each state, and trying them all in each would
// take quadratic time. It is safe for concurrent use.
type Sieve struct {
	// Reads lists the variables that Pick looks at.
	Reads []int
	root  sieveNode
}

// A sieveNode is a leaf with items, or splits them by whether they need a variable
// to be below a threshold, to be at least that, or neither.
type sieveNode struct {
	items               []int32
	variable            int
	threshold           float64
	below, above, aside *sieveNode
}

// A box holds, for some variables, a range outside which a guard is false.
type (
	box  map[int]span
	span struct{ low, high float64 }
)

// Pick returns, in order, the places of the items that may be enabled. It may use the
// storage of an empty buffer, and the result must not be changed.
func (s *Sieve) Pick(values []int, buffer []int32) []int32 {
	if s.root.aside == nil {
		return s.root.items
	}
	buffer = s.root.pick(values, buffer)
	slices.Sort(buffer)
	return buffer
}

func (n *sieveNode) pick(values []int, list []int32) []int32 {
	for ; n.aside != nil; n = n.aside {
		if float64(values[n.variable]) < n.threshold {
			list = n.below.pick(values, list)
		} else {
			list = n.above.pick(values, list)
		}
	}
	return append(list, n.items...)
}

// SieveActions returns a sieve for a list of actions.
func SieveActions(actions []Action) *Sieve {
	return newSieve(len(actions), func(i int) box {
		all := box{}
		for _, commands := range actions[i].Parts {
			some := boxOf(commands[0].Guard)
			for _, c := range commands[1:] {
				some.widen(boxOf(c.Guard))
			}
			for variable, s := range some {
				all.narrow(variable, s)
			}
		}
		return all
	})
}

func newSieve(n int, boxAt func(int) box) *Sieve {
	s := &Sieve{root: sieveNode{items: make([]int32, n)}}
	for i := range n {
		s.root.items[i] = int32(i)
	}
	if n >= fewestSieved {
		boxes, reads := make([]box, n), map[int]bool{}
		for i := range boxes {
			boxes[i] = boxAt(i)
		}
		s.root.split(boxes, reads)
		s.Reads = slices.Sorted(maps.Keys(reads))
	}
	return s
}

// split divides a leaf, and then its parts, as long as that pays.
func (n *sieveNode) split(boxes []box, reads map[int]bool) {
	if len(n.items) <= leafSize {
		return
	}
	spans, best := map[int][]span{}, 0
	for _, i := range n.items {
		for variable, s := range boxes[i] {
			spans[variable] = append(spans[variable], s)
		}
	}
	for _, variable := range slices.Sorted(maps.Keys(spans)) {
		if threshold, fewer := evenSplit(spans[variable]); fewer > best {
			n.variable, n.threshold, best = variable, threshold, fewer
		}
	}
	if best*leastShare < len(n.items) {
		return
	}
	reads[n.variable] = true
	n.below, n.above, n.aside = new(sieveNode), new(sieveNode), new(sieveNode)
	for _, i := range n.items {
		side := n.aside
		if s, limited := boxes[i][n.variable]; limited && s.high < n.threshold {
			side = n.below
		} else if limited && s.low >= n.threshold {
			side = n.above
		}
		side.items = append(side.items, i)
	}
	n.items = nil
	for _, side := range []*sieveNode{n.below, n.above, n.aside} {
		side.split(boxes, reads)
	}
}

// evenSplit returns the threshold that leaves the most spans wholly on its emptier side, and how many.
func evenSplit(spans []span) (threshold float64, fewer int) {
	lows, highs := make([]float64, len(spans)), make([]float64, len(spans))
	for i, s := range spans {
		lows[i], highs[i] = s.low, s.high
	}
	slices.Sort(lows)
	slices.Sort(highs)
	for fewer < len(spans) && highs[fewer] < lows[len(spans)-1-fewer] {
		threshold = lows[len(spans)-1-fewer]
		fewer++
	}
	return threshold, fewer
}

func boxOf(guard *syntax.Expr) box {
	b := box{}
	b.require(guard)
	return b
}

var mirrored = map[syntax.Op]syntax.Op{syntax.Eq: syntax.Eq, syntax.Lt: syntax.Gt, syntax.Le: syntax.Ge, syntax.Gt: syntax.Lt, syntax.Ge: syntax.Le}

// require narrows the box by the conjuncts that compare a variable with a number.
func (b box) require(e *syntax.Expr) {
	switch mirror, compares := mirrored[e.Op]; {
	case e.Op == syntax.And:
		b.require(e.Args[0])
		b.require(e.Args[1])
	case e.Op == syntax.Var:
		b.narrow(e.Index, span{1, 1})
	case e.Op == syntax.Not && e.Args[0].Op == syntax.Var:
		b.narrow(e.Args[0].Index, span{0, 0})
	case e.Op == syntax.Or:
		some := boxOf(e.Args[0])
		some.widen(boxOf(e.Args[1]))
		for variable, s := range some {
			b.narrow(variable, s)
		}
	case compares:
		b.compare(e.Args[0], e.Op, e.Args[1])
		b.compare(e.Args[1], mirror, e.Args[0])
	}
}

func (b box) compare(variable *syntax.Expr, op syntax.Op, number *syntax.Expr) {
	if variable.Op != syntax.Var || number.Op != syntax.Literal || math.IsNaN(number.Value) {
		return
	}
	s := span{math.Inf(-1), math.Inf(1)}
	switch c := number.Value; op {
	case syntax.Lt:
		s.high = math.Ceil(c) - 1
	case syntax.Le:
		s.high = c
	case syntax.Gt:
		s.low = math.Floor(c) + 1
	case syntax.Ge:
		s.low = c
	default:
		s = span{c, c}
	}
	b.narrow(variable.Index, s)
}

func (b box) narrow(variable int, s span) {
	if old, limited := b[variable]; limited {
		s = span{max(s.low, old.low), min(s.high, old.high)}
	}
	b[variable] = span{s.low, max(s.low, s.high)} // an empty span would lie on both sides of a split
}

func (b box) widen(other box) {
	for variable, s := range b {
		if o, limited := other[variable]; limited {
			b[variable] = span{min(s.low, o.low), max(s.high, o.high)}
		} else {
			delete(b, variable)
		}
	}
}
