package main

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/modelfile"
	"github.com/ergodic/ergodic/study"
)

// goalFlags are the flags that say what to optimise.
type goalFlags struct {
	vary, minimize, maximize, subjectTo, uncertain []string
}

func optimizeCommand() *cobra.Command {
	var o options
	var g goalFlags
	command := &cobra.Command{
		Use:     "optimize FILE",
		Aliases: []string{"optimise"},
		Short:   "Find the parameters that minimise or maximise an expression",
		Example: `  solve optimize queue.yaml --vary threshold=0:9 --minimize cost
  solve optimize sleep.yaml --vary idle_timer=0:60 --vary discipline=fifo,ps \
      --minimize mean_power --subject-to 'mean_response_time<=8'
  solve optimize vacation.yaml --vary window.initial=1:200 --uncertain arrival_rate=0.02@0.3,0.5@0.7 \
      --maximize 'mean(energy_gain)' --subject-to 'max(mean_response_time)<=50'`,
		Args: oneFile,
		RunE: o.familyRunner("--vary", g.optimize),
	}
	flags := command.Flags()
	flags.StringArrayVar(&g.vary, "vary", nil, "choose a parameter from `NAME=a:b`, a:step:b or a,b,c; may be repeated")
	flags.StringArrayVar(&g.minimize, "minimize", nil, "the `EXPRESSION` to make least, over measures and parameters")
	flags.StringArrayVar(&g.maximize, "maximize", nil, "the `EXPRESSION` to make greatest")
	flags.StringArrayVar(&g.subjectTo, "subject-to", nil, "an `INEQUALITY` to meet, such as 'mean_jobs<=5'; may be repeated")
	flags.StringArrayVar(&g.uncertain, "uncertain", nil, "give a parameter weighted values, as in `NAME=a@0.3,b@0.7`; may be repeated")
	o.addStudyFlags(command)
	return command
}

// addStudyFlags adds the flags that apply to a model with parameters.
func (o *options) addStudyFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.Var(parsed(&o.settings.Method, parseMethod), "method", "`NAME` of the method: "+strings.Join(methodNames(), ", "))
	o.addSharedFlags(flags)
	for _, name := range []string{"start", "transpose", "reward"} {
		flags.Lookup(name).Hidden = true
	}
}

func (g *goalFlags) optimize(ctx context.Context, j *job, f fileFamily) error {
	goal, err := g.goal()
	if err != nil {
		return err
	}
	for _, u := range goal.Uncertain {
		if total := floats.Sum(u.Weights); total > 0 && math.Abs(total-1) > 1e-9 {
			j.warn([]string{fmt.Sprintf("the weights of %s sum to %.10g, and are scaled to sum to 1", u.Name, total)})
		}
	}
	optimum, err := study.Optimize(ctx, f.family, goal, j.settings)
	if err != nil {
		return f.locate(err)
	}
	j.warn(optimum.Result.Warnings)
	optimum.Result.Warnings = j.warnings
	j.terminal.close()
	return output(j.format().Optimum(f.name, optimum))
}

func (g *goalFlags) goal() (study.Goal, error) {
	goal := study.Goal{Maximize: len(g.maximize) > 0, SubjectTo: g.subjectTo}
	if len(g.vary) == 0 {
		return goal, usagef("name a parameter to choose, as in --vary threshold=0:9")
	}
	if len(g.minimize)+len(g.maximize) != 1 {
		return goal, usagef("give one objective, with --minimize or --maximize")
	}
	goal.Objective = append(g.minimize, g.maximize...)[0]
	variations, err := parseVary(g.vary)
	if err != nil {
		return goal, err
	}
	for _, v := range variations {
		goal.Vary = append(goal.Vary, study.Choice{Name: v.name, Values: v.values, Low: v.low, High: v.high})
	}
	for _, text := range g.uncertain {
		u, err := parseUncertain(text)
		if err != nil {
			return goal, usagef("--uncertain %s: %w", text, err)
		}
		goal.Uncertain = append(goal.Uncertain, u)
	}
	return goal, nil
}

// parseUncertain reads "a=0.02@0.3,0.5@0.7", or with equal weights "a=1,2" or "a=0:0.1:1".
func parseUncertain(text string) (study.Uncertain, error) {
	name, items, named := strings.Cut(text, "=")
	u, v := study.Uncertain{Name: strings.TrimSpace(name)}, variation{}
	if !named || u.Name == "" || strings.Contains(items, "=") {
		return u, usagef("expected one NAME=VALUE@WEIGHT,VALUE@WEIGHT,...")
	}
	for _, item := range modelfile.SplitOutsideBrackets(items) {
		value, share, weighted := strings.Cut(item, "@")
		if err := v.add(strings.TrimSpace(value), false); err != nil {
			return u, err
		}
		if weighted {
			weight, err := textfile.Number(strings.TrimSpace(share))
			if err != nil {
				return u, err
			}
			u.Weights = append(u.Weights, weight)
		}
	}
	u.Values = v.values
	return u, nil
}
