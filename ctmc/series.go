package ctmc

import (
	"math"
	"slices"

	"github.com/ergodic/ergodic/internal/numeric"
)

// This file shares the work of a series of queries that differ only in a time. The first of them
// leads: it alone searches the graph, and the others repeat its jobs, for their own times, in its passes.

// A series is what its queries have in common.
type series struct {
	question        Question
	perState, late  bool // late if there is a first time
	allowed, target *bool
	reward          *float64
	window          [2]float64 // from the first time to the end, exactly
}

func identity[T any](s []T) *T {
	if len(s) == 0 {
		return nil
	}
	return &s[0]
}

// lastSpan is the time through which the last round of a query steps.
func (b *batch) lastSpan(q Query) float64 {
	switch {
	case q.From == 0:
		return q.To
	case b.stay != nil:
		return q.From - 1
	}
	return q.From
}

// leaders returns, for each query that has no result yet, the first of its series.
func (b *batch) leaders(queries []Query, results []*stateValues) []int {
	leaders, first := make([]int, len(queries)), map[series]int{}
	for i, q := range queries {
		leaders[i] = i
		span := b.lastSpan(q)
		if results[i] != nil || span == 0 || math.IsInf(span, 0) || q.Question == RewardUntil || q.Question == RewardInLongRun {
			continue
		}
		s := series{q.Question, q.PerState, q.From > 0, identity(q.Allowed), identity(q.Target), identity(q.Reward), [2]float64{math.Inf(1)}}
		if s.late && !math.IsInf(q.To, 0) {
			s.window[0], s.window[1] = numeric.TwoSum(q.To, -q.From)
		}
		if _, known := first[s]; !known {
			first[s] = i
		}
		leaders[i] = first[s]
	}
	return leaders
}

// follow returns the values of a query, given those of its leader before their last run.
func (b *batch) follow(leader *stateValues, q Query) *stateValues {
	v := new(*leader)
	switch {
	case leader.failure != nil:
		return v
	case q.PerState:
		v.value, v.err = slices.Clone(v.value), slices.Clone(v.err)
	default:
		v = b.atStart(leader)
	}
	v.routes = slices.Clone(v.routes)
	for _, p := range b.passes {
		for j, u := range p.uses {
			if u.values == leader {
				job := *p.jobs[j]
				job.Time = b.lastSpan(q)
				p.jobs, p.uses = append(p.jobs, &job), append(p.uses, use{v, u.sign})
			}
		}
	}
	return v
}
