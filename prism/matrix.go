package prism

import (
	"fmt"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/prism/internal/property"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A Matrix is a chain that is given by its transitions, not by commands.
type Matrix struct {
	// Chain has the initial states, if any, and the rewards that R chooses from.
	Chain ctmc.Finite
	// Stay is nil in continuous time. Otherwise the rates are the probabilities of
	// a step, and it has each state's chance of staying.
	Stay []float64
	// States returns the states for which a quoted name stands, or why there are none.
	States func(name string) ([]int, error)
}

// LoadMatrix is [Load] for a matrix. It needs at least one property.
func LoadMatrix(matrix Matrix, options Options) (*Model, error) {
	f, err := newMatrixFamily(matrix, options, false)
	if err != nil {
		return nil, err
	}
	return f.check(options.Constants)
}

// NewMatrixFamily is [NewFamily] for a matrix, whose parameters are the constants of its properties.
func NewMatrixFamily(matrix Matrix, options Options) (*Family, error) {
	return newMatrixFamily(matrix, options, true)
}

func newMatrixFamily(matrix Matrix, options Options, varied bool) (*Family, error) {
	if err := matrix.Chain.Check(); err != nil {
		return nil, err
	}
	size := matrix.Chain.Generator.Len()
	switch {
	case len(options.Properties) == 0:
		return nil, &ergodic.InputError{Reason: "a matrix needs a property to answer"}
	case matrix.Stay != nil && (len(matrix.Stay) != size || slices.ContainsFunc(matrix.Stay, func(p float64) bool { return !(p >= 0) })):
		return nil, &ergodic.InputError{Reason: "Stay must have a probability for each state"}
	}
	f := &Family{file: &syntax.File{Discrete: matrix.Stay != nil}}
	err := f.ask(options, varied)
	if err == nil {
		f.matrix, err = property.NewMatrix(matrix.Chain, matrix.Stay, matrix.states, f.asked)
	}
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (m Matrix) states(name string) ([]int, error) {
	if m.States == nil {
		return nil, fmt.Errorf("there is no state %q", name)
	}
	states, err := m.States(name)
	if err != nil {
		return nil, err
	}
	return states, ctmc.Finite{Generator: m.Chain.Generator, Start: states}.Check()
}
