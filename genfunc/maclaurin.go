package genfunc

import (
	"context"
	"math"
	"strconv"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/genfunc/precision"
	"github.com/ergodic/ergodic/internal/numeric"
)

type wide = precision.Wide

// A sweep finds unnormalised probabilities one background level j at a time,
// when the background queue is served only at i = 0.
//
// The constraints on the Maclaurin coefficients, the paper's (30), are then triangular in j. What
// leaves the last column i = width comes back to it k levels higher, with the
// k-th coefficient of y1 as its probability. So each level is a tridiagonal
// system fed from lower ones, and the flow across the cut above it gives
// π(0, j+1). Nothing is subtracted.
type sweep struct {
	*problem
	level        int
	first        int          // the least i that recurs
	small, tails Series[wide] // of y1; terms past their ends are 0
	row          []wide       // π(i, level)
	edge         []wide       // π(width, j) for all levels so far
	inflow       []wide
	service      []float64 // foreground rates in this level
	pivots       []float64 // reciprocals
}

func (p *problem) newSweep(width, terms int) sweep {
	s := sweep{problem: p, level: p.floor - 1}
	if p.BackgroundProbability == 0 {
		s.level, s.first = -1, p.floor
	}
	s.small, s.tails = Kernel[wide]{precision.NewWide(p.foregroundLoad()), precision.NewWide(p.BackgroundProbability)}.Series(terms)
	n := width + 1
	wides, floats := make([]wide, 2*n+terms), make([]float64, 2*n)
	s.row, s.inflow, s.edge = wides[:n], wides[n:2*n], wides[2*n:2*n]
	s.service, s.pivots = floats[:n], floats[n:]
	return s
}

func (p *problem) foregroundLoad() float64 { return p.ArrivalRate / p.ForegroundRate / p.Capacity }

// next replaces the row by that of the level above.
func (s *sweep) next() {
	q, width := s.BackgroundProbability, len(s.row)-1
	s.level++
	if len(s.edge) == 0 {
		s.row[s.first] = precision.NewWide(1)
	} else {
		cut := s.fromEdge(s.tails)
		for i := range width {
			s.inflow[i] = s.row[i+1].Times(q * s.service[i+1])
			cut = cut.Add(s.inflow[i])
		}
		s.inflow[width] = s.fromEdge(s.small[1:])
		_, share := s.Share(0, s.level)
		s.row[0] = cut.Times(s.ArrivalRate / s.BackgroundRate / share)
	}
	rate, leak := s.ForegroundRate/s.ArrivalRate, s.tails[0].Float()
	for i := width; i > s.first; i-- {
		share, _ := s.Share(i, s.level)
		s.service[i] = rate * share
		s.pivots[i] = 1 / (s.service[i] + leak)
		leak = (q*s.service[i] + leak) * s.pivots[i]
		s.inflow[i-1] = s.inflow[i-1].Add(s.inflow[i].Times((1 - q) * s.service[i] * s.pivots[i]))
	}
	for i := s.first + 1; i <= width; i++ {
		s.row[i] = s.row[i-1].Add(s.inflow[i]).Times(s.pivots[i])
	}
	s.edge = append(s.edge, s.row[width])
}

// fromEdge convolves the last column with a series.
func (s *sweep) fromEdge(series Series[wide]) (sum wide) {
	for k := range min(len(series), len(s.edge)) {
		sum = sum.Add(series[k].Mul(s.edge[len(s.edge)-1-k]))
	}
	return sum
}

// A signedSum keeps its positive and negative terms apart, to tell how much
// they cancel.
type signedSum struct{ plus, minus wide }

func (s *signedSum) add(x wide, weight float64) {
	if weight > 0 {
		s.plus = s.plus.Add(x.Times(weight))
	} else if weight < 0 {
		s.minus = s.minus.Add(x.Times(-weight))
	}
}

// over returns the sum, and the sum of the terms' sizes, divided by total.
func (s signedSum) over(total wide) (value, size float64) {
	return s.plus.Sub(s.minus).Div(total).Float(), s.plus.Add(s.minus).Div(total).Float()
}

// moments are sums over the states below the boundary. Idle is the share of
// the capacity not in use, which is negative if a slower speed follows a faster.
type moments struct {
	idle, idleByI, idleByJ signedSum
	busy, reward           wide
	beyond                 wide // the mass of the other states met
}

func (m *moments) addLevel(s *sweep) (beyond wide) {
	j, width := s.level, len(s.row)-1
	for i := s.first; i <= width; i++ {
		x := s.row[i]
		if i+j >= s.Boundary {
			beyond = beyond.Add(x)
			continue
		}
		foreground, background := s.Share(i, j)
		idle := (s.Capacity - foreground - background) / s.Capacity
		m.idle.add(x, idle)
		m.idleByI.add(x, idle*float64(i))
		m.idleByJ.add(x, idle*float64(j))
		m.busy = m.busy.Add(x.Times((foreground + background) / s.Capacity))
		m.reward = m.reward.Add(x.Mul(precision.NewWide(s.reward(i + j))))
	}
	load := s.foregroundLoad()
	beyond = beyond.Add(s.row[width].Times(load / (1 - load)))
	m.beyond = m.beyond.Add(beyond)
	return beyond
}

// Under lightLoad the mass beyond the boundary is summed, because it would
// cancel if found from the load. Each level then holds under 0.64 of the one
// before in the end, so that extraLevels exhaust it.
const lightLoad, negligibleBits = 0.25, 56 // a level that much smaller than the sum is lost in it

func (p *problem) extraLevels() int {
	if p.load.Value >= lightLoad || p.BackgroundProbability == 0 {
		return 0
	}
	rho := p.load.Value
	return 4 + int(-(negligibleBits+4)*math.Ln2/math.Log(4*rho/((1+rho)*(1+rho))))
}

func (p *problem) solveByLevels(ctx context.Context, settings ergodic.Settings) (*Solution, error) {
	levels, extra := p.Boundary-p.floor, p.extraLevels()
	if p.BackgroundProbability == 0 {
		levels = 1
	}
	s := p.newSweep(p.Boundary, levels+extra)
	var sums moments
	summed := p.BackgroundProbability == 0
	for done := 0; done < levels || !summed && done < levels+extra; done++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if done%256 == 255 {
			settings.Progress(ergodic.Progress{Stage: "solving levels", Done: float64(done), Total: float64(levels + extra)})
		}
		s.next()
		if beyond := sums.addLevel(&s); done > levels {
			summed = beyond.Log2() < sums.beyond.Log2()-negligibleBits
		}
	}
	// The mean idle capacity is 1 - load.
	total := sums.idle.plus.Sub(sums.idle.minus).Times(1 / p.load.Spare)
	if !total.Positive() {
		return nil, lostDigits()
	}
	solution, relative := p.means(sums, total, summed)
	solution.Route = "generating functions, with the boundary at " + strconv.Itoa(p.Boundary) + " jobs solved level by level"
	var err error
	if settings.Law {
		solution.Law, err = p.lawByLevels(ctx, settings, total, relative)
	}
	return solution, err
}

func lostDigits() error {
	return &ergodic.MethodError{Method: ergodic.GenFunc, Reason: precision.ErrLost.Error()}
}

// means applies the derivatives of the functional equation at z = 1, which
// say that i² and j × work have no drift. With ρ1 and ρ2 the loads of the phases,
//
//	(1-ρ1) L1 = ρ1 + E[idle × i]
//	(1-ρ)  L2 = ρ2 + E[idle × j] + qρ L1
//
// It also returns the relative error of a probability.
func (p *problem) means(sums moments, total wide, summed bool) (*Solution, float64) {
	q, rho, rho1 := p.BackgroundProbability, p.load.Value, p.foregroundLoad()
	rho2, spare1 := 0.0, p.load.Spare
	if q > 0 {
		rho2 = p.ArrivalRate / p.BackgroundRate * q / p.Capacity
		spare1 += rho2
	}
	rounding := float64(4*p.Boundary+8) * numeric.Rounding
	idle, idleSize := sums.idle.over(total)
	relative, input := rounding*idleSize/idle, p.inputError()

	byI, sizeI := sums.idleByI.over(total)
	l1 := Mean{(rho1 + byI) / spare1, (rounding*rho1 + relative*sizeI) / spare1}
	byJ, sizeJ := sums.idleByJ.over(total)
	l2 := Mean{(rho2 + byJ + q*rho*l1.Value) / p.load.Spare, (rounding*rho2 + relative*sizeJ + q*rho*l1.Error) / p.load.Spare}

	beyond := sums.beyond.Div(total).Float()
	beyondError := relative * beyond
	if !summed {
		busy := sums.busy.Div(total).Float()
		beyond, beyondError = max(rho-busy, 0), relative*busy+4*numeric.Rounding*rho
	}
	below, top := sums.reward.Div(total).Float(), p.reward(p.Boundary)
	reward := Mean{below + top*beyond, relative*below + top*beyondError}
	for _, mean := range [...]*Mean{&l1, &l2, &reward} {
		mean.Error += input * math.Abs(mean.Value)
	}
	return &Solution{Foreground: l1, Background: l2, Reward: reward}, relative + input
}

// lawByLevels repeats the sweep in so many columns that it matters no more how
// far an excursion beyond them climbs.
func (p *problem) lawByLevels(ctx context.Context, settings ergodic.Settings, total wide, relative float64) (*ergodic.Law, error) {
	width, err := p.lawWidth(settings)
	if err != nil {
		return nil, err
	}
	s := p.newSweep(width, 2)
	s.small[1], s.tails = s.tails[0], s.tails[:1]
	row := make([]float64, width+1)
	return p.listLaw(ctx, settings, s.level+1, relative, func() []float64 {
		s.next()
		for i, x := range s.row {
			row[i] = x.Div(total).Float()
		}
		return row
	})
}
