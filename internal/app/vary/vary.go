package main

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/modelfile"
)

const mostValues = 1_000_000 // of one parameter

// A variation is what --vary says of one parameter.
type variation struct {
	name      string
	values    []ergodic.Value // nil for an interval
	low, high float64         // of an interval
}

// parseVary reads texts such as "a=0:0.1:1", "b=2:8" and "c=1,2,policy=jsq,lwl".
func parseVary(texts []string) ([]variation, error) {
	var names []string
	var items [][]string
	for _, text := range texts {
		for i, item := range modelfile.SplitOutsideBrackets(text) {
			name, rest, named := strings.Cut(item, "=")
			switch name = strings.TrimSpace(name); {
			case named && slices.Contains(names, name):
				return nil, usagef("--vary: %s is varied twice", name)
			case named && name != "":
				names, items = append(names, name), append(items, []string{rest})
			case named || i == 0:
				return nil, usagef("--vary: expected NAME=a:step:b or NAME=a,b,c, but got %q", text)
			default:
				items[len(items)-1] = append(items[len(items)-1], item)
			}
		}
	}
	variations := make([]variation, len(names))
	for i, name := range names {
		variations[i].name = name
		for _, item := range items[i] {
			if err := variations[i].add(strings.TrimSpace(item), len(items[i]) == 1); err != nil {
				return nil, usagef("--vary %s: %w", name, err)
			}
		}
	}
	return variations, nil
}

func (v *variation) add(item string, alone bool) error {
	parts := strings.Split(item, ":")
	if len(parts) == 1 || strings.ContainsAny(item[:1], `[{("'`) {
		value, err := parseValue(item)
		v.values = append(v.values, value)
		return err
	}
	numbers := make([]*big.Rat, len(parts))
	for i, part := range parts {
		var err error
		if numbers[i], err = exactNumber(part); err != nil {
			return err
		}
	}
	switch {
	case len(parts) == 3:
		return v.addSteps(numbers[0], numbers[1], numbers[2])
	case len(parts) > 3 || !alone:
		return fmt.Errorf("write %q as a:step:b", item)
	case numbers[0].Cmp(numbers[1]) > 0:
		return fmt.Errorf("the interval %s is empty; put the lower end first", item)
	}
	v.low, _ = numbers[0].Float64()
	v.high, _ = numbers[1].Float64()
	return nil
}

// parseValue reads a number, or else takes the text for a word.
func parseValue(text string) (ergodic.Value, error) {
	number, err := textfile.Number(text)
	switch {
	case text == "":
		return ergodic.Value{}, errors.New("a value is missing")
	case errors.Is(err, textfile.ErrNotNumber):
		return ergodic.Value{Word: text}, nil
	}
	return ergodic.Value{Number: number}, err
}

// exactNumber keeps 0.1 as a tenth and 1/3 as a third, so that steps do not drift.
func exactNumber(text string) (*big.Rat, error) {
	value, err := textfile.Number(text)
	if err != nil {
		return nil, err
	}
	if top, bottom, fraction := strings.Cut(text, "/"); fraction {
		a, errTop := exactNumber(top)
		b, errBottom := exactNumber(bottom)
		if errTop == nil && errBottom == nil {
			return a.Quo(a, b), nil
		}
	}
	exact, _ := new(big.Rat).SetString(strconv.FormatFloat(value, 'g', -1, 64))
	return exact, nil
}

func (v *variation) addSteps(first, step, last *big.Rat) error {
	if step.Sign() == 0 {
		return errors.New("the step in a:step:b cannot be 0")
	}
	span := new(big.Rat).Sub(last, first)
	if span.Quo(span, step).Sign() < 0 {
		return errors.New("the step leads away from the end; the order is a:step:b")
	}
	steps := new(big.Int).Quo(span.Num(), span.Denom())
	if !steps.IsInt64() || steps.Int64() > int64(mostValues-len(v.values)) {
		return fmt.Errorf("that is more than %d values; take a longer step", mostValues)
	}
	for range steps.Int64() + 1 {
		number, _ := first.Float64()
		v.values = append(v.values, ergodic.Value{Number: number})
		first.Add(first, step)
	}
	return nil
}

// grid returns the values to sweep. An interval stands for its whole numbers,
// unless the parameter is known to be real.
func (v variation) grid(parameters []ergodic.Parameter) ([]ergodic.Value, error) {
	if v.values != nil {
		return v.values, nil
	}
	isReal := slices.ContainsFunc(parameters, func(p ergodic.Parameter) bool { return p.Name == v.name && !p.Integer })
	if isReal || v.low != math.Trunc(v.low) || v.high != math.Trunc(v.high) {
		return nil, usagef("--vary %s: a sweep needs a step, as in %g:%.3g:%g", v.name, v.low, (v.high-v.low)/10, v.high)
	}
	if err := v.addSteps(new(big.Rat).SetFloat64(v.low), big.NewRat(1, 1), new(big.Rat).SetFloat64(v.high)); err != nil {
		return nil, usagef("--vary %s: %w", v.name, err)
	}
	return v.values, nil
}
