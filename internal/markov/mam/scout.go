package mam

import (
	"slices"

	"github.com/ergodic/ergodic/internal/markov"
)

// The walks of this file only steer the survey. They are short, since most chains that
// are probed fail here, and should lose well under a millisecond by it.
const (
	// A variable that sets so many records is too wide to be part of a phase.
	manyRecords = 1024
	// The transitions have settled after quietSteps without a change. They are
	// taken never to settle if they change for longer than longestChange steps.
	quietSteps, longestChange = 256, 2048
)

// unbounded returns the one variable that a walk can drive far, and the sign of the way.
func unbounded(c markov.Chain) (level, sign int, err error) {
	for _, way := range [...]int{1, -1} {
		for v, name := range c.Variables {
			far, err := goesFar(c, v, way)
			if far && way > 0 && sign == 0 { // the commonest reason to fail spares the other walks
				_, err = Chain{Chain: c, Level: v}.settles(c.Start)
			}
			switch {
			case err != nil:
				return 0, 0, err
			case far && sign != 0 && v == level:
				return 0, 0, inapplicable("%s has no bound either way", name)
			case far && sign != 0:
				return 0, 0, inapplicable("both %s and %s range widely", c.Variables[level], name)
			case far:
				level, sign = v, way
			}
		}
	}
	if sign == 0 {
		return 0, 0, inapplicable("no variable was seen to grow without bound")
	}
	return level, sign, nil
}

func along(c markov.Chain, variable, sign int) []int {
	direction := make([]int, len(c.Start))
	direction[variable] = sign
	return direction
}

func goesFar(c markov.Chain, variable, sign int) (bool, error) {
	best, records := sign*c.Start[variable], 0
	for state, err := range markov.Outwards(c, along(c, variable, sign), 1) {
		if err != nil {
			return false, err
		}
		if now := sign * state[variable]; now > best {
			if best, records = now, records+1; records == manyRecords {
				return true, nil
			}
		}
	}
	return false, nil
}

// settles walks up from a state, and returns the least level from which the transitions may repeat.
func (c Chain) settles(start markov.State) (from int, err error) {
	type sight struct {
		level int
		moves []move
	}
	var sights []sight // the last of each phase
	var moves markov.Moves
	var now []move
	var phase markov.State
	phases, quiet, steps := markov.NewSpace(len(start)), 0, 0
	from, walked := start[c.Level], c.Chain
	walked.Start = start
	patience := longestChange + min(max(c.lastLandmark()-from, 0), surveyWork)
	look := func(state markov.State) error {
		if err := c.Successors(state, &moves); err != nil {
			return err
		}
		level := state[c.Level]
		now, phase = relative(now[:0], &moves, c.Level, level), append(phase[:0], state...)
		phase[c.Level] = 0
		i := int(phases.Number(phase))
		if i == len(sights) {
			sights = append(sights, sight{level, slices.Clone(now)})
		}
		if last := &sights[i]; !slices.EqualFunc(last.moves, now, move.same) {
			from, quiet = max(from, min(level, last.level)+1), 0
			last.moves, now = now, last.moves
		}
		sights[i].level = level
		return nil
	}
	if err := look(start); err != nil {
		return 0, err
	}
	for state, err := range markov.Outwards(walked, along(walked, c.Level, 1), 1) {
		if err == nil {
			err = look(state)
		}
		if steps, quiet = steps+1, quiet+1; err != nil || quiet > quietSteps {
			return from, err
		}
		if steps-quiet > patience {
			break
		}
	}
	return 0, c.errNoRepetition(from)
}
