package mg1

import (
	"github.com/ergodic/ergodic/ctmc"
	"github.com/ergodic/ergodic/dist"
)

// IsExponential reports whether a law is that of a single phase.
func IsExponential(law dist.Law) bool {
	form := law.PhaseType()
	return form != nil && form.Phases() == 1 && len(law.Atoms()) == 0
}

// Begin enters each phase in which a time may start, and returns the rate of a time of 0.
// One variable of the state holds the phase plus an offset, and is overwritten.
func Begin(out *ctmc.Moves, rate float64, to ctmc.State, variable, offset int, time *dist.PhaseType) float64 {
	phases, instant := time.Initial()
	for phase, chance := range phases {
		to[variable] = offset + phase
		out.Add(rate*chance, to...)
	}
	return rate * instant
}

// Advance adds the changes of phase, and returns the rate at which the time ends.
func Advance(out *ctmc.Moves, speed float64, to ctmc.State, variable, offset int, time *dist.PhaseType) float64 {
	moves, exit := time.From(to[variable] - offset)
	for _, move := range moves {
		to[variable] = offset + move.To
		out.Add(speed*move.Rate, to...)
	}
	return speed * exit
}
