package lyapunov

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Profiles are functions of the phase, by which the lower coefficients of a polynomial may vary.
type profiles struct {
	count int
	in    [][]entry // their values in each phase; as many in one as in another
}

// indicators gives each phase its own coefficients.
func indicators(phases int) profiles {
	p := profiles{phases, make([][]entry, phases)}
	for phase := range p.in {
		p.in[phase] = []entry{{phase, 1}}
	}
	return p
}

// fewPhases are cheap enough to have their own coefficients at the first try.
const fewPhases = 8

// families lists the ways in which a function may depend on the phase, the cheapest first.
func (s *survey) families() []profiles {
	switch phases := s.domain.Phases.Len(); {
	case phases == 1:
		return []profiles{{in: make([][]entry, 1)}}
	case phases <= fewPhases:
		return []profiles{indicators(phases)}
	default:
		return []profiles{s.smoothProfiles(), indicators(phases)}
	}
}

// smoothProfiles are few however many the phases are: the variables of the phase, the surplus that
// each other variable may expect from it, and the products of these.
func (s *survey) smoothProfiles() profiles {
	const mostPairs = 4 // beyond so many, only squares are taken
	phases := s.domain.Phases
	var simple [][]float64
	for i, isPhase := range s.domain.IsPhase {
		if all := s.extent(i); isPhase && !all.IsPoint() {
			values := make([]float64, phases.Len())
			for phase := range values {
				values[phase] = float64(phases.State(phase)[i]) - all.Low
			}
			simple = append(simple, values)
		}
	}
	simple = append(simple, s.surpluses()...)
	all := slices.Clone(simple)
	for i, a := range simple {
		for j, b := range simple[:i+1] {
			if i == j && floats.Max(a) != 1 || i != j && len(simple) <= mostPairs {
				all = append(all, floats.MulTo(make([]float64, len(a)), a, b))
			}
		}
	}
	p := profiles{len(all), make([][]entry, phases.Len())}
	for k, values := range all {
		for phase, value := range values {
			p.in[phase] = append(p.in[phase], entry{k, value})
		}
	}
	return p
}

// mostSolvedPhases keeps a dense elimination to about ten milliseconds.
const mostSolvedPhases = 400

// surpluses solves Poisson's equation Qh = mean drift - drift for each variable, where Q moves the
// phase while the variables stand far out. Then variable + h has the same drift in every phase.
func (s *survey) surpluses() (list [][]float64) {
	const farOut = 1 << 20
	n, phases := len(s.centre), s.domain.Phases.Len()
	if phases > mostSolvedPhases {
		return nil
	}
	drifts, entering := s.frozen(slices.Repeat([]int{farOut}, n))
	// The unknowns are the mean drift, in place of h in the first phase, and then h in the others.
	q := mat.NewDense(phases, phases, nil)
	for to, moves := range entering {
		for _, e := range moves {
			q.Set(e.column, to, q.At(e.column, to)-e.value)
			q.Set(e.column, e.column, q.At(e.column, e.column)+e.value)
		}
	}
	q.SetCol(0, slices.Repeat([]float64{1}, phases))
	var lu mat.LU
	lu.Factorize(q)
	s.budget.Spend(phases * phases * phases / (8 * flopsPerUnit))
	var h mat.Dense
	if lu.SolveTo(&h, false, mat.NewDense(phases, n, drifts)) != nil {
		return nil
	}
	for i, isPhase := range s.domain.IsPhase {
		values := mat.Col(nil, i, &h)
		if values[0] = 0; !isPhase && floats.Norm(values, 1) > cancelled {
			list = append(list, values)
		}
	}
	return list
}
