package sleep

import (
	"math"
	"strconv"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric"
)

// An amount is a number, 0 or more, with its absolute error.
type amount struct{ value, err float64 }

func (a amount) plus(b amount) amount { return amount{a.value + b.value, a.err + b.err} }

func (a amount) scaled(factor float64) amount {
	if factor == 0 {
		return amount{}
	}
	return amount{a.value * factor, a.err * factor}
}

func (a amount) times(b amount) amount {
	return amount{a.value * b.value, a.err*(b.value+b.err) + b.err*a.value}
}

func (a amount) raised(exponent float64) amount {
	value := math.Pow(a.value, exponent)
	return amount{value, math.Pow(a.value+a.err, exponent) - value}
}

// blurred adds a relative error.
func (a amount) blurred(relative float64) amount { return amount{a.value, a.err + a.value*relative} }

func (a amount) named(name string) ergodic.Measure {
	return ergodic.Measure{Name: name, Value: a.value, Error: a.blurred(4 * numeric.Rounding).err, Kind: ergodic.Estimate}
}

func sizeName(size float64) string {
	return "response_time_at_" + strconv.FormatFloat(size, 'f', -1, 64)
}

// erws is equation (1).
func (s *station) erws(response, power amount) amount {
	delay, energy := s.weights()
	return response.scaled(delay).plus(power.scaled(energy))
}

// costs returns equations (1) to (3).
func (s *station) costs(response, power amount) []ergodic.Measure {
	measures := []ergodic.Measure{s.erws(response, power).named("erws"), response.times(power).named("erp")}
	if s.Cost == nil || len(s.Cost.Terms) == 0 {
		return measures
	}
	var sum amount
	for _, term := range s.Cost.Terms {
		sum = sum.plus(response.raised(term.DelayExponent).times(power.raised(term.EnergyExponent)).scaled(term.Weight))
	}
	return append(measures, sum.named("cost"))
}
