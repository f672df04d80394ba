// Package model checks a parsed PRISM model, and gives its expressions and
// commands their meaning one state at a time.
package model

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic/prism/internal/syntax"
)

// A Model has every module written out, and every expression checked and folded.
type Model struct {
	Discrete  bool
	Variables []Variable // the globals, then those of each module
	Actions   []Action
	Rewards   []syntax.Rewards
	Labels    []string
	Init      *syntax.Expr // of init ... endinit; nil if the variables give the one initial state
	Scope     *Scope
}

// widest is the greatest whole number up to which both a float64 and an int are exact.
const widest = min(1<<53, math.MaxInt)

// A Variable takes the values Low to High: 0 and 1 for a bool, and up to 53 bits
// if it is unbounded.
type Variable struct {
	Name            string
	Type            syntax.Type
	Low, High, Init int
	Unbounded       bool
}

// Text writes a value of the variable.
func (v Variable) Text(value int) string {
	if v.Type == syntax.Bool {
		return strconv.FormatBool(value != 0)
	}
	return strconv.Itoa(value)
}

// An Action fires one branch of an enabled command from each of its parts, at the
// product of their rates. No two parts update the same variable. Each unlabelled command
// is an action of its own. Under system ... endsystem several actions may share a
// name, and a hidden one has none.
type Action struct {
	Name  string
	Parts [][]syntax.Command
}

// Infinite reports whether some variable is unbounded.
func (m *Model) Infinite() bool {
	return slices.ContainsFunc(m.Variables, func(v Variable) bool { return v.Unbounded })
}

// Describe writes a state as "n=3, up=true".
func (m *Model) Describe(values []int) string {
	parts := make([]string, len(values))
	for i, v := range m.Variables {
		parts[i] = v.Name + "=" + v.Text(values[i])
	}
	return strings.Join(parts, ", ")
}

// Err returns the fault of env, with its state, or nil if it has none.
func (m *Model) Err(env *Env) error {
	if env.Fault == nil {
		return nil
	}
	return env.Fault.Pos.Errorf("%s, in state %s", env.Fault.Reason, m.Describe(env.Values))
}

func (env *Env) failf(pos syntax.Pos, format string, args ...any) {
	env.fail(pos, fmt.Sprintf(format, args...))
}
