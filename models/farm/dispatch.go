package farm

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/param"
)

// A Queue is the state of a server when a job arrives. Times are on that server's
// clock: sizes divided by its speed. The zero value is an empty queue, whose server
// is off or idle as its rule says.
type Queue struct {
	// Jobs counts all that are present, in service or waiting.
	Jobs int
	// Work is the sum of their remaining service times, without the setup.
	// It is read by LWL, Myopic, FPI and Lookahead.
	Work float64
	// Setup is the time until a setup under way ends, or 0. It is read by the same.
	Setup float64
	// Remaining lists each job's remaining service time, the oldest job first. It is
	// read only by Lookahead under LCFS, and by Myopic under PS with sizes that vary.
	Remaining []float64
}

// sameWait is the share of a mean service time within which costs tie, so that rounding does not choose.
const sameWait = 1e-9

// A Dispatcher applies a model's policy. It is for one goroutine at a time.
type Dispatcher struct {
	choose  func(d *Dispatcher, queues []Queue, size float64) int
	servers []pricer
	cuts    []cut // of a static policy: where each server's share ends
	// scans says that Queue.Remaining is read, and weighs that Work and Setup are.
	scans, weighs bool
	m1, m2        float64 // moments of the size
	tie           float64 // costs closer than this are equal

	random *rand.Rand
	turn   int
	plans  []plan
}

// Dispatcher prepares the model's policy, which for the optimised ones takes a search.
// The static policies draw from random; if that is nil they use a fixed seed.
func (m Model) Dispatcher(ctx context.Context, random *rand.Rand) (*Dispatcher, error) {
	m, err := m.checked()
	if err != nil {
		return nil, err
	}
	if m.searches() {
		return nil, param.Invalid("switch_off", "must be never or instant for a dispatcher, not best")
	}
	d := &Dispatcher{m1: m.Size.Moment(1), m2: m.Size.Moment(2)}
	d.tie = sameWait * d.m1 * float64(len(m.Servers)) / m.capacity()
	flows, err := d.adopt(ctx, m)
	if err != nil {
		return nil, err
	}
	for i, s := range m.stations() {
		d.servers = append(d.servers, newPricer(s, flows[i], m.EnergyWeight))
		if m.Policy == Lookahead {
			d.servers[i].expect(m.ArrivalRate, m.Servers[i].Setup)
		}
	}
	if random == nil {
		random = rand.New(rand.NewPCG(1, 2))
	}
	return d.fork(random), nil
}

// fork returns a fresh dispatcher that shares the preparation of d.
func (d *Dispatcher) fork(random *rand.Rand) *Dispatcher {
	fresh := *d
	fresh.random, fresh.turn = random, 0
	fresh.plans = make([]plan, len(d.servers), len(d.servers)+4) // the spare keeps forks off each other's cache lines
	return &fresh
}

// adopt sets the rule, and returns the flows that its costs assume.
func (d *Dispatcher) adopt(ctx context.Context, m Model) ([]flow, error) {
	d.choose = map[Policy]func(*Dispatcher, []Queue, float64) int{
		Random: (*Dispatcher).byChance, RandomOpt: (*Dispatcher).byChance,
		SITAE: (*Dispatcher).bySize, SITAOpt: (*Dispatcher).bySize,
		RoundRobin: (*Dispatcher).inTurn,
		JSQ:        (*Dispatcher).firstShortest, JSQLast: (*Dispatcher).lastShortest, JSQFirstIfEmpty: (*Dispatcher).firstIfEmpty,
		LWL: (*Dispatcher).leastWork, Myopic: (*Dispatcher).cheapest, FPI: (*Dispatcher).cheapest, Lookahead: (*Dispatcher).lookAhead,
	}[m.Policy]
	d.weighs = m.Policy == LWL || m.Policy == Myopic || m.Policy.hasBase()
	d.scans = m.Policy == Lookahead && m.Discipline == LCFS
	switch {
	case m.Policy.static():
		s, err := m.split(ctx, "policy", m.Policy)
		d.cuts = s.cuts
		return s.flows, err
	case m.Policy.hasBase():
		return m.baseFlows(ctx)
	case m.Policy == Myopic && m.Discipline == PS && !m.fixedSize():
		d.choose, d.scans = (*Dispatcher).cheapestShared, true
	}
	return make([]flow, len(m.Servers)), nil
}

func (m Model) baseFlows(ctx context.Context) ([]flow, error) {
	if m.Discipline == PS && !m.fixedSize() {
		return nil, param.Invalid("policy", "is %s, which under ps has a value function only for a fixed size; myopic takes any", m.Policy)
	}
	if reason := m.infiniteMean(nil); reason != "" {
		return nil, &ergodic.UndefinedError{Reason: fmt.Sprintf("%s has no costs to compare, since the mean response time of its base policy is infinite: %s", m.Policy, reason)}
	}
	base := cmp.Or(m.BasePolicy, SITAE)
	if m.BasePolicy == "" && m.fixedSize() {
		if base = Random; m.stableIfEven(base) != nil {
			return m.splitAt(m.cutter(false), m.balanced()).flows, nil
		}
	}
	if err := m.stableIfEven(base); base == Random && err != nil {
		return nil, fmt.Errorf("base_policy is %w", err)
	}
	s, err := m.split(ctx, "base_policy", base)
	return s.flows, err
}

// Dispatch returns the index of the server for a job of the given size. It takes time
// linear in the number of servers, and does not allocate or change the queues.
// It panics unless there is one queue for each server.
func (d *Dispatcher) Dispatch(queues []Queue, size float64) int {
	if len(queues) != len(d.servers) {
		panic("farm: Dispatch needs one queue for each server")
	}
	return d.choose(d, queues, size)
}
