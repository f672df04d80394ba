package honesty

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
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
	"github.com/ergodic/ergodic/models/farm"
	"github.com/ergodic/ergodic/prism"
)

var (
	draws    = flag.Int("draws", 330, "how many models to draw")
	first    = flag.Int("first", 0, "the seed of the first draw")
	sampled  = flag.Int("simulate", 25, "simulate one draw in so many")
	only     = flag.String("kind", "", "skip the draws of other kinds")
	patience = flag.Duration("patience", 300*time.Millisecond, "the time after which a route counts as refused")
)

var kinds = []struct {
	name string
	draw func(dice) specimen
}{
	{"fb2phase", drawFB2Phase}, {"mmm", drawMMM}, {"fbphases", drawFBPhases}, {"qbd", drawQBD},
	{"sleep", drawSleep}, {"vacation", drawVacation}, {"farm", drawFarm}, {"percentile", drawPercentile},
	{"matrix", drawMatrix}, {"prism-finite", drawFinitePRISM}, {"prism-infinite", drawInfinitePRISM},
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

// routes lists the settings to try. The limits keep a draw cheap.
func (s specimen) routes(d dice, methods []ergodic.Method) []ergodic.Settings {
	var all []ergodic.Settings
	simulate, states := d.oneIn(*sampled), pick(d, 400, 400, 400, 2000)
	for _, method := range append(slices.Clone(methods), ergodic.Auto) {
		settings := ergodic.Settings{Method: method, Threads: 1, MaxStates: states, MaxMemory: 64 << 20, MaxEvents: 300_000, Seed: d.Uint64()}
		settings.Tolerance = pick(d, 0, 0, 1e-3, 1e-6, 1e-11)
		switch {
		case method == ergodic.Simulate && !simulate, method == ergodic.Auto && slices.Equal(methods, []ergodic.Method{ergodic.Simulate}):
			continue
		case method == ergodic.Simulate:
			settings.Tolerance = 0.1
		default:
			settings.Certify = s.finite && d.oneIn(3)
		}
		all = append(all, settings)
	}
	return all
}

// A tally counts what became of the draws of one kind.
type tally struct {
	draws, checked, answers, refusals, timeouts, pairs, misses int
	intervals, outside                                         int // of simulations, against exact values
	spent                                                      time.Duration
}

// An answer is what one route gave.
type answer struct {
	route    string
	measures []ergodic.Measure
}

func solve(model ergodic.Model, settings ergodic.Settings, limit time.Duration) (result *ergodic.Result, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return model.Solve(ctx, settings)
}

// declined reports whether an error is an honest refusal. Any other denies that there is an answer.
func declined(err error) bool {
	if partial, ok := errors.AsType[*ergodic.PartialError](err); ok {
		return !slices.ContainsFunc(partial.Failures, func(err error) bool { return !declined(err) })
	}
	if input, ok := errors.AsType[*ergodic.InputError](err); ok { // not every policy suits every size and discipline
		return strings.HasSuffix(input.Key, "policy")
	}
	return errors.Is(err, context.DeadlineExceeded) || errors.As(err, new(*ergodic.MethodError)) ||
		errors.As(err, new(*ergodic.LimitError)) || errors.As(err, new(*ergodic.ToleranceError))
}

// examine solves a specimen by each route, and returns the faults.
func (c *tally) examine(s specimen, d dice, directory string, limit time.Duration) (faults []string) {
	model, err := s.load(directory)
	if err != nil {
		return []string{"not read: " + err.Error()}
	}
	answers, pairs := []answer{{route: "known"}}, c.pairs
	for _, m := range s.known {
		answers[0].measures = append(answers[0].measures, m)
	}
	for _, settings := range s.routes(d, model.Methods()) {
		route := fmt.Sprintf("%s(%g, certify %t)", settings.Method, settings.Tolerance, settings.Certify)
		result, err := solve(model, settings, limit)
		switch {
		case err == nil:
			c.answers++
		case !declined(err):
			faults = append(faults, fmt.Sprintf("denied: %s: %v", route, err))
		case errors.Is(err, context.DeadlineExceeded):
			c.timeouts++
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
		latest := answer{route, result.Measures}
		faults = append(faults, latest.malformed(settings.Tolerance)...)
		for _, earlier := range answers {
			faults = append(faults, c.compare(earlier, latest.shared(model, earlier))...)
		}
		if settings.Method == ergodic.Auto && c.pairs > pairs && len(answers)+min(len(s.known), 1) > 2 {
			c.checked++ // the default route alone is not a second one
		}
		answers = append(answers, latest)
	}
	return faults
}

// shared leaves out the measures that follow from choosing otherwise than b did.
func (a answer) shared(model ergodic.Model, b answer) answer {
	if chooser, ok := model.(*farm.Model); ok {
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

func runDraw(t *testing.T, seed int, c *tally, directory string, limit time.Duration) {
	t.Helper()
	kind, d, began := kinds[seed%len(kinds)], newDice(seed), time.Now()
	s := kind.draw(d)
	if faults := c.examine(s, d, directory, limit); len(faults) > 0 {
		c.misses++
		t.Errorf("draw %d (%s): %s\n%s%s", seed, kind.name, strings.Join(faults, "\n"), s.text, strings.Join(s.properties, "; "))
	}
	c.draws++
	c.spent += time.Since(began)
}

func TestDraws(t *testing.T) {
	tallies, directory, count := make([]tally, len(kinds)), t.TempDir(), *draws
	if testing.Short() {
		count /= 5
	}
	for seed := *first; seed < *first+count; seed++ {
		if k := seed % len(kinds); *only == "" || *only == kinds[k].name {
			runDraw(t, seed, &tallies[k], directory, *patience)
		}
	}
	var all tally
	for k, c := range tallies {
		t.Logf("%-14s %+v", kinds[k].name, c)
		all.pairs, all.intervals, all.outside = all.pairs+c.pairs, all.intervals+c.intervals, all.outside+c.outside
	}
	t.Logf("%d of %d comparisons with a simulation fell outside its interval", all.outside, all.intervals)
	assert.Positive(t, all.pairs)
	if all.intervals > 5000 { // the measures of one run miss together, so fewer say little
		assert.Less(t, float64(all.outside), 0.06*float64(all.intervals))
	}
}
