package product

import (
	"math"
	"math/bits"
	"slices"

	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A state is packed into a word for the variables before the cut, and one for the rest.
// Earlier variables take higher bits, so that words sort as the variables do.
type state [2]uint64

// The halves of a state.
const (
	upper = iota
	lower
)

func (s state) and(mask state) state {
	return state{s[upper] & mask[upper], s[lower] & mask[lower]}
}

// A field holds a variable less its lower bound.
type field struct {
	variable, half, low, high int
	shift                     uint
	mask                      uint64 // after shifting
}

type layout []field

func width(v model.Variable) int { return bits.Len32(uint32(v.High - v.Low)) }

func newLayout(variables []model.Variable, cut int) layout {
	l := make(layout, len(variables))
	var used [2]int
	for i := len(l) - 1; i >= 0; i-- {
		v, half := variables[i], upper
		if i >= cut {
			half = lower
		}
		l[i] = field{i, half, v.Low, v.High, uint(used[half]), (1<<width(v) - 1) << used[half]}
		used[half] += width(v)
	}
	return l
}

func (f *field) bits(value int) uint64 { return uint64(uint32(value-f.low)) << f.shift }

func (l layout) unpack(s state, values []int) {
	for i := range l {
		f := &l[i]
		values[f.variable] = int(s[f.half]&f.mask>>f.shift) + f.low
	}
}

// agreement counts the leading variables in which two upper halves agree. It is 0 if they are one.
func (l layout) agreement(a, b uint64) int {
	return max(0, slices.IndexFunc(l, func(f field) bool { return (a^b)&f.mask != 0 }))
}

// readBy returns the fields that some expressions use, and their bits.
func (l layout) readBy(exprs ...*syntax.Expr) (fields layout, mask state) {
	for _, e := range exprs {
		e.Walk(func(node *syntax.Expr) {
			if node.Op != syntax.Var {
				return
			}
			if f := l[node.Index]; mask[f.half]&f.mask == 0 {
				fields, mask[f.half] = append(fields, f), mask[f.half]|f.mask
			}
		})
	}
	return fields, mask
}

// A side is what an event asks and does on one side of the cut. The upper side sees only the
// upper half of a state. The lower side has all that reads or writes the lower half.
type side struct {
	guards, rates []model.Func
	updates       []update
	reads         layout
	read, written state
	recent        []outcome // by a hash of what is read
}

type update struct {
	field
	value model.Func
}

// An outcome has the rate 0 if the side is disabled, and NaN if it has a fault.
type outcome struct {
	known     bool
	read, set state
	rate      float64
}

// Within these limits, no product or sum of rates leaves the range of a double.
const leastRate, greatestRate = 1e-100, 1e100

func (s *side) idle() bool { return len(s.guards)+len(s.rates)+len(s.updates) == 0 }

// at returns the outcome in a state, which holds until the next call.
func (s *side) at(from state, env *model.Env) *outcome {
	const recentBits = 9
	if s.recent == nil {
		s.recent = make([]outcome, 1<<min(recentBits, 2+bits.OnesCount64(s.read[upper])+bits.OnesCount64(s.read[lower])))
	}
	from = from.and(s.read)
	o := &s.recent[int(mix(mix(0, from[upper]), from[lower])>>(64-recentBits))&(len(s.recent)-1)]
	if !o.known || o.read != from {
		s.reads.unpack(from, env.Values)
		o.known, o.read = true, from
		if o.rate, o.set = s.evaluate(env); env.Fault != nil {
			o.rate, env.Fault = math.NaN(), nil
		}
	}
	return o
}

func mix(hash, word uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15 // 2^64 over the golden ratio
	return (hash ^ hash>>32 ^ word) * golden
}

func (s *side) evaluate(env *model.Env) (rate float64, set state) {
	for _, guard := range s.guards {
		if guard(env) == 0 {
			return 0, set
		}
	}
	rate = 1
	for _, f := range s.rates {
		factor := f(env)
		if factor == 0 {
			return 0, set
		}
		if rate *= factor; !(rate >= leastRate && rate <= greatestRate) {
			rate = math.NaN()
		}
	}
	for i := range s.updates {
		u := &s.updates[i]
		value := int(u.value(env))
		if value < u.low || value > u.high {
			return math.NaN(), set
		}
		set[u.half] |= u.bits(value)
	}
	return rate, set
}
