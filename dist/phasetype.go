package dist

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/ergodic/ergodic/internal/base/param"
	"github.com/ergodic/ergodic/internal/linalg/csr"
	"github.com/ergodic/ergodic/internal/numeric"
)

const (
	mostPhases = 1000 // the tables of a law take the cube of this
	typedSlack = 1e-6 // forgives probabilities that were typed to a few digits
)

// A PhaseType is the time until a finite Markov chain ends. Phases count from 0.
type PhaseType struct {
	smooth
	initial []float64
	instant float64 // the chance of ending at once
	moves   [][]Move
	exit    []float64
	leave   []float64  // the total rate out of each phase
	longer  *PhaseType // with lower rates of ending, if rounding leaves those in doubt

	prepare sync.Once
	moments [4][]float64 // for each k, E[X^k] from each phase
	spans   []span
}

// A Move is a change of phase.
type Move struct {
	To   int
	Rate float64
}

// Phases returns the number of phases.
func (p *PhaseType) Phases() int { return len(p.initial) }

// Initial returns the chance of starting in each phase, and that of a time of 0.
// The slice must not be changed.
func (p *PhaseType) Initial() (phases []float64, instant float64) { return p.initial, p.instant }

// From returns the moves out of a phase, and the rate of ending there.
func (p *PhaseType) From(phase int) (moves []Move, exit float64) {
	return p.moves[phase], p.exit[phase]
}

func (p *PhaseType) addPhase(initial, exit float64, moves ...Move) {
	moves = slices.DeleteFunc(moves, func(m Move) bool { return m.Rate == 0 })
	leave := exit
	for _, m := range moves {
		leave += m.Rate
	}
	p.initial, p.moves = append(p.initial, initial), append(p.moves, moves)
	p.exit, p.leave = append(p.exit, exit), append(p.leave, leave)
}

// stages is n phases in a row, of which the first is skipped with some chance.
func stages(n int, rate, skip float64) *PhaseType {
	p := &PhaseType{}
	for i := range n - 1 {
		p.addPhase(0, 0, Move{i + 1, rate})
	}
	p.addPhase(0, rate)
	if p.initial[0] = 1 - skip; skip > 0 {
		p.initial[1] = skip
	}
	return p
}

// Hyperexponential returns the law that is exponential at each rate with its probability.
func Hyperexponential(probabilities, rates []float64) (*PhaseType, error) {
	initial, err := normalised("probabilities", probabilities)
	if err = cmp.Or(err, checkRates(rates)); err != nil {
		return nil, err
	}
	if len(rates) != len(initial) {
		return nil, param.Invalid("rates", "must have one value for each of the %d probabilities, not %d", len(initial), len(rates))
	}
	p := &PhaseType{}
	for i, rate := range rates {
		p.addPhase(initial[i], rate)
	}
	return p, nil
}

// Coxian returns phases in a row, each but the last followed by the next with a probability.
func Coxian(rates, continueProbabilities []float64) (*PhaseType, error) {
	if err := checkRates(rates); err != nil {
		return nil, err
	}
	if len(continueProbabilities) != len(rates)-1 {
		return nil, param.Invalid("continue_probabilities", "must have one value fewer than the %d rates, not %d", len(rates), len(continueProbabilities))
	}
	if err := param.Each("continue_probabilities", continueProbabilities, param.Probability); err != nil {
		return nil, err
	}
	p := &PhaseType{}
	for i, q := range continueProbabilities {
		p.addPhase(0, rates[i]*(1-q), Move{i + 1, rates[i] * q})
	}
	p.addPhase(0, rates[len(rates)-1])
	p.initial[0] = 1
	return p.doubtExits(func(i int) float64 { return p.leave[i] * numeric.Rounding / 2 }), nil
}

// Fit returns a phase-type law with a given mean and coefficient of variation: up
// to 1 a mixture of two Erlang laws, and above it two exponential branches that
// share the mean equally (Tijms, "A First Course in Stochastic Models").
func Fit(mean, cv float64) (*PhaseType, error) {
	if err := cmp.Or(param.Positive("mean", mean), param.Positive("cv", cv)); err != nil {
		return nil, err
	}
	c := cv * cv
	if c > 1 {
		rare := 1 / ((c + 1) * (1 + math.Sqrt((c-1)/(c+1))))
		return Hyperexponential([]float64{1 - rare, rare}, []float64{2 * (1 - rare) / mean, 2 * rare / mean})
	}
	n := math.Ceil((1 - 4*numeric.Epsilon) / c)
	if n > mostPhases {
		return nil, param.Invalid("cv", "of %g needs more than %d phases; use a gamma law or a fixed time", cv, mostPhases)
	}
	skip := max(n*(n*c-1)/(n*c+math.Sqrt(max(n*(1+c)-n*n*c, 0))), 0)
	return stages(int(n), (n-skip)/mean, skip), nil
}

// NewPhaseType returns the time until a chain leaves its phases. The rows of the
// generator sum to minus the rates of ending.
func NewPhaseType(initial []float64, generator mat.Matrix) (*PhaseType, error) {
	initial, err := normalised("initial", initial)
	if err != nil {
		return nil, err
	}
	n := len(initial)
	if rows, cols := generator.Dims(); rows != n || cols != n {
		return nil, param.Invalid("generator", "must be %d by %d to fit initial, not %d by %d", n, n, rows, cols)
	}
	p, graph := &PhaseType{}, csr.Empty()
	for i := range n {
		row := mat.Row(nil, i, generator)
		leave, exit := -row[i], -floats.SumCompensated(row)
		row[i] = 0
		if math.Abs(exit) <= 4*numeric.Epsilon*leave {
			exit = 0
		}
		if !(floats.Min(row) >= 0 && exit >= 0 && leave > 0 && leave <= math.MaxFloat64) {
			return nil, param.Invalid("generator", "row %d must have a negative diagonal, no other negative entry, and a sum of at most 0", i+1)
		}
		var moves []Move
		for j, rate := range append(row, exit) {
			if rate > 0 {
				graph.Add(int32(j), rate)
			}
			if j < n {
				moves = append(moves, Move{j, rate})
			}
		}
		graph.EndRow()
		p.addPhase(initial[i], exit, moves...)
	}
	graph.EndRow()
	if closed, _ := graph.Classes(nil); len(closed) > 1 {
		return nil, param.Invalid("generator", "has no way to end from phase %d", closed[0][0]+1)
	}
	return p.doubtExits(func(i int) float64 { return (2*p.leave[i] - p.exit[i]) * numeric.Rounding }), nil
}

func normalised(key string, probabilities []float64) ([]float64, error) {
	if err := param.Each(key, probabilities, param.NonNegative); err != nil {
		return nil, err
	}
	total := floats.Sum(probabilities)
	if math.Abs(total-1) > typedSlack || len(probabilities) > mostPhases {
		return nil, param.Invalid(key, "must be up to %d values that sum to 1, not to %g", mostPhases, total)
	}
	return floats.ScaleTo(make([]float64, len(probabilities)), 1/total, probabilities), nil
}

func checkRates(rates []float64) error {
	if len(rates) == 0 || len(rates) > mostPhases {
		return param.Invalid("rates", "must have from 1 to %d values", mostPhases)
	}
	return param.Each("rates", rates, param.Positive)
}

// Check implements [Law].
func (p *PhaseType) Check() error {
	if len(p.initial) == 0 && p.instant == 0 {
		return param.Invalid("", "is a phase-type law that no constructor made")
	}
	return nil
}

// PhaseType returns p.
func (p *PhaseType) PhaseType() *PhaseType { return p }

// Atoms returns the time 0, if the law has no phases.
func (p *PhaseType) Atoms() []Atom {
	if p.instant == 0 {
		return nil
	}
	return []Atom{{0, p.instant}}
}

// Sample implements [Law].
func (p *PhaseType) Sample(random *rand.Rand) (time float64) {
	phase := 0
	for left := random.Float64(); phase < len(p.initial)-1; phase++ {
		if left -= p.initial[phase]; left < 0 {
			break
		}
	}
	for ended := len(p.initial) == 0; !ended; {
		time += random.ExpFloat64() / p.leave[phase]
		moves := p.moves[phase]
		if len(moves) == 0 {
			break
		}
		left := random.Float64() * p.leave[phase]
		ended = true
		for _, m := range moves {
			if left -= m.Rate; left < 0 {
				phase, ended = m.To, false
				break
			}
		}
	}
	return time
}
