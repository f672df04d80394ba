package model

import (
	"maps"
	"slices"
	"strings"

	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// Check resolves a file under the given values of constants. It ignores given
// names that are not constants of the file, and does not change the file.
func Check(f *syntax.File, given map[string]string) (*Model, error) {
	scope, err := new(Scope).Extend(f.Definitions, given)
	if err != nil {
		return nil, err
	}
	b := &builder{Model: &Model{Discrete: f.Discrete, Scope: scope}, file: f, root: scope.checker(), actions: map[string]bool{}}
	if err := syntax.Catch(b.build); err != nil {
		return nil, err
	}
	return b.Model, nil
}

type builder struct {
	*Model
	file    *syntax.File
	root    checker
	owners  []string        // the module of each variable; empty for a global
	actions map[string]bool // the names in use
}

// An instance is the text of a module with the renamings under which to read it.
type instance struct {
	checker
	name string
	pos  syntax.Pos
	body syntax.Module
}

func (b *builder) build() {
	b.requireConstants()
	modules := b.instances()
	all := append([]instance{{checker: b.root, body: syntax.Module{Variables: b.file.Globals}}}, modules...)
	for _, m := range all {
		b.declareVariables(m)
	}
	b.definitions()
	for _, m := range all {
		for _, v := range m.body.Variables {
			b.Variables = append(b.Variables, b.variable(m.checker, v))
		}
	}
	if len(b.Variables) == 0 {
		b.file.Pos.Failf("the model has no variable")
	}
	var commands [][]syntax.Command
	for _, m := range modules {
		commands = append(commands, b.commands(m))
	}
	b.checkRenamedFunctions()
	if b.file.System == nil {
		b.Actions = synchronise(commands)
	} else {
		b.Actions = b.compose(commands)
	}
	for _, a := range b.Actions {
		requireOneWriter(a)
	}
	for _, r := range b.file.Rewards {
		b.Rewards = append(b.Rewards, b.rewards(r))
	}
	if b.file.Init != nil {
		b.Init = b.root.typed(b.file.Init, syntax.Bool, "init ... endinit")
	}
}

// requireConstants names all the open constants at once.
func (b *builder) requireConstants() {
	var open []string
	for _, c := range b.file.Constants {
		if b.Scope.names[c.Name].Value == nil {
			open = append(open, c.Name)
		}
	}
	if len(open) > 0 {
		b.Scope.names[open[0]].Pos.Failf("no value for the constant %s; give --const %s=VALUE", strings.Join(open, ", "), strings.Join(open, "=VALUE,"))
	}
}

func (b *builder) definitions() {
	for _, c := range b.file.Constants {
		b.root.valueOf(b.Scope.names[c.Name], c.Pos)
	}
	for _, f := range b.file.Formulas {
		b.root.typed(f.Value, 0, "a formula")
	}
	for _, l := range b.file.Labels {
		b.root.typed(l.Value, syntax.Bool, "a label")
		b.Labels = append(b.Labels, l.Name)
	}
}

func (b *builder) instances() (list []instance) {
	byName := map[string]syntax.Module{}
	for _, m := range b.file.Modules {
		if _, twice := byName[m.Name]; twice {
			m.Pos.Failf("the module %s is defined twice", m.Name)
		}
		byName[m.Name] = m
	}
	for _, m := range b.file.Modules {
		in := instance{b.root, m.Name, m.Pos, m}
		for in.body.Base != "" {
			base, ok := byName[in.body.Base]
			if !ok {
				in.body.Pos.Failf("unknown module %s%s", in.body.Base, suggest(in.body.Base, byName))
			}
			if len(in.renames) > len(byName) {
				m.Pos.Failf("the module %s is a renaming of itself", in.body.Name)
			}
			in.renames, in.body = slices.Insert(in.renames, 0, in.body.Renames), base
		}
		list = append(list, in)
	}
	return list
}

func (b *builder) declareVariables(m instance) {
	for _, v := range m.body.Variables {
		d := syntax.Definition{Pos: v.Pos, Name: m.rename(v.Name), Type: v.Type}
		if m.renames != nil {
			if d.Pos = m.pos; d.Name == v.Name {
				m.pos.Failf("the module %s must rename the variable %s", m.name, v.Name)
			}
		}
		declare(b.Scope.names, &symbol{Definition: d, kind: variableSymbol, index: len(b.owners), wide: v.Type == syntax.Int && v.Low == nil})
		b.owners = append(b.owners, m.name)
	}
}

func (b *builder) variable(c checker, d syntax.Variable) Variable {
	v := Variable{Name: c.rename(d.Name), Type: d.Type, High: 1}
	switch {
	case d.Low != nil:
		v.Low = int(c.constant(d.Low, syntax.Int, "the range of "+v.Name))
		v.High = int(c.constant(d.High, syntax.Int, "the range of "+v.Name))
		if v.Init = v.Low; v.Low > v.High {
			d.Pos.Failf("the range [%d..%d] of %s is empty", v.Low, v.High, v.Name)
		}
	case d.Type == syntax.Int:
		if v.Low, v.High, v.Unbounded = -widest, widest, true; b.file.Init != nil {
			d.Pos.Failf("init ... endinit is not supported with the unbounded variable %s; give each variable its own init", v.Name)
		}
	}
	if d.Init == nil {
		return v
	}
	if b.file.Init != nil {
		d.Init.Pos.Failf("%s cannot have an initial value in a model with init ... endinit", v.Name)
	}
	if v.Init = int(c.constant(d.Init, d.Type, "the initial value of "+v.Name)); v.Init < v.Low || v.Init > v.High {
		d.Init.Pos.Failf("the initial value %d of %s is out of its range [%d..%d]", v.Init, v.Name, v.Low, v.High)
	}
	return v
}

func (b *builder) commands(m instance) (list []syntax.Command) {
	for _, text := range m.body.Commands {
		c := syntax.Command{Pos: text.Pos, Action: m.rename(text.Action), Guard: m.typed(text.Guard, syntax.Bool, "a guard")}
		for _, branch := range text.Branches {
			c.Branches = append(c.Branches, b.branch(m, branch))
		}
		if list = append(list, c); c.Action != "" {
			b.actions[c.Action] = true
		}
	}
	return list
}

// checkRenamedFunctions lets a variable or an action be called "round" or "log", and be renamed as such.
func (b *builder) checkRenamedFunctions() {
	for _, m := range b.file.Modules {
		for _, old := range slices.Sorted(maps.Keys(m.Renames)) {
			if syntax.IsFunction(old) && !syntax.IsFunction(m.Renames[old]) && b.Scope.names[old] == nil && !b.actions[old] {
				m.Pos.Failf("the function %s can be renamed only to another function, and %s is not one", old, m.Renames[old])
			}
		}
	}
}

func (b *builder) branch(m instance, text syntax.Branch) syntax.Branch {
	branch := syntax.Branch{Rate: m.typed(text.Rate, syntax.Double, "a rate or probability")}
	for _, u := range text.Updates {
		target := m.typed(u.Target, 0, "")
		if target.Op != syntax.Var || target.Name != m.rename(u.Target.Name) {
			target.Pos.Failf("%s is not a variable, so it cannot be updated", u.Target.Name)
		}
		if owner := b.owners[target.Index]; owner != "" && owner != m.name {
			target.Pos.Failf("the module %s cannot update %s, which belongs to the module %s", m.name, target.Name, owner)
		}
		if slices.ContainsFunc(branch.Updates, func(u syntax.Update) bool { return u.Target.Index == target.Index }) {
			target.Pos.Failf("%s is updated twice", target.Name)
		}
		value := m.typed(u.Value, target.Type, "the new value of "+target.Name)
		branch.Updates = append(branch.Updates, syntax.Update{Target: target, Value: value})
	}
	return branch
}

func requireOneWriter(a Action) {
	writer := map[int]int{}
	for part, commands := range a.Parts {
		for _, c := range commands {
			for _, branch := range c.Branches {
				for _, u := range branch.Updates {
					if other, written := writer[u.Target.Index]; written && other != part {
						u.Target.Pos.Failf("two modules that synchronise on [%s] both update the global variable %s", a.Name, u.Target.Name)
					}
					writer[u.Target.Index] = part
				}
			}
		}
	}
}

func (b *builder) rewards(text syntax.Rewards) syntax.Rewards {
	if text.Name != "" && slices.ContainsFunc(b.Rewards, func(r syntax.Rewards) bool { return r.Name == text.Name }) {
		text.Pos.Failf("the reward structure %q is defined twice", text.Name)
	}
	r := syntax.Rewards{Pos: text.Pos, Name: text.Name}
	for _, item := range text.Items {
		if !b.actions[item.Action] && item.Action != "" {
			item.Guard.Pos.Failf("no command has the action [%s]%s", item.Action, suggest(item.Action, b.actions))
		}
		item.Guard = b.root.typed(item.Guard, syntax.Bool, "the guard of a reward")
		item.Value = b.root.typed(item.Value, syntax.Double, "a reward")
		r.Items = append(r.Items, item)
	}
	return r
}
