package ctmc

import (
	"cmp"
	"math"
	"slices"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/numeric"
)

// underflow is the absolute error of a probability too small for float64.
const underflow = 1e-318

// A Distribution is the long-run law of a finite chain.
type Distribution struct {
	// Probabilities has an entry for each state. Transient states have zero.
	Probabilities []float64

	relative []float32 // the relative error of each; zero for an exact zero
	method   ergodic.Method
	route    string
	stalled  bool // an iteration stopped short of the tolerance
}

// takeMethod notes how a part of the law was found. Iteration anywhere counts.
func (d *Distribution) takeMethod(part *Distribution) {
	if d.method != ergodic.Iterative || part.method == d.method && part.route != "" {
		d.method, d.route = part.method, cmp.Or(part.route, d.route, "no equations to solve")
	}
	d.stalled = d.stalled || part.stalled
}

// obstacle says what keeps the errors from being smaller.
func (d *Distribution) obstacle() string {
	if d.method == ergodic.Iterative {
		return "the iteration stopped improving; the method direct may do better if memory allows"
	}
	return "rounding in float64 allows no more"
}

// A mean is a measure with the mean size of its reward, against which the
// error of a value that cancels to zero is judged.
type mean struct {
	ergodic.Measure
	size     float64
	greatest float64 // the largest size of the reward in any state
}

// Mean returns the long-run mean of a reward, with its error.
func (d *Distribution) Mean(name string, reward func(state int) float64) ergodic.Measure {
	return d.mean(name, reward).Measure
}

func (d *Distribution) mean(name string, reward func(state int) float64) mean {
	m := mean{Measure: ergodic.Measure{Name: name, Kind: ergodic.Estimate}}
	carry, reach := 0.0, 0.0
	for state, p := range d.Probabilities {
		if d.relative[state] == 0 {
			continue
		}
		r := reward(state)
		term := p * r
		sum, lost := numeric.TwoSum(m.Value, term)
		m.Value, carry = sum, carry+lost
		m.size += math.Abs(term)
		m.Error += math.Abs(term) * float64(d.relative[state])
		if reach += math.Abs(r); math.Abs(r) > m.greatest {
			m.greatest = math.Abs(r)
		}
	}
	m.Value += carry
	m.Error += underflow * reach
	return m
}

func (d *Distribution) means(names []string, rewards []rewardOf) []mean {
	means := make([]mean, len(rewards))
	for r, reward := range rewards {
		means[r] = d.mean(names[r], reward)
	}
	return means
}

// meets also accepts a value that is zero within its error, if the reward has
// both signs and that error is small beside its size.
func (m mean) meets(tolerance float64) bool {
	return m.Meets(tolerance) || math.Abs(m.Value) <= m.Error && m.Error <= tolerance*m.size
}

// accept returns the measures if all of them meet the tolerance.
func accept(means []mean, tolerance float64, reason string) ([]ergodic.Measure, error) {
	measures := make([]ergodic.Measure, len(means))
	for i, m := range means {
		if !m.meets(tolerance) {
			return nil, &ergodic.ToleranceError{Measure: m.Measure, Tolerance: tolerance, Reason: reason}
		}
		measures[i] = m.Measure
	}
	return measures, nil
}

// likeliest returns up to count states in the order of their numbers.
func (d *Distribution) likeliest(count int) []int {
	var best []int // likeliest first
	for state, p := range d.Probabilities {
		at := len(best)
		for at > 0 && d.Probabilities[best[at-1]] < p {
			at--
		}
		if at < count && (p > 1e-300 || d.relative[state] == 0) {
			best = slices.Insert(best, at, state)[:min(len(best)+1, count)]
		}
	}
	slices.Sort(best)
	return best
}

func (d *Distribution) law(variables []ergodic.Variable, decode func(state int, into State)) *ergodic.Law {
	return &ergodic.Law{Variables: variables, All: func(yield func([]int, float64) bool) {
		values := make(State, len(variables))
		for state, p := range d.Probabilities {
			decode(state, values)
			if !yield(values, p) {
				return
			}
		}
	}}
}
