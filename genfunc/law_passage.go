package genfunc

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/genfunc/precision"
)

// The recurrence in j loses digits at every level, so it gives the law only up
// to level m-1. Higher levels follow without subtraction from two matrices of
// first passage, whose eigenvectors are the modes: G, with eigenvalues z, is the
// column in which the level first drops by one; Y = y1(G) is the column in which
// the chain is first back in the strip, and at its level, after leaving it.

// appendLawSeed appends three m×m matrices: π by level and column, G and Y.
func (s *strip[T]) appendLawSeed(ctx context.Context, results []wide) ([]wide, error) {
	square, err := s.lowLevels(ctx)
	if err != nil {
		return nil, err
	}
	for _, x := range square {
		results = append(results, x.Wide())
	}
	m := s.m
	constant := mode[T]{z: s.one, y1: s.one, v: make([]T, m)}
	for i := range m {
		constant.v[i] = s.one
	}
	system := make([][]T, m)
	for k, mode := range append(s.modes, constant) {
		system[k] = precision.Zeros(s.one, 3*m)
		copy(system[k], mode.v)
		mode.z.AddScaled(system[k][m:], mode.v)
		mode.y1.AddScaled(system[k][2*m:], mode.v)
	}
	if err := precision.Solve(ctx, system); err != nil {
		return nil, err
	}
	for from := m; from < 3*m; from++ {
		for to := range m {
			x := system[to][from].Wide()
			if !x.Positive() {
				return nil, precision.ErrLost
			}
			results = append(results, x)
		}
	}
	return results, nil
}

// lowLevels returns π(i, j) at j*m+i for i, j < m.
func (s *strip[T]) lowLevels(ctx context.Context) ([]T, error) {
	m := s.m
	square := precision.Zeros(s.one, m*m)
	y1, _ := s.kernel.Series(m)
	var t step[T]
	for j := range m {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for i := max(s.floor-j, 0); i < m; i++ {
			if i+j < m {
				square[j*m+i] = s.states[s.index(i, j)].probability
				continue
			}
			s.balance(&t, i, j-1)
			sum := s.zero
			for k := range t.terms {
				column, level := t.source(k, i, j-1)
				sum = sum.Add(t.weights[k].Mul(square[level*m+column]))
			}
			for k := 0; i == m-1 && k < j; k++ {
				sum = sum.Sub(y1[k].Mul(square[(j-1-k)*m+i]).Div(s.farBackground[i]))
			}
			if !sum.Wide().Positive() {
				return nil, precision.ErrLost
			}
			square[j*m+i] = sum
		}
	}
	return square, nil
}

// A passage steps from one level of the law to the next.
type passage struct {
	m, level   int
	q          float64
	foreground []float64   // far service rates, for i ≤ m
	leak       float64     // the chance that an excursion beyond the strip climbs
	low        [][]float64 // π for levels below m
	returns    [][]float64 // by i-m: the column in which the chain is back
	times      []float64   // m×m: the mean time in each column of a level, from each, until the level drops
	row        []float64
	inflow     []float64
}

func (p *problem) lawByPassage(ctx context.Context, settings ergodic.Settings, seed []wide, relative float64) (*ergodic.Law, error) {
	width, err := p.lawWidth(settings)
	if err != nil {
		return nil, err
	}
	m := p.Boundary
	rows := make([][]float64, 3*m)
	for r := range rows {
		rows[r] = make([]float64, m)
		for c := range m {
			rows[r][c] = seed[r*m+c].Float()
		}
	}
	foreground, exits := p.farRates()
	g, y := rows[m:2*m], rows[2*m:]
	_, tails := Kernel[precision.Float]{precision.Float(p.foregroundLoad()), precision.Float(p.BackgroundProbability)}.Series(1)
	s := &passage{m: m, q: p.BackgroundProbability, leak: float64(tails[0]), low: rows[:m], returns: [][]float64{y[m-1]},
		foreground: foreground, row: make([]float64, width+1), inflow: make([]float64, width+1)}
	for i := m + 1; i <= width; i++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		next := make([]float64, m)
		for k, x := range s.returns[i-m-1] {
			floats.AddScaled(next, x, y[k])
		}
		s.returns = append(s.returns, next)
	}
	s.setTimes(g, exits[:m])
	return p.listLaw(ctx, settings, 0, relative, s.next)
}

// setTimes inverts the rates among the columns of a level, with the higher levels censored.
func (s *passage) setTimes(g [][]float64, exits []float64) {
	m := s.m
	s.times = make([]float64, m*m)
	for i := range m {
		rates := s.times[i*m:][:m]
		if i > 0 {
			rates[i-1] = (1 - s.q) * s.foreground[i]
			floats.AddScaled(rates, s.q*s.foreground[i], g[i-1])
		}
		if i < m-1 {
			rates[i+1]++
		} else {
			floats.Add(rates, s.returns[0])
		}
	}
	invertRates(s.times, exits)
}

// next returns the probabilities of the next level.
func (s *passage) next() []float64 {
	m, width, top := s.m, len(s.row)-1, s.foreground[s.m]
	for i := range width {
		s.inflow[i] = s.q * s.foreground[min(i+1, m)] * s.row[i+1]
	}
	if s.level < m {
		copy(s.row, s.low[s.level])
	} else {
		for k, x := range s.inflow[m:] {
			floats.AddScaled(s.inflow[:m], x, s.returns[k])
		}
		clear(s.row[:m])
		for i, x := range s.inflow[:m] {
			floats.AddScaled(s.row[:m], x, s.times[i*m:][:m])
		}
	}
	pivot := top + s.leak
	for i := width - 1; i >= m; i-- {
		s.inflow[i] += (1 - s.q) * top / pivot * s.inflow[i+1]
	}
	for i := m; i <= width; i++ {
		s.row[i] = (s.row[i-1] + s.inflow[i]) / pivot
	}
	s.level++
	return s.row
}
