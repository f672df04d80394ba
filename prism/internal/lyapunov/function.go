package lyapunov

import (
	"math"

	"github.com/ergodic/ergodic/prism/internal/symbolic"
)

// A function is a polynomial for each phase. It means the exact value of its coefficients.
type function struct {
	*basis
	coefficients [][]float64 // by phase and monomial; one list if the phases are alike
	used         []bool      // the monomials that have a coefficient, and their factors
}

// function turns the solution of a program into a function, with each coefficient adjusted.
func (b *basis) function(z []float64, adjust func(float64) float64) *function {
	f := &function{basis: b, used: make([]bool, len(b.monomials))}
	for phase := 0; phase == 0 || phase < len(b.in) && b.own > 0; phase++ {
		list := make([]float64, len(b.monomials))
		for k := range list {
			if list[k] = z[2*k] - z[2*k+1]; k < b.own {
				for _, p := range b.in[phase] {
					list[k] += p.value * (z[2*b.ownColumn(p.column, k)] - z[2*b.ownColumn(p.column, k)+1])
				}
			}
			list[k] = adjust(list[k])
			for m := k; list[k] != 0 && !f.used[m]; m = b.monomials[m].parent {
				f.used[m] = true
			}
		}
		f.coefficients = append(f.coefficients, list)
	}
	return f
}

// coefficientsIn returns the coefficients in a state's phase, or nil if the domain lacks it.
func (f *function) coefficientsIn(state []int) []float64 {
	if len(f.coefficients) == 1 {
		return f.coefficients[0]
	}
	if phase := f.phase(f.domain, state); phase >= 0 {
		return f.coefficients[phase]
	}
	return nil
}

// roundingShare bounds the rounding of a sum of some hundred products, as a share of their sizes.
const roundingShare = 1e-13

// at returns the value in a state, and a bound on its rounding.
func (f *function) at(state []int) (value, rounding float64) {
	values := f.values(make([]float64, 0, 32), state)
	for k, c := range f.coefficientsIn(state) {
		value, rounding = value+c*values[k], rounding+math.Abs(c*values[k])
	}
	return value, rounding * roundingShare
}

// above returns the function plus a constant, rounded up.
func (f *function) above(constant float64) func([]int) float64 {
	return func(state []int) float64 {
		value, rounding := f.at(state)
		return value + constant + (rounding + roundingShare*math.Abs(constant))
	}
}

// eachChange visits what each move from a sample adds to the function, and a bound on its rounding.
func (f *function) eachChange(x *sample, visit func(rate, change, rounding float64)) {
	values, changes := f.values(make([]float64, 0, 32), x.state), make([]float64, 0, 32)
	here := f.coefficientsIn(x.state)
	for move, rate := range x.rates {
		changes = f.changes(changes[:0], values, x.state, x.target(move))
		var change, size float64
		for k, c := range f.coefficientsIn(x.target(move)) {
			moved, switched := c*changes[k], (c-here[k])*values[k]
			change, size = change+moved+switched, size+math.Abs(moved)+math.Abs(switched)
		}
		visit(rate, change, size*roundingShare)
	}
}

// driftAt returns the drift in a sample, and a bound on its rounding.
func (f *function) driftAt(x *sample) (drift, rounding float64) {
	f.eachChange(x, func(rate, change, lost float64) { drift, rounding = drift+rate*change, rounding+rate*lost })
	return drift, rounding
}

// A local function is a function on one cell.
type local struct {
	*function
	view            *symbolic.View
	here            []float64
	centred, powers []symbolic.Enclosure // the variables less the centre, and the monomials
}

func (f *function) on(v *symbolic.View) local {
	l := local{f, v, f.coefficientsIn(v.Origin), make([]symbolic.Enclosure, len(v.State)), make([]symbolic.Enclosure, len(f.monomials))}
	for i, x := range v.State {
		l.centred[i] = x.Add(symbolic.Number(-float64(f.centre[i])))
	}
	l.powers[0] = symbolic.Number(1)
	for k, m := range f.monomials {
		if k > 0 && f.used[k] {
			l.powers[k] = l.powers[m.parent].Mul(l.centred[m.variable])
		}
	}
	v.Spend(len(f.monomials) * len(v.Edges))
	return l
}

func (l local) value() (sum symbolic.Enclosure) {
	for k, c := range l.here {
		sum = sum.AddScaled(c, l.powers[k])
	}
	return sum
}

// change encloses what a move adds to the function. It is not ok if the phase after it is open.
func (l local) change(move symbolic.Move) (sum symbolic.Enclosure, ok bool) {
	there := l.here
	if len(l.coefficients) > 1 {
		target := append(make([]int, 0, 16), l.view.Origin...)
		for _, c := range move.Changes {
			to, fixed := c.To.Constant()
			by, steady := c.By.Constant()
			switch i := c.Variable; {
			case fixed:
				target[i] = int(to)
			case steady:
				target[i] += int(by)
			case l.domain.IsPhase[i] || l.moduli != nil && l.moduli[i] > 1:
				return sum, false
			}
		}
		if there = l.coefficientsIn(target); there == nil { // no state of the domain makes this move
			return sum, true
		}
	}
	changes := make([]symbolic.Enclosure, 1, 32)
	for k, m := range l.monomials {
		if k > 0 {
			changes = append(changes, l.productRule(k, changes[m.parent], move))
		}
		sum = sum.AddScaled(there[k], changes[k])
		if there[k] != l.here[k] {
			sum = sum.Add(l.powers[k].Mul(symbolic.Number(there[k]).Sub(symbolic.Number(l.here[k]))))
		}
	}
	l.view.Spend(2*len(l.monomials) + sum.Terms()*(2+len(l.monomials))/2)
	return sum, true
}

// productRule encloses what a move adds to a monomial, given what it adds to its parent.
func (l local) productRule(k int, ofParent symbolic.Enclosure, move symbolic.Move) symbolic.Enclosure {
	m := l.monomials[k]
	if !l.used[k] {
		return symbolic.Enclosure{}
	}
	for _, c := range move.Changes {
		if c.Variable == m.variable {
			change := l.powers[m.parent].Mul(c.By)
			if !ofParent.Is(0) {
				change = change.Add(ofParent.Mul(c.To.Add(symbolic.Number(-float64(l.centre[m.variable])))))
			}
			return change
		}
	}
	return ofParent.Mul(l.centred[m.variable])
}

// drift encloses Σ rate × shape(change) over the moves. A nil shape leaves the change as it is.
func (l local) drift(moves []symbolic.Move, shape func(symbolic.Enclosure) symbolic.Enclosure) (drift symbolic.Enclosure, ok bool) {
	terms := make([]symbolic.Enclosure, len(moves))
	for k, move := range moves {
		if terms[k], ok = l.change(move); !ok {
			return drift, false
		}
		if shape != nil {
			terms[k] = shape(terms[k])
		}
		terms[k] = move.Rate.Mul(terms[k])
		l.view.Spend(terms[k].Terms() * (3 + move.Rate.Terms()))
	}
	drift = symbolic.Sum(terms)
	l.view.Spend(drift.Terms() * len(moves) * (1 + drift.Terms()/16))
	return drift, true
}
