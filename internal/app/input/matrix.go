package input

import (
	"context"
	"errors"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/matrixfile"
	"github.com/ergodic/ergodic/sim"
)

func (r Request) loadMatrix(ctx context.Context, file *textfile.File, settings ergodic.Settings) (Problem, error) {
	if r.VariedBy != "" && !r.asks() {
		return r.refuse("%s is a matrix, which has no parameters to vary but those of a --prop; use a PRISM file or a built-in model")
	}
	if len(r.Assignments) > 0 && !r.asks() {
		return r.refuse("--set is for model files, and %s is a matrix, which has no parameters")
	}
	limits, err := settings.Resolve([]ergodic.Method{settings.Method})
	if err != nil {
		return Problem{}, err
	}
	matrix, err := matrixfile.Read(ctx, file, matrixfile.Options{Entries: r.Entries, Transpose: r.Transpose, Threads: limits.Threads, MaxStates: limits.MaxStates})
	if err != nil {
		return Problem{}, err
	}
	chain := &sim.Finite{Name: matrix.Namer(), Start: matrix.Start}
	if r.Start != "" {
		state, err := matrix.State(r.Start)
		if err != nil {
			return Problem{}, param.Invalid("", "--start: %v", err)
		}
		chain.Start = []int{state}
	}
	if chain.Rewards, err = r.readRewards(ctx, matrix); err != nil {
		return Problem{}, err
	}
	if r.asks() {
		return r.askMatrix(matrix, ctmc.Finite(*chain))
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
	return Problem{Name: "matrix", Model: matrixModel{chain, matrix.Valuations}, Locate: r.blameFile, Generator: generator}, r.blameFile(err)
}

// readRewards names each measure after its file, if there are several.
func (r Request) readRewards(ctx context.Context, matrix *matrixfile.Matrix) (rewards []ctmc.RewardVector, err error) {
	for _, path := range r.Rewards {
		reward := ctmc.RewardVector{Name: "mean_reward"}
		if len(r.Rewards) > 1 {
			reward.Name = "mean_" + rewardName(path)
		}
		if slices.ContainsFunc(rewards, func(known ctmc.RewardVector) bool { return known.Name == reward.Name }) {
			return nil, param.Invalid("", "two --reward files would both give %s; rename one", reward.Name)
		}
		reward.Values, err = textfile.Read(path, r.Warn, func(file *textfile.File) ([]float64, error) { return matrix.ReadReward(ctx, file) })
		if err != nil {
			return nil, err
		}
		rewards = append(rewards, reward)
	}
	return rewards, nil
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

func (r Request) blameFile(err error) error {
	if errors.As(err, new(*ergodic.InputError)) {
		return &textfile.Error{Path: r.Path, Err: err}
	}
	return err
}
