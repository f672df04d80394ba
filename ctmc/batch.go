package ctmc

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc/internal/uniform"
	"github.com/ergodic/ergodic/internal/base/hugepage"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/markov"
	"github.com/ergodic/ergodic/internal/numeric"
)

// A batch collects the work of several queries, so that work on the same states
// is done in one pass.
type batch struct {
	rates    *csr.Matrix
	sources  *csr.Matrix // the transitions reversed, without rates
	stay     []float64   // nil in continuous time
	start    []int32
	settings ergodic.Settings
	passes   []*pass
	degree   int // the most transitions out of a state, once it is needed
}

// A pass finds rewards that are earned until the live states are left.
type pass struct {
	live, watch []int32 // watch indexes live
	everywhere  bool
	endless     bool
	method      ergodic.Method // by which an endless pass was solved
	jobs        []*uniform.Job
	uses        []use // one for each job
}

// A use says which values a job adds to, and with what sign.
type use struct {
	values *stateValues
	sign   float64
}

// stateValues are the values of a query, with their absolute errors. Unless they
// are wanted everywhere, only their mean over the start states has a meaning.
type stateValues struct {
	value, err []float64
	kept       []int32 // the states that they are for, in order; nil for all
	everywhere bool
	// relative and absolute are errors that the rewards bring with them.
	relative, absolute float64
	timeLost           float64 // what rounding took from the time
	routes             []string
	method             ergodic.Method
	failure            error
}

func (b *batch) newValues(everywhere bool) *stateValues {
	n := b.rates.Len()
	return &stateValues{value: make([]float64, n), err: make([]float64, n), everywhere: everywhere}
}

func (v *stateValues) place(state int32) int {
	if v.kept == nil {
		return int(state)
	}
	place, _ := slices.BinarySearch(v.kept, state)
	return place
}

// atStart returns a copy of the values of the start states.
func (b *batch) atStart(v *stateValues) *stateValues {
	few := *v
	few.kept, few.value, few.err = slices.Compact(slices.Sorted(slices.Values(b.start))), nil, nil
	for _, s := range few.kept {
		few.value, few.err = append(few.value, v.value[v.place(s)]), append(few.err, v.err[v.place(s)])
	}
	return &few
}

func (v *stateValues) fill(set []bool, value float64) {
	for s, in := range set {
		if in {
			v.value[s] = value
		}
	}
}

func (v *stateValues) average(states []int32) (value, err float64) {
	size, same, n := 0.0, true, float64(len(states))
	first := v.value[v.place(states[0])]
	for _, state := range states {
		s := v.place(state)
		if math.IsInf(v.value[s], 0) && v.err[s] != 0 {
			return v.value[s], v.err[s]
		}
		value, size, err = value+v.value[s], size+math.Abs(v.value[s]), err+v.err[s]
		same = same && v.value[s] == first
	}
	switch {
	case math.IsInf(size, 0):
		return value, 0
	case err > 0:
		err = max(err/n*(1+(n+2)*numeric.Epsilon), math.SmallestNonzeroFloat64)
	}
	if same {
		return first, err
	}
	return value / n, err + size*numeric.Epsilon + numeric.Underflow(size)
}

// errorTerms bounds every error by relative·value + absolute.
func (v *stateValues) errorTerms() (relative, absolute float64) {
	for s, x := range v.value {
		if x > markov.LeastIterated {
			relative = max(relative, v.err[s]/x)
		} else {
			absolute = max(absolute, v.err[s])
		}
	}
	return relative * (1 + 4*numeric.Epsilon), absolute
}

// earn has the next run add to v a reward at a time, or its integral up to that
// time, on paths that keep within a set, or nil for all. If the time is infinite,
// those paths must leave the states that lead to a reward.
func (b *batch) earn(v *stateValues, within []bool, reward []float64, time float64, integral bool) {
	if time == 0 {
		for s, r := range reward {
			if !integral && has(within, s) {
				v.value[s] += r
				v.err[s] += v.relative*r + v.absolute
			}
		}
		return
	}
	tolerance := b.settings.Tolerance
	if slices.Min(reward) < 0 && slices.Max(reward) > 0 {
		tolerance = 0 // the two parts may cancel
	}
	for _, sign := range []float64{1, -1} {
		earning := make([]bool, len(reward))
		for s, r := range reward {
			earning[s] = sign*r > 0 && has(within, s)
		}
		if !slices.Contains(earning, true) {
			continue
		}
		live, watch := b.visited(v, b.reaching(earning, within))
		if len(live) == 0 {
			continue
		}
		job := &uniform.Job{Reward: hugepage.Make[float64](len(live)), Time: time, TimeLost: v.timeLost, Integral: integral, Tolerance: tolerance}
		for i, s := range live {
			job.Reward[i] = max(sign*reward[s], 0)
		}
		p := b.passFor(&pass{live: live, watch: watch, everywhere: v.everywhere, endless: math.IsInf(time, 0)})
		p.jobs, p.uses = append(p.jobs, job), append(p.uses, use{v, sign})
	}
}

// passFor returns the pass that is like a new one, which it adds if there is none.
func (b *batch) passFor(like *pass) *pass {
	for _, p := range b.passes {
		if p.everywhere == like.everywhere && p.endless == like.endless && slices.Equal(p.live, like.live) {
			return p
		}
	}
	b.passes = append(b.passes, like)
	return like
}

// span is the time through which a pass must step.
func (p *pass) span() (time float64) {
	for _, job := range p.jobs {
		if !p.endless {
			time = max(time, job.Time)
		}
	}
	return time
}

func (b *batch) run(ctx context.Context) {
	// The short passes go first, so that a timeout spares them.
	slices.SortStableFunc(b.passes, func(p, q *pass) int { return cmp.Compare(p.span(), q.span()) })
	for _, p := range b.passes {
		err := ctx.Err()
		switch {
		case err != nil:
		case !p.endless:
			err = uniform.New(b.rates, p.live, b.stay, b.settings).Solve(ctx, p.jobs, p.watch, b.settings)
		case p.everywhere:
			err = b.totalsFromEach(ctx, p)
		default:
			err = b.totalsFromStart(ctx, p)
		}
		for j, u := range p.uses {
			if err != nil && p.jobs[j].Route == "" { // a short job may have ended before the context did
				u.values.failure = err
			} else {
				u.add(p, p.jobs[j], b.rewardRounding())
			}
		}
	}
	b.passes = nil
}

// rewardRounding bounds, in a proof, the relative error that a reward has from being a sum over a
// row. It also covers scaling a discrete row to a sum of 1, and adding the parts of a value.
func (b *batch) rewardRounding() float64 {
	if !b.settings.Certify {
		return 0
	}
	if b.degree == 0 {
		for s := range int32(b.rates.Len()) {
			b.degree = max(b.degree, len(b.rates.Targets(s)))
		}
	}
	return 2 * float64(b.degree+6) * numeric.Epsilon
}

func (u use) add(p *pass, job *uniform.Job, rounding float64) {
	v := u.values
	relative := v.relative + rounding*(1+v.relative)
	for i, place := range p.watch {
		s := v.place(p.live[place])
		v.value[s] += u.sign * job.Values[i]
		if v.err[s] += job.Errors[i] + v.absolute; relative > 0 {
			v.err[s] = (v.err[s] + relative*(job.Values[i]+job.Errors[i])) * (1 + rounding)
		}
	}
	v.note(job.Route, p.method)
}

// note records how a part of the values was found. Iteration anywhere counts.
func (v *stateValues) note(route string, method ergodic.Method) {
	if v.routes = append(v.routes, route); method != "" && v.method != ergodic.Iterative {
		v.method = method
	}
}
