package genfunc

import (
	"context"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/genfunc/precision"
)

// The balance equation of (i, j) gives π(i, j+1) from states that come before
// it, so the lowest state of each column determines all those below the
// boundary. These m unknowns meet one constraint for each mode, and
// normalisation. Running the recurrence backwards over the constraints states
// them in the unknowns alone, in O(m³) operations.

// A strip is the columns i < m, in which the background queue is served, in
// one working precision.
type strip[T precision.Number[T]] struct {
	*problem
	m            int
	zero, one    T
	stay         T // 1-q
	rate1, rate2 T // of service, for each unit of capacity
	kernel       Kernel[T]
	progress     func(ergodic.Progress)

	// By column: the service rates beyond the boundary, 1 + farForeground, and
	// whether some state below the boundary has another foreground rate.
	farForeground, farBackground, farExit []T
	lacksForeground                       []bool

	zeros, diagonal, products, trailing []T // work space

	modes            []mode[T]
	states           []state[T] // those below the boundary; see index
	boundaryUnknowns []T
}

// A state holds its service rates, its idle capacity and its probability.
type state[T any] struct {
	foreground, background, idle, probability T
	lacksForeground                           bool
}

func newStrip[T precision.Number[T]](p *problem, one T) *strip[T] {
	m := p.Boundary
	s := &strip[T]{problem: p, m: m, zero: one.From(0), one: one}
	arrival, capacity, feed := one.From(p.ArrivalRate), one.From(p.Capacity), one.From(p.BackgroundProbability)
	s.stay = one.Sub(feed)
	s.rate1, s.rate2 = one.From(p.ForegroundRate).Div(arrival), one.From(p.BackgroundRate).Div(arrival)
	s.kernel = Kernel[T]{Load: one.Div(s.rate1.Mul(capacity)), Feed: feed}
	space := precision.Zeros(one, 7*m)
	for k, part := range [...]*[]T{&s.zeros, &s.farForeground, &s.farBackground, &s.farExit, &s.diagonal, &s.products, &s.trailing} {
		*part = space[k*m : (k+1)*m]
	}
	for i := range m {
		share, _ := p.Share(i, m)
		s.farForeground[i] = s.rate1.Mul(one.From(share))
		s.farBackground[i] = s.rate2.Mul(capacity.Sub(one.From(share)))
		s.farExit[i] = one.Add(s.farForeground[i])
	}
	s.listStates()
	return s
}

func (s *strip[T]) listStates() {
	s.states, s.lacksForeground = make([]state[T], s.index(0, s.m)), make([]bool, s.m)
	capacity := s.one.From(s.Capacity)
	for i := range s.m {
		far, _ := s.Share(i, s.m)
		spare := capacity.Sub(s.one.From(far))
		for j := max(s.floor-i, 0); i+j < s.m; j++ {
			first, second := s.Share(i, j)
			at, share := &s.states[s.index(i, j)], s.one.From(second)
			at.foreground, at.background, at.idle = s.farForeground[i], s.rate2.Mul(share), spare.Sub(share)
			if first != far {
				at.foreground, at.idle = s.rate1.Mul(s.one.From(first)), capacity.Sub(s.one.From(first)).Sub(share)
				at.lacksForeground, s.lacksForeground[i] = true, true
			}
		}
	}
}

// index orders the states by their total from the floor up, and then by i.
func (s *strip[T]) index(i, j int) int {
	n := i + j
	return (n*(n+1)-s.floor*(s.floor+1))/2 + i
}

// A step gives π(i, j+1) as a weighted sum of up to four probabilities near (i, j).
type step[T any] struct {
	weights [4]T
	di, dj  [4]int8
	terms   int
}

func (t *step[T]) add(di, dj int8, weight T) {
	t.di[t.terms], t.dj[t.terms], t.weights[t.terms] = di, dj, weight
	t.terms++
}

// source returns the state of term k in the step for π(i, j+1).
func (t *step[T]) source(k, i, j int) (int, int) { return i + int(t.di[k]), j + int(t.dj[k]) }

// rates returns the service rates of a recurrent state with i < m.
func (s *strip[T]) rates(i, j int) (foreground, background T) {
	if i+j >= s.m {
		return s.farForeground[i], s.farBackground[i]
	}
	at := &s.states[s.index(i, j)]
	return at.foreground, at.background
}

// balance sets t to the step for π(i, j+1), leaving out what comes from i = m.
func (s *strip[T]) balance(t *step[T], i, j int) {
	_, down := s.rates(i, j+1)
	scale := s.one.Div(down)
	minus := s.zero.Sub(scale)
	foreground, background := s.rates(i, j)
	t.terms = 0
	t.add(0, 0, s.one.Add(foreground).Add(background).Mul(scale))
	if i > 0 && i+j > s.floor {
		t.add(-1, 0, minus)
	}
	if i+1 == s.m {
		return
	}
	foreground, _ = s.rates(i+1, j)
	t.add(1, 0, minus.Mul(s.stay).Mul(foreground))
	if j > 0 {
		foreground, _ = s.rates(i+1, j-1)
		t.add(1, -1, minus.Mul(s.kernel.Feed).Mul(foreground))
	}
}

// solveBoundary finds the modes and the probabilities below the boundary.
func (s *strip[T]) solveBoundary(ctx context.Context, zeros []float64) error {
	m := s.m
	vectors := make([]T, (m-1)*m)
	s.modes = make([]mode[T], m-1)
	for k, guess := range zeros {
		s.report("polishing zeros", k, len(zeros))
		err := ctx.Err()
		if err == nil {
			s.modes[k], err = s.findMode(guess, vectors[k*m:(k+1)*m])
		}
		if err != nil {
			return err
		}
	}
	steps := make([]step[T], s.index(0, m-1))
	for n := s.floor; n < m-1; n++ {
		for i := 0; i <= n; i++ {
			s.balance(&steps[s.index(i, n-i)], i, n-i)
		}
	}
	system, err := s.reduce(ctx, steps)
	if err != nil {
		return err
	}
	if err := precision.Solve(ctx, system); err != nil {
		return err
	}
	s.boundaryUnknowns = make([]T, m)
	for i, row := range system {
		if !row[m].Wide().Positive() {
			return precision.ErrLost
		}
		s.boundaryUnknowns[i] = row[m]
		s.states[s.index(i, max(s.floor-i, 0))].probability = row[m]
	}
	for n := s.floor; n < m-1; n++ {
		for i := n; i >= 0; i-- {
			t, sum := &steps[s.index(i, n-i)], s.zero
			for k := range t.terms {
				sum = sum.Add(t.weights[k].Mul(s.states[s.index(t.source(k, i, n-i))].probability))
			}
			s.states[s.index(i, n-i+1)].probability = sum
		}
	}
	return nil
}

// reduce returns the augmented system in the m unknowns. A state's column holds
// its weight in each constraint; three totals of jobs are live at a time.
func (s *strip[T]) reduce(ctx context.Context, steps []step[T]) ([][]T, error) {
	m := s.m
	live, entries := make([]T, 3*m*m), precision.Zeros(s.one, m*(m+1))
	column := func(i, j int) []T { return live[((i+j)%3*m+i)*m:][:m] }
	system := make([][]T, m)
	for k := range system {
		system[k] = entries[k*(m+1):][:m+1]
	}
	system[m-1][m] = s.one.From(s.Capacity).Sub(s.used())

	weights := s.newConstraints()
	for n := m + 1; n >= s.floor; n-- {
		s.report("reducing the boundary system", m+1-n, m+1-s.floor)
		for i := 0; n-2 >= s.floor && i <= n-2; i++ {
			if i%16 == 15 && ctx.Err() != nil {
				return nil, ctx.Err()
			}
			weights.fill(column(i, n-2-i), i, n-2-i)
		}
		for i := 0; n < m && i <= n; i++ {
			if i%16 == 0 && ctx.Err() != nil {
				return nil, ctx.Err()
			}
			own := column(i, n-i)
			if n == s.floor || i == n {
				for k, x := range own {
					system[k][i] = x
				}
				continue
			}
			t := &steps[s.index(i, n-i-1)]
			for k := range t.terms {
				t.weights[k].AddScaled(column(t.source(k, i, n-i-1)), own)
			}
		}
	}
	return system, nil
}

// constraints says that the mean drift of each mode's v[i] z^j is zero. A state
// adds to it only by what its rates lack of the far ones. The last constraint
// says that the mean idle capacity is what the load leaves.
type constraints[T precision.Number[T]] struct {
	*strip[T]
	// These hold a row of m-1 values, one for each mode, for each j or i.
	powers     []T // z^j
	foreground []T // w v[i-1] - v[i]: the change that a service brings
	background []T // t v[i]: likewise
}

func (s *strip[T]) newConstraints() constraints[T] {
	n := s.m - 1
	space := make([]T, 3*s.m*n)
	c := constraints[T]{s, space[:s.m*n], space[s.m*n : 2*s.m*n], space[2*s.m*n:]}
	for k, mode := range s.modes {
		power := s.one
		for i, v := range mode.v {
			c.powers[i*n+k], c.background[i*n+k] = power, mode.t.Mul(v)
			power = power.Mul(mode.z)
			if s.lacksForeground[i] {
				c.foreground[i*n+k] = mode.w.Mul(mode.v[i-1]).Sub(v)
			}
		}
	}
	return c
}

func (c constraints[T]) fill(column []T, i, j int) {
	n, at := c.m-1, &c.states[c.index(i, j)]
	powers := c.powers[j*n:][:n]
	copy(column, c.zeros)
	c.farBackground[i].Sub(at.background).AddProducts(column, c.background[i*n:][:n], powers)
	if at.lacksForeground {
		c.farForeground[i].Sub(at.foreground).AddProducts(column, c.foreground[i*n:][:n], powers)
	}
	column[n] = at.idle
}

// appendMeans applies the derivatives of the functional equation at z = 1. With
// F and B the service rates, μ1 and μ2 those of a unit of capacity, and g the
// law of the foreground queue,
//
//	g[i-1] = E[F; i]
//	(C - ρ1) L1 = ρ1 + E[(C - F/μ1) i]
//	(C - ρ)  L2 = ρ2 + E[idle × j] + ρ (q L1 - E[B i]),
//
// where C is the capacity and ρ = ρ1 + ρ2 the part of it in use.
func (s *strip[T]) appendMeans(results []wide) []wide {
	m, zero, one := s.m, s.zero, s.one
	// What each column lacks of its far rates, and other sums over the states.
	short1, short2 := precision.Zeros(one, m), precision.Zeros(one, m)
	idleByJ, reward := zero, one.From(s.reward(m))
	for n := s.floor; n < m; n++ {
		mass := zero
		for i := 0; i <= n; i++ {
			at := &s.states[s.index(i, n-i)]
			if at.lacksForeground {
				short1[i] = short1[i].Add(s.farForeground[i].Sub(at.foreground).Mul(at.probability))
			}
			short2[i] = short2[i].Add(s.farBackground[i].Sub(at.background).Mul(at.probability))
			idleByJ = idleByJ.Add(at.idle.Mul(one.From(float64(n - i))).Mul(at.probability))
			mass = mass.Add(at.probability)
		}
		reward = reward.Add(mass.Mul(one.From(s.reward(n)).Sub(one.From(s.reward(m)))))
	}
	top := s.rate1.Mul(one.From(s.Capacity))
	lacking, servedByI := zero, zero
	for i, g := range s.foregroundLaw(short1) {
		weight := one.From(float64(i))
		lacking = lacking.Add(weight.Mul(top.Sub(s.farForeground[i]).Mul(g).Add(short1[i])))
		servedByI = servedByI.Add(weight.Mul(s.farBackground[i].Mul(g).Sub(short2[i])))
	}
	l1 := one.Add(lacking).Div(top.Sub(one))
	rho2, rho := s.kernel.Feed.Div(s.rate2), s.used()
	l2 := rho2.Add(idleByJ).Add(rho.Mul(s.kernel.Feed.Mul(l1).Sub(servedByI))).Div(one.From(s.Capacity).Sub(rho))
	return append(results, l1.Wide(), l2.Wide(), reward.Wide())
}

// foregroundLaw returns g[i] for i < m. Each is linear in g[0], which
// normalisation fixes; the tail is geometric.
func (s *strip[T]) foregroundLaw(short []T) []T {
	slope, g := precision.Zeros(s.one, s.m), precision.Zeros(s.one, s.m)
	slope[0] = s.one
	slopes, mass := s.zero, s.zero
	for i := 1; i < s.m; i++ {
		slopes, mass = slopes.Add(slope[i-1]), mass.Add(g[i-1])
		slope[i], g[i] = slope[i-1].Div(s.farForeground[i]), g[i-1].Add(short[i]).Div(s.farForeground[i])
	}
	spare := s.one.Sub(s.kernel.Load)
	slopes, mass = slopes.Add(slope[s.m-1].Div(spare)), mass.Add(g[s.m-1].Div(spare))
	s.one.Sub(mass).Div(slopes).AddScaled(g, slope)
	return g
}

// used is the mean capacity in use.
func (s *strip[T]) used() T { return s.one.Div(s.rate1).Add(s.kernel.Feed.Div(s.rate2)) }
