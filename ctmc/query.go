package ctmc

import "github.com/ergodic/ergodic"

// A Question is a kind of [Query].
type Question int

// The questions. An end time To may be +Inf unless noted.
const (
	// Until is the chance of being in Target at some time from From to To,
	// having been only in Allowed states before.
	Until Question = iota
	// NotUntil is one minus Until, found without subtraction. With every state
	// allowed it is the chance of staying out of Target from From to To.
	NotUntil
	// RewardAt is the mean of Reward at the finite time To.
	RewardAt
	// RewardBy is the mean Reward earned up to the time To.
	RewardBy
	// RewardUntil is the mean Reward earned before Target is reached, or +Inf
	// if it may never be.
	RewardUntil
	// RewardInLongRun is the long-run mean of Reward.
	RewardInLongRun
)

// A Query asks about the paths of a finite chain. Its slices have an entry for
// each state, and are not changed.
type Query struct {
	Name     string
	Question Question
	// Allowed is nil to allow every state.
	Allowed, Target []bool
	// Reward is earned for each unit of time, or each step, spent in a state.
	Reward []float64
	// From and To are times, or whole numbers of steps, and both are included.
	From, To float64
	// PerState asks for the answer from every state in place of that from the start.
	// The tolerance then applies to the values above 1e-250.
	PerState bool
}

// An Answer holds the value of a [Query]. A value that the graph of the chain
// settles, such as 0, 1 or +Inf, has an error of exactly 0.
type Answer struct {
	// Measure is the value from the start. With PerState only its name is set.
	ergodic.Measure
	// Values and their absolute Errors are set with PerState.
	Values, Errors []float64
	// Method is Direct or Iterative if equations were solved. It is empty if the
	// method of the settings played no part, as in stepping through time.
	Method ergodic.Method
	// Route is one line for people on how it was solved.
	Route string
	// Stability and Warnings are as in an [ergodic.Result].
	Stability ergodic.Stability
	Warnings  []string
	// Err says why this query has no answer. If it is an
	// [*ergodic.ToleranceError], the other fields hold the best that was reached.
	Err error
}

// Transient answers questions about a finite chain before its long run.
type Transient struct {
	Generator *Generator
	// Discrete says that the rates are the probabilities of one step.
	Discrete bool
	// Stay gives each state's chance of staying for a discrete step. If it is nil,
	// that is what the row lacks of 1, which loses the digits of a tiny chance.
	Stay []float64
	// Start lists the states at time 0, which are equally likely.
	Start []int
}
