package mmm

import (
	"math"

	"github.com/ergodic/ergodic/internal/base/param"
)

// These costs only order the routes. Their constants were fitted to timed runs.

// busyServers returns the mean number of servers at work on each queue.
func (m Model) busyServers() (foreground, background float64) {
	return m.ArrivalRate / m.ForegroundRate, m.ArrivalRate * m.BackgroundProbability / m.BackgroundRate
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
	perOperation := 18.0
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
	width := likelyValues(digits, foreground, servers-foreground, math.Log(servers/foreground))
	height := likelyValues(digits, background, servers*load.Spare, load.Spare*servers/(background+m.BackgroundProbability*foreground))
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
	width := likelyValues(digits, foreground, servers-foreground, math.Log(servers/foreground))
	height := servers - max(0, foreground-math.Sqrt(2*digits*foreground))
	return 1e6 + width*height*(2000+5*width) + 5*width*width*width
}

// likelyValues returns how many values of a queue have a probability above e^-digits.
func likelyValues(digits, mean, room, decay float64) float64 {
	bulk := math.Sqrt(2 * digits * mean)
	// The tail counts only as far as the bulk reaches past the servers.
	left := max(digits-room*room/(2*mean+1), 0)
	return 8 + min(bulk, mean) + bulk + left/decay
}

// stripCost is a rough time in nanoseconds for the levels of a strip, and for cyclic reduction of its tail.
func (m Model) stripCost(load param.Load) float64 {
	foreground, _ := m.busyServers()
	servers := float64(m.Servers)
	spare := 1 - foreground/servers
	overflow := 8 + 20*math.Sqrt(m.BackgroundProbability)/spare*math.Exp(-servers*spare*spare/30)
	width := min(servers, 30) + overflow - 10
	return 1.5e4 + 5000*max(servers-30, 0) + width*width*(10+0.4*width)*(4-math.Log2(load.Spare))
}
