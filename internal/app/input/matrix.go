package main

import (
	"context"
	"errors"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/app/catalog"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/matrixfile"
	"github.com/ergodic/ergodic/internal/format/modelfile"
	"github.com/ergodic/ergodic/sim"
)

// A problem is a model read from a file.
type problem struct {
	name  string
	model ergodic.Model
	// locate adds a place in the file to an error from the model.
	locate func(error) error
	// generator returns the matrix of the chain. It is nil for a built-in model.
	generator func(context.Context, ergodic.Settings) (*ctmc.Generator, error)
}

func (j *job) load(ctx context.Context) (problem, error) {
	file, err := textfile.Open(j.path)
	if err != nil {
		return problem{}, err
	}
	defer j.finish(file)
	if isPRISM(file) {
		return j.loadPRISM(file)
	}
	if len(j.properties)+len(j.propertyFiles) > 0 {
		return problem{}, usagef("--prop and --props are for PRISM files, and %s is not one", j.path)
	}
	if matrixfile.Recognise(file) {
		return j.loadMatrix(ctx, file)
	}
	return j.loadModel(ctx, file)
}

// finish closes an input file and passes on the warnings about it.
func (j *job) finish(file *textfile.File) {
	file.Close()
	j.warn(file.Warnings)
}

func (j *job) refuseMatrixFlags() error {
	if j.start != "" || j.reward != "" || j.transpose {
		return usagef("--start, --transpose and --reward are for matrix files, and %s is a model file", j.path)
	}
	return nil
}

func (j *job) readModel(file *textfile.File) (modelfile.Document, error) {
	if err := j.refuseMatrixFlags(); err != nil {
		return modelfile.Document{}, err
	}
	if j.settings.Certify || j.export != "" {
		return modelfile.Document{}, usagef("--certify and --export need a finite chain, from a PRISM or matrix file, and %s is a built-in model", j.path)
	}
	document, err := modelfile.Read(file)
	if err != nil {
		return modelfile.Document{}, err
	}
	for _, assignments := range j.assignments {
		if document, err = document.SetAll(assignments); err != nil {
			return modelfile.Document{}, err
		}
	}
	return document, nil
}

func (j *job) loadModel(ctx context.Context, file *textfile.File) (problem, error) {
	document, err := j.readModel(file)
	if err != nil {
		return problem{}, err
	}
	name, model, err := catalog.Build(ctx, document)
	j.warn(document.Warnings())
	return problem{name: name, model: model, locate: document.Locate}, err
}

func (j *job) loadMatrix(ctx context.Context, file *textfile.File) (problem, error) {
	if len(j.assignments) > 0 {
		return problem{}, usagef("--set is for model files, and %s is a matrix, which has no parameters", j.path)
	}
	limits, err := j.settings.Resolve([]ergodic.Method{j.settings.Method})
	if err != nil {
		return problem{}, err
	}
	matrix, err := matrixfile.Read(ctx, file, matrixfile.Options{Transpose: j.transpose, Threads: limits.Threads, MaxStates: limits.MaxStates})
	if err != nil {
		return problem{}, err
	}
	chain := &sim.Finite{Name: matrix.Namer(), Start: matrix.Start}
	if j.start != "" {
		state, err := matrix.State(j.start)
		if err != nil {
			return problem{}, usagef("--start: %w", err)
		}
		chain.Start = []int{state}
	}
	if chain.Rewards, err = j.loadRewards(ctx, matrix); err != nil {
		return problem{}, err
	}
	for _, label := range matrix.Labels {
		holds := make([]float64, matrix.States)
		for _, state := range label.States {
			holds[state] = 1
		}
		chain.Rewards = append(chain.Rewards, ctmc.RewardVector{Name: label.Name, Values: holds})
	}
	chain.Generator, err = ctmc.NewGenerator(matrix.States, matrix.From, matrix.To, matrix.Rates)
	generator := func(context.Context, ergodic.Settings) (*ctmc.Generator, error) { return chain.Generator, nil }
	return problem{"matrix", matrixModel{chain, matrix.Valuations}, j.blameFile, generator}, j.blameFile(err)
}

// A matrixModel lists its law by the states' variables, if the files give them.
type matrixModel struct {
	*sim.Finite
	valuations *matrixfile.Valuations
}

func (m matrixModel) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	result, err := m.Finite.Solve(ctx, settings)
	if result != nil && result.Law != nil && m.valuations != nil {
		result.Law = m.valuations.Spell(result.Law)
	}
	return result, err
}

func (j *job) blameFile(err error) error {
	if errors.As(err, new(*ergodic.InputError)) {
		return &textfile.Error{Path: j.path, Err: err}
	}
	return err
}

func (j *job) loadRewards(ctx context.Context, matrix *matrixfile.Matrix) ([]ctmc.RewardVector, error) {
	if j.reward == "" {
		return nil, nil
	}
	file, err := textfile.Open(j.reward)
	if err != nil {
		return nil, err
	}
	defer j.finish(file)
	values, err := matrix.ReadReward(ctx, file)
	return []ctmc.RewardVector{{Name: "mean_reward", Values: values}}, err
}
