package study

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/base/spelling"
	"github.com/ergodic/ergodic/internal/numeric/search"
)

// Sensitivities say how a model's measures respond to its real parameters.
type Sensitivities struct {
	// Result is the model's own answer, with warnings about the derivatives added.
	Result *ergodic.Result
	// Derivatives are in the order of the measures, and for each by falling size of elasticity.
	Derivatives []Derivative
}

// A Derivative is that of one measure by one parameter.
type Derivative struct {
	Measure   string
	Parameter ergodic.Parameter
	Value     float64
	Error     float64 // absolute
	Kind      ergodic.ErrorKind
	// Elasticity is the relative change in the measure for each relative change
	// in the parameter. It is NaN where the measure is 0.
	Elasticity float64
	Side       Side
	Adjoint    bool // found from the Poisson equation, not by solving nearby models
}

// A Side says from where a derivative was approached.
type Side string

// The sides.
const (
	BothSides Side = "both"
	FromAbove Side = "above" // the model has no answer just below
	FromBelow Side = "below" // the model has no answer just above
	Kink      Side = "kink"  // the slopes differ, and the error covers both
)

// A longRunModel can give a finite chain whose rewards are some of its measures, or else nil.
type longRunModel interface {
	LongRunChain(context.Context, ergodic.Settings) (*ctmc.Finite, error)
}

// Sensitivity differentiates each measure by the named parameters, or if there are
// none, by every real one. It extrapolates differences to a step of zero. If the model has
// a method like [ctmc.Chain.LongRunChain], its long-run means need no further solutions.
//
// The tolerance applies to each solution. A derivative has whatever error that allows.
func Sensitivity(ctx context.Context, family ergodic.Family, names []string, settings ergodic.Settings) (*Sensitivities, error) {
	settings.Law, settings.Analysis = false, cmp.Or(settings.Analysis, ctmc.NewAnalysis())
	base, err := answerAt(ctx, family, nil, settings)
	if err != nil {
		return nil, err
	}
	parameters, err := realParameters(family.Parameters(), names)
	if err != nil {
		return nil, err
	}
	d := differentiator{family: family, settings: settings, base: base.result}
	d.adjoint = d.newAdjoint(ctx)
	workers := cmp.Or(settings.Threads, runtime.GOMAXPROCS(0))
	d.settings.Threads, d.settings.Progress = max(1, workers/len(parameters)), nil
	if settings.Progress != nil {
		settings.Progress(ergodic.Progress{Stage: "differentiating"})
	}
	columns := search.Map(len(parameters), workers, func(i int) column { return d.by(ctx, parameters[i]) })
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	result := *base.result
	result.Warnings = slices.Clip(result.Warnings)
	s := &Sensitivities{Result: &result}
	for i, c := range columns {
		if c.refusal != nil && len(names) > 0 {
			return nil, c.refusal
		}
		result.Warnings = append(result.Warnings, c.warnings(parameters[i], result.Measures)...)
	}
	for m, measure := range result.Measures {
		s.Derivatives = append(s.Derivatives, ranked(measure, m, parameters, columns)...)
	}
	if base.lacking != nil {
		result.Warnings = append(result.Warnings, "some measures have no answer: "+base.lacking.Error())
	}
	return s, nil
}

func realParameters(all []ergodic.Parameter, names []string) (chosen []ergodic.Parameter, err error) {
	var known []string
	for _, p := range all {
		wanted := slices.Contains(names, p.Name)
		if p.Integer || math.IsInf(p.Value, 0) || math.IsNaN(p.Value) {
			if wanted {
				return nil, param.Invalid(p.Name, "is not a finite real parameter, so nothing has a derivative by it; sweep it instead")
			}
			continue
		}
		if known = append(known, p.Name); wanted || len(names) == 0 {
			chosen = append(chosen, p)
		}
	}
	if len(known) == 0 {
		return nil, param.Invalid("", "the model has no real parameters")
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			return nil, param.Invalid(name, "is not a real parameter that the model sets; %s", spelling.Suggest(name, known))
		}
	}
	return chosen, nil
}

func ranked(measure ergodic.Measure, m int, parameters []ergodic.Parameter, columns []column) (list []Derivative) {
	for i, c := range columns {
		s := c.slopes[m]
		if !s.known() {
			continue
		}
		d := Derivative{measure.Name, parameters[i], s.Value, s.Error, ergodic.Estimate, math.NaN(), s.side, s.adjoint}
		if measure.Kind == ergodic.Confidence {
			d.Kind = measure.Kind
		}
		if measure.Value != 0 {
			d.Elasticity = s.Value*parameters[i].Value/measure.Value + 0 // not -0
		}
		list = append(list, d)
	}
	slices.SortStableFunc(list, func(a, b Derivative) int {
		return cmp.Or(cmp.Compare(math.Abs(b.Elasticity), math.Abs(a.Elasticity)), cmp.Compare(math.Abs(b.Value), math.Abs(a.Value)))
	})
	return list
}

type differentiator struct {
	family   ergodic.Family
	settings ergodic.Settings
	base     *ergodic.Result
	adjoint  *ctmc.Adjoint // nil if there is none
}

// A column holds the slope of each measure by one parameter.
type column struct {
	slopes  []slope
	refusal error // why there is none at all
}

func (c column) warnings(p ergodic.Parameter, measures []ergodic.Measure) (list []string) {
	if c.refusal != nil {
		return []string{c.refusal.Error()}
	}
	for m, s := range c.slopes {
		if s.side == Kink || s.unsettled {
			list = append(list, fmt.Sprintf("%s is not smooth in %s at %v, so it may have no derivative there", measures[m].Name, p.Name, p.Value))
		}
	}
	return list
}

func (d differentiator) chainAt(ctx context.Context, point ergodic.Point) *ctmc.Finite {
	model, err := d.family.At(point)
	if finite, ok := model.(longRunModel); err == nil && ok {
		chain, _ := finite.LongRunChain(ctx, d.settings) // differences meet any fault again, and report it
		return chain
	}
	return nil
}

func (d differentiator) newAdjoint(ctx context.Context) *ctmc.Adjoint {
	if d.base.Method != ergodic.Direct && d.base.Method != ergodic.Iterative {
		return nil
	}
	chain := d.chainAt(ctx, nil)
	if chain == nil || len(chain.Rewards) == 0 {
		return nil
	}
	adjoint, _ := ctmc.NewAdjoint(ctx, *chain, d.settings) // without it, differences serve
	return adjoint
}

const (
	adjointTarget    = 1e-6 // the relative error that nearby models, solved to 1e-9, would hardly better
	slightElasticity = 1e-3 // below it, that error is taken relative to this elasticity
)

// by uses the adjoint where it is accurate, and solves nearby models for the rest.
func (d differentiator) by(ctx context.Context, p ergodic.Parameter) column {
	at := func(x float64) ergodic.Point { return ergodic.Point{{Name: p.Name, Value: ergodic.Value{Number: x}}} }
	slopes, wanted := d.byAdjoint(ctx, p, at), slices.Clone(d.base.Measures)
	for m, s := range slopes {
		if s.known() && s.Error <= adjointTarget*max(math.Abs(s.Value), slightElasticity*math.Abs(wanted[m].Value/cmp.Or(p.Value, 1))) {
			wanted[m].Value = math.NaN()
		}
	}
	solved, err := extrapolate(ctx, p.Value, wanted, func(x float64) ([]ergodic.Measure, error) {
		a, err := answerAt(ctx, d.family, at(x), d.settings)
		if err != nil {
			return nil, err
		}
		return a.result.Measures, nil
	})
	for m, s := range solved {
		if s.Error < slopes[m].Error {
			slopes[m] = s
		}
	}
	if err != nil {
		err = fmt.Errorf("%s has no derivatives, since it cannot change alone: %w", p.Name, err)
	}
	return column{slopes, err}
}

// byAdjoint differentiates the first-order changes, which have the same slopes as the means.
func (d differentiator) byAdjoint(ctx context.Context, p ergodic.Parameter, at func(float64) ergodic.Point) []slope {
	slopes := slices.Repeat([]slope{noSlope}, len(d.base.Measures))
	if d.adjoint == nil {
		return slopes
	}
	origin := make([]ergodic.Measure, len(slopes))
	for m, measure := range d.base.Measures {
		origin[m].Name = measure.Name
	}
	found, _ := extrapolate(ctx, p.Value, origin, func(x float64) ([]ergodic.Measure, error) {
		if chain := d.chainAt(ctx, at(x)); chain != nil {
			return d.adjoint.Change(*chain), nil
		}
		return nil, nil
	})
	for m, s := range found {
		if s.side == BothSides && !s.unsettled { // on a missing side the transitions may differ, and the mean jump
			s.adjoint = true
			slopes[m] = s
		}
	}
	return slopes
}
