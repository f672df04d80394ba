package manual

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

var (
	numeral      = regexp.MustCompile(`-?\b\d+(?:\.(\d+))?(?:e([-+]\d+))?`)
	printedError = regexp.MustCompile(`^\de[-+]\d\d+$`)
)

// errorSpread is the factor by which a reported error may differ between processors.
const errorSpread = 30

func sameOutput(shown, got string) bool {
	lines := func(text string) []string { return strings.Split(strings.TrimSpace(text), "\n") }
	return sameLines(lines(shown), lines(got))
}

func sameLines(shown, got []string) bool {
	switch {
	case len(shown) == 0:
		return len(got) == 0
	case shown[0] == "...":
		return sameLines(shown[1:], got) || len(got) > 0 && sameLines(shown, got[1:])
	}
	return len(got) > 0 && sameLine(shown[0], got[0]) && sameLines(shown[1:], got[1:])
}

// sameLine holds each number to the next error shown on its line, and to its last digit.
func sameLine(shown, got string) bool {
	if squeeze(numeral.ReplaceAllString(shown, "0")) != squeeze(numeral.ReplaceAllString(got, "0")) {
		return false
	}
	gotNumerals, allowed := numeral.FindAllString(got, -1), 0.0
	for i, a := range slices.Backward(numeral.FindAllString(shown, -1)) {
		b := gotNumerals[i]
		x, y := valueOf(a), valueOf(b)
		if printedError.MatchString(a) {
			if allowed = x; y > x*errorSpread || x > y*errorSpread {
				return false
			}
		} else if math.Abs(x-y) > allowed+(lastPlace(a)+lastPlace(b))/2 {
			return false
		}
	}
	return true
}

func valueOf(number string) float64 {
	value, _ := strconv.ParseFloat(number, 64)
	return value
}

// lastPlace is the unit to which a number was rounded. One with few decimals counts as
// exact, since a table drops trailing zeros.
func lastPlace(number string) float64 {
	const fewDecimals = 5
	parts := numeral.FindStringSubmatch(number)
	if len(parts[1]) <= fewDecimals {
		return 0
	}
	exponent, _ := strconv.Atoi(parts[2])
	return math.Pow10(exponent - len(parts[1]))
}

func TestSameOutput(t *testing.T) {
	const shown = "solved in 13 states\n...\njobs  2.6301679033  2e-10 (estimate)"
	for got, want := range map[string]bool{
		"solved in 13 states\njobs 2.6301679033 2e-10 (estimate)":         true,
		"solved in 13 states\n\nmore\njobs 2.630167903 4e-10 (estimate)":  true,
		"solved in 13 states\njobs 2.6301679039 2e-10 (estimate)":         false,
		"solved in 13 states\njobs 3 2e-10 (estimate)":                    false,
		"solved in 13 states\njobs -2.6301679033 2e-10 (estimate)":        false,
		"solved in 13 states\njobs 2.6301679033 2e-05 (estimate)":         false,
		"solved in 13 states\njobs 2.6301679033 2e-10 (bound)":            false,
		"solved in 14 states\njobs 2.6301679033 2e-10 (estimate)":         false,
		"solved in 13 states\njobs 2.6301679033 2e-10 (estimate)\nwarned": false,
		"solved in 13 states": false,
	} {
		assert.Equal(t, want, sameOutput(shown, got), got)
	}
}
