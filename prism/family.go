package prism

import (
	"context"
	"maps"
	"math"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/linalg/gth"
	"github.com/ergodic/ergodic/prism/internal/explore"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/product"
	"github.com/ergodic/ergodic/prism/internal/property"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A Family is a model with its constants, and those of its properties, left open.
// It is a [ergodic.Family], and safe for concurrent use.
type Family struct {
	file      *syntax.File
	asked     *syntax.Properties
	constants map[string]string
	shared    shared
}

// shared is the work that the models of a family need not repeat while only their rates differ.
type shared struct {
	latest   atomic.Pointer[explore.Space]
	analysis gth.Analyses
}

// explore finds the states of a model as a product, or else lists them.
func (s *shared) explore(ctx context.Context, m *model.Model, settings ergodic.Settings) (*product.Space, *explore.Space, error) {
	if s == nil {
		s = new(shared)
	}
	if latest := s.latest.Load(); latest != nil {
		if space := latest.Rerate(ctx, m, settings); space != nil {
			return nil, space, nil
		}
	}
	s.latest.Store(nil) // its memory may be needed
	if found, err := product.Find(ctx, m, product.FewestStates, settings); found != nil || err != nil {
		return found, nil, err
	}
	space, err := explore.Build(ctx, m, settings)
	s.latest.Store(space)
	return nil, space, err
}

// NewFamily parses a model and its properties. A constant needs no value until [Family.At].
func NewFamily(source Source, options Options) (*Family, error) {
	file, err := syntax.ParseModel(source.Name, source.Text)
	if err != nil {
		return nil, err
	}
	asked, err := parseProperties(options.Properties)
	if err != nil {
		return nil, err
	}
	f := &Family{file: file, asked: asked, constants: maps.Clone(options.Constants)}
	if err := checkNames(f.constants, f.declared()); err != nil {
		return nil, err
	}
	return f, nil
}

func (f *Family) declared() []syntax.Definition {
	return slices.Concat(f.file.Constants, f.asked.Constants)
}

// Parameters lists the int and double constants. One with no value yet has NaN.
func (f *Family) Parameters() (parameters []ergodic.Parameter) {
	all := syntax.Definitions{Constants: f.declared(), Formulas: slices.Concat(f.file.Formulas, f.asked.Formulas)}
	scope, fault := new(model.Scope).Extend(all, f.constants)
	for _, c := range all.Constants {
		if c.Type == syntax.Bool {
			continue
		}
		p := ergodic.Parameter{Name: c.Name, Value: math.NaN(), Integer: c.Type == syntax.Int}
		if fault == nil {
			if value, err := scope.Constant(&syntax.Expr{Op: syntax.Ident, Name: c.Name, Pos: c.Pos}, c.Type); err == nil {
				p.Value = value
			}
		}
		parameters = append(parameters, p)
	}
	return parameters
}

// At returns the [*Model] in which some constants have the given values.
func (f *Family) At(point ergodic.Point) (ergodic.Model, error) {
	constants := map[string]string{}
	maps.Copy(constants, f.constants)
	declared := f.declared()
	for _, s := range point {
		constants[s.Name] = literal(s, declared)
	}
	if err := checkNames(constants, declared); err != nil {
		return nil, err
	}
	m, err := f.check(constants)
	if err != nil {
		return nil, err
	}
	m.shared = &f.shared
	return m, nil
}

// literal writes a double as one, since a whole number may be too large for an int.
func literal(s ergodic.Assignment, declared []syntax.Definition) string {
	text := s.Value.String()
	isDouble := slices.ContainsFunc(declared, func(c syntax.Definition) bool { return c.Name == s.Name && c.Type == syntax.Double })
	if isDouble && s.Value.Word == "" && !strings.ContainsAny(text, ".e") {
		return text + ".0"
	}
	return text
}

func (f *Family) check(constants map[string]string) (m *Model, err error) {
	m = &Model{}
	if m.checked, err = model.Check(f.file, constants); err != nil {
		return nil, err
	}
	if m.properties, err = property.Check(m.checked, f.asked, constants); err != nil {
		return nil, err
	}
	return m, nil
}
