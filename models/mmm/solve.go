package mmm

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/genfunc"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/models/internal/foreback"
)

// Methods lists the routes to the answer.
func (m Model) Methods() []ergodic.Method {
	return []ergodic.Method{ergodic.GenFunc, ergodic.QBD, ergodic.Direct, ergodic.Simulate}
}

// Solve returns the measures, and the law if it is asked for.
func (m Model) Solve(ctx context.Context, settings ergodic.Settings) (*ergodic.Result, error) {
	system, err := m.system()
	if err != nil {
		return nil, err
	}
	if settings.Method == ergodic.Simulate {
		return system.Simulate(ctx, m.chain(system), settings)
	}
	if settings, err = settings.Resolve(m.Methods()); err != nil {
		return nil, err
	}
	routes := map[ergodic.Method]foreback.Route{
		ergodic.GenFunc: func() (*ergodic.Result, error) { return m.genFunc(ctx, system, settings) },
		ergodic.QBD:     func() (*ergodic.Result, error) { return system.QBD(ctx, m.chain(system), settings) },
		ergodic.Direct:  func() (*ergodic.Result, error) { return system.Direct(ctx, m.chain(system), settings) },
	}
	if settings.Method != ergodic.Auto {
		return routes[settings.Method]()
	}
	order := m.fastestFirst(system.Load, settings)
	return system.Either(settings.Tolerance, routes[order[0]], func() (*ergodic.Result, error) {
		return system.Either(settings.Tolerance, routes[order[1]], routes[order[2]])
	})
}

func (m Model) genFunc(ctx context.Context, system *foreback.System, settings ergodic.Settings) (*ergodic.Result, error) {
	if m.Servers > 1 && m.BackgroundProbability > 0 && policy(system.Reward).holdsBack() {
		return nil, &ergodic.MethodError{Method: ergodic.GenFunc, Offered: m.Methods()[1:],
			Reason: "servers_on keeps jobs waiting while only some servers are on, or holds some off at as many jobs as servers"}
	}
	return system.GenFunc(ctx, settings)
}

func (m Model) fastestFirst(load param.Load, settings ergodic.Settings) []ergodic.Method {
	cost := map[ergodic.Method]float64{
		ergodic.GenFunc: m.genFuncCost(settings.Law),
		ergodic.QBD:     m.qbdCost(load, settings.Law),
		ergodic.Direct:  m.directCost(load, settings.Tolerance),
	}
	order := []ergodic.Method{ergodic.GenFunc, ergodic.QBD, ergodic.Direct}
	slices.SortStableFunc(order, func(a, b ergodic.Method) int { return cmp.Compare(cost[a], cost[b]) })
	return order
}

// Chain describes the model as a Markov chain, with a reward for each measure.
// It starts from a likely state.
func (m Model) Chain() (ctmc.Chain, error) {
	system, err := m.system()
	if err != nil {
		return ctmc.Chain{}, err
	}
	return m.chain(system), nil
}

// busyServers returns the mean number of servers at work on each queue.
func (m Model) busyServers() (foreground, background float64) {
	return m.ArrivalRate / m.ForegroundRate, m.ArrivalRate * m.BackgroundProbability / m.BackgroundRate
}

// chain starts from the fluid fixed point, scaled up until enough servers are on.
func (m Model) chain(s *foreback.System) ctmc.Chain {
	foreground, background := m.busyServers()
	jobs, j := max(int(foreground+background), policy(s.Reward).lastBelow(max(foreground+background, 1))), 0
	if background > 0 {
		j = int(float64(jobs) * background / (foreground + background))
	}
	return s.Chain(jobs-j, j)
}

func (m Model) system() (*foreback.System, error) {
	on, err := m.policy()
	if err != nil {
		return nil, err
	}
	system := &foreback.System{
		Queues: genfunc.Queues{
			ArrivalRate: m.ArrivalRate, ForegroundRate: m.ForegroundRate, BackgroundRate: m.BackgroundRate,
			BackgroundProbability: m.BackgroundProbability,
			Capacity:              float64(m.Servers), Boundary: len(on) - 1, Reward: on, Share: on.share,
		},
		Energy: "mean_servers_on",
	}
	if m.ServersOn != nil {
		system.Switching = &foreback.Switching{Rates: on.switches(m.ArrivalRate)}
	}
	if c := m.Cost; c != nil {
		system.Cost = &foreback.Cost{Holding: c.Holding, Energy: c.Energy}
		if c.Switch != nil {
			system.Switching = &foreback.Switching{Rates: on.switches(m.ArrivalRate), Weight: *c.Switch}
		}
	}
	return system, system.Check("it is arrival_rate × (1/foreground_rate + background_probability/background_rate) / servers")
}

// genFuncCost is a rough time in nanoseconds: m³ operations, which are slow
// once float64 keeps too few digits to vouch for the next precision. The bits
// lost for each server were fitted to runs with 5 to 50 servers.
func (m Model) genFuncCost(law bool) float64 {
	if m.BackgroundProbability == 0 || m.Servers == 1 {
		return 0
	}
	servers := float64(m.Servers)
	lost := servers * (0.4 + 0.8*math.Log2(1+m.ForegroundRate/m.BackgroundRate))
	if law {
		lost *= 3
	}
	// Rates far apart rule out float64 from the start.
	spread := math.Log2(servers)
	for _, ratio := range [...]float64{m.ForegroundRate / m.ArrivalRate, m.BackgroundRate / m.ArrivalRate, m.BackgroundProbability} {
		spread = max(spread, -math.Log2(ratio), math.Log2(ratio*servers))
	}
	if spread > 16 || spread*servers > 400 {
		lost = max(lost, 2*servers, 100)
	}
	perOperation := 15.0
	if lost > 42 {
		perOperation = 700 + 6*lost + lost*lost/200
	}
	return servers * servers * (servers + 15) * perOperation
}

// directCost is a rough time in nanoseconds for a box that holds the bulk of
// each queue and its geometric tail.
func (m Model) directCost(load param.Load, tolerance float64) float64 {
	foreground, background := m.busyServers()
	servers, digits := float64(m.Servers), 8-math.Log(tolerance)
	width := side(digits, foreground, servers-foreground, math.Log(servers/foreground))
	height := side(digits, background, servers*load.Spare, load.Spare*servers/(background+m.BackgroundProbability*foreground))
	if foreground > servers/2 {
		height += m.BackgroundProbability * width / 2 // a long foreground queue feeds the other
	}
	return width * height * (4000 + 10*min(width, height))
}

// qbdCost is a rough time in nanoseconds for the levels below the servers, and
// for a dozen steps of cyclic reduction.
func (m Model) qbdCost(load param.Load, law bool) float64 {
	foreground, _ := m.busyServers()
	servers := float64(m.Servers)
	digits := 28 + math.Log(servers*servers/load.Spare)
	if law {
		digits += 44
	}
	width := side(digits, foreground, servers-foreground, math.Log(servers/foreground))
	height := servers - max(0, foreground-math.Sqrt(2*digits*foreground))
	return 1e6 + width*height*(2000+5*width) + 5*width*width*width
}

// side returns how many values of a queue have a probability above e^-digits.
func side(digits, mean, room, decay float64) float64 {
	bulk := math.Sqrt(2 * digits * mean)
	// The tail counts only as far as the bulk reaches past the servers.
	left := max(digits-room*room/(2*mean+1), 0)
	return 8 + min(bulk, mean) + bulk + left/decay
}
