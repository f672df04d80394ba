package input

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/matrixfile"
	"github.com/ergodic/ergodic/internal/linalg/csr"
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
	var named []string // what the properties have been told, for the digest
	asked := prism.Matrix{Chain: chain, Stay: stay, States: func(name string) ([]int, error) {
		states, err := statesNamed(matrix, name)
		if r.VariedBy != "" {
			named = append(named, fmt.Sprint(name, states, err == nil))
		}
		return states, err
	}}
	p := Problem{Name: "matrix", Locate: func(err error) error { return err }}
	if r.VariedBy != "" {
		p.Family, err = prism.NewMatrixFamily(asked, options)
		p.Digest = func(out io.Writer) {
			digestMatrix(out, asked)
			fmt.Fprintf(out, "%q", named)
			digestOptions(out, options)
		}
		return p, err
	}
	model, err := prism.LoadMatrix(asked, options)
	p.Model, p.Generator = askedMatrix{model, matrix.Valuations}, model.Generator
	return p, err
}

func digestMatrix(out io.Writer, m prism.Matrix) {
	rates := (*csr.Handle)(m.Chain.Generator).Matrix()
	digestNumbers(out, rates.Start, rates.To)
	digestNumbers(out, rates.Code)
	digestNumbers(out, rates.Rate, rates.Table, m.Stay)
	fmt.Fprint(out, m.Chain.Start)
	for _, reward := range m.Chain.Rewards {
		fmt.Fprintf(out, "%q", reward.Name)
		digestNumbers(out, reward.Values)
	}
}

func digestNumbers[T int32 | uint16 | float64](out io.Writer, lists ...[]T) {
	const atOnce = 1 << 13 // numbers, which are copied
	for _, list := range lists {
		fmt.Fprintln(out, len(list))
		for chunk := range slices.Chunk(list, atOnce) {
			_ = binary.Write(out, binary.LittleEndian, chunk) // a hash cannot fail
		}
	}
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
