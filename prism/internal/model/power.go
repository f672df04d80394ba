package model

import "math"

// PRISM takes pow and log from Java, whose results are nearly always the nearest double.
// Those of package math are often a neighbour, which floor and ceil turn into another
// model. These work in pairs of doubles, and round once.

// A pair is the sum of a double and a much smaller one.
type pair struct{ high, low float64 }

var ln2 = pair{math.Ln2, math.Ln2 - 0x1.62e42fefa39efp-1}

func sum(a, b float64) pair {
	s := a + b
	taken := s - a
	return pair{s, (a - (s - taken)) + (b - taken)}
}

func (a pair) plus(b pair) pair {
	s := sum(a.high, b.high)
	return sum(s.high, s.low+a.low+b.low)
}

func (a pair) times(b pair) pair {
	p := float64(a.high * b.high) // the conversion forbids fusing
	return sum(p, math.FMA(a.high, b.high, -p)+a.high*b.low+a.low*b.high)
}

func quotient(a float64, b pair) pair {
	q := a / b.high
	return pair{q, (math.FMA(-q, b.high, a) - q*b.low) / b.high}
}

// logPair returns the logarithm of a finite positive number to about 75 bits.
func logPair(x float64) pair {
	m, exponent := math.Frexp(x)
	if m < math.Sqrt2/2 {
		m, exponent = 2*m, exponent-1
	}
	// log m = 2(s + s³/3 + s⁵/5 + ...), and s² < 0.03.
	s := quotient(m-1, sum(m, 1))
	square := s.times(s)
	var series pair
	for n := 31.0; n > 7; n -= 2 {
		series.high = series.high*square.high + 2/n
	}
	for n := 7.0; n > 0; n -= 2 {
		series = series.times(square).plus(quotient(2, pair{high: n}))
	}
	return ln2.times(pair{high: float64(exponent)}).plus(series.times(s))
}

func logarithm(x float64) float64 {
	if !(x > 0 && x <= math.MaxFloat64) {
		return math.Log(x)
	}
	return logPair(x).high
}

func pow(x, y float64) float64 {
	size, wholePower := math.Abs(x), y == math.Trunc(y)
	switch {
	case math.IsNaN(y), size == 1 && math.IsInf(y, 0):
		return math.NaN()
	case y == 2:
		return x * x
	case y == 0, y == 1, y == -1, y == 0.5, size == 0, size == 1, !(size <= math.MaxFloat64), math.IsInf(y, 0), x < 0 && !wholePower:
		return math.Pow(x, y)
	case wholePower && y > 0 && x == math.Trunc(x):
		if p := math.Pow(x, y); math.Abs(p) < 1<<53 { // no product was rounded
			return p
		}
	}
	sign := 1.0
	if x < 0 && math.Mod(y, 2) != 0 {
		sign = -1
	}
	log := logPair(size)
	const beyondDoubles = 800
	if rough := log.high * y; math.Abs(rough) > beyondDoubles {
		return sign * math.Exp(rough)
	}
	log = log.times(pair{high: y})
	twos := math.Round(log.high / math.Ln2)
	log = log.plus(ln2.times(pair{high: -twos}))
	guess := math.Exp(log.high)
	reached := logPair(guess)
	miss := log.plus(pair{-reached.high, -reached.low}).high
	return sign * math.Ldexp(math.FMA(guess, miss, guess), int(twos))
}
