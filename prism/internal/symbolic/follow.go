package symbolic

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/numeric"
)

// plainStep limits the steps of a piece, summed over the variables. A boundary of awkward slope
// would lead on for ever.
const plainStep = 48

// Intricate reports that the suggested split follows a boundary further than is worth while.
func (v *View) Intricate() bool {
	return slices.ContainsFunc(v.parts, func(c Cell) bool {
		return !c.tame() || slices.ContainsFunc(c.Edges, func(e Edge) bool { return e.norm() > plainStep })
	})
}

// follow splits a box into pieces, and joins what their moves lead to.
func (r *reach) follow(b *box) bool {
	var ok bool
	if b.cells, ok = b.cut(r.system, r.forms, r.patience, r.budget); !ok {
		return false
	}
	b.queued, b.sound, b.pieces = false, true, nil
	ranges, visits := slices.Clone(b.ranges), 0
	return r.system.Cover(b.cells, r.budget, func(v *View) Verdict {
		stopped := v.Stopped()
		if stopped.Is(1) {
			b.pieces = append(b.pieces, v.Cell)
			return Settled
		}
		moves, sound := v.Moves()
		sound, hopeless := sound && !stopped.faulty, false
		moves = slices.DeleteFunc(moves, func(m Move) bool {
			s := v.signs(m.Rate)
			if s.negative && (s.zero || s.positive) || s.zero && s.positive && !isBlurred(m.Rate.above) {
				v.suggestSign(m.Rate)
			}
			hopeless = hopeless || s == signs{negative: true}
			sound = sound && !s.negative && (!s.positive || r.inRange(v, m))
			return !s.positive || m.Rate.faulty
		})
		// Most is gained from splitting an endless cell, or from a threshold in one variable.
		patience := r.patience + 2*len(b.cells)
		if math.IsInf(v.Size(), 1) || v.Undecided() && !v.slanting {
			patience = 4*patience + 2<<min(len(b.first), 8)
		}
		if visits++; visits < patience && len(v.Edges) > 0 && !v.Intricate() && (v.Undecided() || !sound && !hopeless && visits < patience/2) {
			return Divide
		}
		b.pieces, b.sound = append(b.pieces, v.Cell), b.sound && sound
		for _, m := range moves {
			r.arrive(v, m, ranges)
		}
		return Settled
	})
}

// isBlurred reports a rate whose enclosure is too loose to show where it vanishes.
func isBlurred(p polynomial) bool {
	return p.offset().Width() > sharp || !slices.ContainsFunc(p, func(t term) bool { return isSharp(t.coefficient) })
}

func (r *reach) inRange(v *View, m Move) bool {
	for _, c := range m.Changes {
		if limits := r.limits(c.Variable); !math.IsInf(limits.High, 1) {
			if !v.AtMostZero(c.To.Sub(Number(limits.High))) || !v.AtMostZero(Number(limits.Low).Sub(c.To)) {
				return false
			}
		}
	}
	return true
}

// arrive joins the targets of a move, from a box with the given ranges.
func (r *reach) arrive(v *View, m Move, ranges []interval) {
	if r.noted != nil {
		r.laws = r.laws.keeping(m)
	}
	n := len(v.State)
	target := box{first: make([]int, n), strides: make([]int, n), ranges: make([]interval, len(ranges))}
	changes := make([]interval, len(ranges))
	for i, x := range v.Target(m) {
		target.first[i], target.strides[i] = v.lattice(x)
		target.ranges[i] = v.Range(x)
	}
	samePhase := true
	for _, c := range m.Changes {
		changes[c.Variable] = v.Range(c.By)
		samePhase = samePhase && (!r.phase[c.Variable] || c.By.Is(0))
	}
	for k, f := range r.forms {
		var by Enclosure
		for _, c := range m.Changes {
			by = by.Add(c.By.Scale(float64(f[c.Variable])))
		}
		changes[n+k] = v.Range(by)
		target.ranges[n+k] = v.Range(f.on(v).Add(by)).Meet(ranges[n+k].Add(changes[n+k]))
	}
	for k, x := range target.ranges {
		x = interval{Low: math.Ceil(x.Low), High: math.Floor(x.High)}.Meet(r.limits(k))
		if x.Low > x.High {
			return
		}
		if x.Low < -farthest || x.High > farthest {
			x = x.Hull(interval{Low: beyond(x.Low), High: beyond(x.High)})
		}
		target.ranges[k] = x
	}
	v.work += moveWork
	r.joinPhases(&target, 0, func(s side) bool { return !samePhase || s.of(changes[s.index]) > 0 })
}

// beyond makes an end infinite if it is too far out for a cell.
func beyond(x float64) float64 {
	if math.Abs(x) > farthest {
		return x * math.Inf(1)
	}
	return x
}

// joinPhases joins a target in each phase that it may have, from some variable on.
func (r *reach) joinPhases(target *box, from int, moved func(side) bool) {
	for i := from; i < len(r.phase); i++ {
		if all := target.ranges[i]; r.phase[i] && (target.strides[i] != 0 || !all.IsPoint()) {
			for x := all.Low; x <= all.High; x++ {
				target.first[i], target.strides[i], target.ranges[i] = int(x), 0, numeric.Point(x)
				r.joinPhases(target, i+1, moved)
			}
			target.strides[i], target.ranges[i] = 1, all
			return
		}
	}
	r.budget.Spend(len(target.ranges))
	r.join(target, moved)
}
