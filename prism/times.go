package prism

import (
	"context"
	"iter"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/property"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// This file solves together the points of a family that differ only in time bounds.

// declareTimes declares, of the names in time bounds that mean nothing else, those that are wanted.
func (f *Family) declareTimes(wanted func(name string) bool) {
	known, typ := f.names(), syntax.Double
	if f.file.Discrete {
		typ = syntax.Int
	}
	var search func(e *syntax.Expr, inBound bool)
	search = func(whole *syntax.Expr, inBound bool) {
		if whole == nil {
			return
		}
		whole.Walk(func(e *syntax.Expr) {
			if q := e.Query; q != nil {
				search(q.Left, false)
				search(q.Right, false)
				search(q.Lower, true)
				search(q.Upper, true)
			} else if inBound && e.Op == syntax.Ident && !known[e.Name] && wanted(e.Name) {
				known[e.Name], f.asked.Constants = true, append(f.asked.Constants, syntax.Definition{Pos: e.Pos, Name: e.Name, Type: typ})
			}
		})
	}
	for _, p := range f.asked.List {
		search(p.Expr, false)
	}
}

// names returns all that may be the name of a constant, a formula or a variable.
func (f *Family) names() map[string]bool {
	names, all, variables := map[string]bool{}, f.definitions(), slices.Clone(f.file.Globals)
	for _, d := range slices.Concat(all.Constants, all.Formulas) {
		names[d.Name] = true
	}
	for _, m := range f.file.Modules {
		variables = append(variables, m.Variables...)
		for _, renamed := range m.Renames {
			names[renamed] = true
		}
	}
	for _, v := range variables {
		names[v.Name] = true
	}
	return names
}

// Joins reports whether a constant sets time bounds of a finite model and nothing else, so that
// [Family.SolveEach] takes one pass through time for all its values.
func (f *Family) Joins(point ergodic.Point, name string) bool {
	m, _ := f.join([]ergodic.Point{point}, []string{name})
	if m == nil || m.checked.Infinite() { // each time has its own truncation
		return false
	}
	apart, _ := f.movedToProperties([]string{name})
	without, err := apart.check(f.withheld(point, []string{name}))
	return err == nil && len(property.Faults(without.properties)) > len(property.Faults(m.properties))
}

// SolveEach yields, in order, what the model at each point gives. The points set the same constants
// in the same order. If they differ only in time bounds, they are solved together.
func (f *Family) SolveEach(ctx context.Context, points []ergodic.Point, settings ergodic.Settings) iter.Seq2[*ergodic.Result, error] {
	return func(yield func(*ergodic.Result, error) bool) {
		m, members := f.join(points, varied(points))
		if m == nil {
			for _, point := range points {
				if !yield(f.solveAt(ctx, point, settings)) {
					return
				}
			}
			return
		}
		_, err := m.solve(ctx, settings, func(route property.Route, settings ergodic.Settings) (*ergodic.Result, error) {
			property.AnswerEach(ctx, route, members, settings)(yield)
			return &ergodic.Result{}, nil
		})
		for i := 0; err != nil && i < len(points); i++ {
			if !yield(nil, err) {
				return
			}
		}
	}
}

func (f *Family) solveAt(ctx context.Context, point ergodic.Point, settings ergodic.Settings) (*ergodic.Result, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	m, err := f.At(point)
	if err != nil {
		return nil, err
	}
	return m.Solve(ctx, settings)
}

// varied lists the names that do not have one value at all the points.
func varied(points []ergodic.Point) (names []string) {
	for _, point := range points {
		for _, a := range slices.Concat(point, points[0]) {
			if common := slices.Contains(point, a) && slices.Contains(points[0], a); !common && !slices.Contains(names, a.Name) {
				names = append(names, a.Name)
			}
		}
	}
	return names
}

// withheld returns the constants of a point, with some defined by themselves: any use of those is a fault.
func (f *Family) withheld(point ergodic.Point, names []string) map[string]string {
	constants := f.constantsAt(point)
	for _, name := range names {
		constants[name] = name
	}
	return constants
}

// movedToProperties returns a family whose model lacks some constants, and those that are defined by
// them. Its properties declare them instead, where they are read only if they are used.
func (f *Family) movedToProperties(names []string) (apart *Family, moved []syntax.Definition) {
	file, asked := *f.file, *f.asked
	file.Constants, names = slices.Clone(file.Constants), slices.Clone(names)
	depends := func(c syntax.Definition) bool {
		found := slices.Contains(names, c.Name)
		if c.Value != nil {
			c.Value.Walk(func(e *syntax.Expr) { found = found || e.Op == syntax.Ident && slices.Contains(names, e.Name) })
		}
		return found
	}
	for i := slices.IndexFunc(file.Constants, depends); i >= 0; i = slices.IndexFunc(file.Constants, depends) {
		moved, names = append(moved, file.Constants[i]), append(names, file.Constants[i].Name)
		file.Constants = slices.Delete(file.Constants, i, i+1)
	}
	asked.Constants = slices.Concat(moved, asked.Constants)
	return &Family{file: &file, matrix: f.matrix, asked: &asked}, moved
}

// join returns the one model of some points, and the properties of each. The named constants are
// withheld from all but the time bounds, and the model is nil if anything else misses them.
func (f *Family) join(points []ergodic.Point, names []string) (m *Model, members [][]property.Property) {
	if len(points) == 0 {
		return nil, nil
	}
	constants := f.withheld(points[0], names)
	apart, moved := f.movedToProperties(names)
	m, err := apart.checkModel(constants)
	if err != nil || checkNames(constants, f.declared()) != nil {
		return nil, nil
	}
	series, err := property.NewSeries(m.checked, apart.asked, constants)
	if err != nil {
		return nil, nil
	}
	all := f.definitions()
	for _, point := range points {
		constants = f.constantsAt(point)
		clocks, err := new(model.Scope).Extend(all, constants)
		for i := 0; err == nil && i < len(moved); i++ { // a model refuses a faulty constant, even if it is not used
			_, err = valueOf(moved[i], clocks)
		}
		if err != nil {
			return nil, nil
		}
		properties := series.At(clocks)
		if faults := property.Faults(properties); faults != nil {
			if alone, err := f.check(constants); err != nil || !slices.Equal(faults, property.Faults(alone.properties)) {
				return nil, nil
			}
		}
		members = append(members, properties)
	}
	m.properties, m.shared = slices.Concat(members...), &f.shared
	return m, members
}
