package explore

import (
	"slices"

	"github.com/ergodic/ergodic/prism/internal/model"
	"github.com/ergodic/ergodic/prism/internal/syntax"
)

const (
	mergedKeyBits = 12      // unlabelled commands share a table up to this size
	maxKeyBits    = 18      // a part that reads more is evaluated in every state
	maxTableSlots = 1 << 22 // over all the parts
)

// A program is a model compiled for packed states. It is shared between goroutines.
type program struct {
	*layout
	model   *model.Model
	actions []actionCode
	sieve   *model.Sieve // of the actions
}

type actionCode struct {
	name  string
	parts []partCode
}

// What a part does depends only on the bits that it reads, so where these are few
// it is evaluated once for each of their values.
type partCode struct {
	model.Part
	reads []int
	key   []run
	slots int // of its table; 0 if it has none
}

func compile(m *model.Model) *program {
	p := &program{layout: newLayout(m.Variables), model: m}
	spare := maxTableSlots
	actions := p.mergeUnlabelled(m.Actions)
	p.sieve = model.SieveActions(actions)
	for _, a := range actions {
		code := actionCode{name: a.Name}
		for _, commands := range a.Parts {
			part := partCode{Part: m.CompilePart(commands), reads: p.readBy(commands)}
			var size uint
			if part.key, size = p.key(part.reads); size <= maxKeyBits && 1<<size <= spare {
				part.slots = 1 << size
				spare -= part.slots
			}
			code.parts = append(code.parts, part)
		}
		p.actions = append(p.actions, code)
	}
	return p
}

func (p *program) readBy(commands []syntax.Command) []int {
	var exprs []*syntax.Expr
	for _, c := range commands {
		exprs = append(exprs, c.Guard)
		for _, b := range c.Branches {
			exprs = append(exprs, b.Rate)
			for _, u := range b.Updates {
				exprs = append(exprs, u.Value)
			}
		}
	}
	return p.reads(exprs...)
}

// mergeUnlabelled joins unlabelled commands, so that one look-up serves several.
func (p *program) mergeUnlabelled(actions []model.Action) (merged []model.Action) {
	open, reads := -1, []int(nil)
	for _, a := range actions {
		if a.Name != "" || len(a.Parts) > 1 {
			merged = append(merged, a)
			continue
		}
		own := p.readBy(a.Parts[0])
		reads = slices.Compact(slices.Sorted(slices.Values(append(reads, own...))))
		if _, size := p.key(reads); open < 0 || size > mergedKeyBits {
			open, reads, merged = len(merged), own, append(merged, model.Action{Parts: make([][]syntax.Command, 1)})
		}
		merged[open].Parts[0] = append(merged[open].Parts[0], a.Parts[0]...)
	}
	return merged
}
