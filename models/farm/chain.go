package farm

import (
	"fmt"
	"slices"

	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/dist"
	"github.com/ergodic/ergodic/models/internal/mg1"
)

// A node is a server whose setup is phase-type.
type node struct {
	Server
	setup *dist.PhaseType
	rate  float64 // of its arrivals, under a random policy
}

// A machine is the Markov chain of some of a farm's servers. A state holds each
// server's jobs, then each one's stage, and last the turn of round robin. A stage is
// a phase of service or, counting on from those, of the setup. It is 0 with no jobs.
type machine struct {
	policy  Policy
	rate    float64
	service *dist.PhaseType
	nodes   []node
	turns   int  // all the servers of the farm, of which the nodes come first
	sorted  bool // the servers are alike, so states differ only in their sorted jobs
}

// noChain says why the farm is not a Markov chain of manageable width, if it is not.
func (m Model) noChain() string {
	switch {
	case !m.Policy.shortestQueue() && m.Policy != RoundRobin && m.Policy != Random && m.Policy != RandomOpt:
		return fmt.Sprintf("policy %s looks at sizes, so the farm is not a Markov chain", m.Policy)
	case m.Size.PhaseType() == nil || len(m.Size.Atoms()) > 0:
		return "size is not phase-type"
	case m.Discipline != FIFO && !mg1.IsExponential(m.Size):
		return fmt.Sprintf("under %s there is a chain only for an exponential size", m.Discipline)
	case m.Policy.shortestQueue() && len(m.Servers) > widestChain:
		return fmt.Sprintf("the chain of more than %d servers is too large", widestChain)
	}
	for i, s := range m.Servers {
		if s.Setup.PhaseType() == nil {
			return fmt.Sprintf("servers[%d].setup is not phase-type", i)
		}
	}
	return ""
}

func (m Model) machine() machine {
	c := machine{policy: m.Policy, rate: m.ArrivalRate, service: m.Size.PhaseType(), turns: len(m.Servers)}
	c.sorted = m.Policy.shortestQueue() && mg1.IsExponential(m.Size) && !m.hasSetups()
	first := m.Servers[0]
	for _, s := range m.Servers {
		c.nodes = append(c.nodes, node{Server: s, setup: s.Setup.PhaseType()})
		c.sorted = c.sorted && s.Speed == first.Speed && s.Power == first.Power && s.SwitchOff == first.SwitchOff
	}
	return c
}

func (c machine) chain() ctmc.Chain {
	n := len(c.nodes)
	chain := ctmc.Chain{Start: make(ctmc.State, 2*n+1), Transitions: c.transitions, Infinite: true}
	for _, name := range [...]string{"jobs", "stage"} {
		for i := range n {
			chain.Variables = append(chain.Variables, fmt.Sprintf("%s_%d", name, i+1))
		}
	}
	chain.Variables = append(chain.Variables, "turn")
	chain.Rewards = []ctmc.Reward{{Name: "mean_jobs", Of: func(s ctmc.State) (jobs float64) {
		for _, count := range s[:n] {
			jobs += float64(count)
		}
		return jobs
	}}}
	if slices.ContainsFunc(c.nodes, func(s node) bool { return s.SwitchOff == Instant && s.Power > 0 }) {
		chain.Rewards = append(chain.Rewards, ctmc.Reward{Name: "running_cost", Of: c.switchedPower})
	}
	return chain
}

// switchedPower leaves out the servers that are never off.
func (c machine) switchedPower(s ctmc.State) (power float64) {
	for i := range c.nodes {
		if s[i] > 0 && c.nodes[i].SwitchOff == Instant {
			power += c.nodes[i].Power
		}
	}
	return power
}

func (c *machine) transitions(from ctmc.State, out *ctmc.Moves) {
	var room [2*widestChain + 1]int
	to, n := append(room[:0], from...), len(c.nodes)
	switch {
	case c.policy == RoundRobin:
		turn := from[2*n]
		if to[2*n] = (turn + 1) % c.turns; turn < n {
			c.admit(out, c.rate, to, turn)
		} else {
			out.Add(c.rate, to...)
		}
	case c.policy.shortestQueue():
		c.admit(out, c.rate, to, c.shortest(from[:n]))
	default:
		for i := range c.nodes {
			c.admit(out, c.nodes[i].rate, to, i)
			copy(to, from)
		}
	}
	for i := range c.nodes {
		if from[i] > 0 {
			copy(to, from)
			c.work(out, to, i)
		}
	}
}

func (c *machine) shortest(jobs []int) int {
	least := slices.Min(jobs)
	if c.sorted || c.policy == JSQ || c.policy == JSQFirstIfEmpty && least == 0 {
		return slices.Index(jobs, least)
	}
	last := len(jobs) - 1
	for jobs[last] != least {
		last--
	}
	return last
}

func (c *machine) admit(out *ctmc.Moves, rate float64, to ctmc.State, i int) {
	if to[i]++; to[i] > 1 {
		out.Add(rate, to...)
		return
	}
	stage := len(c.nodes) + i
	instant := mg1.Begin(out, rate, to, stage, c.service.Phases(), c.nodes[i].setup)
	mg1.Begin(out, instant, to, stage, 0, c.service)
}

// work adds the moves that a server with jobs makes by itself.
func (c *machine) work(out *ctmc.Moves, to ctmc.State, i int) {
	stage, offset := len(c.nodes)+i, c.service.Phases()
	if to[stage] >= offset {
		mg1.Begin(out, mg1.Advance(out, 1, to, stage, offset, c.nodes[i].setup), to, stage, 0, c.service)
		return
	}
	rate := mg1.Advance(out, c.nodes[i].Speed, to, stage, 0, c.service)
	for c.sorted && i+1 < len(c.nodes) && to[i+1] == to[i] {
		i++
	}
	if to[i]--; to[i] > 0 {
		mg1.Begin(out, rate, to, stage, 0, c.service)
		return
	}
	to[stage] = 0
	out.Add(rate, to...)
}
