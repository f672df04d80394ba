package lyapunov

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

// Profiles are functions of the phase, by which the lower coefficients of a polynomial may vary.
type profiles struct {
	// If there are moduli, the remainders of the variables count as part of the phase.
	moduli []int
	count  int
	in     [][]entry // their values in each phase; as many in one as in another
}

// indicators gives each phase its own coefficients.
func indicators(phases int) profiles {
	p := profiles{count: phases, in: make([][]entry, phases)}
	for phase := range p.in {
		p.in[phase] = []entry{{phase, 1}}
	}
	return p
}

// fewPhases are cheap enough to have their own coefficients at the first try.
const fewPhases = 8

// families lists the ways in which a function may depend on the phase, the cheapest first.
func (s *survey) families() (list []profiles) {
	phases := s.domain.Phases.Len()
	switch {
	case phases == 1:
		list = []profiles{{in: make([][]entry, 1)}}
	case phases <= fewPhases:
		list = []profiles{indicators(phases)}
	default:
		list = []profiles{s.smoothProfiles(), indicators(phases)}
	}
	if s.moduli != nil {
		for _, modulus := range s.moduli {
			phases *= modulus
		}
		list = append(list, indicators(phases))
		list[len(list)-1].moduli = s.moduli
	}
	return list
}

// phase returns the place of a state in the profiles, or -1 if the domain lacks its phase.
func (p profiles) phase(domain *symbolic.Domain, state []int) int {
	phase := domain.Phase(state)
	for i, modulus := range p.moduli {
		if phase >= 0 {
			phase = phase*modulus + (state[i]%modulus+modulus)%modulus
		}
	}
	return phase
}

// fixRemainders splits the pieces by the remainders that the model takes, if those are few.
func (s *survey) fixRemainders() {
	const mostRemainders = 32
	moduli, remainders := s.system.Moduli(), 1.0
	for i := range moduli {
		if s.domain.IsPhase[i] {
			moduli[i] = 1
		}
		remainders *= float64(moduli[i])
	}
	if remainders == 1 || remainders > mostRemainders {
		return
	}
	for i, modulus := range moduli {
		var parts []symbolic.Cell
		for _, piece := range s.pieces {
			parts = append(parts, piece.ByRemainder(i, modulus)...)
		}
		s.pieces = parts
	}
	s.moduli = moduli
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
	p := profiles{count: len(all), in: make([][]entry, phases.Len())}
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
