package honesty

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/catalog"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/modelfile"
	"github.com/ergodic/ergodic/internal/testing/testsize"
	"github.com/ergodic/ergodic/prism"
)

const (
	defaultDraws = 330
	// hang is some hundred times the length of the slowest route. It only ends a test that has failed.
	hang = 2 * time.Minute
	// A 95% interval should miss one time in twenty. The measures of one run miss
	// together, so fewer comparisons than enoughIntervals say little.
	mostOutside, enoughIntervals = 0.06, 1000
)

var (
	draws   = flag.Int("draws", defaultDraws, "how many models to draw")
	first   = flag.Int("first", 0, "the seed of the first draw")
	sampled = flag.Int("simulate", 3, "simulate one draw in so many, besides those that lack a second answer")
	only    = flag.String("kind", "", "skip the draws of other kinds")
)

var kinds = []struct {
	name  string
	draw  func(dice) specimen
	floor float64 // the least share of the draws that must be compared
}{
	{"fb2phase", drawFB2Phase, 0.8}, {"mmm", drawMMM, 0.8}, {"fbphases", drawFBPhases, 0.75}, {"qbd", drawQBD, 0.85},
	{"sleep", drawSleep, 0.7}, {"vacation", drawVacation, 0.75}, {"farm", drawFarm, 0.6}, {"percentile", drawPercentile, 0.95},
	{"matrix", drawMatrix, 0.95}, {"prism-finite", drawFinitePRISM, 0.95}, {"prism-infinite", drawInfinitePRISM, 0.85},
}

// A specimen is a model that has an answer.
type specimen struct {
	text       string        // a model file, unless model is set
	properties []string      // if it is in the PRISM language
	model      ergodic.Model // optional
	finite     bool
	known      known
}

// known holds, by name, measures that were computed without the solvers.
type known map[string]ergodic.Measure

// negligible is what the discount may leave of a value that is 0.
const negligible = 1e-45

func (k known) with(name string, value, relative float64) known {
	k[name] = ergodic.Measure{Name: name, Value: value, Error: relative*math.Abs(value) + negligible}
	return k
}

func (s specimen) load(directory string) (ergodic.Model, error) {
	if s.model != nil {
		return s.model, nil
	}
	if s.properties != nil {
		return prism.Load(prism.Source{Name: "model", Text: s.text},
			prism.Options{Properties: []prism.Source{{Name: "properties", Text: strings.Join(s.properties, ";\n")}}})
	}
	path := filepath.Join(directory, "model.yaml")
	if err := os.WriteFile(path, []byte(s.text), 0o600); err != nil {
		return nil, err
	}
	defer func() { _ = os.Remove(path) }()
	file, err := textfile.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	document, err := modelfile.Read(file)
	if err != nil {
		return nil, err
	}
	_, model, err := catalog.Build(context.Background(), document)
	return model, err
}

// routes lists the settings to try, with simulation and then the default route last.
// The limits on states and events keep a draw cheap.
func (s specimen) routes(d dice, methods []ergodic.Method) (all []ergodic.Settings) {
	var last []ergodic.Settings
	states := pick(d, 400, 400, 400, 2000)
	for _, method := range append(slices.Clone(methods), ergodic.Auto) {
		settings := ergodic.Settings{Method: method, Threads: 1, MaxStates: states, MaxMemory: 64 << 20, MaxEvents: 300_000, Seed: d.Uint64()}
		settings.Tolerance = pick(d, 0, 0, 1e-3, 1e-6, 1e-11)
		switch {
		case method == ergodic.Auto && slices.Equal(methods, []ergodic.Method{ergodic.Simulate}):
		case method == ergodic.Simulate:
			settings.Tolerance = 0.1
			last = append(last, settings)
		case method == ergodic.Auto:
			settings.Certify = s.finite && d.oneIn(3)
			last = append(last, settings)
		default:
			settings.Certify = s.finite && d.oneIn(3)
			all = append(all, settings)
		}
	}
	return append(all, last...)
}

// A tally counts what became of the draws of one kind.
type tally struct {
	draws, compared            int // a draw is compared if two independent answers share a measure
	answers, refusals, cutOffs int
	pairs                      int
	intervals, outside         int // of simulations, against exact values
}

// An answer is what one route gave.
type answer struct {
	route    string
	method   ergodic.Method // empty for what is known
	measures []ergodic.Measure
}

func solve(model ergodic.Model, settings ergodic.Settings) (result *ergodic.Result, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), hang)
	defer cancel()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return model.Solve(ctx, settings)
}

// declined reports whether an error is an honest refusal. Any other denies that there is
// an answer. A cut-off is expected at the limit on the states of an infinite chain; the
// finite chains have ten states at most, and no route may run out of time.
func (s specimen) declined(err error) bool {
	if partial, ok := errors.AsType[*ergodic.PartialError](err); ok {
		return !slices.ContainsFunc(partial.Failures, func(err error) bool { return !s.declined(err) })
	}
	if input, ok := errors.AsType[*ergodic.InputError](err); ok { // not every policy suits every size and discipline
		return strings.HasSuffix(input.Key, "policy")
	}
	if limit, ok := errors.AsType[*ergodic.LimitError](err); ok {
		return !s.finite && limit.Limit == ergodic.StateLimit
	}
	return errors.As(err, new(*ergodic.MethodError)) || errors.As(err, new(*ergodic.ToleranceError))
}

// examine solves a specimen by each route, and returns the faults.
func (c *tally) examine(s specimen, d dice, directory string) (faults []string) {
	model, err := s.load(directory)
	if err != nil {
		return []string{"not read: " + err.Error()}
	}
	answers := []answer{{route: "known", measures: slices.Collect(maps.Values(s.known))}}
	simulate, compared := d.oneIn(*sampled), false
	for _, settings := range s.routes(d, model.Methods()) {
		if settings.Method == ergodic.Simulate && compared && !simulate {
			continue
		}
		route := fmt.Sprintf("%s(%g, certify %t)", settings.Method, settings.Tolerance, settings.Certify)
		result, err := solve(model, settings)
		switch {
		case err == nil:
			c.answers++
		case !s.declined(err):
			faults = append(faults, fmt.Sprintf("denied: %s: %v", route, err))
		case errors.As(err, new(*ergodic.LimitError)):
			c.cutOffs++
		default:
			c.refusals++
		}
		if partial, ok := errors.AsType[*ergodic.PartialError](err); ok {
			result = partial.Result
		} else if err != nil {
			continue
		}
		if result == nil {
			continue
		}
		latest := answer{route, settings.Method, result.Measures}
		faults = append(faults, latest.malformed(settings.Tolerance)...)
		for _, earlier := range answers {
			shared := latest.shared(model, earlier)
			faults = append(faults, c.compare(earlier, shared)...)
			compared = compared || shared.checks(model, earlier)
		}
		answers = append(answers, latest)
	}
	if compared {
		c.compared++
	}
	return faults
}

// checks reports whether an answer gives some measure of an earlier one by other means.
// The default route may be the earlier one again.
func (a answer) checks(model ergodic.Model, earlier answer) bool {
	sharer, shares := model.(ergodic.RouteSharer)
	shares = shares && a.method != ergodic.Simulate && earlier.method != ""
	return (a.method != ergodic.Auto || earlier.method == "") && slices.ContainsFunc(a.measures, func(m ergodic.Measure) bool {
		_, both := (&ergodic.Result{Measures: earlier.measures}).Measure(m.Name)
		return both && (!shares || !sharer.OneRoute(m.Name))
	})
}

// shared leaves out the measures that follow from choosing otherwise than b did.
func (a answer) shared(model ergodic.Model, b answer) answer {
	if chooser, ok := model.(ergodic.Chooser); ok {
		own, other := &ergodic.Result{Measures: a.measures}, &ergodic.Result{Measures: b.measures}
		a.measures = slices.DeleteFunc(slices.Clone(a.measures), func(m ergodic.Measure) bool { return !chooser.Comparable(own, other, m.Name) })
	}
	return a
}

func (a answer) malformed(tolerance float64) (faults []string) {
	for _, m := range a.measures {
		if math.IsNaN(m.Value) || !(m.Error >= 0) || !m.Meets(cmp.Or(tolerance, 1e-2)) && math.Abs(m.Value) > m.Error {
			faults = append(faults, fmt.Sprintf("malformed: %s: %+v", a.route, m))
		}
	}
	return faults
}

// compare counts the 95% intervals that miss, and takes one as a fault only at three times its width.
func (c *tally) compare(a, b answer) (faults []string) {
	for _, x := range a.measures {
		for _, y := range b.measures {
			if x.Name != y.Name {
				continue
			}
			c.pairs++
			gap, allowed := math.Abs(x.Value-y.Value), x.Error+y.Error
			if x.Kind == ergodic.Confidence || y.Kind == ergodic.Confidence {
				c.intervals++
				if gap > allowed {
					c.outside++
				}
				allowed *= 3
			}
			if x.Value != y.Value && !(gap <= allowed) {
				faults = append(faults, fmt.Sprintf("gap %.2g times the errors: %s: %s %v ± %.2g, %s %v ± %.2g",
					gap/allowed, x.Name, a.route, x.Value, x.Error, b.route, y.Value, y.Error))
			}
		}
	}
	return faults
}

func runDraw(t *testing.T, seed int, c *tally, directory string) {
	t.Helper()
	kind, d := kinds[seed%len(kinds)], newDice(seed)
	s := kind.draw(d)
	if faults := c.examine(s, d, directory); len(faults) > 0 {
		t.Errorf("draw %d (%s): %s\n%s%s", seed, kind.name, strings.Join(faults, "\n"), s.text, strings.Join(s.properties, "; "))
	}
	c.draws++
}

func TestDraws(t *testing.T) {
	tallies, directory, count := make([]tally, len(kinds)), t.TempDir(), testsize.Draws(*draws)
	for seed := *first; seed < *first+count; seed++ {
		if k := seed % len(kinds); *only == "" || *only == kinds[k].name {
			runDraw(t, seed, &tallies[k], directory)
		}
	}
	intervals, outside := 0, 0
	for k, c := range tallies {
		t.Logf("%-14s %+v", kinds[k].name, c)
		assert.GreaterOrEqual(t, c.compared, int(kinds[k].floor*float64(c.draws)), "draws of %s that were compared", kinds[k].name)
		intervals, outside = intervals+c.intervals, outside+c.outside
	}
	t.Logf("%d of %d comparisons with a simulation fell outside its interval", outside, intervals)
	if count >= defaultDraws && *only == "" || intervals >= enoughIntervals {
		assert.GreaterOrEqual(t, intervals, enoughIntervals)
		assert.Less(t, float64(outside), mostOutside*float64(intervals))
	}
}
