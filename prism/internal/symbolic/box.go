package symbolic

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/numeric"
)

// A form is a linear function of the state, by its whole coefficients.
type form []int

func (f form) at(state []int) (sum float64) {
	for i, c := range f {
		sum += float64(c) * float64(state[i])
	}
	return sum
}

func (f form) on(v *View) (sum Enclosure) {
	for i, c := range f {
		sum = sum.Add(v.State[i].Scale(float64(c)))
	}
	return sum
}

// A box holds the states of one phase: each variable and each form has a range, and each variable
// differs from its first value by a multiple of its stride.
type box struct {
	first   []int
	ranges  []interval // of the variables, then of the forms
	strides []int
	queued  bool

	// These were found when the box was last followed.
	cells, pieces []Cell
	sound         bool // no state of it has a fault
}

// mostStride keeps the steps of a box well within longestStep.
const mostStride = 100

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return max(a, -a)
}

// lattice returns a value and a stride such that a is that value plus a multiple of the stride.
func (v *View) lattice(a Enclosure) (value, stride int) {
	if x, ok := a.Constant(); ok && math.Abs(x) <= farthest {
		return int(x), 0
	}
	if a.above == nil || a.below != nil {
		return 0, 1
	}
	for _, t := range a.above {
		switch c := t.coefficient; {
		case !isWhole(c) || math.Abs(c.Low) > farthest || t.power >= unknown(len(v.Edges)):
			return 0, 1
		case t.power == 0:
			value = int(c.Low)
		default:
			stride = gcd(stride, int(c.Low))
		}
	}
	return value, stride
}

// corners writes the ranges and strides of the variables as cells. It takes two for each variable
// that has no end either way.
func (b *box) corners() []Cell {
	cells := []Cell{{Origin: b.first}}
	for i, stride := range b.strides {
		if stride == 0 {
			continue
		}
		if stride > mostStride {
			stride = 1
		}
		steps := b.ranges[i].Sub(numeric.Point(float64(b.first[i]))).Div(numeric.Point(float64(stride)))
		low, high := math.Ceil(steps.Low), math.Floor(steps.High)
		up, down := Edge{make([]int, len(b.first)), Endless}, Edge{make([]int, len(b.first)), Endless}
		up.Step[i], down.Step[i] = stride, -stride
		var wider []Cell
		for _, c := range cells {
			extend := func(start float64, e Edge) {
				wider = append(wider, Cell{up.From(c.Origin, int(start)), append(slices.Clip(c.Edges), e)})
			}
			switch {
			case low > high:
			case low == high:
				wider = append(wider, Cell{up.From(c.Origin, int(low)), c.Edges})
			case !math.IsInf(high-low, 0):
				extend(low, Edge{up.Step, int(high - low)})
			case !math.IsInf(low, 0):
				extend(low, up)
			case !math.IsInf(high, 0):
				extend(high, down)
			default:
				zero := math.Round(-float64(b.first[i]) / float64(stride))
				extend(zero, up)
				extend(zero-1, down)
			}
		}
		cells = wider
	}
	return cells
}

// solving returns a cell that holds the states of c in which a form has a value. If some edge
// changes the form by 1, the other edges take it along, and its own ends are forgotten.
func (c Cell) solving(f form, value float64) Cell {
	k := slices.IndexFunc(c.Edges, func(e Edge) bool { return math.Abs(f.at(e.Step)) == 1 })
	if k < 0 {
		return c
	}
	lost, sign := c.Edges[k], f.at(c.Edges[k].Step)
	solved := Cell{Origin: lost.From(c.Origin, int(sign*(value-f.at(c.Origin))))}
	for j, e := range c.Edges {
		if j != k {
			solved.Edges = append(solved.Edges, Edge{lost.From(e.Step, -int(sign*f.at(e.Step))), e.Length})
		}
	}
	return solved
}

// cut returns cells that hold the box, without what the forms rule out. After so many visits, a
// cell is kept whole.
func (b *box) cut(s *System, forms []form, most int, budget *Budget) (kept []Cell, ok bool) {
	if len(forms) == 0 {
		return b.corners(), true
	}
	cells, visits := b.corners(), 0
	for k, f := range forms {
		if allowed := b.ranges[len(b.first)+k]; allowed.IsPoint() && len(cells) == 1 {
			cells[0] = cells[0].solving(f, allowed.Low)
		}
	}
	ok = s.Cover(cells, budget, func(v *View) Verdict {
		for k, allowed := range b.ranges {
			var value Enclosure
			if k < len(v.State) {
				value = v.State[k]
			} else {
				value = forms[k-len(v.State)].on(v)
			}
			if value.bounds.Low < allowed.Low && v.hasSign(value.Sub(Number(allowed.Low)), signs{negative: true}).Is(1) ||
				value.bounds.High > allowed.High && v.hasSign(value.Sub(Number(allowed.High)), signs{positive: true}).Is(1) {
				return Settled
			}
		}
		if visits++; v.Undecided() && visits < most && !v.Intricate() {
			return Divide
		}
		kept = append(kept, v.Cell)
		return Settled
	})
	return kept, ok
}
