package honesty

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/testing/testsize"
)

// This file draws PRISM models that are large enough to be swept as tiles, and have closed forms.

// drawModules writes chains of any structure side by side, each at its own pace.
func drawModules(d dice) specimen {
	const modules, n = 4, 9
	s, p := specimen{finite: true, known: known{}}, new(page)
	p.line("ctmc")
	allLast, mild := 1.0, d.oneIn(2)
	for m := range modules {
		rates, rewards := d.graph(n)
		p.line("module m%d s%d : [0..%d];", m, m, n-1)
		for i, row := range rates {
			for j := range row {
				if mild && (row[j] > 0 || j == (i+1)%n) || j == (i+1)%n && row[j] == 0 {
					row[j] = d.unit * d.between(0.3, 3)
				}
				if row[j] > 0 {
					p.line("  [] s%d=%d -> %.17e : (s%d'=%d);", m, i, row[j], m, j)
				}
			}
		}
		p.line("endmodule\nrewards")
		for i, reward := range rewards {
			p.line("  s%d=%d : %.17e;", m, i, reward)
		}
		p.line("endrewards")
		s.ask(longRun(rates, rewards), "R{%d}=? [ S ]", m+1)
		allLast *= longRun(rates, append(make([]float64, n-1), 1))
	}
	s.ask(allLast, "S=? [ s0+s1+s2+s3=%d ]", modules*(n-1))
	s.text = p.String()
	return s
}

// drawNetwork writes a closed ring of queues, whose law is a product (Gordon and Newell). A server may
// speed up or slow down with its queue, which can make wells that the chain seldom leaves.
func drawNetwork(d dice) specimen {
	const stations, jobs = 5, 16
	s, p := specimen{finite: true, known: known{}}, new(page)
	p.line("ctmc module ring")
	for k := range stations {
		p.line("  q%d : [0..%d] init %d;", k, jobs, jobs*max(1-k, 0))
	}
	spread, weights := pick(d, 2.0, 2, 30, 1e6), [stations][jobs + 1]float64{}
	for k := range stations {
		rate, power := d.between(1, spread), pick(d, 0, 0, 0, 1, -1, -4)
		p.line("  [go%d] q%d>0 -> %.17e*pow(1.0*q%d,%d) : (q%d'=q%d-1) & (q%d'=q%d+1);", k, k, rate*d.unit, k, power, k, k, (k+1)%stations, (k+1)%stations)
		weights[k][0] = 1
		for n := 1; n <= jobs; n++ {
			weights[k][n] = weights[k][n-1] / (rate * math.Pow(float64(n), float64(power)))
		}
	}
	p.line("endmodule rewards true : q0; endrewards rewards [go3] true : 1; endrewards")
	others := weights[1]
	for _, w := range weights[2:] {
		for n := jobs; n > 0; n-- {
			for own := 1; own <= n; own++ {
				others[n] += w[own] * others[n-own]
			}
		}
	}
	var total, oneFewer, queue float64
	for n, w := range weights[0] {
		if total, queue = total+w*others[jobs-n], queue+float64(n)*w*others[jobs-n]; n < jobs {
			oneFewer += w * others[jobs-1-n]
		}
	}
	s.ask(queue/total, "R{1}=? [ S ]")
	s.ask(d.unit*oneFewer/total, "R{2}=? [ S ]")
	if d.oneIn(2) {
		s.ask(weights[0][jobs]/total, "S=? [ q0=%d ]", jobs)
	}
	s.text = p.String()
	return s
}

func (s *specimen) ask(value float64, format string, args ...any) {
	s.properties = append(s.properties, fmt.Sprintf(format, args...))
	s.known.with(s.properties[len(s.properties)-1], value, 2e-14)
}

// In these draws the two runs of the sparse iteration came closer to each other than to the truth.
func TestAggregatedRunsThatDrawTogether(t *testing.T) {
	for _, seed := range []int{289, 996, 1409} {
		d := newDice(seed)
		s := []func(dice) specimen{drawModules, drawNetwork}[seed%2](d)
		model, err := s.load("")
		require.NoError(t, err)
		result, err := model.Solve(t.Context(), ergodic.Settings{Method: ergodic.Iterative, Threads: 1, Tolerance: pick(d, 1e-9, 1e-9, 1e-3, 1e-6, 1e-11)})
		require.NoError(t, err)
		t.Log(result.Route)
		known := answer{route: "known", measures: slices.Collect(maps.Values(s.known))}
		assert.Empty(t, new(tally).compare(known, answer{route: result.Route, measures: result.Measures}), "draw %d", seed)
	}
}

func TestDrawsOfProducts(t *testing.T) {
	count, tiled := testsize.Draws(*draws/10), 0
	for seed := *first; seed < *first+count; seed++ {
		d := newDice(seed)
		s := []func(dice) specimen{drawModules, drawNetwork}[seed%2](d)
		model, err := s.load("")
		require.NoError(t, err)
		settings := ergodic.Settings{Method: ergodic.Iterative, Threads: 1, Tolerance: pick(d, 1e-9, 1e-9, 1e-3, 1e-6, 1e-11)}
		ctx, cancel := context.WithCancel(t.Context())
		swept := 0.0
		settings.Progress = func(p ergodic.Progress) { // the count starts again on the sparse matrix, which other draws test
			if p.Stage == "iterating" && p.Done < swept {
				cancel()
			}
			swept = p.Done
		}
		result, err := model.Solve(ctx, settings)
		if cancel(); err != nil {
			require.True(t, errors.Is(err, context.Canceled) || s.declined(err), "draw %d: %v", seed, err)
			continue
		}
		if strings.Contains(result.Route, "blocks") {
			tiled++
		}
		got := answer{route: result.Route, measures: result.Measures}
		faults := append(got.malformed(settings.Tolerance), new(tally).compare(answer{route: "known", measures: slices.Collect(maps.Values(s.known))}, got)...)
		assert.Empty(t, faults, "draw %d\n%s", seed, s.text)
	}
	t.Logf("%d of %d draws were swept as tiles", tiled, count)
	assert.GreaterOrEqual(t, tiled, count/2)
}
