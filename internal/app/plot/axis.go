package plot

import (
	"math"
	"strconv"

	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/vg/draw"
)

// An Axis says how numbers are laid out along one side of a panel.
type Axis struct {
	Label string
	Log   bool
	Whole bool     // ticks only at whole numbers
	Names []string // if set, the words that stand for 0, 1, ...
}

// place returns where a value lies on the axis, or NaN if it has no place there.
func (a Axis) place(value float64) float64 {
	if a.Log {
		value = math.Log10(value)
	}
	if !(math.Abs(value) < 1e300) { // the width of any range must be finite
		return math.NaN()
	}
	return value
}

// A span is the range of some places. The zero value is empty.
type span struct {
	low, high float64
	filled    bool
}

func (s *span) add(places ...float64) {
	for _, place := range places {
		switch {
		case math.IsNaN(place):
		case !s.filled:
			*s = span{place, place, true}
		default:
			s.low, s.high = min(s.low, place), max(s.high, place)
		}
	}
}

// padded grows a span by a share of its width. One that holds only rounding
// noise grows more, so that a constant is drawn as a level line.
func (s span) padded(share float64) span {
	size, room := max(math.Abs(s.low), math.Abs(s.high)), share*(s.high-s.low)
	if size < 1e-290 {
		room = 1
	} else if s.high-s.low <= 1e-9*size {
		room = size / 10
	}
	return span{s.low - room, s.high + room, true}
}

func (a Axis) apply(target *gonum.Axis, s span) {
	target.Min, target.Max, target.Padding = s.low, s.high, 0
	target.Label.Text, target.Label.TextStyle.Font, target.Label.Padding = printable(a.Label, 44), lettering(10).Font, 3
	target.Tick.Label.Font, target.Tick.Length = lettering(8.5).Font, 4
	target.Tick.Marker = gonum.ConstantTicks(a.ticks(s))
}

// applyBelow slants the labels if they would run together.
func (a Axis) applyBelow(target *gonum.Axis, s span) {
	a.apply(target, s)
	ticks := a.ticks(s)
	for _, tick := range ticks {
		if float64(target.Tick.Label.Width(tick.Label)+3)*float64(len(ticks)) > 0.8*panelWidth {
			target.Tick.Label.Rotation = math.Pi / 4
			target.Tick.Label.XAlign, target.Tick.Label.YAlign = draw.XRight, draw.YTop
		}
	}
}

func (a Axis) ticks(s span) []gonum.Tick {
	const mostNames = 20
	var ticks []gonum.Tick
	mark := func(place float64, label string) {
		if place >= s.low && place <= s.high {
			ticks = append(ticks, gonum.Tick{Value: place, Label: label})
		}
	}
	switch width := s.high - s.low; {
	case a.Names != nil:
		for i := 0; i < len(a.Names); i += 1 + (len(a.Names)-1)/mostNames {
			mark(float64(i), printable(a.Names[i], 18))
		}
	case a.Log && width >= 2.5:
		for _, power := range roundNumbers(s.low, s.high, 1) {
			mark(power, number(math.Pow(10, power)))
		}
	case a.Log && width >= 0.8:
		for power := math.Floor(s.low); power <= s.high; power++ {
			for _, digit := range []float64{1, 2, 5} {
				mark(power+math.Log10(digit), number(digit*math.Pow(10, power)))
			}
		}
	case a.Log:
		for _, value := range roundNumbers(math.Pow(10, s.low), math.Pow(10, s.high), 0) {
			mark(math.Log10(value), number(value))
		}
	default:
		least := 0.0
		if a.Whole {
			least = 1
		}
		for _, value := range roundNumbers(s.low, s.high, least) {
			mark(value, number(value))
		}
	}
	return ticks
}

// roundNumbers returns up to eight multiples of 1, 2 or 5 times a power of ten.
func roundNumbers(low, high, leastStep float64) []float64 {
	rough := (high - low) / 7
	unit := math.Pow(10, math.Floor(math.Log10(rough)))
	step := 10 * unit
	for _, digit := range []float64{5, 2, 1} {
		if digit*unit >= rough {
			step = digit * unit
		}
	}
	step = max(step, leastStep)
	var values []float64
	for i := range 8 {
		if value := (math.Ceil(low/step) + float64(i)) * step; value <= high {
			values = append(values, value)
		}
	}
	return values
}

func number(value float64) string {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 12, 64), 64) // drops the noise of 3×0.1
	return strconv.FormatFloat(value+0, 'g', -1, 64)
}
