package honesty

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
)

const (
	erlang    = "{type: erlang, phases: 2, mean: 0.7}"
	sleeper   = "model: sleep\narrival_rate: 0.5\nidle_timer: 0\npower: {busy: 2, idle: 1}\nsleep_states: {a: {power: 0, setup: " + erlang + "}}\n"
	vacations = "model: vacation\narrival_rate: 0.5\npower: {high: 1, low: 0.5, listen: 0.2}\nwindow: {initial: 1, factor: 2, exponent: 3, shape: {type: exponential, mean: 1}}\n"
	twoHosts  = "model: farm\narrival_rate: 1\nservers: [{speed: 1, power: 1, switch_off: instant}, {speed: 2, power: 1, switch_off: never}]\n"
)

func TestBuiltInModelsCertify(t *testing.T) {
	for _, text := range []string{
		sleeper + "service: " + erlang,
		sleeper + "batch: {type: geometric, mean: 2}\nservice: " + erlang,
		vacations + "service: " + erlang,
		twoHosts + "policy: random\nsize: " + erlang,
		twoHosts + "policy: round-robin\nsize: " + erlang,
		twoHosts + "policy: jsq\nsize: " + erlang,
		"model: fb2phase\narrival_rate: 2.5\nforeground_rate: 5\nbackground_rate: 1\nbackground_probability: 0.1\nspeeds: [0, 0.6, 1]",
		"model: mmm\nservers: 4\nservers_on: [0, 0, 1, 4]\narrival_rate: 2\nforeground_rate: 1\nbackground_rate: 0.2\nbackground_probability: 0.1",
	} {
		plain, err := solved(t, specimen{text: text}, ergodic.Settings{})
		require.NoError(t, err, text)
		proved, err := solved(t, specimen{text: text}, ergodic.Settings{Certify: true})
		require.NoError(t, err, text)
		assert.Equal(t, ergodic.Proved, plain.Stability, text)
		assert.Equal(t, ergodic.Proved, proved.Stability, text)
		require.Len(t, proved.Measures, len(plain.Measures), text)
		for i, m := range proved.Measures {
			assert.InDelta(t, plain.Measures[i].Value, m.Value, plain.Measures[i].Error+m.Error, "%s of %s", m.Name, text)
			if !strings.HasPrefix(m.Name, "best_") {
				assert.Equal(t, ergodic.Bound, m.Kind, "%s of %s", m.Name, text)
			}
		}
	}
}

func TestBuiltInModelsSayWhyTheyCannotCertify(t *testing.T) {
	for text, reason := range map[string]string{
		sleeper + "service: 1":                           "not phase-type",
		vacations + "service: 1":                         "phase-type",
		twoHosts + "policy: random\nsize: 1":             "not phase-type",
		twoHosts + "policy: lwl\nsize: 1":                "not a Markov chain",
		twoHosts + "policy: random-opt\nsize: " + erlang: "a search",
	} {
		_, err := solved(t, specimen{text: text}, ergodic.Settings{Certify: true})
		assert.ErrorAs(t, err, new(*ergodic.ToleranceError), text)
		assert.ErrorContains(t, err, reason, text)
	}
}
