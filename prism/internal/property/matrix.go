package property

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A Matrix is a chain that is given by its transitions. Its model has no commands, and a
// bool variable for each set of states that the properties name. The first is the start.
type Matrix struct {
	ctmc.Finite
	Model   *model.Model
	stay    []float64
	members []membership // by state
}

type membership struct{ state, variable int32 }

// NewMatrix turns the quoted names in a file into the variables of a model for the chain. Stay
// is nil in continuous time. A property with a name that means nothing gets its error.
func NewMatrix(chain ctmc.Finite, stay []float64, states func(name string) ([]int, error), file *syntax.Properties) (*Matrix, error) {
	m, declared := &Matrix{Finite: chain, stay: stay}, &syntax.File{Discrete: stay != nil}
	for _, reward := range chain.Rewards {
		declared.Rewards = append(declared.Rewards, syntax.Rewards{Name: reward.Name})
	}
	declare := func(name string, states []int) {
		for _, state := range states {
			m.members = append(m.members, membership{int32(state), int32(len(declared.Globals))})
		}
		declared.Globals = append(declared.Globals, syntax.Variable{Name: name, Type: syntax.Bool})
	}
	declare("init", chain.Start)
	faults := map[string]error{}
	resolveNames(file, len(chain.Start) > 0, func(name string) error {
		if _, tried := faults[name]; !tried {
			var set []int
			if set, faults[name] = states(name); faults[name] == nil {
				declare(strconv.Quote(name), set)
			}
		}
		return faults[name]
	})
	slices.SortFunc(m.members, func(a, b membership) int { return cmp.Compare(a.state, b.state) })
	var err error
	m.Model, err = model.Check(declared, nil)
	return m, err
}

// resolveNames makes a variable of each quoted name that can be declared. The file's
// own labels come before those, and its properties and "init" after them.
func resolveNames(file *syntax.Properties, started bool, declare func(name string) error) {
	labels, others := map[string]bool{}, map[string]bool{"init": started}
	for _, label := range file.Labels {
		labels[label.Name] = true
	}
	for _, p := range file.List {
		others[p.Name] = others[p.Name] || p.Name != "" && p.Name != "init" && p.Name != "deadlock"
	}
	var resolve func(*syntax.Expr) error
	resolve = func(whole *syntax.Expr) (fault error) {
		if whole == nil {
			return nil
		}
		whole.Walk(func(e *syntax.Expr) {
			if e.Query != nil {
				fault = cmp.Or(fault, resolve(e.Query.Left), resolve(e.Query.Right))
			}
			if e.Op != syntax.LabelRef || labels[e.Name] {
				return
			}
			if err := declare(e.Name); err == nil {
				e.Op, e.Name = syntax.Ident, strconv.Quote(e.Name)
			} else if !others[e.Name] {
				fault = cmp.Or(fault, e.Pos.Errorf("%v", err))
				e.Op, e.Name = syntax.Ident, strconv.Quote(e.Name) // which is unknown, wherever a definition is used
			}
		})
		return fault
	}
	for _, d := range slices.Concat(file.Labels, file.Formulas) {
		_ = resolve(d.Value)
	}
	for i, p := range file.List {
		file.List[i].Err = cmp.Or(p.Err, resolve(p.Expr))
	}
}

// Route returns the route for one run.
func (m *Matrix) Route() Route {
	return &finite{model: m.Model, space: m, rates: m.rates(), generator: m.Generator, initial: m.Start,
		variables: []ergodic.Variable{{Name: "state", Label: m.Describe}}, rewards: map[rewardKey][]float64{}, known: map[setKey][]bool{}}
}

func (m *Matrix) rates() *csr.Matrix { return (*csr.Handle)(m.Generator).Matrix() }

// Describe names a state.
func (m *Matrix) Describe(state int) string {
	if m.Name == nil {
		return strconv.Itoa(state + 1)
	}
	return m.Name(state)
}

// Values gives a state's number, which is all that tells it apart.
func (m *Matrix) Values(state int, into []int) { into[0] = state }

// Vector evaluates a checked expression in every state.
func (m *Matrix) Vector(ctx context.Context, e *syntax.Expr) ([]float64, error) {
	f, env := model.Compile(e), &model.Env{Values: make([]int, len(m.Model.Variables))}
	values, rest := hugepage.Make[float64](m.Generator.Len()), m.members
	for state := range values {
		own := 0
		for ; own < len(rest) && int(rest[own].state) == state; own++ {
			env.Values[rest[own].variable] = 1
		}
		env.Initial = env.Values[0] == 1
		if values[state] = f(env); env.Fault != nil {
			return nil, env.Fault.Pos.Errorf("%s, in state %s", env.Fault.Reason, m.Describe(state))
		}
		if state%pollEvery == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		for _, member := range rest[:own] {
			env.Values[member.variable] = 0
		}
		rest = rest[own:]
	}
	return values, nil
}

// StateRewards returns a reward of the chain. The one after the last counts time.
func (m *Matrix) StateRewards(_ context.Context, structure int) ([]float64, error) {
	if structure == len(m.Rewards) {
		return hugepage.Filled(m.Generator.Len(), 1.0), nil
	}
	return m.Rewards[structure].Values, nil
}

// ActionRewards returns zeros, since a matrix has no actions.
func (m *Matrix) ActionRewards(context.Context, int) ([]float64, error) {
	return make([]float64, m.Generator.Len()), nil
}

// Loops returns the chances of staying. A state that is never left has 1, in continuous time too.
func (m *Matrix) Loops(context.Context) ([]float64, error) {
	loops, rates := make([]float64, m.Generator.Len()), m.rates()
	copy(loops, m.stay)
	for state := range loops {
		if len(rates.Targets(int32(state))) == 0 {
			loops[state] = 1
		}
	}
	return loops, nil
}
