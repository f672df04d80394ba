package dist

import (
	"math"
	"math/cmplx"
)

// partials are E[X^k; X ≤ x] and E[X^k; X > x].
type partials func(k int, x float64) (below, above float64)

func (p partials) limited(k int, x float64) float64 {
	below, _ := p(k, x)
	_, above := p(0, x)
	return below + timesPower(above, x, k)
}

// excess expands (X-x)^k, or integrates where that would cancel: in a far, light tail.
func (p partials) excess(k int, x float64) float64 {
	var size float64
	sum := shifted(k, -x, func(j int) float64 {
		_, above := p(j, x)
		size += choose(k, j) * timesPower(above, x, k-j)
		return above
	})
	const mostCancelled, nearUnderflow = 1e3, 1e-290
	if size <= mostCancelled*sum || size < nearUnderflow {
		return max(sum, 0)
	}
	scale := x * math.Pow(max(sum/size, 1e-15), 1/float64(k))
	sum, _ = Integrate(func(y float64) float64 {
		_, above := p(0, x+y)
		return float64(k) * timesPower(above, y, k-1)
	}, 0, math.Inf(1), []float64{scale}, 1e-12)
	return sum
}

// A logLaw is the density of log X, continued into the complex plane.
type logLaw struct {
	logDensity func(u complex128) complex128
	centre     float64 // near the mode
	width      float64 // of the peak
	// turn is how far from the real axis the density stays tame.
	turn float64
}

// laplace integrates along a ray on which exp(-sx) oscillates less, by the
// trapezoidal rule in log x, whose error is squared by each halving of the step
// (Trefethen and Weideman, "The exponentially convergent trapezoidal rule").
func (l logLaw) laplace(s complex128) (transform, complement complex128) {
	if s == 0 {
		return 1, 0
	}
	angle := -cmplx.Phase(s) * l.turn / (l.turn + math.Pi/2)
	// Whichever of the two is small must be integrated itself.
	small := cmplx.Abs(s)*math.Exp(l.centre) < 0.5
	logS := cmplx.Log(s)
	term := func(u float64) complex128 {
		point := complex(u, angle)
		z := cmplx.Exp(logS + point)
		if small {
			_, rest := decay(z)
			return rest * exp(l.logDensity(point))
		}
		return exp(l.logDensity(point) - z)
	}
	step := min(l.width, 1)
	sum, size, low, high := l.scan(term, step)
	for points := int(math.Round((high - low) / step)); points < 1<<20; points, step = 2*points, step/2 {
		var between complex128
		for k := range points {
			between += term(low + (float64(k)+0.5)*step)
		}
		between *= complex(step, 0)
		change := norm(between - sum)
		if sum = (sum + between) / 2; !(change > 1e-10*size) {
			break
		}
	}
	if small {
		return 1 - sum, sum
	}
	return sum, 1 - sum
}

// scan sums outwards from the centre until the terms are negligible on each side.
func (l logLaw) scan(term func(u float64) complex128, step float64) (sum complex128, size, low, high float64) {
	ends := [2]float64{l.centre, l.centre - step}
	for side, direction := range [2]float64{step, -step} {
		for last, count := 0.0, 0; count < 1<<14; count++ {
			t := term(ends[side])
			sum, size = sum+t, size+norm(t)
			if norm(t) <= min(last, 1e-18*size) && (size > 0 || side == 0) {
				break
			}
			last, ends[side] = norm(t), ends[side]+direction
		}
	}
	return sum * complex(step, 0), size * step, ends[1], ends[0]
}

func norm(z complex128) float64 { return math.Abs(real(z)) + math.Abs(imag(z)) }

// exp is 0 wherever the real part underflows, even if the other is not finite.
func exp(z complex128) complex128 {
	if !(real(z) > -745) {
		return 0
	}
	return cmplx.Exp(z)
}
