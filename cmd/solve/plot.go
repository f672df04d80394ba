package main

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/plot"
	"github.com/ergodic/ergodic/internal/base/spelling"
)

// plotOptions are the values of the flags for plots.
type plotOptions struct {
	file   string
	format plot.Format
	show   []string
	sweep  plot.Options
}

func (p *plotOptions) setFile(name string) (err error) {
	p.file = name
	p.format, err = plot.FormatOf(name)
	return err
}

func (p *plotOptions) addNames(text string) error {
	p.show = append(p.show, text)
	return nil
}

// names splits at commas, except those inside the brackets of a PRISM property.
func (p *plotOptions) names() []string {
	var names []string
	for _, text := range p.show {
		depth := 0
		for _, name := range strings.Split(text, ",") {
			if depth > 0 {
				names[len(names)-1] += "," + name
			} else {
				names = append(names, name)
			}
			depth += strings.Count(name, "[") - strings.Count(name, "]")
		}
	}
	for i := range names {
		names[i] = strings.TrimSpace(names[i])
	}
	return names
}

func (p *plotOptions) setLog(text string) error {
	if text == "" || strings.Trim(text, "xyz,") != "" {
		return errors.New("give x, y or z (a heat map's colours), or several, as in x,y")
	}
	for letter, log := range map[string]*bool{"x": &p.sweep.LogX, "y": &p.sweep.LogY, "z": &p.sweep.LogZ} {
		*log = *log || strings.Contains(text, letter)
	}
	return nil
}

func parsePlotKind(text string) (plot.Kind, error) {
	kinds := []string{string(plot.AsCurves), string(plot.AsHeat), string(plot.AsFront)}
	if !slices.Contains(kinds, text) {
		return "", errors.New(spelling.Suggest(text, kinds))
	}
	return plot.Kind(text), nil
}

func (o *options) addLawPlotFlags(flags *pflag.FlagSet) {
	flags.Var(parsedFlag(o.plot.setFile), "plot", "draw the stationary law in `FILE`, as SVG or PNG")
	flags.Var(parsedFlag(o.plot.addNames), "plot-show", "draw only the state variables with these `NAMES`")
}

// addSweepPlotFlags adds --plot, and the flags that shape it, to a command that has a sweep's rows.
func (o *options) addSweepPlotFlags(flags *pflag.FlagSet) {
	flags.Var(parsedFlag(o.plot.setFile), "plot", "draw the measures in `FILE`, as SVG or PNG")
	flags.Var(parsedFlag(o.plot.addNames), "plot-show", "draw only the measures with these `NAMES`")
	flags.Var(parsed(&o.plot.sweep.Kind, parsePlotKind), "plot-kind", "`KIND` of plot: curves, heat, or front for one measure against another")
	flags.Var(parsed(&o.plot.sweep.X, parseName), "plot-x", "the parameter to draw along, by `NAME` (default: the one with most values)")
	flags.Var(parsedFlag(o.plot.setLog), "plot-log", "logarithmic `AXES`: x, y, or z for colours")
}

// checkPlot refuses, before any long work, a plot that cannot be written.
func (j *job) checkPlot() error {
	shape := j.plot.sweep
	shaped := len(j.plot.show) > 0 || shape.Kind != "" || shape.X != "" || shape.LogX || shape.LogY || shape.LogZ
	switch target := filepath.Clean(j.plot.file); {
	case j.plot.file == "" && shaped:
		return usagef("the flags that shape a plot need --plot FILE")
	case j.plot.file == "":
		return nil
	case target == filepath.Clean(j.distribution) || target == filepath.Clean(j.export):
		return usagef("--plot and another flag both name %s", j.plot.file)
	}
	return j.checkOutput("--plot", j.plot.file)
}

func (j *job) plotLaw(ctx context.Context, law *ergodic.Law) error {
	if j.plot.file == "" {
		return nil
	}
	j.stage("plotting")
	figure, err := plot.Law(ctx, law, j.plot.names())
	if err != nil {
		return usageUnlessStopped(ctx, err)
	}
	return j.writeFigure(ctx, figure)
}

// plotSweep draws the rows, given in the sweep's order, if --plot asks for it.
func (j *job) plotSweep(ctx context.Context, rows []plot.Row) error {
	if j.plot.file == "" {
		return nil
	}
	shape := j.plot.sweep
	shape.Measures = j.plot.names()
	figure, err := plot.Sweep(rows, shape)
	if errors.As(err, new(*ergodic.InputError)) {
		return usageUnlessStopped(ctx, err)
	} else if err != nil {
		return err
	}
	return j.writeFigure(ctx, figure)
}

// usageUnlessStopped lays a fault on the command line, so that it is not looked for in the model's file.
func usageUnlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return plotError{usagef("--plot: %s", err.Error())}
}

// A plotError is a fault in the flags of a plot, which shows only once there is something to draw.
type plotError struct{ error }

func (e plotError) Unwrap() error { return e.error }

func (j *job) writeFigure(ctx context.Context, figure plot.Figure) error {
	j.warn(figure.Notes)
	return j.write(j.plot.file, func(out io.Writer) error {
		if err := figure.Write(out, j.plot.format); err != nil {
			return err
		}
		return ctx.Err()
	})
}
