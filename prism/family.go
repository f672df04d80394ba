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
	matrix    *property.Matrix // if set, the file has no modules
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
// One that stands in a time bound needs no declaration.
func NewFamily(source Source, options Options) (*Family, error) {
	return newFamily(source, options, true)
}

func newFamily(source Source, options Options, varied bool) (*Family, error) {
	file, err := syntax.ParseModel(source.Name, source.Text)
	if err != nil {
		return nil, err
	}
	f := &Family{file: file}
	if err := f.ask(options, varied); err != nil {
		return nil, err
	}
	return f, nil
}

// ask reads the options. Unless constants may be varied, a name with no value is left unknown.
func (f *Family) ask(options Options, varied bool) (err error) {
	if f.asked, err = parseProperties(options.Properties); err != nil {
		return err
	}
	f.constants = maps.Clone(options.Constants)
	f.declareTimes(func(name string) bool { return varied || f.constants[name] != "" })
	return checkNames(f.constants, f.declared())
}

func (f *Family) definitions() syntax.Definitions {
	return syntax.Definitions{Constants: f.declared(), Formulas: slices.Concat(f.file.Formulas, f.asked.Formulas)}
}

func (f *Family) declared() []syntax.Definition {
	return slices.Concat(f.file.Constants, f.asked.Constants)
}

// Parameters lists the int and double constants. One with no value yet has NaN.
func (f *Family) Parameters() (parameters []ergodic.Parameter) {
	all := f.definitions()
	scope, fault := new(model.Scope).Extend(all, f.constants)
	for _, c := range all.Constants {
		if c.Type == syntax.Bool {
			continue
		}
		p := ergodic.Parameter{Name: c.Name, Value: math.NaN(), Integer: c.Type == syntax.Int}
		if fault == nil {
			if value, err := valueOf(c, scope); err == nil {
				p.Value = value
			}
		}
		parameters = append(parameters, p)
	}
	return parameters
}

func valueOf(c syntax.Definition, scope *model.Scope) (float64, error) {
	return scope.Constant(&syntax.Expr{Op: syntax.Ident, Name: c.Name, Pos: c.Pos}, c.Type)
}

// At returns the [*Model] in which some constants have the given values.
func (f *Family) At(point ergodic.Point) (ergodic.Model, error) {
	constants := f.constantsAt(point)
	if err := checkNames(constants, f.declared()); err != nil {
		return nil, err
	}
	m, err := f.check(constants)
	if err != nil {
		return nil, err
	}
	m.shared = &f.shared
	return m, nil
}

func (f *Family) constantsAt(point ergodic.Point) map[string]string {
	constants, declared := map[string]string{}, f.declared()
	maps.Copy(constants, f.constants)
	for _, s := range point {
		constants[s.Name] = literal(s, declared)
	}
	return constants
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
	if m, err = f.checkModel(constants); err != nil {
		return nil, err
	}
	if m.properties, err = property.Check(m.checked, f.asked, constants); err != nil {
		return nil, err
	}
	return m, nil
}

// checkModel returns a model that has no properties yet.
func (f *Family) checkModel(constants map[string]string) (*Model, error) {
	if f.matrix == nil {
		checked, err := model.Check(f.file, constants)
		return &Model{checked: checked}, err
	}
	matrix := *f.matrix
	matrix.Model = new(*matrix.Model) // properties may add a reward structure
	matrix.Model.Rewards = slices.Clone(matrix.Model.Rewards)
	return &Model{checked: matrix.Model, matrix: &matrix}, nil
}
