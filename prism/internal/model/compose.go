package model

import (
	"maps"
	"slices"

	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// maxWays caps the sets of modules that can take one action together, which
// system ... endsystem can make exponentially many.
const maxWays = 1 << 12

// A process is a module or a composition. For each action of its alphabet it lists the
// ways to take it, of which a blocked action has none. The empty name is for the unlabelled.
type process map[string][]way

// A way is the parts of an [Action].
type way = [][]syntax.Command

// synchronise composes modules as if with ||, and keeps their actions in the order of the file.
func synchronise(modules [][]syntax.Command) (actions []Action) {
	places := map[string]int{}
	for _, commands := range modules {
		joined := map[string]bool{}
		for _, c := range commands {
			place, known := places[c.Action]
			if !known || c.Action == "" {
				place = len(actions)
				places[c.Action], actions = place, append(actions, Action{Name: c.Action})
			}
			a := &actions[place]
			if !joined[c.Action] || c.Action == "" {
				joined[c.Action], a.Parts = true, append(a.Parts, nil)
			}
			a.Parts[len(a.Parts)-1] = append(a.Parts[len(a.Parts)-1], c)
		}
	}
	return actions
}

// A composer follows system ... endsystem.
type composer struct {
	modules map[string][]syntax.Command
	used    map[string]bool
	actions map[string]bool // every name that a command or a renaming gives
}

func (b *builder) compose(commands [][]syntax.Command) (actions []Action) {
	c := composer{map[string][]syntax.Command{}, map[string]bool{}, b.actions}
	for i, m := range b.file.Modules {
		c.modules[m.Name] = commands[i]
	}
	whole := c.process(b.file.System)
	for _, m := range b.file.Modules {
		if !c.used[m.Name] {
			m.Pos.Failf("the module %s is missing from system ... endsystem, which must name each module once", m.Name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(whole)) {
		for _, parts := range whole[name] {
			actions = append(actions, Action{name, parts})
		}
	}
	return actions
}

func (c composer) process(s *syntax.System) process {
	if s.Op == syntax.OneModule {
		return c.module(s)
	}
	var operands []process
	for _, operand := range s.Operands {
		operands = append(operands, c.process(operand))
	}
	for _, name := range s.Actions {
		if !c.actions[name] {
			s.Pos.Failf("no command has the action [%s]%s", name, suggest(name, c.actions))
		}
	}
	if s.Op == syntax.Relabelling {
		return c.relabel(operands[0], s.Renames)
	}
	left, right := operands[0], operands[1]
	for _, name := range s.Actions { // one that a side lacks is blocked
		left[name], right[name] = slices.Clip(left[name]), slices.Clip(right[name])
	}
	for _, name := range slices.Sorted(maps.Keys(right)) {
		if _, shared := left[name]; shared && name != "" && (s.Op == syntax.Parallel || slices.Contains(s.Actions, name)) {
			left[name] = together(s.Pos, name, pooled(left[name]), pooled(right[name]))
		} else {
			left[name] = append(left[name], right[name]...)
		}
	}
	return left
}

func (c composer) module(s *syntax.System) process {
	commands, known := c.modules[s.Name]
	if !known {
		s.Pos.Failf("unknown module %s%s", s.Name, suggest(s.Name, c.modules))
	}
	if c.used[s.Name] {
		s.Pos.Failf("the module %s appears twice in system ... endsystem", s.Name)
	}
	c.used[s.Name] = true
	p := process{}
	for _, a := range synchronise([][]syntax.Command{commands}) {
		p[a.Name] = append(p[a.Name], a.Parts)
	}
	return p
}

func (c composer) relabel(p process, renames map[string]string) process {
	relabelled := process{}
	for _, old := range slices.Sorted(maps.Keys(p)) {
		name, renamed := renames[old]
		if !renamed {
			name = old
		}
		relabelled[name] = append(relabelled[name], p[old]...)
	}
	for _, name := range renames {
		if name != "" {
			c.actions[name] = true
		}
	}
	return relabelled
}

// pooled makes one way of those with a single part, since a part is itself a choice of commands.
func pooled(ways []way) (fewer []way) {
	var pool []syntax.Command
	for _, parts := range ways {
		if len(parts) == 1 {
			pool = append(pool, parts[0]...)
		} else {
			fewer = append(fewer, parts)
		}
	}
	if pool != nil {
		fewer = append(fewer, way{pool})
	}
	return fewer
}

func together(pos syntax.Pos, action string, these, those []way) (both []way) {
	if len(these)*len(those) > maxWays {
		pos.Failf("more than %d sets of modules can take the action [%s] together", maxWays, action)
	}
	for _, a := range these {
		for _, b := range those {
			both = append(both, slices.Concat(a, b))
		}
	}
	return both
}
