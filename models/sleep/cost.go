package sleep

import (
	"math"
	"strconv"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric"
)

// estimate allows for the rounding of the last few operations.
func estimate(name string, b numeric.Ball) ergodic.Measure {
	return ergodic.Measure{Name: name, Value: b.Value, Error: b.Widen(4 * numeric.Rounding).Error, Kind: ergodic.Estimate}
}

// raised is a power of a mean, which is not negative however large its error.
func raised(mean numeric.Ball, exponent float64) numeric.Ball {
	if !mean.HasSign() {
		return numeric.Ball{Value: math.Pow(mean.Value, exponent), Error: math.Pow(mean.Value+mean.Error, exponent)}
	}
	return mean.Pow(numeric.Ball{Value: exponent}.Widen(numeric.Rounding))
}

func sizeName(size float64) string {
	return "response_time_at_" + strconv.FormatFloat(size, 'f', -1, 64)
}

// erws is equation (1).
func (s *station) erws(response, power numeric.Ball) numeric.Ball {
	delay, energy := s.weights()
	return response.Scale(delay).Add(power.Scale(energy))
}

// costs returns equations (1) to (3).
func (s *station) costs(response, power numeric.Ball) []ergodic.Measure {
	measures := []ergodic.Measure{estimate("erws", s.erws(response, power)), estimate("erp", response.Mul(power))}
	if s.Cost == nil || len(s.Cost.Terms) == 0 {
		return measures
	}
	var sum numeric.Ball
	for _, term := range s.Cost.Terms {
		sum = sum.Add(raised(response, term.DelayExponent).Mul(raised(power, term.EnergyExponent)).Scale(term.Weight))
	}
	return append(measures, estimate("cost", sum))
}
