// Package vary reads the values that --vary and --uncertain give to parameters.
package vary

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/modelfile"
	"github.com/ergodic/ergodic/study"
)

const mostValues = 1_000_000 // of one parameter

// Choices reads texts such as "a=0:0.1:1", "b=2:8" and "c=1,2,policy=jsq,lwl".
func Choices(texts []string) ([]study.Choice, error) {
	var names []string
	var items [][]string
	for _, text := range texts {
		for i, item := range modelfile.SplitOutsideBrackets(text) {
			name, rest, named := strings.Cut(item, "=")
			switch name = strings.TrimSpace(name); {
			case named && slices.Contains(names, name):
				return nil, param.Invalid("", "--vary: %s is varied twice", name)
			case named && name != "":
				names, items = append(names, name), append(items, []string{rest})
			case named || i == 0:
				return nil, param.Invalid("", "--vary: expected NAME=a:step:b or NAME=a,b,c, but got %q", text)
			default:
				items[len(items)-1] = append(items[len(items)-1], item)
			}
		}
	}
	choices := make([]study.Choice, len(names))
	for i, name := range names {
		choices[i].Name = name
		for _, item := range items[i] {
			if err := add(&choices[i], strings.TrimSpace(item), len(items[i]) == 1); err != nil {
				return nil, param.Invalid("", "--vary %s: %v", name, err)
			}
		}
	}
	return choices, nil
}

func add(v *study.Choice, item string, alone bool) error {
	parts := strings.Split(item, ":")
	if len(parts) == 1 || strings.ContainsAny(item[:1], `[{("'`) {
		value, err := parseValue(item)
		v.Values = append(v.Values, value)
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
		return addSteps(v, numbers[0], numbers[1], numbers[2])
	case len(parts) > 3 || !alone:
		return fmt.Errorf("write %q as a:step:b", item)
	case numbers[0].Cmp(numbers[1]) > 0:
		return fmt.Errorf("the interval %s is empty; put the lower end first", item)
	}
	v.Low, _ = numbers[0].Float64()
	v.High, _ = numbers[1].Float64()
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

func addSteps(v *study.Choice, first, step, last *big.Rat) error {
	if step.Sign() == 0 {
		return errors.New("the step in a:step:b cannot be 0")
	}
	span := new(big.Rat).Sub(last, first)
	if span.Quo(span, step).Sign() < 0 {
		return errors.New("the step leads away from the end; the order is a:step:b")
	}
	steps := new(big.Int).Quo(span.Num(), span.Denom())
	if !steps.IsInt64() || steps.Int64() > int64(mostValues-len(v.Values)) {
		return fmt.Errorf("that is more than %d values; take a longer step", mostValues)
	}
	for range steps.Int64() + 1 {
		number, _ := first.Float64()
		v.Values = append(v.Values, ergodic.Value{Number: number})
		first.Add(first, step)
	}
	return nil
}

// Axes is [Choices] for a sweep. An interval stands for its whole numbers, unless
// the parameter is known to be real.
func Axes(texts []string, parameters []ergodic.Parameter) ([]study.Axis, error) {
	choices, err := Choices(texts)
	var axes []study.Axis
	for _, v := range choices {
		if v.Values == nil {
			isReal := slices.ContainsFunc(parameters, func(p ergodic.Parameter) bool { return p.Name == v.Name && !p.Integer })
			if isReal || v.Low != math.Trunc(v.Low) || v.High != math.Trunc(v.High) {
				return nil, param.Invalid("", "--vary %s: a sweep needs a step, as in %g:%.3g:%g", v.Name, v.Low, (v.High-v.Low)/10, v.High)
			}
			if err := addSteps(&v, new(big.Rat).SetFloat64(v.Low), big.NewRat(1, 1), new(big.Rat).SetFloat64(v.High)); err != nil {
				return nil, param.Invalid("", "--vary %s: %v", v.Name, err)
			}
		}
		axes = append(axes, study.Axis{Name: v.Name, Values: v.Values})
	}
	return axes, err
}

// Uncertain reads "a=0.02@0.3,0.5@0.7", or with equal weights "a=1,2" or "a=0:0.1:1".
func Uncertain(text string) (study.Uncertain, error) {
	name, items, named := strings.Cut(text, "=")
	u, v := study.Uncertain{Name: strings.TrimSpace(name)}, study.Choice{}
	if !named || u.Name == "" || strings.Contains(items, "=") {
		return u, param.Invalid("", "expected one NAME=VALUE@WEIGHT,VALUE@WEIGHT,...")
	}
	for _, item := range modelfile.SplitOutsideBrackets(items) {
		value, share, weighted := strings.Cut(item, "@")
		if err := add(&v, strings.TrimSpace(value), false); err != nil {
			return u, err
		}
		if weighted {
			weight, err := textfile.Number(strings.TrimSpace(share))
			if err != nil {
				return u, err
			}
			u.Weights = append(u.Weights, weight)
		}
	}
	u.Values = v.Values
	return u, nil
}
