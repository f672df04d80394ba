package prism

import (
	"fmt"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/prism/internal/property"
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
	asked, err := parseProperties(options.Properties)
	if err != nil {
		return nil, err
	}
	if err := checkNames(options.Constants, asked.Constants); err != nil {
		return nil, err
	}
	m := &Model{}
	if m.matrix, err = property.NewMatrix(matrix.Chain, matrix.Stay, matrix.states, asked); err != nil {
		return nil, err
	}
	m.checked = m.matrix.Model
	if m.properties, err = property.Check(m.checked, asked, options.Constants); err != nil {
		return nil, err
	}
	return m, nil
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
