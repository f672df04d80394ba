package input

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/matrixfile"
	"github.com/ergodic/ergodic/prism"
)

func (r Request) asks() bool { return len(r.Properties)+len(r.PropertyFiles) > 0 }

func rewardName(path string) string {
	if path == textfile.Standard {
		return "stdin"
	}
	name := strings.TrimSuffix(filepath.Base(path), ".gz")
	return strings.TrimSuffix(name, filepath.Ext(name))
}

// askMatrix puts the properties to a matrix. The chain has all but its generator.
func (r Request) askMatrix(matrix *matrixfile.Matrix, chain ctmc.Finite) (Problem, error) {
	options, err := r.prismOptions()
	if err != nil {
		return Problem{}, err
	}
	if matrix.EitherTime {
		r.Warn([]string{textfile.Shown(r.Path) + ": the entries add up as probabilities do, so times count steps; if they are rates, give --entries rates"})
	}
	for i, path := range r.Rewards {
		chain.Rewards[i].Name = rewardName(path)
	}
	stay := chancesOfStaying(matrix)
	if chain.Generator, err = ctmc.NewGenerator(matrix.States, matrix.From, matrix.To, matrix.Rates); err != nil {
		return Problem{}, r.blameFile(err)
	}
	states := func(name string) ([]int, error) { return statesNamed(matrix, name) }
	model, err := prism.LoadMatrix(prism.Matrix{Chain: chain, Stay: stay, States: states}, options)
	return Problem{Name: "matrix", Model: askedMatrix{model, matrix.Valuations}, Locate: func(err error) error { return err }, Generator: model.Generator}, err
}

func chancesOfStaying(matrix *matrixfile.Matrix) []float64 {
	if !matrix.Discrete {
		return nil
	}
	stay := make([]float64, matrix.States)
	for k, from := range matrix.From {
		if from == matrix.To[k] {
			stay[from] += matrix.Rates[k]
		}
	}
	return stay
}

func statesNamed(matrix *matrixfile.Matrix, name string) ([]int, error) {
	if i := slices.IndexFunc(matrix.Labels, func(l matrixfile.Label) bool { return l.Name == name }); i >= 0 {
		return matrix.Labels[i].States, nil
	}
	state, err := matrix.State(name)
	if err != nil && len(matrix.Labels) > 0 {
		err = fmt.Errorf("there is no label %.40q, and %w", name, err)
	}
	return []int{state}, err
}

// An askedMatrix lists its law as a matrixModel does.
type askedMatrix struct {
	*prism.Model
	valuations *matrixfile.Valuations
}

func (m askedMatrix) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	result, err := m.Model.Solve(ctx, settings)
	answered := result
	if partial, ok := errors.AsType[*ergodic.PartialError](err); ok {
		answered = partial.Result
	}
	if answered != nil && answered.Law != nil && m.valuations != nil {
		answered.Law = m.valuations.Spell(answered.Law)
	}
	return result, err
}
