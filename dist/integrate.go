package dist

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/ergodic/ergodic/internal/numeric"
)

const (
	nodes     = 12       // of Gauss's rule, which is then exact to rounding on a panel of a smooth law
	allAtomic = 1 - 1e-9 // atoms of this mass leave only rounding to a density
)

var legendre = sync.OnceValues(func() (x, weights []float64) {
	x, weights = make([]float64, nodes), make([]float64, nodes)
	quad.Legendre{}.FixedLocations(x, weights, 0, 1)
	return x, weights
})

func gauss(f func(float64) float64, a, b float64) (sum float64) {
	x, weights := legendre()
	for i, weight := range weights {
		sum += weight * f(a+(b-a)*x[i])
	}
	return sum * (b - a)
}

// A panel is a stretch of log(x/origin), integrated in halves. Its error is their
// distance from the integral in one piece.
type panel struct {
	origin, a, b     float64
	left, right, err float64
}

func (p panel) value() float64 { return p.left + p.right }

type integrator struct {
	f         func(float64) float64
	tolerance float64
	panels    []panel
	size      float64 // of the panels as first measured
}

func (q *integrator) rule(origin, a, b float64) float64 {
	return gauss(func(u float64) float64 {
		x := origin * math.Exp(u)
		return x * q.f(x)
	}, a, b)
}

func (q *integrator) halve(origin, a, b, whole float64) panel {
	p := panel{origin: origin, a: a, b: b, left: q.rule(origin, a, (a+b)/2), right: q.rule(origin, (a+b)/2, b)}
	p.err = math.Abs(p.value() - whole)
	return p
}

func (q *integrator) add(origin, a, b float64) float64 {
	p := q.halve(origin, a, b, q.rule(origin, a, b))
	q.panels, q.size = append(q.panels, p), q.size+math.Abs(p.value())
	return p.value()
}

// Integrate returns the integral of f from a ≥ 0 to b, which may be +Inf, and an
// estimate of its absolute error, which it tries to make the given share of the
// integral of |f|. The points are where f jumps, has a kink, or has its bulk; at
// least one is needed over (0, +Inf), to set the scale.
//
// It works in log x, so the unit of time does not matter, nor a singularity at 0.
// A tail that falls as a power is summed to infinity, and one that does not fall
// gives an infinite error.
func Integrate(f func(float64) float64, a, b float64, points []float64, tolerance float64) (value, err float64) {
	if !(a < b) {
		return 0, 0
	}
	points = slices.DeleteFunc(append([]float64{a, b}, points...), func(x float64) bool { return !(x >= a && x <= b && x > 0) || math.IsInf(x, 1) })
	slices.Sort(points)
	if points = slices.Compact(points); len(points) == 0 {
		points = []float64{1}
	}
	q := &integrator{f: f, tolerance: tolerance}
	for i := 1; i < len(points); i++ {
		length := math.Log1p((points[i] - points[i-1]) / points[i-1])
		parts := math.Ceil(length / 4)
		for k := 0.0; k < parts; k++ {
			q.add(points[i-1], length*k/parts, length*(k+1)/parts)
		}
	}
	if math.IsInf(b, 1) {
		value, err = q.outwards(points[len(points)-1], 1)
	}
	if a == 0 {
		rest, restErr := q.outwards(points[0], -1)
		value, err = value+rest, err+restErr
	}
	inner, innerErr := q.refine(16*len(q.panels) + 2000)
	return value + inner, err + innerErr
}

// outwards adds panels towards infinity or zero, and returns what lies beyond them.
func (q *integrator) outwards(origin, direction float64) (rest, err float64) {
	const widest, farthest = 8, 230 // in log x; the second is a factor of 1e100, whose cube is finite
	last, lastRest := math.NaN(), math.NaN()
	err = math.Inf(1)
	for u, width := 0.0, 0.5; u < farthest; u, width = u+width, min(4*width, widest) {
		v := q.add(origin, min(direction*u, direction*(u+width)), max(direction*u, direction*(u+width)))
		if width < widest {
			continue
		}
		if v == 0 && q.size > 0 {
			return 0, 0
		}
		// Equal panels of a power form a geometric series.
		rest, err = 0, math.Inf(1)
		if ratio := v / last; ratio >= 0 && ratio < 1 {
			rest = v * ratio / (1 - ratio)
			if err = math.Abs(lastRest-v-rest)/(1-ratio) + 64*numeric.Epsilon*math.Abs(rest)/(1-ratio); !(err < math.Abs(rest)) {
				err = math.Abs(rest)
			}
		}
		if err <= q.tolerance*(q.size+math.Abs(rest))/8 {
			return rest, err
		}
		last, lastRest = v, rest
	}
	if q.size == 0 {
		return 0, 0
	}
	return rest, err
}

// refine halves the worst panels until the errors together are small enough.
func (q *integrator) refine(mostPanels int) (value, err float64) {
	for {
		size := 0.0
		value, err = 0, 0
		for _, p := range q.panels {
			value, err, size = value+p.value(), err+p.err, size+math.Abs(p.left)+math.Abs(p.right)
		}
		if !(err > max(q.tolerance/2, 8*numeric.Epsilon)*size) || len(q.panels) > mostPanels {
			return value, err + 16*numeric.Epsilon*size
		}
		mean := err / float64(len(q.panels))
		for i, p := range q.panels {
			if p.err >= mean/2 {
				middle := (p.a + p.b) / 2
				q.panels[i] = q.halve(p.origin, p.a, middle, p.left)
				q.panels = append(q.panels, q.halve(p.origin, middle, p.b, p.right))
			}
		}
	}
}

// Landmarks returns the points that [Integrate] needs for a function built from a
// law: its atoms, its kinks, and where its mass lies.
func Landmarks(law Law) []float64 {
	points := slices.Clone(law.Kinks())
	atomic := 0.0
	for _, a := range law.Atoms() {
		points, atomic = append(points, a.Value), atomic+a.Probability
	}
	if atomic > allAtomic {
		return points
	}
	mean := law.Moment(1)
	variance := law.Moment(2) - mean*mean
	switch p, isPhaseType := law.(*PhaseType); {
	case variance < mean*mean/16: // a narrow peak
		for _, deviations := range [...]float64{-64, -16, -4, 0, 4, 16, 64} {
			points = append(points, mean+deviations*math.Sqrt(max(variance, 1e-15*mean*mean)))
		}
	case isPhaseType: // branches may have scales far apart
		p.prepare.Do(p.tabulate)
		points = append(points, min(mean, 1/slices.Max(p.leave)), slices.Max(p.moments[1]))
	case variance < 1e4*mean*mean:
		points = append(points, mean)
	default:
		points = append(points, Quantile(law, 0.5), mean)
	}
	return points
}

// Expect returns E[f(X)] and an estimate of its absolute error. The points are
// where f itself jumps or has a kink.
func Expect(law Law, f func(x float64) float64, points []float64, tolerance float64) (value, err float64) {
	atomic := 0.0
	for _, a := range law.Atoms() {
		term := a.Probability * f(a.Value)
		value, err, atomic = value+term, err+math.Abs(term), atomic+a.Probability
	}
	if err *= numeric.Epsilon * (4 + math.Sqrt(float64(len(law.Atoms())))); atomic > allAtomic {
		return value, err
	}
	rest, restErr := Integrate(func(x float64) float64 {
		if density := law.Density(x); density > 0 {
			return density * f(x)
		}
		return 0
	}, 0, math.Inf(1), append(Landmarks(law), points...), tolerance)
	return value + rest, err + restErr
}
