package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Lengths are shares of a coordinate's range.
const (
	fullWidth    = 1e-15 // what float64 resolves
	firstStep    = 1e-3  // of a line search; it doubles until the minimum is bracketed
	firstSimplex = 0.1
	room         = 1e-3 // the relative slack in each constraint from which a barrier starts
	firstWeight  = 1e-3 // of the barrier, relative to the cost
	weightRatio  = 30   // from one barrier to the next, whose minimum must be within a simplex's reach
	mostSteps    = 400  // of a simplex, for each coordinate: by then it has flattened
	mostRestarts = 8    // of a simplex that flattens short of the minimum
)

// polish improves the real coordinates until they are known to about a width.
func (s *searcher) polish(t Trial, width float64) Trial {
	if len(s.reals) > 1 && !t.Failed {
		t = s.interior(t, width)
	}
	if width == exactEffort.fine { // at a constraint, every digit of the point is a digit of the cost
		width = fullWidth
	}
	for _, axis := range s.reals {
		t = s.line(t, axis, width)
	}
	return t
}

// line brackets the best value of one coordinate, and narrows that by golden sections
// (Kiefer, "Sequential minimax search for a maximum"). It only compares points, so it
// finds the edge of the feasible set, from inside, just as it finds a smooth minimum.
func (s *searcher) line(t Trial, axis int, width float64) Trial {
	const golden = 2 - math.Phi
	ends := [2]float64{}
	for side, step := range []float64{-max(width, firstStep), max(width, firstStep)} {
		for ; ; step *= 2 {
			next := s.moved(t, axis, t.X[axis]+step)
			if ends[side] = next.X[axis]; compare(next, t) >= 0 {
				break
			}
			ends[1-side], t = t.X[axis], next
		}
	}
	for ends[1]-ends[0] > width {
		x, side := t.X[axis], 0
		if ends[1]-x > x-ends[0] {
			side = 1
		}
		next := s.moved(t, axis, x+golden*(ends[side]-x))
		if compare(next, t) < 0 {
			ends[1-side], t = x, next
		} else {
			ends[side] = next.X[axis]
		}
	}
	return t
}

// interior reaches the feasible set, and then follows the minima of cost - μ Σ log(slack)
// as μ falls, which slide along curved constraints (Fiacco and McCormick, "Nonlinear
// Programming: Sequential Unconstrained Minimization Techniques").
func (s *searcher) interior(t Trial, width float64) Trial {
	best := t
	if t.Violation() > 0 {
		s.simplex(t, firstSimplex, width, &best, Score.Violation)
		if t = best; t.Violation() > 0 {
			return t
		}
	}
	// A simplex that starts at the edge shrinks to nothing there.
	if crowding(t.Score) > 0 && !t.Noisy {
		if inside := s.simplex(t, room, room/100, &best, crowding); inside.Violation() == 0 {
			t = inside
		}
	}
	scale, size := cmp.Or(math.Abs(t.Cost), 1), min(firstSimplex, 1e8*width)
	barrier := func(weight float64) func(Score) float64 {
		return func(score Score) float64 {
			if score.Violation() > 0 {
				return math.Inf(1)
			}
			merit := score.Cost
			for _, excess := range score.Excess {
				merit -= weight * scale * math.Log(1e-16-excess)
			}
			return merit
		}
	}
	settle := func(weight, width, little float64) {
		merit := barrier(weight)
		for range mostRestarts {
			before := merit(t.Score)
			if weight > 0 { // one that fits in the valley learns its direction without meeting the wall
				t = s.simplex(t, max(weight/3, 10*width), width, &best, merit)
			}
			if t = s.simplex(t, size, width, &best, merit); !(before-merit(t.Score) > t.Error+little*scale) {
				break
			}
		}
	}
	for weight := firstWeight; len(t.Excess) > 0 && weight > width/10 && !t.Noisy; weight /= weightRatio {
		// The valley beside a constraint is about as thin as the weight.
		settle(weight, max(min(weight/weightRatio, weight*1e6*width), fullWidth), weight/10)
		size = min(size, math.Sqrt(weight))
	}
	t = best
	settle(0, width, width*width)
	return best
}

// crowding is 0 at a point that has a little room within every constraint.
func crowding(score Score) (sum float64) {
	if score.Failed {
		return math.Inf(1)
	}
	for _, excess := range score.Excess {
		sum += math.Pow(max(excess+room, 0), 2)
	}
	return sum
}

// A vertex has an angle u for each real coordinate x = (1 - cos πu)/2, which
// turns a minimum at a bound into a smooth one.
type vertex struct {
	Trial
	angles []float64
	merit  float64
}

// simplex is Nelder and Mead's "A simplex method for function minimization". It needs no
// derivatives, but slows with many coordinates. It returns the point of least merit,
// and keeps best up to date.
func (s *searcher) simplex(from Trial, size, width float64, best *Trial, merit func(Score) float64) Trial {
	n := len(s.reals)
	at := func(angles []float64) vertex {
		x := slices.Clone(from.X)
		for i, axis := range s.reals {
			x[axis] = (1 - math.Cos(math.Pi*angles[i])) / 2
		}
		t := s.try(x)
		*best = better(*best, t)
		return vertex{t, angles, merit(t.Score)}
	}
	vertices := []vertex{{from, make([]float64, n), merit(from.Score)}}
	for i, axis := range s.reals {
		vertices[0].angles[i] = math.Acos(1-2*from.X[axis]) / math.Pi
	}
	for i := range n {
		// From the edge of the feasible set, only one way leads inside.
		ahead, behind := slices.Clone(vertices[0].angles), slices.Clone(vertices[0].angles)
		ahead[i], behind[i] = ahead[i]+size, behind[i]-size
		v := at(ahead)
		if math.IsInf(v.merit, 1) {
			v = at(behind)
		}
		vertices = append(vertices, v)
	}
	for steps := 0; ; steps++ {
		slices.SortStableFunc(vertices, func(a, b vertex) int { return cmp.Compare(a.merit, b.merit) })
		wide := slices.ContainsFunc(vertices, func(v vertex) bool { return floats.Distance(v.angles, vertices[0].angles, 2) > width })
		if !wide || steps == mostSteps*n || s.ctx.Err() != nil {
			return vertices[0].Trial
		}
		replaceWorst(vertices, at)
	}
}

// replaceWorst has the coefficients of Gao and Han, "Implementing the Nelder-Mead
// simplex algorithm with adaptive parameters".
func replaceWorst(vertices []vertex, at func(angles []float64) vertex) {
	n := len(vertices) - 1
	centre, worst, dimension := make([]float64, n), vertices[n], float64(n)
	for _, v := range vertices[:n] {
		floats.AddScaled(centre, 1/dimension, v.angles)
	}
	along := func(from, to []float64, share float64) vertex {
		angles := floats.SubTo(make([]float64, n), to, from)
		return at(floats.AddScaledTo(angles, from, share, angles))
	}
	reflection, expansion, contraction, shrink := 1.0, 1+2/dimension, 0.75-0.5/dimension, 1-1/dimension
	next := along(centre, worst.angles, -reflection)
	if next.merit < vertices[0].merit {
		if far := along(centre, worst.angles, -expansion); far.merit < next.merit {
			next = far
		}
	}
	if next.merit < vertices[n-1].merit {
		vertices[n] = next
		return
	}
	if next.merit < worst.merit {
		worst = next
	}
	if near := along(centre, worst.angles, contraction); near.merit < worst.merit {
		vertices[n] = near
		return
	}
	for i := 1; i <= n; i++ {
		vertices[i] = along(vertices[0].angles, vertices[i].angles, shrink)
	}
}
