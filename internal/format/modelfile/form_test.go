package modelfile

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic/internal/base/param"
)

func TestTaggedFormsHaveTheirOwnKeys(t *testing.T) {
	type mean float64
	type exponential struct {
		Rate float64 `key:"rate"`
	}
	type uniform struct {
		Max float64 `key:"max"`
	}
	decode := func(value string) (mean, error) {
		root, err := parse("m", "\nservice: "+value)
		require.NoError(t, err)
		var model struct {
			Service mean `key:"service"`
		}
		err = Document{path: "m", root: root}.Decode(t.Context(), &model,
			As("a number", func(x float64) (mean, error) { return mean(x), nil }),
			Tagged("exponential", func(e exponential) (mean, error) { return mean(1 / e.Rate), param.Positive("rate", e.Rate) }),
			Tagged("uniform", func(u uniform) (mean, error) { return mean(u.Max / 2), nil }))
		return model.Service, err
	}
	for _, value := range []string{"2", "{type: Exponential, rate: 1/2}", "{max: 4, type: uniform}"} {
		got, err := decode(value)
		require.NoError(t, err)
		require.Equal(t, mean(2), got)
	}
	for value, want := range map[string]string{
		"[2]":                               "m:2: service must be a number or {type: ...}, not a list",
		"{rate: 1}":                         "m:2: service.type is missing",
		"{type: unifrom}":                   `m:2: unknown service.type "unifrom"`,
		"{type: uniform, rate: 1}":          `m:2: unknown key "service.rate"`,
		"\n  type: exponential\n  rate: -1": "m:4: service.rate must",
	} {
		_, err := decode(value)
		require.ErrorContains(t, err, want)
	}
}
