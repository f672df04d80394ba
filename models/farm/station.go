package farm

import (
	"math"

	"github.com/ergodic/ergodic/models/internal/oneserver"
)

// A flow is the Poisson stream that a static policy sends to one server.
type flow struct {
	rate   float64 // λ
	load   float64 // ρ = λE[X], for the service time X
	square float64 // λE[X²]
}

// A station is a server as an M/G/1 queue of its own.
type station struct {
	order         oneserver.Discipline // quick to compare; PS is that of equal jobs
	slowness      float64              // 1/speed
	setup, setup2 float64              // E[S] and E[S²]
	power         float64
	alwaysOn      bool
}

func (m Model) stations() []station {
	kind := map[Discipline]oneserver.Discipline{FIFO: oneserver.FIFO, LCFS: oneserver.LCFS, PS: oneserver.PS}[m.Discipline]
	all := make([]station, len(m.Servers))
	for i, s := range m.Servers {
		all[i] = station{kind, 1 / s.Speed, s.Setup.Moment(1), s.Setup.Moment(2), s.Power, s.SwitchOff == Never}
	}
	return all
}

// penalty is p, what setups add to the mean response time under FIFO and LCFS.
func (s *station) penalty(rate float64) float64 {
	if rate == 0 {
		return s.setup
	}
	return (s.setup + rate*s.setup2/2) / (1 + rate*s.setup)
}

// jobs is the mean number present.
func (s *station) jobs(f flow) float64 {
	switch {
	case f.load >= 1:
		return math.Inf(1)
	case s.order == oneserver.FIFO:
		return f.load + f.rate*(f.square/(2*(1-f.load))+s.penalty(f.rate))
	case s.order == oneserver.PS:
		return f.load/(1-f.load) + (1+f.load)*f.rate*s.penalty(f.rate)
	}
	return f.load/(1-f.load) + f.rate*s.penalty(f.rate)
}

// growth is the derivative of jobs along a change of the flow.
func (s *station) growth(f, change flow) float64 {
	spare, cycle := 1-f.load, 1+f.rate*s.setup
	setups := change.rate * (s.setup + f.rate*s.setup2*(1+cycle)/2) / (cycle * cycle)
	switch s.order {
	case oneserver.FIFO:
		return change.load + (change.rate*f.square+f.rate*(change.square+f.square*change.load/spare))/(2*spare) + setups
	case oneserver.PS:
		return change.load*(1/(spare*spare)+f.rate*s.penalty(f.rate)) + (1+f.load)*setups
	default:
		return change.load/(spare*spare) + setups
	}
}

// running is the mean power.
func (s *station) running(f flow) float64 {
	if s.alwaysOn {
		return s.power
	}
	return s.power * (f.load + f.rate*s.setup) / (1 + f.rate*s.setup)
}
