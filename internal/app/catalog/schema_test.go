package catalog

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/modelfile"
	"github.com/ergodic/ergodic/models/farm"
	"github.com/ergodic/ergodic/models/fb2phase"
)

const (
	smallFarm = "model: farm\narrival_rate: 1/2\nsize: 1\n"
	plainFB   = "model: fb2phase\narrival_rate: 1\nforeground_rate: 5\nbackground_rate: 1\nbackground_probability: 10%\n"
)

func build(t *testing.T, text, assignments string) (ergodic.Model, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "m.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	file, err := textfile.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	document, err := modelfile.Read(file)
	if err == nil && assignments != "" {
		document, err = document.SetAll(assignments)
	}
	if err != nil {
		return nil, err
	}
	_, model, err := Build(t.Context(), document)
	return model, err
}

func TestCommittedSchemaIsCurrent(t *testing.T) {
	committed, err := os.ReadFile("../../../docs/model.schema.json")
	require.NoError(t, err)
	assert.True(t, bytes.Equal(Schema(), committed), "run: go run ./cmd/solve schema > docs/model.schema.json")
}

func TestSchemaAgreesWithTheReader(t *testing.T) {
	source, err := jsonschema.UnmarshalJSON(bytes.NewReader(Schema()))
	require.NoError(t, err)
	compiler := jsonschema.NewCompiler()
	require.NoError(t, compiler.AddResource("model.json", source))
	schema, err := compiler.Compile("model.json")
	require.NoError(t, err)

	valid := map[string]bool{
		plainFB:                                  true,
		plainFB + "$schema: model.schema.json":   true,
		plainFB + "speed: [0, 1]":                false,
		plainFB + "speeds: 1":                    false,
		plainFB + "cost: {holding: 1}":           false,
		plainFB + "power_exponent: high":         false,
		smallFarm + "policy: jsq\nservers: [{}]": true,
		smallFarm + "policy: jsq":                false,
		smallFarm + "policy: jsq\nservers: [{setup: {type: erlang, phases: 2, mean: 1}}]":   true,
		smallFarm + "policy: jsq\nservers: [{setup: {type: erlang, phases: 2.5, mean: 1}}]": false,
		smallFarm + "policy: jsq\nservers: [{setup: {type: erlang, rate: 1}}]":              false,
		smallFarm + "policy: jsq\nservers: [{setup: {type: normal}}]":                       false,
		"model: sleep\narrival_rate: 1\nservice: 1\nidle_timer: never":                      true,
		"model: sleep\narrival_rate: 1\nservice: never":                                     false,
		"model: other":    false,
		"arrival_rate: 1": false,
	}
	for _, entry := range All() {
		valid[entry.Template] = true
	}
	for _, pattern := range []string{"../../../examples/*.yaml", "../../../examples/papers/models/*.yaml"} {
		paths, _ := filepath.Glob(pattern)
		require.NotEmpty(t, paths)
		for _, path := range paths {
			text, err := os.ReadFile(path)
			require.NoError(t, err)
			valid[string(text)] = true
		}
	}
	for text, want := range valid {
		asJSON, err := yaml.YAMLToJSON([]byte(text))
		require.NoError(t, err)
		instance, err := jsonschema.UnmarshalJSON(bytes.NewReader(asJSON))
		require.NoError(t, err)
		fault := schema.Validate(instance)
		assert.Equal(t, want, fault == nil, "schema on %s: %v", text, fault)
		_, fault = build(t, text, "")
		assert.Equal(t, want, fault == nil, "reader on %s: %v", text, fault)
	}
}

func TestDefaults(t *testing.T) {
	model, err := build(t, smallFarm+"policy: JSQ_Last\nservers: [{}, {speed: 2, power: 0, switch_off: Instant}, {speed: null}]", "")
	require.NoError(t, err)
	plain := farm.Server{Speed: 1, Power: 1, SwitchOff: farm.Never}
	assert.Equal(t, []farm.Server{plain, {Speed: 2, SwitchOff: farm.Instant}, plain}, model.(*farm.Model).Servers)
	assert.Equal(t, farm.JSQLast, model.(*farm.Model).Policy)

	model, err = build(t, plainFB, "speeds[1]=3,speeds[0]=1/4,speeds[1]=2")
	require.NoError(t, err)
	assert.Equal(t, []float64{0.25, 2}, model.(*fb2phase.Model).Speeds)
	_, err = build(t, plainFB, "speeds[2]=1")
	assert.ErrorContains(t, err, "--set: speeds: the default is [0, 1]")
}

// The tags repeat what the models check, so a model must know every word that its tags offer.
func TestModelsKnowTheirChoices(t *testing.T) {
	for _, text := range []string{smallFarm + "policy: fpi\nservers: [{}]", "model: sleep\narrival_rate: 1/2\nservice: 1"} {
		model, err := build(t, text, "")
		require.NoError(t, err)
		for field := range reflect.TypeOf(model).Elem().Fields() {
			key, _, _ := strings.Cut(field.Tag.Get("key"), ",")
			for choice := range strings.FieldsSeq(field.Tag.Get("choices")) {
				chosen, err := build(t, text, key+"="+choice)
				require.NoError(t, err)
				if _, err = chosen.Solve(t.Context(), ergodic.Settings{Tolerance: 0.5, MaxStates: 100, MaxEvents: 1000}); err != nil {
					assert.NotContains(t, err.Error(), `"`+choice+`"`)
				}
			}
		}
	}
}

// FuzzBuild checks that a fault in any model file or assignment is reported as one.
func FuzzBuild(f *testing.F) {
	for _, entry := range All() {
		f.Add(entry.Template, "")
	}
	f.Add(plainFB, "speeds[1]=2,cost={energy: 1}")
	f.Add(`{"model": "qbd", "up": &a [[1,2,3,4,5,6,7,8]], "local": *a, "down": !!seq [*a]}`, "up[0][1]=null")
	f.Fuzz(func(t *testing.T, text, assignments string) {
		if strings.Contains(text+assignments, "/dev") || strings.Contains(text+assignments, "..") {
			t.Skip("it may name a device")
		}
		if _, err := build(t, text, assignments); err != nil {
			require.ErrorAs(t, err, new(*textfile.Error))
		}
	})
}
