package symbolic

import (
	"math"
	"slices"
)

// suggest chooses a split that helps to decide the sign of a, unless there is one already. The
// choice only steers the work: every split is exact.
func (v *View) suggest(a Enclosure) {
	if v.parts != nil || a.above == nil {
		return
	}
	p := v.expand(a.above)
	if slopes, ok := v.slopes(p); ok {
		v.parts = v.splitAtPlane(p.offset(), slopes)
	} else {
		v.parts = v.splitAtGrowth(p)
	}
}

// sharp is the relative width up to which a coefficient counts as one number, blurred by rounding.
const sharp = 1e-9

func middle(c interval) float64 { return c.Low/2 + c.High/2 }

func isSharp(c interval) bool { return c.Width() < sharp*min(math.Abs(c.Low), math.Abs(c.High)) }

// slopes returns the coefficient of each edge, if p is linear.
func (v *View) slopes(p polynomial) (slopes []float64, ok bool) {
	slopes = make([]float64, len(v.Edges))
	for _, t := range p {
		if t.power == 0 {
			continue
		}
		if t.power.degree() > 1 || !isSharp(t.coefficient) {
			return nil, false
		}
		slopes[v.firstEdge(t.power)] = middle(t.coefficient)
	}
	return slopes, !p.isConstant() && !math.IsInf(p.offset().Width(), 0)
}

func (v *View) firstEdge(m monomial) (j int) {
	for m.exponent(j) == 0 {
		j++
	}
	return j
}

// splitAtPlane follows the plane offset + slopes·t = 0. Between endless edges that pull opposite
// ways, ordering them is Euclid's algorithm, which ends if the slopes are in a simple ratio.
func (v *View) splitAtPlane(offset interval, slopes []float64) []Cell {
	rising, falling, widest, moving := -1, -1, -1, 0
	for j, slope := range slopes {
		switch {
		case slope == 0:
			continue
		case v.Edges[j].Length != Endless:
			offset = offset.Add(interval{Low: min(0, slope*v.extents[j]), High: max(0, slope*v.extents[j])})
			if widest < 0 || math.Abs(slope)*v.extents[j] > math.Abs(slopes[widest])*v.extents[widest] {
				widest = j
			}
		case slope > 0 && (rising < 0 || slope > slopes[rising]):
			rising = j
		case slope < 0 && (falling < 0 || slope < slopes[falling]):
			falling = j
		}
		moving++
	}
	switch {
	case moving == 0:
		return nil
	case rising >= 0 && falling >= 0:
		return v.order(rising, falling)
	case rising >= 0:
		return v.cutNear(rising, -offset.Low/slopes[rising])
	case falling >= 0:
		return v.cutNear(falling, -offset.High/slopes[falling])
	case moving > 1:
		return v.cutNear(widest, v.extents[widest]/2)
	case slopes[widest] > 0:
		return v.cutNear(widest, -offset.Low/slopes[widest])
	}
	return v.cutNear(widest, -offset.High/slopes[widest])
}

// cutNear cuts an edge at the first whole number from a place on, rounding aside.
func (v *View) cutNear(j int, at float64) []Cell {
	if at = math.Ceil(at - min(sharp*at, 0.25)); !(at >= 1) {
		at = 1
	}
	return v.cut(j, int(min(at, v.extents[j], farthest)))
}

// splitAtGrowth attacks the positive term of p that grows fastest. A negative multiple of that term
// outweighs it beyond some threshold. A mixed term may be outweighed once its edges are ordered,
// as in the tests of copositivity by subdivision (Bundfuss and Dür, 2008).
func (v *View) splitAtGrowth(p polynomial) []Cell {
	far := v.collapse(p)
	worst := term{}
	for _, t := range far {
		if t.coefficient.High > 0 && t.power.degree() >= worst.power.degree() {
			worst = t
		}
	}
	edge, at := -1, math.Inf(1)
	for _, t := range far {
		if t.coefficient.High < 0 && t.power != worst.power && worst.power.divides(t.power) {
			extra := t.power - worst.power
			if beyond := math.Pow(worst.coefficient.High/-t.coefficient.High, 1/float64(extra.degree())); beyond < at {
				edge, at = v.firstEdge(extra), beyond
			}
		}
	}
	if edge >= 0 { // a loose enclosure overstates the threshold, and tightens further out
		return v.cutNear(edge, min(max(at, v.distance(edge)/8), 16*(v.distance(edge)+16)))
	}
	if j := v.loosest(p, worst.power); j >= 0 && (worst.coefficient.Low < 0 || worst.power == 0) {
		return v.cutNear(j, v.extents[j]/2)
	}
	var endless []int
	for j := range v.Edges {
		if worst.power.exponent(j) > 0 {
			endless = append(endless, j)
		}
	}
	switch {
	case len(endless) == 0:
		return nil
	case len(endless) == 1 || math.IsInf(worst.coefficient.High, 1):
		j := slices.MinFunc(endless, func(i, j int) int { return int(v.distance(i) - v.distance(j)) })
		return v.cutNear(j, 3*v.distance(j))
	}
	slices.SortStableFunc(endless, func(i, j int) int { return v.Edges[i].norm() - v.Edges[j].norm() })
	return v.order(endless[0], endless[1])
}

func (e Edge) norm() (sum int) {
	for _, step := range e.Step {
		sum += max(step, -step)
	}
	return sum
}

// loosest returns the finite edge that most widens the coefficient of an endless monomial, or -1.
func (v *View) loosest(p polynomial, endless monomial) int {
	best, most := -1, 0.0
	for j, e := range v.Edges {
		width := 0.0
		for _, t := range p {
			if e.Length != Endless && t.power.exponent(j) > 0 && endless.divides(t.power) {
				if reach := v.reach(t.power - endless).High; !math.IsInf(reach, 1) {
					width += max(t.coefficient.High, -t.coefficient.Low) * reach
				}
			}
		}
		if width > most || width == most && best >= 0 && e.Length != Endless && e.Length > v.Edges[best].Length {
			best, most = j, width
		}
	}
	return best
}

// distance is how far out the cell starts, in the variables that an edge moves and in its steps.
func (v *View) distance(j int) float64 {
	distance := math.Inf(1)
	for i, step := range v.Edges[j].Step {
		if step != 0 {
			distance = min(distance, math.Abs(float64(v.Origin[i])/float64(step)))
		}
	}
	return distance
}

// halves splits a cell without guidance: it halves a finite edge that is long for its distance, or
// else moves the nearest endless one out. It is nil for a single state.
func (v *View) halves() []Cell {
	best, most := -1, 0.0
	for j, e := range v.Edges {
		need := 1 / (1 + v.distance(j))
		if e.Length != Endless {
			need *= v.extents[j]
		}
		if need > most {
			best, most = j, need
		}
	}
	switch {
	case best < 0:
		return nil
	case v.Edges[best].Length == Endless:
		return v.cutNear(best, 3*v.distance(best))
	}
	return v.cutNear(best, v.extents[best]/2)
}

// mostResidues is the largest modulus whose remainders are taken one by one.
const mostResidues = 32

// suggestResidues splits an edge along which a whole polynomial changes its remainder.
func (v *View) suggestResidues(p polynomial, modulus float64) {
	for _, t := range p {
		if v.parts == nil && modulus <= mostResidues && t.power != 0 && math.Mod(t.coefficient.Low, modulus) != 0 {
			if j := v.firstEdge(t.power); j < len(v.Edges) {
				v.parts = v.residues(j, int(modulus))
			}
		}
	}
}
